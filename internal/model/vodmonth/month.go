// Package vodmonth makes up a month of video-on-demand requests, fitted to the
// statistics that Claeys et al. publish of their private trace ("Hybrid
// multi-tenant cache management for virtualized ISP networks", 2016, section 3).
// It is synthetic: whatever the paper does not state is a choice made here.
// Equal seeds give equal months.
package vodmonth

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
)

// What the paper states exactly.
const (
	Days       = 30
	Films      = 5644
	Requests   = 108_392
	Cities     = 12
	FilmBytes  = 675_000_000
	FilmLength = 90 * time.Minute
)

// Pieces is how many parts of a film a simulation needs. The paper has one for
// each second, and far fewer give the same results.
const Pieces = 6

const (
	day = 24 * time.Hour
	// ingressLinks join the server to the network; the paper has several.
	ingressLinks = 3
)

// start is when the paper's trace begins: a Saturday.
var start = time.Date(2010, time.February, 6, 0, 0, 0, 0, time.UTC)

// Network returns the 22 nodes of GÉANT and a server outside them, with links
// of cost 1. The 12 nodes with the fewest links are the Access nodes, edge1 to
// edge12; the others are core1 to core10, most links first. The server, which is
// the graph's Core, hangs off the first three.
func Network() (*topology.Graph, error) {
	g, err := topology.Generate("paper:geant", 0)
	if err != nil {
		return nil, err
	}
	degree, order := make([]int, len(g.Nodes)), make([]int, len(g.Nodes))
	for _, link := range g.Links {
		degree[link.A]++
		degree[link.B]++
	}
	for v := range order {
		order[v] = v
	}
	slices.SortStableFunc(order, func(u, v int) int { return cmp.Compare(degree[v], degree[u]) })
	cores, server := len(order)-Cities, len(order)
	for i, v := range order[:cores] {
		g.Nodes[v].Name = fmt.Sprint("core", i+1)
	}
	for i, v := range order[cores:] {
		g.Nodes[v].Name = fmt.Sprint("edge", i+1)
	}
	g.Nodes = append(g.Nodes, scenario.Node{Name: "server"})
	for _, v := range order[:ingressLinks] {
		g.Links = append(g.Links, topology.Link{A: v, B: server, Metric: topology.Unknown, Delay: topology.Unknown})
	}
	g.Name, g.Cost, g.Access, g.Core = "synthetic month", topology.Unit, order[cores:], []int{server}
	return g, nil
}

// Generate draws a month on Network. The result has a trace and its mean rates,
// and as yet no budget.
func Generate(seed uint64) (*scenario.Scenario, error) {
	g, err := Network()
	if err != nil {
		return nil, err
	}
	s := &scenario.Scenario{Name: g.Name, Nodes: g.Nodes, Seed: seed, Duration: Days * day}
	if s.Links, err = g.Priced("", seed); err != nil {
		return nil, err
	}
	for film := range Films {
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprintf("/vod/film%d", film), Origin: g.Core[0], Size: FilmBytes})
	}
	requests := fitted.draw(rand.New(rand.NewPCG(seed, 0x6d6f6e74)), g.Access)
	counts := make([]int, len(s.Nodes)*Films)
	for _, r := range requests {
		counts[r.Node*Films+r.Item]++
	}
	for pair, count := range counts {
		if count > 0 {
			s.Demand = append(s.Demand, scenario.Demand{Node: pair / Films, Item: pair % Films, Rate: float64(count) / s.Duration.Seconds()})
		}
	}
	s.Trace = requests
	return s, nil
}

// Provision gives the nodes of a month the paper's capacities for its budget: a
// core node could hold all of it, and a node with demand half.
func Provision(s *scenario.Scenario) {
	for v := range s.Nodes {
		s.Nodes[v].Capacity = s.Budget
	}
	for _, d := range s.Demand {
		s.Nodes[d.Node].Capacity = s.Budget / 2
	}
	s.Nodes[s.Items[0].Origin].Capacity = 0
}

// WriteTrace writes a month's requests as CSV that package trace reads, with
// the node at which each one enters.
func WriteTrace(to io.Writer, s *scenario.Scenario, requests []scenario.Request) error {
	w := bufio.NewWriter(to) // keeps its first error for Flush
	fmt.Fprintf(w, "# Synthetic requests from ndncache month, seed %d\ntime,key,size,node\n", s.Seed)
	for _, r := range requests {
		item := &s.Items[r.Item]
		fmt.Fprintf(w, "%s,%s,%d,%s\n", start.Add(r.At).Format(time.RFC3339), item.Name, item.Size, s.Nodes[r.Node].Name)
	}
	return w.Flush()
}
