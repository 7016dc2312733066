// Package scenario describes a network, its catalogue and its demand: the
// input of the solver, the simulator and the testbed. Nodes and items are
// referred to by their index.
package scenario

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Unlimited is the capacity of a node that has no limit of its own.
const Unlimited = math.MaxInt64

// Limits on a scenario, however it is made.
const (
	MaxNodes  = 10_000
	MaxLinks  = 500_000
	MaxItems  = 10_000_000
	MaxDemand = 50_000_000 // pairs of a node and an item
	MaxRate   = 1e8        // requests a second, in all
	MaxCost   = units.MaxCost
	MaxDelay  = time.Hour
	MaxTime   = 365 * 24 * time.Hour // of an event or a request
)

// Scenario is a validated problem: every index is in range, and every demand
// has a path to its item's origin.
type Scenario struct {
	Name   string // for display
	Budget int64  // bytes that all nodes together may hold
	Nodes  []Node
	Links  []Link
	Items  []Item
	Demand []Demand // at time 0, or a trace's mean rates; one entry for a node and an item

	Tenants  []tenancy.Tenant
	Events   []Event // in order of time
	Drift    Drift
	Seed     uint64        // decides which items trade popularity, in Drift and Reshuffle
	Trace    Replay        // recorded requests that stand in for Poisson ones, or nil
	Duration time.Duration // how long the trace lasts; 0 without one
	Notices  []string      // what was repaired or assumed in the input, a line each
}

// Node is a forwarder with a cache.
type Node struct {
	Name     string
	Capacity int64  // bytes, or Unlimited
	Place    *Place // for drawing; nil if it is not known
}

// Place is a position on the Earth, in degrees.
type Place struct{ Latitude, Longitude float64 }

// Link joins two different nodes. A pair of nodes has at most one.
type Link struct {
	A, B  int
	Cost  float64       // for each byte carried either way
	Delay time.Duration // one way
}

// Item is a unit of content. Its origin's own copy is outside the budget.
type Item struct {
	Name   string // an NDN name in URI form
	Origin int
	Size   int64 // bytes on the wire
	Content
}

// MaxSegments is the most packets that an item may be cut into.
const MaxSegments = 1 << 20

// Content says how an item is made and how it changes. With its zero value the item
// is one piece that never does. The solver knows of none of it.
type Content struct {
	// Segments is the number of packets, which a request asks for in turn.
	Segments int
	// Freshness is how long a copy serves, because the item's consumers want it fresh.
	Freshness time.Duration
	// Republish is the time between versions. A request asks for the latest.
	Republish time.Duration
}

// Check names the first field that is out of range for an item of the given size, and says why.
func (c Content) Check(size int64) (field string, err error) {
	const shortest = time.Millisecond
	switch {
	case c.Segments < 0 || int64(c.Segments) > min(size, MaxSegments):
		return "segments", fmt.Errorf("%d is out of range for an item of %d bytes: give 1 to %d", c.Segments, size, min(size, MaxSegments))
	case c.Freshness != 0 && (c.Freshness < shortest || c.Freshness > MaxTime):
		return "freshness", fmt.Errorf("%v is out of range: give %v to a year", c.Freshness, shortest)
	case c.Republish != 0 && (c.Republish < shortest || c.Republish > MaxTime):
		return "republish", fmt.Errorf("%v is out of range: give %v to a year", c.Republish, shortest)
	}
	return "", nil
}

// WireName is the item's name as packets have it.
func (i Item) WireName() ndn.Name {
	name, _ := ndn.ParseName(i.Name) // it has been validated
	return name
}

// Changes reports whether a copy of the item ever stops serving.
func (i Item) Changes() bool { return i.Freshness > 0 || i.Republish > 0 }

// Steady reports whether requests are Poisson and items never change, so that the
// best fixed placement is an optimum.
func (s *Scenario) Steady() bool {
	return s.Trace == nil && !slices.ContainsFunc(s.Items, Item.Changes)
}

// Demand is a Poisson stream of requests for one item entering at one node.
type Demand struct {
	Node, Item int
	Rate       float64 // requests a second
}

// Pools gives each item's pool: tenancy.Shared, or 1 + the index of its tenant.
func (s *Scenario) Pools() []uint8 {
	pools := make([]uint8, len(s.Items))
	if len(s.Tenants) > 0 {
		for i, item := range s.Items {
			pools[i] = uint8(tenancy.PoolOf(s.Tenants, item.WireName()))
		}
	}
	return pools
}

// CatalogueBytes is the size of one copy of every item.
func (s *Scenario) CatalogueBytes() int64 {
	var total int64
	for _, item := range s.Items {
		total += min(item.Size, math.MaxInt64-total)
	}
	return total
}

// Components labels each of n nodes with its connected component, numbered
// from 0 in the order of their first nodes.
func Components(n int, links []Link) (label []int, count int) {
	parent := make([]int, n)
	for v := range parent {
		parent[v] = v
	}
	root := func(v int) int {
		for parent[v] != v {
			parent[v] = parent[parent[v]]
			v = parent[v]
		}
		return v
	}
	for _, link := range links {
		a, b := root(link.A), root(link.B)
		parent[max(a, b)] = min(a, b)
	}
	label = make([]int, n)
	for v := range label {
		if first := root(v); first != v {
			label[v] = label[first]
		} else {
			label[v] = count
			count++
		}
	}
	return label, count
}
