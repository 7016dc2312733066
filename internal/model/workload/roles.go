package workload

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
)

// defaultEntries bounds the default number of entry nodes, each of which has
// demand for every item.
const defaultEntries = 50

// chooseRoles picks the nodes where requests enter and where items start, in
// ascending order and all in the largest component. Unless the options say, they
// are those of the scenario, or else those that the graph suggests, or else any.
func chooseRoles(s *scenario.Scenario, g *topology.Graph, o Options, mostEntries int) (entries, origins []int, err error) {
	label, sizes := g.Components()
	largest := slices.Index(sizes, slices.Max(sizes))
	asks, serves := make([]bool, len(s.Nodes)), make([]bool, len(s.Nodes))
	for _, d := range s.Demand {
		asks[d.Node] = true
	}
	for _, item := range s.Items {
		serves[item.Origin] = true
	}
	p := picker{nodes: s.Nodes}
	entries, origins = slices.Clone(g.Access), slices.Clone(g.Core)
	for v := range s.Nodes {
		if label[v] != largest {
			continue
		}
		p.usable = append(p.usable, v)
		if asks[v] {
			entries = append(entries, v)
		}
		if serves[v] {
			origins = append(origins, v)
		}
	}
	if len(entries) > 0 {
		mostEntries = len(entries)
	}
	if entries, err = p.pick(o.Entries, entries, mostEntries, rand.New(rand.NewPCG(o.Draw, 0x656e7472))); err != nil {
		return nil, nil, fmt.Errorf("--entries: %w", err)
	}
	if origins, err = p.pick(o.Origins, origins, len(s.Nodes), rand.New(rand.NewPCG(o.Draw, 0x6f726967))); err != nil {
		return nil, nil, fmt.Errorf("--origins: %w", err)
	}
	return entries, origins, nil
}

type picker struct {
	nodes  []scenario.Node
	usable []int
}

// pick reads a choice of nodes. A number is drawn from the preferred nodes, if
// there are enough.
func (p picker) pick(choice string, preferred []int, most int, rng *rand.Rand) ([]int, error) {
	if len(preferred) == 0 {
		preferred = p.usable
	}
	count, err := strconv.Atoi(choice)
	switch {
	case choice == "":
		count = min(len(preferred), most)
	case strings.EqualFold(choice, "all"):
		return p.usable, nil
	case err != nil:
		return p.named(choice)
	case count < 1 || count > len(p.usable):
		return nil, fmt.Errorf("%d is out of range: give 1 to %d, the number of nodes", count, len(p.usable))
	case count > len(preferred):
		preferred = p.usable
	}
	chosen := slices.Clone(preferred)
	rng.Shuffle(len(chosen), func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
	return slices.Sorted(slices.Values(chosen[:count])), nil
}

func (p picker) named(list string) (chosen []int, err error) {
	names := make([]string, len(p.usable))
	for i, v := range p.usable {
		names[i] = p.nodes[v].Name
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(list, ","), ",") {
		name = strings.TrimSpace(name)
		i := slices.IndexFunc(names, func(known string) bool { return strings.EqualFold(known, name) })
		if i < 0 {
			return nil, fmt.Errorf("there is no node %s: %s", words.Quote(name), words.Suggest(name, names))
		}
		chosen = append(chosen, p.usable[i])
	}
	slices.Sort(chosen)
	return slices.Compact(chosen), nil
}
