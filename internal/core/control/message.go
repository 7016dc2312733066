package control

import (
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/core/consensus"
)

// Message is what a node sends one peer each tick.
type Message struct {
	Ledger consensus.Message
	Pools  []Offer // empty if they are as last told
}

// Offer is one pool's part of a message.
type Offer struct {
	Open     bool // false, with all else zero, for a pool that is not in use
	Averages consensus.Flow
	Rule     Signal
}

// Signal is the rule's part of a message.
type Signal struct {
	Value float64 // game: the price level. paper: the budget error e
	Sent  float64 // game: the sender's experience. paper: all error ever passed to the receiver
}

// Clone returns a message that outlasts the next Tick.
func (m Message) Clone() Message {
	m.Ledger.Funds, m.Pools = slices.Clone(m.Ledger.Funds), slices.Clone(m.Pools)
	return m
}

func (o *Offer) valid() bool {
	const largest = 1e60
	return o.Averages.Valid() && math.Abs(o.Rule.Value) <= largest && o.Rule.Sent >= 0 && o.Rule.Sent <= largest
}

// peer is what was last heard and said on a link.
type peer struct {
	live bool
	boot uint64

	offers    []Offer
	said      consensus.Message
	unsaid    int // ticks since a message was sent
	unoffered int // ticks since one had offers
}

// Receive takes a message from a link. After an error, nothing has changed.
func (n *Node) Receive(link int, m *Message) error {
	for i := range m.Pools {
		if !m.Pools[i].valid() {
			return consensus.ErrInvalid
		}
	}
	fresh, err := n.Ledger.Receive(link, &m.Ledger)
	if !fresh {
		return err
	}
	n.grow()
	if n.peers[link].boot != m.Ledger.Boot {
		n.forget(link)
	}
	n.peers[link].live, n.peers[link].boot = true, m.Ledger.Boot
	for i, p := range n.pools[:min(len(n.pools), len(m.Pools))] {
		if offer := &m.Pools[i]; offer.Open {
			p.signals[link] = offer.Rule
			p.averages.Receive(link, &offer.Averages)
		}
	}
	return nil
}

// send gives each peer this tick's message. With little to tell, it sends fewer.
func (n *Node) send(d Driver) {
	n.grow()
	for link := range n.peers {
		if n.peers[link].live && !n.Ledger.Live(link) {
			n.forget(link)
		}
	}
	n.means = resize(n.means, len(n.pools))
	for i, p := range n.pools {
		p.rule.exchange()
		n.means[i] = p.averages.Mean()
	}
	pace := n.pace()
	for link := range n.peers {
		to := &n.peers[link]
		message, send := n.Ledger.Message(link)
		to.unsaid++
		to.unoffered++
		steady := n.idle && to.live && n.steady(to.offers)
		if !send || to.live && pace.mayWait(to, &message, steady) {
			continue
		}
		room := to.said.Funds[:0]
		to.unsaid, to.said = 0, message
		room = append(room, message.Funds...)
		to.said.Funds = room
		if steady && to.unoffered < pace.offers {
			d.Send(link, Message{Ledger: message})
			continue
		}
		to.unoffered = 0
		to.offers = resize(to.offers, len(n.pools))
		for i, p := range n.pools {
			if !p.open() {
				to.offers[i] = Offer{}
				continue
			}
			weight := 0.0
			if to.live {
				weight = p.rule.weight(link) / 2 // halved, since the peer's mean is a tick old
			}
			to.offers[i] = Offer{true, p.averages.Offer(link, &n.means[i], weight), p.rule.signal(link)}
		}
		d.Send(link, Message{message, to.offers})
	}
}

// steady reports whether every mean is about as a peer was last told.
func (n *Node) steady(told []Offer) bool {
	const tolerance = 0.002
	for i, p := range n.pools {
		if i >= len(told) || told[i].Open != p.open() {
			return false
		}
		for q, mean := range n.means[i] {
			scale := math.Abs(mean)
			switch q { // those that fade to nothing are judged against what they are compared with
			case meanRecent:
				scale = max(scale, n.means[i][meanBytes], 1)
			case meanWant, meanAsk:
				scale = max(scale, p.credit())
			}
			if p.open() && math.Abs(mean-told[i].Averages.Mean[q]) > tolerance*scale+1e-9 {
				return false
			}
		}
	}
	return true
}

func (n *Node) forget(link int) {
	n.peers[link].live, n.peers[link].boot = false, 0
	n.peers[link].offers = n.peers[link].offers[:0]
	for _, p := range n.pools {
		p.signals[link] = Signal{}
		p.averages.Forget(link)
		p.rule.forget(link)
	}
}

// grow follows the ledger's links and funds.
func (n *Node) grow() {
	n.growPools()
	for len(n.peers) < n.Ledger.Links() {
		n.peers = append(n.peers, peer{})
	}
	for _, p := range n.pools {
		for len(p.signals) < len(n.peers) {
			p.signals = append(p.signals, Signal{})
		}
	}
}
