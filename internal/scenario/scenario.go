// Package scenario describes a network, its catalogue and its demand: the
// input of the solver, the simulator and the testbed. Nodes and items are
// referred to by their index.
package scenario

import (
	"math"
	"time"
)

// Unlimited is the capacity of a node that has no limit of its own.
const Unlimited = math.MaxInt64

// Scenario is a validated problem: every index is in range, and every demand
// has a path to its item's origin.
type Scenario struct {
	Name   string // for display
	Budget int64  // bytes that all nodes together may hold
	Nodes  []Node
	Links  []Link
	Items  []Item
	Demand []Demand
}

// Node is a forwarder with a cache.
type Node struct {
	Name     string
	Capacity int64 // bytes, or Unlimited
}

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
}

// Demand is a Poisson stream of requests for one item entering at one node.
type Demand struct {
	Node, Item int
	Rate       float64 // requests a second
}
