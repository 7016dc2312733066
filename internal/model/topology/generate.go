package topology

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// generator makes a family of graphs from numbers, of which the first few are
// counts that must be given and the others have defaults.
type generator struct {
	usage    string
	counts   int
	defaults []float64
	make     func(g *draft, args []float64) error
}

var generators = map[string]generator{
	"line":            {"line:NODES", 1, nil, line},
	"ring":            {"ring:NODES", 1, nil, ring},
	"grid":            {"grid:ROWSxCOLUMNS", 2, nil, grid},
	"tree":            {"tree:CHILDRENxDEPTH", 2, nil, tree},
	"metro":           {"metro:RINGSxNODES", 2, nil, metro},
	"expander":        {"expander:NODES", 1, nil, expander},
	"small_world":     {"small_world:ROWSxCOLUMNS", 2, nil, smallWorld},
	"erdos_renyi":     {"erdos_renyi:NODES[,PROBABILITY]", 1, []float64{0.1}, erdosRenyi},
	"watts_strogatz":  {"watts_strogatz:NODES[,DEGREE[,PROBABILITY]]", 1, []float64{4, 0.1}, wattsStrogatz},
	"barabasi_albert": {"barabasi_albert:NODES[,LINKS]", 1, []float64{4}, barabasiAlbert},
}

var errTooLarge = fmt.Errorf("that is over the limit of %d nodes and %d links", scenario.MaxNodes, scenario.MaxLinks)

// SplitSpec returns a generator's name and arguments in their usual spelling.
func SplitSpec(spec string) (name, args string) {
	name, args, _ = strings.Cut(strings.ToLower(spec), ":")
	if name == "paper" {
		args = strings.ReplaceAll(args, "-", "_")
	}
	return strings.ReplaceAll(name, "-", "_"), args
}

// Generate makes the connected graph that a spec such as "grid:10x10" describes.
// Its nodes are n0, n1 and so on, and its links have a delay of 1 ms.
func Generate(spec string, seed uint64) (*Graph, error) {
	name, written := SplitSpec(spec)
	if name == "paper" {
		return paperNetwork(written, seed)
	}
	family, known := generators[name]
	if !known {
		names := append(slices.Sorted(maps.Keys(generators)), "paper")
		return nil, fmt.Errorf("%s is neither a file nor a generator: %s", words.Quote(spec), words.Suggest(name, names))
	}
	g, err := family.generate(written, seed)
	if err != nil {
		return nil, fmt.Errorf("%s: %w: write %s", words.Quote(spec), err, family.usage)
	}
	g.Name = name + ":" + written
	return g, nil
}

func (family generator) generate(written string, seed uint64) (*Graph, error) {
	var args []float64
	for i, text := range strings.Split(strings.ReplaceAll(written, "x", ","), ",") {
		value, ok := table.Decimal(strings.TrimSpace(text))
		switch {
		case !ok || value < 0:
			return nil, fmt.Errorf("%s is not a number of 0 or more", words.Quote(text))
		case i < family.counts && !isCount(value):
			return nil, fmt.Errorf("%s is not a whole number from 1 to %d", words.Quote(text), scenario.MaxNodes)
		}
		args = append(args, value)
	}
	optional := len(args) - family.counts
	if optional < 0 || optional > len(family.defaults) {
		return nil, errors.New("wrong number of values")
	}
	args = append(args, family.defaults[optional:]...)
	const draws = 100
	rng := rand.New(rand.NewPCG(seed, 0x67726170))
	for range draws {
		g := draft{Graph: Graph{Format: "generator", Cost: Unit}, rng: rng}
		if err := family.make(&g, args); err != nil {
			return nil, err
		}
		g.Links, _ = simplify(g.Links) // some families are defined with loops and parallel links
		if _, sizes := g.Components(); len(sizes) == 1 {
			return &g.Graph, nil
		}
	}
	return nil, fmt.Errorf("none of %d draws was connected, so it needs more links", draws)
}

func isCount(value float64) bool {
	return value >= 1 && value <= scenario.MaxNodes && value == float64(int(value))
}

// draft is a graph in the making.
type draft struct {
	Graph
	rng *rand.Rand
}

// size adds the nodes, unless they or the links expected pass the limits.
func (g *draft) size(nodes, links float64) error {
	if nodes > scenario.MaxNodes || links > scenario.MaxLinks {
		return errTooLarge
	}
	for v := range int(nodes) {
		g.Nodes = append(g.Nodes, scenario.Node{Name: fmt.Sprint("n", v), Capacity: scenario.Unlimited})
	}
	return nil
}

func (g *draft) join(a, b int) {
	g.Links = append(g.Links, Link{A: a, B: b, Metric: Unknown, Delay: time.Millisecond})
}
