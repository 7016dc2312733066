// Package consensus shares one budget among nodes that have no coordinator, so that
// their limits never add up to more than it. It runs the ledger of the ndncache agent in
// a program of your own. The budget is called bytes here, but may count anything.
//
// Each node says how much it wants, and credit moves from those that have more to spare
// to those that have less. The budget holds through crashes, failed saves and partitions,
// and when messages are lost, repeated or reordered. It rests on these:
//
//   - The nodes are honest, and each name runs once. Nothing here authenticates a message.
//   - A state that was saved stays saved, and is given back whole.
//   - At most two nodes have lost their state at a time.
//
// docs/internals/ledger.md in the repository has the full conditions.
//
// The package reads no clock and does no I/O: a Driver carries out each effect. A Node
// is not safe for concurrent use.
package consensus

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"unicode/utf8"

	engine "github.com/ndncache/ndncache/internal/core/consensus"
)

// Config describes a node. It must stay the same for as long as the node has a state.
type Config struct {
	// Name tells the node from all others, past and present.
	Name string
	// Founders are the nodes that share all the credit at the start. Every node must have
	// the same list. Use at least three. Any other node joins with no credit.
	Founders []string
	// Neighbours are the nodes with which it should trade. It also trades with those that
	// name it, and may call on founders. With none, it chooses two founders.
	Neighbours []string
	// Budget is the cluster's at its start, in bytes. Every node must have the same.
	Budget int64
}

// Driver carries out a node's effects. Tick calls its methods in the order below, on
// which the budget rests. They must not call the node.
type Driver interface {
	// SetLimit gives the bytes that the node may hold until the next call. It returns
	// nil only once the node holds no more than that.
	SetLimit(bytes int64) error
	// Save makes a state durable in place of the last. It may keep the slice.
	Save(state []byte) error
	// Send passes a message to Receive at the named node, or loses it. It may keep the slice.
	Send(to string, message []byte)
}

// Node is one node's account of its credit.
type Node struct {
	name    string
	cluster clusterID
	ledger  *engine.Ledger
	peers   []string // all that it needs or has heard from, in order of name
}

// New starts a node from the last state that it saved, or from nil if it has none. Never
// give it an older one, such as a backup: give nil, and its partners restore its credit.
// The node may hold nothing until its first Tick says otherwise.
func New(config Config, state []byte) (*Node, error) {
	founders := slices.Compact(slices.Sorted(slices.Values(config.Founders)))
	switch {
	case slices.ContainsFunc(slices.Concat([]string{config.Name}, founders, config.Neighbours), badName):
		return nil, errors.New("consensus: a node's name must be UTF-8, and not empty")
	case len(founders) == 0 || len(founders) > engine.MaxMembers:
		return nil, fmt.Errorf("consensus: a cluster has from 1 to %d founders", engine.MaxMembers)
	case config.Budget < 0:
		return nil, errors.New("consensus: a budget cannot be negative")
	}
	n := &Node{name: config.Name, cluster: clusterOf(founders)}
	saved, err := n.decodeState(state)
	if err != nil {
		return nil, fmt.Errorf("consensus: the state of %s: %w", n.name, err)
	}
	boot := rand.Uint64() | 1 // tells this run from every other, and is not zero
	n.ledger = engine.NewLedger(engine.Config{Name: n.name, Founders: founders, Witnesses: config.Neighbours, Budget: config.Budget, Boot: boot}, saved)
	return n, nil
}

func badName(name string) bool { return name == "" || !utf8.ValidString(name) }

// Tick takes one step, in which the node asks to keep want bytes and shares the rest.
// Call it at about the same steady pace at every node, such as ten times a second. After
// an error from the driver nothing has been sent, and the next Tick tries again.
func (n *Node) Tick(want int64, d Driver) error {
	n.ledger.Plan(want)
	if err := d.SetLimit(n.ledger.Limit(engine.Whole)); err != nil {
		return err
	}
	if err := n.save(d); err != nil {
		return err
	}
	for _, partner := range n.ledger.Partners() {
		n.meet(partner)
	}
	for _, peer := range n.peers {
		m, due := n.ledger.Message(n.ledger.Peer(peer))
		if !due {
			continue
		}
		message, err := n.encodeMessage(peer, m)
		if err != nil {
			return fmt.Errorf("consensus: a message from %s to %s: %w", n.name, peer, err)
		}
		d.Send(peer, message)
	}
	return nil
}

func (n *Node) save(d Driver) error {
	unsaved := n.ledger.Unsaved()
	if unsaved == nil {
		return nil
	}
	state, err := n.encodeState(unsaved)
	if err != nil {
		return fmt.Errorf("consensus: the state of %s: %w", n.name, err)
	}
	if err := d.Save(state); err != nil {
		return err
	}
	n.ledger.Saved()
	return nil
}

func (n *Node) meet(peer string) {
	if i, known := slices.BinarySearch(n.peers, peer); !known {
		n.peers = slices.Insert(n.peers, i, peer)
	}
}

// Receive takes a message that another node has sent this one. It takes effect at the
// next Tick. One that is refused counts as lost.
func (n *Node) Receive(message []byte) error {
	from, m, err := n.decodeMessage(message)
	if err == nil {
		_, err = n.ledger.Receive(n.ledger.Peer(from), &m)
	}
	if err != nil {
		return fmt.Errorf("consensus: %s refuses a message: %w", n.name, err)
	}
	n.meet(from)
	return nil
}

// Active reports whether the node knows its credit. Until then its limit is zero. With no
// state, as at the cluster's start, it must first hear from all its partners.
func (n *Node) Active() bool { return n.ledger.Phase() == engine.Active && !n.ledger.Barred() }

// Budget is the cluster's, as far as this node knows.
func (n *Node) Budget() int64 { return n.ledger.Records().Budget.Bytes }

// SetBudget changes the whole cluster's budget, from any active node. A cut binds each
// node once it has heard of it. Of two changes made at once, the smaller wins.
func (n *Node) SetBudget(bytes int64) error {
	if err := n.ledger.SetBudget(bytes); err != nil {
		return fmt.Errorf("consensus: set the budget at %s: %w", n.name, err)
	}
	return nil
}

// Retire bars another node for good, which must never run again. A silent node keeps its
// credit until then. The credit returns once every other node has heard of it.
func (n *Node) Retire(name string) error {
	if err := n.ledger.Retire(name); err != nil {
		return fmt.Errorf("consensus: retire %s at %s: %w", name, n.name, err)
	}
	return nil
}
