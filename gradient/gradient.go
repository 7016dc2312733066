// Package gradient lets caches find out, with no coordinator, which items each should
// hold. It runs the engine of the ndncache agent in a program of your own.
//
// It follows the game of Mai, Ioannidis, Pesavento and Benmohamed (arXiv 1810.07229).
// A node has a fraction from 0 to 1 of each item. Probes that follow the requests
// measure the gradient: the cost that more of the item there would save. Each round,
// the node moves its fractions up that gradient, against the rent of the bytes.
//
// The caller supplies the network, the demand and the price. In each round:
//
//  1. Call Request for each request, at the node where it enters the network.
//  2. Pass each node's Messages to Receive at their addressees, until none is left.
//  3. Call Round at each node, and hold the items whose Estimate is Claimed.
//
// The package reads no clock and draws no random numbers, so equal calls give equal
// results. Those may differ between releases, as the engine improves. A Node is not
// safe for concurrent use.
package gradient

import (
	"errors"
	"fmt"
	"math"

	engine "github.com/ndncache/ndncache/internal/core/gradient"
)

// MaxSize is the most bytes that an item may have.
const MaxSize = 1 << 36

// These are the settings with which an agent starts.
const (
	// maxItems and maxProbes bound a node's memory. Past them it drops samples.
	maxItems  = 1 << 20
	maxProbes = 1 << 18
	// evidence is about how many requests an item needs to be claimed.
	evidence = 3
	// leastBlend is the weight of a round in the running means, once they have settled.
	leastBlend = 0.05
)

// Route is where a node sends the requests for an item. The zero value is that of the
// item's origin.
type Route struct {
	// Next names the next node. It is empty if no other lies before the origin.
	Next string
	// Cost is that of carrying a byte from Next or, with no Next, from the origin.
	Cost float64
}

// Config describes a node.
type Config struct {
	// Name tells the node from all others.
	Name string
	// Route gives the node's route for an item. The routes may change at any time.
	Route func(item uint64) Route
	// Capacity is the most bytes that the node wants at any price. Zero is no limit.
	Capacity int64
	// StepSize, if positive, selects the published rule, in which a round moves each
	// fraction by StepSize × (gradient − price × size). With zero, the node chooses
	// a step for each item, which needs no tuning.
	StepSize float64
}

// Node is one cache's measurements and fractions.
type Node struct {
	config Config
	table  *engine.Table
	peers  []string       // by link
	links  map[string]int // by peer
	rounds int
}

// New returns a node that has none of any item.
func New(config Config) (*Node, error) {
	switch {
	case config.Name == "" || config.Route == nil:
		return nil, errors.New("gradient: a node needs a Name and a Route")
	case config.Capacity < 0 || !inRange(config.StepSize):
		return nil, fmt.Errorf("gradient: node %s: Capacity or StepSize is out of range", config.Name)
	}
	table := engine.NewTable(engine.Limits{Items: maxItems, Probes: maxProbes})
	return &Node{config: config, table: table, links: map[string]int{}}, nil
}

// inRange reports whether a number is not negative, and keeps the engine's sums finite.
func inRange(value float64) bool { return value >= 0 && engine.ValidCost(float32(value)) }

// Request counts a request that enters the network at this node, for an item of the
// given bytes. Count it even if a cache answers it, and at no later node on its path.
func (n *Node) Request(item uint64, size int64) error {
	if size < 1 || size > MaxSize {
		return fmt.Errorf("gradient: the size of item %d is %d, and not from 1 to %d", item, size, int64(MaxSize))
	}
	route, err := n.route(item)
	if err != nil || route == engine.Origin {
		return err
	}
	n.table.Saw(&engine.Sighting{Item: engine.Item{Key: item}, Bytes: size, Nearest: engine.NoCopy}, noStore{})
	n.table.Request(engine.Item{Key: item}, route, false)
	return nil
}

func (n *Node) route(item uint64) (engine.Route, error) {
	route := n.config.Route(item)
	switch {
	case !inRange(route.Cost) || route.Next == n.config.Name:
		return engine.Route{}, fmt.Errorf("gradient: node %s cannot route item %d to %q at a cost of %v", n.config.Name, item, route.Next, route.Cost)
	case route.Next == "":
		return engine.Route{Link: engine.PathEnd, Cost: route.Cost}, nil
	}
	return engine.Route{Link: n.link(route.Next), Cost: route.Cost}, nil
}

func (n *Node) link(peer string) int {
	link, known := n.links[peer]
	if !known {
		link = len(n.peers)
		n.links[peer] = link
		n.peers = append(n.peers, peer)
	}
	return link
}

// Message carries probes and their replies to a neighbour in the same process. One
// that is lost or late costs accuracy. Deliver none twice.
type Message struct {
	From, To string

	probes  []engine.Probe
	replies []engine.Reply
}

// Messages takes all that the node has to send. A round's requests for an item share
// one probe, so it is cheapest to call this after the last of them.
func (n *Node) Messages() []Message {
	n.table.Release()
	var messages []Message
	for link, peer := range n.peers {
		if n.table.Queued(link) {
			probes, replies := n.table.Drain(link, math.MaxInt, nil, nil)
			messages = append(messages, Message{From: n.config.Name, To: peer, probes: probes, replies: replies})
		}
	}
	return messages
}

// Receive takes a message, which may give the node more to send. If it fails on a
// route, the rest of the message is lost.
func (n *Node) Receive(m Message) error {
	if m.To != n.config.Name {
		return fmt.Errorf("gradient: node %s was given a message for %q", n.config.Name, m.To)
	}
	from := n.link(m.From)
	for _, reply := range m.replies {
		if reply.Valid() { // the costs of a path may add up to too much
			n.table.Reply(from, reply)
		}
	}
	for _, probe := range m.probes {
		route, err := n.route(probe.Key)
		if err != nil {
			return err
		}
		n.table.Probe(from, probe, route)
	}
	return nil
}

// Round moves the fractions by what the round has measured, and starts the next. price
// is the rent of a byte for a round, in the unit of the routes' costs. It returns the
// bytes that the node now wants. To share a budget, give all nodes one price, and raise
// it while they want too much.
func (n *Node) Round(price float64) (want int64, err error) {
	if !inRange(price) {
		return 0, fmt.Errorf("gradient: a price of %v is out of range", price)
	}
	capacity := math.Inf(1)
	if n.config.Capacity > 0 {
		capacity = float64(n.config.Capacity)
	}
	for range engine.TicksPerRound {
		n.table.Tick(noStore{})
	}
	n.rounds++
	step := engine.Step{
		Price: price, Capacity: capacity, Gamma: n.config.StepSize,
		Evidence: evidence, Blend: max(leastBlend, 1/float64(n.rounds)),
	}
	n.table.Round([]engine.Step{step}, capacity, noStore{})
	return int64(min(n.table.Outcome(0).Ask, capacity)), nil
}

// Estimate is what a node has measured of an item.
type Estimate struct {
	// Fraction is how much of it the node would hold, from 0 to 1.
	Fraction float64
	// Claimed is set if that is enough to hold it. Where the items claimed come to more
	// than the node wants, prefer the larger fractions.
	Claimed bool
	// Gradient is the cost that the whole item would have saved here so far in this
	// round, given the fractions of all nodes. Round sets it back to zero.
	Gradient float64
	// Distance is the cost of a byte from the item's origin.
	Distance float64
}

// Estimate reports on an item. It is the zero value at the item's origin, and for an
// item that no request has asked for lately.
func (n *Node) Estimate(item uint64) Estimate {
	e, _ := n.table.Estimate(item)
	return Estimate{Fraction: e.Y, Claimed: e.Claimed, Gradient: e.Gradient, Distance: e.Distance}
}

// noStore takes the ranks that the engine would give the agent's store.
type noStore struct{}

func (noStore) SetRank(uint64, float32) {}
