package placement

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

// Plan returns the solution as a plan of the given name. It steers every node
// at which any requests enter, even for items that it is not predicted to ask for.
func (s *Solution) Plan(name string) (*planfile.Plan, error) {
	in, p := s.scenario, &planfile.Plan{Name: name}
	asks := make([]bool, len(in.Nodes))
	for _, d := range in.Demand {
		asks[d.Node] = asks[d.Node] || d.Rate > 0
	}
	for i, holders := range s.holders {
		if len(holders) == 0 {
			continue
		}
		item := planfile.Item{Name: in.Items[i].Name, Size: units.Size(in.Items[i].Size)}
		for _, v := range holders {
			item.Holders = append(item.Holders, planfile.Holder{Node: in.Nodes[v].Name})
		}
		for node, entry := range asks {
			if !entry {
				continue
			}
			server := s.Server(node, i)
			if k, held := slices.BinarySearch(holders, server); held && server != s.firstOnPath(node, i) {
				if item.Holders[k].Serves == nil {
					item.Holders[k].Serves = map[string]float64{}
				}
				item.Holders[k].Serves[in.Nodes[node].Name] = s.network.tree(node).Distance[server]
			}
		}
		p.Items = append(p.Items, item)
	}
	return p, p.Check(nil)
}

// firstOnPath returns the node that serves a request that is not steered.
func (s *Solution) firstOnPath(node, item int) int {
	tree := s.network.tree(s.scenario.Items[item].Origin)
	for ; tree.Next[node] >= 0; node = tree.Next[node] {
		if _, held := slices.BinarySearch(s.holders[item], node); held {
			break
		}
	}
	return node
}

// Held returns the whole copies of s's items that a plan holds, and a line for
// each kind of thing in the plan that it leaves out.
func Held(s *scenario.Scenario, p *planfile.Plan) (held optimum.Placement, notices []string, err error) {
	items := make(map[string]int, len(s.Items))
	for i, item := range s.Items {
		name, _ := ndn.ParseName(item.Name) // it has been validated
		items[string(name)] = i
	}
	nodes := indexNodes(s)
	held = make(optimum.Placement, len(s.Nodes))
	var unknown, partial []string
	for k, item := range p.Items {
		name, _ := ndn.ParseName(item.Name) // it has been validated
		i, known := items[string(name)]
		if !known {
			unknown = append(unknown, item.Name)
		} else if len(item.Segments) > 0 {
			partial = append(partial, item.Name)
		}
		for h, holder := range item.Holders {
			v, err := nodes.find(holder.Node)
			if err != nil {
				return nil, nil, fmt.Errorf("items[%d].holders[%d].node: %w", k, h, err)
			}
			if known && len(item.Segments) == 0 {
				held[v] = append(held[v], i)
			}
		}
	}
	if len(unknown) > 0 {
		notices = append(notices, fmt.Sprintf("the new plan drops %s that the scenario lacks, such as %s", words.Count(len(unknown), "item"), words.Quote(unknown[0])))
	}
	if len(partial) > 0 {
		notices = append(notices, fmt.Sprintf("migration is charged in full for %s held only in part, such as %s", words.Count(len(partial), "item"), words.Quote(partial[0])))
	}
	return held, notices, nil
}

// FindLinks returns the indexes of the links that some words name: A:B for the
// link between two nodes, or A for all of a node's links.
func FindLinks(s *scenario.Scenario, terms []string) ([]int, error) {
	var found []int
	nodes := indexNodes(s)
	for _, word := range terms {
		var ends []int
		for _, name := range strings.SplitN(word, ":", 2) {
			v, err := nodes.find(strings.TrimSpace(name))
			if err != nil {
				return nil, err
			}
			ends = append(ends, v)
		}
		before := len(found)
		for k, link := range s.Links {
			if (link.A == ends[0] || link.B == ends[0]) && (len(ends) == 1 || link.A+link.B-ends[0] == ends[1]) {
				found = append(found, k)
			}
		}
		if len(found) == before {
			return nil, fmt.Errorf("the scenario has no link %s: name two neighbours as A:B, or one node for all its links", words.Quote(word))
		}
	}
	return found, nil
}

// nodeIndex finds nodes in any letter case, as their names differ in more than that.
type nodeIndex struct {
	names  []string
	byName map[string]int
}

func indexNodes(s *scenario.Scenario) nodeIndex {
	index := nodeIndex{byName: make(map[string]int, len(s.Nodes))}
	for v, node := range s.Nodes {
		index.names, index.byName[strings.ToLower(node.Name)] = append(index.names, node.Name), v
	}
	return index
}

func (index nodeIndex) find(name string) (int, error) {
	v, known := index.byName[strings.ToLower(name)]
	if !known {
		return 0, fmt.Errorf("the scenario has no node %s: %s", words.Quote(name), words.Suggest(name, index.names))
	}
	return v, nil
}
