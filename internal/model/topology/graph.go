// Package topology reads networks in the formats that people have, and generates
// the usual families. Whatever the source, a Graph is undirected, has no
// self-loops or parallel links, and has node names that are safe as folder
// names; its notices say what was repaired to make it so.
package topology

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Graph is a network without content or demand. It may be in several pieces.
type Graph struct {
	Name    string // for display
	Format  string // of the source, for display
	Nodes   []scenario.Node
	Links   []Link
	Notices []string

	// Labels has what the source called each node that was renamed, by its new name.
	Labels map[string]string

	// Cost is what the source itself routes by: Metric, Delay or Unit.
	Cost CostSource
	// Access and Core are the nodes where requests enter and where content
	// starts, if the source tells them apart.
	Access, Core []int
	// Scenario is the whole of the source, if it was a scenario file.
	Scenario *scenario.Scenario
}

// Link joins two nodes. Either every link of a graph has a metric or none has,
// and likewise a delay.
type Link struct {
	A, B   int
	Metric float64       // the routing weight, or Unknown
	Delay  time.Duration // one way, or Unknown
}

// Unknown stands for a metric or a delay that the source does not give.
const Unknown = -1

// CostSource says what a link's cost is taken from.
type CostSource string

// The sources of cost.
const (
	Unit   CostSource = "unit"   // 1, so that costs count hops
	Delay  CostSource = "delay"  // the delay in milliseconds
	Metric CostSource = "metric" // the routing weight
	Random CostSource = "random" // uniform from 0.01 to 1
)

// leastDelayCost keeps a link with no delay from being free.
const leastDelayCost = 0.001

// Priced returns the links with costs from source; "" is the graph's own. The
// seed decides random costs.
func (g *Graph) Priced(source CostSource, seed uint64) ([]scenario.Link, error) {
	if source == "" {
		source = g.Cost
	}
	rng := rand.New(rand.NewPCG(seed, 0x636f7374))
	links := make([]scenario.Link, len(g.Links))
	for i, link := range g.Links {
		var cost float64
		switch {
		case source == Unit:
			cost = 1
		case source == Random:
			cost = math.Round(1e4+99e4*rng.Float64()) / 1e6 // from 0.01 to 1, to six places
		case source == Metric && link.Metric != Unknown:
			cost = link.Metric
		case source == Delay && link.Delay != Unknown:
			cost = max(float64(link.Delay)/float64(time.Millisecond), leastDelayCost)
		case source == Metric, source == Delay:
			return nil, fmt.Errorf("the links of %s have no %s: take their cost from %s", g.Name, source, g.Cost)
		default:
			return nil, fmt.Errorf("%s is not a source of cost: %s", words.Quote(string(source)),
				words.Suggest(string(source), []string{string(Unit), string(Delay), string(Metric), string(Random)}))
		}
		links[i] = scenario.Link{A: link.A, B: link.B, Cost: cost, Delay: max(link.Delay, 0)}
	}
	return links, nil
}

// Components labels each node with its connected component, and gives the
// number of nodes in each.
func (g *Graph) Components() (label, sizes []int) {
	links := make([]scenario.Link, len(g.Links))
	for i, link := range g.Links {
		links[i] = scenario.Link{A: link.A, B: link.B}
	}
	label, count := scenario.Components(len(g.Nodes), links)
	sizes = make([]int, count)
	for _, c := range label {
		sizes[c]++
	}
	return label, sizes
}

// Connected returns the graph's largest component, with a notice if that leaves
// anything out. Budget cannot move between components.
func (g *Graph) Connected() *Graph {
	label, sizes := g.Components()
	if len(sizes) == 1 {
		return g
	}
	largest := slices.Index(sizes, slices.Max(sizes))
	part := &Graph{Name: g.Name, Format: g.Format, Cost: g.Cost, Labels: g.Labels} // graphs with Access or Core are in one piece
	index := make([]int, len(g.Nodes))
	for v, node := range g.Nodes {
		if label[v] == largest {
			index[v], part.Nodes = len(part.Nodes), append(part.Nodes, node)
		}
	}
	for _, link := range g.Links {
		if label[link.A] == largest {
			link.A, link.B = index[link.A], index[link.B]
			part.Links = append(part.Links, link)
		}
	}
	part.Notices = append(slices.Clone(g.Notices), fmt.Sprintf("the network is in %d pieces: kept the largest, with %d of the %d nodes",
		len(sizes), len(part.Nodes), len(g.Nodes)))
	return part
}

func fromScenario(s *scenario.Scenario) *Graph {
	g := &Graph{Name: s.Name, Format: "scenario", Nodes: s.Nodes, Notices: s.Notices, Cost: Metric, Scenario: s}
	delays := slices.ContainsFunc(s.Links, func(link scenario.Link) bool { return link.Delay > 0 })
	for _, link := range s.Links {
		if !delays {
			link.Delay = Unknown
		}
		g.Links = append(g.Links, Link{A: link.A, B: link.B, Metric: link.Cost, Delay: link.Delay})
	}
	return g
}
