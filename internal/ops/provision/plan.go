package provision

import (
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
)

// plan is what follows from a complete cluster's links. Nodes are indices.
type plan struct {
	*Cluster
	neighbours [][]neighbour
	routes     []route
	next       [][]int16 // by origin and node: the next hop, or -1
	component  []int
	components int
}

type neighbour struct {
	node int
	cost float64
}

type route struct {
	prefix string
	origin int
}

func newPlan(c *Cluster) *plan {
	p, index := &plan{Cluster: c, neighbours: make([][]neighbour, len(c.Nodes))}, c.index()
	network := scenario.Scenario{Nodes: make([]scenario.Node, len(c.Nodes))}
	for _, l := range c.Links {
		a, b := index[l.A], index[l.B]
		network.Links = append(network.Links, scenario.Link{A: a, B: b, Cost: l.Cost})
		p.neighbours[a] = append(p.neighbours[a], neighbour{b, l.Cost})
		p.neighbours[b] = append(p.neighbours[b], neighbour{a, l.Cost})
	}
	p.component, p.components = scenario.Components(len(c.Nodes), network.Links)
	for _, r := range c.Routes {
		p.routes = append(p.routes, route{r.Prefix, index[r.Origin]})
	}
	for origin, n := range c.Nodes {
		for _, base := range c.prefixes() {
			own, err := ndn.ParseName(strings.TrimSuffix(base, "/") + "/" + n.Name)
			if prefix := own.String(); err == nil && !own.Scoped() && !slices.ContainsFunc(c.Routes, func(r Route) bool { return r.Prefix == prefix }) {
				p.routes = append(p.routes, route{prefix, origin})
			}
		}
		next := make([]int16, len(c.Nodes))
		for v, hop := range network.Router().To(origin).Next { // one router would keep every tree
			next[v] = int16(hop)
		}
		p.next = append(p.next, next)
	}
	return p
}

// routesAt gives the prefixes that a node routes to each neighbour.
func (p *plan) routesAt(v int) map[int][]string {
	byHop := map[int][]string{}
	for _, r := range p.routes {
		if hop := int(p.next[r.origin][v]); hop >= 0 {
			byHop[hop] = append(byHop[hop], r.prefix)
		}
	}
	return byHop
}

// prefixes lists Prefix and MorePrefixes, each once.
func (c *Cluster) prefixes() []string {
	prefixes := []string{c.Prefix}
	for _, prefix := range c.MorePrefixes {
		if !slices.Contains(prefixes, prefix) {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// cached lists the cluster's prefixes, and the routed ones outside them.
func (p *plan) cached() []string {
	prefixes := p.prefixes()
	for _, r := range p.Routes {
		covers := func(base string) bool { return strings.HasPrefix(r.Prefix+"/", strings.TrimSuffix(base, "/")+"/") }
		if !slices.ContainsFunc(p.prefixes(), covers) {
			prefixes = append(prefixes, r.Prefix)
		}
	}
	return prefixes
}
