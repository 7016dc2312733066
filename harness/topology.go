package harness

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/format/tenantlist"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
)

// MaxNodes is the most nodes in one network. Each is three processes.
const MaxNodes = 256

// Topology describes a network. Every node produces the names under /NODE, and
// each prefix is routed to its origin along the cheapest path.
type Topology struct {
	Budget int64 // bytes that all stores together may hold
	// Nodes need only list those that have no link, or that differ from the default.
	Nodes   []Node
	Links   []Link
	Routes  []Route
	Tenants []Tenant
}

// Tenant leases part of the budget for the names under a prefix.
type Tenant struct {
	Name   string
	Prefix string // in URI form
	Lease  int64  // bytes
	// Reactive, if not nil, is the share of the lease that is kept from plans and
	// spread over the nodes by capacity.
	Reactive *float64
}

// Node is one forwarder and its agent.
type Node struct {
	Name string
	// Capacity, if not nil, is the most bytes that its store may hold.
	Capacity *int64
	// Agentless leaves the forwarder without an agent, and outside the cluster.
	Agentless bool
	// Late leaves the node out of the founders. Its agent waits for StartAgent.
	Late bool
	// NFD runs the nfd on PATH in place of ndnd. Only its agent's key may manage it.
	NFD bool
	// Embedded runs ndnd inside the agent's process, so that whatever starts or
	// signals one does so to both. The log and the ID are the agent's.
	Embedded bool
	// StorePackets is the capacity of the forwarder's own content store.
	StorePackets int
}

// Link joins two nodes.
type Link struct {
	A, B string
	Cost float64 // of a byte, either way
}

// Route says where the names under a prefix are produced.
type Route struct {
	Prefix string // in URI form
	Origin string // a node
}

// Options adjust a network. The zero value is usable.
type Options struct {
	// Binary is the ndncache executable; see Build.
	Binary string
	// Dir gets a folder for each node. If it is empty, Close removes a temporary one.
	Dir string
	// Round is the length of the game's round. The default is 100 ms.
	Round time.Duration
	// Rule is "game", the default, or "paper".
	Rule string
	// Reactive, if not nil, is the configuration's game.reactive.
	Reactive *float64
	// Reach is the configuration's game.reach.
	Reach int
	// Plaintext turns TLS off, so that links can be captured and read.
	Plaintext bool
	// UDP joins the forwarders by UDP, not TCP. Those of an NFD node always are.
	UDP bool
	// Partitions relays all traffic through this process, so that Partition can
	// cut it. That needs Linux, and TCP links.
	Partitions bool
	// EditAgent, if not nil, rewrites each agent's YAML configuration before it starts.
	EditAgent func(node, yaml string) string
}

// graph is a checked topology.
type graph struct {
	scenario.Scenario // its nodes and links
	specs             []Node
	index             map[string]int
	prefixes          [][]string // by origin
	tenants           []tenantlist.Written
}

func newGraph(t Topology) (*graph, error) {
	g := &graph{index: map[string]int{}}
	g.Budget = t.Budget
	add := func(n Node) int {
		if _, known := g.index[n.Name]; !known {
			g.index[n.Name] = len(g.specs)
			g.specs, g.Nodes = append(g.specs, n), append(g.Nodes, scenario.Node{Name: n.Name})
			g.prefixes = append(g.prefixes, nil)
		}
		return g.index[n.Name]
	}
	for i, n := range t.Nodes {
		if add(n) != i {
			return nil, fmt.Errorf("node %q is listed twice", n.Name)
		}
		if n.Embedded && (n.Agentless || n.NFD) {
			return nil, fmt.Errorf("node %q embeds ndnd in its agent, so it can be neither agentless nor NFD", n.Name)
		}
	}
	for _, l := range t.Links {
		link := scenario.Link{A: add(Node{Name: l.A}), B: add(Node{Name: l.B}), Cost: l.Cost}
		repeated := slices.ContainsFunc(g.Links, func(o scenario.Link) bool {
			return min(o.A, o.B) == min(link.A, link.B) && max(o.A, o.B) == max(link.A, link.B)
		})
		if l.A == l.B || repeated || !(l.Cost >= 0) || math.IsInf(l.Cost, 0) {
			return nil, fmt.Errorf("link %s-%s: a link joins two different nodes, once, at a cost that is not negative", l.A, l.B)
		}
		g.Links = append(g.Links, link)
	}
	if len(g.specs) == 0 || len(g.specs) > MaxNodes || t.Budget < 0 {
		return nil, fmt.Errorf("a live network has 1 to %d nodes and a budget that is not negative; this has %d and %d", MaxNodes, len(g.specs), t.Budget)
	}
	for _, tenant := range t.Tenants {
		g.tenants = append(g.tenants, tenantlist.Written{Name: tenant.Name, Prefix: tenant.Prefix, Lease: new(units.Size(tenant.Lease)), Reactive: tenant.Reactive})
	}
	if _, err := tenantlist.Read(nil, g.tenants, t.Budget); err != nil {
		return nil, err
	}
	return g, g.route(t.Routes)
}

func (g *graph) route(routes []Route) error {
	routed := map[string]bool{}
	for _, r := range routes {
		origin, known := g.index[r.Origin]
		name, err := ndn.ParseName(r.Prefix)
		if err != nil {
			return err
		}
		if !known || routed[string(name)] {
			return fmt.Errorf("route %s: a prefix has one route, to one of the nodes, and this leads to %q", r.Prefix, r.Origin)
		}
		routed[string(name)] = true
		g.prefixes[origin] = append(g.prefixes[origin], r.Prefix)
	}
	for v, n := range g.specs {
		if err := nodename.Check(n.Name); err != nil {
			return err
		}
		if name, err := ndn.ParseName("/" + n.Name); err == nil && !routed[string(name)] && !name.Scoped() {
			g.prefixes[v] = append(g.prefixes[v], "/"+n.Name)
		}
	}
	return nil
}

// adjacency is one end of a link.
type adjacency struct {
	neighbour int
	cost      float64
	prefixes  []string // those routed this way
}

// adjacencies lists each node's links.
func (g *graph) adjacencies() [][]adjacency {
	all, router := make([][]adjacency, len(g.specs)), g.Router()
	for _, link := range g.Links {
		for _, v := range []int{link.A, link.B} {
			a := adjacency{neighbour: link.A + link.B - v, cost: link.Cost}
			for origin, prefixes := range g.prefixes {
				if router.To(origin).Next[v] == a.neighbour {
					a.prefixes = append(a.prefixes, prefixes...)
				}
			}
			all[v] = append(all[v], a)
		}
	}
	return all
}
