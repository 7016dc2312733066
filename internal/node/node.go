// Package node is one node's control core: it joins the gradient table, the
// averages and the credit ledger under a rule. It does no I/O, reads no clock
// and starts no goroutine, so the agent and the simulator drive the same code.
// A Node is not safe for concurrent use.
//
// A driver calls Tick about TicksPerRound times a round, then saves the state
// that Ledger.Unsaved returns, if any, calls Ledger.Saved, and sends Messages.
package node

import (
	"math"
	"time"

	"github.com/ndncache/ndncache/internal/consensus"
	"github.com/ndncache/ndncache/internal/gradient"
)

// TicksPerRound is how often neighbours exchange messages in each round.
const TicksPerRound = 10

// inputBlend is the weight of a round in the running means of traffic.
const inputBlend = 0.05

// The quantities in a consensus.Vector.
const (
	meanWant   = iota // bytes
	meanCredit        // as a share of the budget, smoothed
	meanCost          // entering, smoothed
	meanBytes         // entering, smoothed
	meanRule          // game: the weight in sharing unclaimed room. paper: requests entering, smoothed
	meanRecent        // bytes that entered in the last round
)

// Store is the part of a content store that the core steers.
type Store interface {
	gradient.Ranker
	SetLimit(total, ranked int64)
}

// Message is what a node sends one peer each tick.
type Message struct {
	Ledger   consensus.Message
	Averages consensus.Flow
	Rule     Signal
}

// Signal is the rule's part of a message.
type Signal struct {
	Value float64 // game: the price level. paper: the budget error e
	Sent  float64 // game: the sender's experience. paper: all error ever passed to the receiver
}

// Envelope is a message and the link to send it on.
type Envelope struct {
	Link    int
	Message Message
}

// rule turns the averages into the terms of each round.
type rule interface {
	// step gives the terms of the coming round, but for Blend and Capacity.
	step(mean *consensus.Vector) gradient.Step
	// settle takes the round's outcome, and sets its inputs to the averages. It gives
	// the bytes to hold by rank, and the credit to ask for.
	settle(entering gradient.Entering, outcome gradient.Outcome, mean *consensus.Vector) (want, ask float64)
	// weight is that of a link in the averages.
	weight(link int) float64
	// exchange runs once a tick, before the signals are taken.
	exchange()
	signal(link int) Signal
	forget(link int)
}

// Node is the control core of one agent.
type Node struct {
	// Ledger numbers the links, and takes the operator's changes.
	Ledger *consensus.Ledger

	settings Settings
	rule     rule
	averages consensus.Averages
	peers    []peer
	outgoing []Envelope

	half   int64 // the half of a round in which the last tick fell
	rounds int
	want   float64 // bytes to hold by rank
	ask    float64 // bytes of credit to keep
	price  float64 // smoothed
	// reserve is the share of the budget that a restarted node had; see reserved.
	reserve  float64
	resuming bool // it has state, and is not yet active
}

// peer is the last that was heard on a link.
type peer struct {
	live   bool
	boot   uint64
	signal Signal
}

// New returns a node that resumes from state, which may be nil.
func New(settings Settings, config consensus.Config, state *consensus.State) *Node {
	n := &Node{Ledger: consensus.NewLedger(config, state), settings: settings}
	if settings.Rule == Paper {
		n.rule = &paper{node: n, founders: float64(max(len(config.Founders), 1))}
	} else {
		n.rule = &game{node: n, level: startLevel}
	}
	n.averages.Input[meanCredit], n.resuming = n.share(), state != nil
	return n
}

// Price is the running mean of the rent of a byte, in cost a second.
func (n *Node) Price() float64 { return n.price / n.settings.Round.Seconds() }

// Want is the bytes that the node would like to hold by rank.
func (n *Node) Want() int64 { return int64(n.want) }

// Rounds counts the rounds played. Those of an idle network are not.
func (n *Node) Rounds() int { return n.rounds }

// Receive takes a message from a link. After an error, nothing has changed.
func (n *Node) Receive(link int, m *Message) error {
	const largest = 1e60
	if !m.Averages.Valid() || !(math.Abs(m.Rule.Value) <= largest && m.Rule.Sent >= 0 && m.Rule.Sent <= largest) {
		return consensus.ErrInvalid
	}
	fresh, err := n.Ledger.Receive(link, &m.Ledger)
	if !fresh {
		return err
	}
	n.growPeers()
	if n.peers[link].boot != m.Ledger.Boot {
		n.forget(link)
	}
	n.peers[link] = peer{live: true, boot: m.Ledger.Boot, signal: m.Rule}
	n.averages.Receive(link, &m.Averages)
	return nil
}

// Tick advances the node to now, a monotonic offset. It plays a round when one
// is due, plans this tick's grants, and shrinks the store to what is left.
func (n *Node) Tick(now time.Duration, table *gradient.Table, store Store) {
	half := int64(2 * now / n.settings.Round)
	if half/2 != n.half/2 {
		n.play(table, store)
	}
	if (half+1)/2 != (n.half+1)/2 {
		table.Release()
	}
	n.half = half

	if n.resuming {
		n.reserve, n.resuming = min(n.share(), 1), n.Ledger.Phase() != consensus.Active
	}
	ask := min(int64(min(math.Ceil(max(n.ask, n.reserved())), 1<<62)), n.settings.Capacity)
	n.Ledger.Plan(ask)
	limit := min(n.Ledger.Limit(), n.settings.Capacity)
	if n.settings.Rule == Paper && n.settings.Reactive < 1 {
		limit = min(limit, ask)
	}
	if n.settings.Reactive == 0 {
		store.SetLimit(limit, limit)
	} else {
		store.SetLimit(limit, n.Want())
	}
}

// Messages returns this tick's messages, which are valid until it is next called.
// There are none while the ledger is unsaved.
func (n *Node) Messages() []Envelope {
	n.growPeers()
	for link, p := range n.peers {
		if p.live && !n.Ledger.Live(link) {
			n.forget(link)
		}
	}
	n.rule.exchange()
	mean := n.averages.Mean()
	n.outgoing = n.outgoing[:0]
	for link, p := range n.peers {
		message, send := n.Ledger.Message(link)
		if !send {
			continue
		}
		weight := 0.0
		if p.live {
			weight = n.rule.weight(link) / 2 // halved, since the peer's mean is a tick old
		}
		n.outgoing = append(n.outgoing, Envelope{link, Message{message, n.averages.Offer(link, &mean, weight), n.rule.signal(link)}})
	}
	return n.outgoing
}

func (n *Node) play(table *gradient.Table, store Store) {
	// The means from before this round's inputs are the ones that have evened out.
	mean, entering, input := n.averages.Mean(), table.Entering(), &n.averages.Input
	input[meanRecent] = entering.Bytes
	// Moving credit leaves its mean alone, but would shake the estimates of it.
	input[meanCredit] += 0.1 * (n.share() - input[meanCredit])
	if !table.Active() && mean[meanRecent] <= 0.01*max(mean[meanBytes], 0) {
		return // time stands still in an idle network, so that rent does not empty the stores
	}

	n.rounds++
	n.smooth(&input[meanCost], entering.Cost, inputBlend)
	n.smooth(&input[meanBytes], entering.Bytes, inputBlend)
	step := n.rule.step(&mean)
	step.Blend = n.blend(inputBlend)
	step.Capacity = min(float64(n.settings.Capacity), n.budget()) * (1 - n.settings.Reactive)
	outcome := table.Round(step, store)
	n.smooth(&n.price, step.Price, inputBlend)
	n.want, n.ask = n.rule.settle(entering, outcome, &mean)
	n.want = min(n.want, step.Capacity, 1<<62)
	input[meanWant] = max(input[meanWant], n.reserved()*(1-n.settings.Reactive))
}

// reserved is the credit that a restarted node keeps although it wants nothing
// yet. Its y was lost, but its demand was not, and a disk tier is still full. The
// reserve fades as the node measures again.
func (n *Node) reserved() float64 {
	const relearnRounds = 60
	return n.reserve * n.budget() * max(1-float64(n.rounds)/relearnRounds, 0)
}

// blend is the weight of this round in a running mean, which starts as a plain one.
func (n *Node) blend(least float64) float64 { return max(least, 1/float64(n.rounds)) }

func (n *Node) smooth(mean *float64, sample, least float64) {
	*mean += n.blend(least) * (sample - *mean)
}

func (n *Node) budget() float64 { return float64(n.Ledger.Records().Budget.Bytes) }

func (n *Node) share() float64 { return float64(max(n.Ledger.Parts(), 0)) / consensus.TotalParts }

func (n *Node) forget(link int) {
	n.peers[link] = peer{}
	n.averages.Forget(link)
	n.rule.forget(link)
}

func (n *Node) growPeers() {
	for len(n.peers) < n.Ledger.Links() {
		n.peers = append(n.peers, peer{})
	}
}
