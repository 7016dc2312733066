package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

func init() {
	register(Policy{Name: string(control.Game), Summary: "the agents' default rule", Adaptive: true, start: startAgents})
	register(Policy{Name: string(control.Paper), Summary: "the agents under the published rule", Adaptive: true, start: startAgents})
}

// tableLimits are far enough above most runs that nothing is shed.
var tableLimits = gradient.Limits{Items: 1 << 20, Probes: 1 << 20}

// agents drives one control core for each node, as the daemon does.
type agents struct {
	*network
	founders []string
	at       []agent
	ticks    int
	links    []agentLink       // by port
	traits   []gradient.Traits // by item, from its name

	waiting []int // nodes that may have probes or replies queued
	flushed []int // the last such list, kept for its memory
	spare   []*batch
}

// agent is one run of a node's daemon, and its core's driver. While the node is down, core is nil.
type agent struct {
	core  *control.Node
	table *gradient.Table
	store *agentStore
	desk  *sideways.Desk // nil unless it reaches sideways
	ports []*port        // by the ledger's link; it may know peers that are no neighbours
	// phase is how many ticks its clock is ahead: real agents' rounds are not in step.
	phase    int
	now      time.Duration
	disk     *consensus.State // as last saved
	outgoing []envelope
	waiting  bool
}

// envelope is a message and the link to send it on.
type envelope struct {
	link    int
	message control.Message
}

func (at *agent) Lend(plan func(time.Duration, *gradient.Table, control.Store)) {
	plan(at.now, at.table, at.store)
}

func (*agent) Evicted() error { return nil }

func (at *agent) Save(state *consensus.State) error {
	at.disk = state
	return nil
}

func (at *agent) Send(link int, m control.Message) {
	at.outgoing = append(at.outgoing, envelope{link, m})
}

// agentLink is an agent's end of a link.
type agentLink struct {
	number  int     // in the ledger
	inbound []dated // messages on a link that is slower than a tick
}

type dated struct {
	due     int // the tick after which it has arrived
	message control.Message
}

func startAgents(n *network) (strategy, error) {
	if len(n.s.Nodes) > consensus.MaxMembers {
		return nil, fmt.Errorf("policy %s: %d nodes are over the limit of %d for one cluster: use a smaller network", n.options.Policy, len(n.s.Nodes), consensus.MaxMembers)
	}
	a := &agents{network: n, at: make([]agent, len(n.s.Nodes)), links: make([]agentLink, len(n.ports))}
	for _, at := range n.s.Nodes {
		a.founders = append(a.founders, at.Name)
	}
	slices.Sort(a.founders)
	a.traits = traitsOf(n.s.Items)
	for v := range a.at {
		a.boot(v)
	}
	return a, nil
}

func (a *agents) boot(v int) {
	o, at := &a.options, &a.at[v]
	config := consensus.Config{Name: a.s.Nodes[v].Name, Founders: a.founders, Budget: a.s.Budget, Tenants: a.s.Tenants, Boot: a.rng.Uint64() | 1}
	for _, p := range a.portsOf[v] {
		config.Witnesses = append(config.Witnesses, a.s.Nodes[p.peer.node].Name)
	}
	at.core = control.New(control.Settings{
		Rule: control.Rule(o.Policy), Rounding: o.Rounding, Weights: o.Weights,
		Round: time.Second, Reactive: o.Reactive, Capacity: a.s.Nodes[v].Capacity, Reach: a.reach(),
	}, config, at.disk)
	at.table, at.store = gradient.NewTable(tableLimits), newAgentStore(a.network)
	at.phase = a.rng.IntN(control.TicksPerRound)
	for i, p := range a.portsOf[v] {
		a.links[p.index].number = at.core.Ledger.Peer(config.Witnesses[i])
	}
	at.ports = make([]*port, at.core.Ledger.Links())
	for _, p := range a.portsOf[v] {
		at.ports[a.links[p.index].number] = p
	}
	a.openDesk(v)
}

func (a *agents) tick() {
	for v := range a.at {
		at := &a.at[v]
		if at.core == nil {
			continue
		}
		// The core only counts rounds, so its clock may run at one a second whatever their length.
		at.now = time.Duration(a.ticks+at.phase) * (time.Second / control.TicksPerRound)
		_ = at.core.Tick(at) // a simulated disk never fails
		a.tickDesk(v)
		a.wake(v)
	}
	a.exchange()
	a.ticks++
}

// exchange delivers the messages that arrive before the next tick, which is the
// first time that they can matter.
func (a *agents) exchange() {
	period := a.options.Round / control.TicksPerRound
	for v := range a.at {
		at := &a.at[v]
		for i := range at.outgoing {
			e := &at.outgoing[i]
			if e.link >= len(at.ports) {
				continue
			}
			switch p := at.ports[e.link]; {
			case p == nil || a.lost():
			case p.delay < period:
				a.receive(p.peer, &e.message)
			default:
				link := &a.links[p.peer.index]
				link.inbound = append(link.inbound, dated{a.ticks + int(p.delay/period), e.message.Clone()})
			}
		}
		at.outgoing = at.outgoing[:0]
	}
	for i := range a.links {
		if link := &a.links[i]; len(link.inbound) > 0 && link.inbound[0].due <= a.ticks {
			a.receive(&a.ports[i], &link.inbound[0].message)
			link.inbound = link.inbound[1:]
		}
	}
}

func (a *agents) receive(p *port, m *control.Message) {
	if core := a.at[p.node].core; core != nil {
		_ = core.Receive(a.links[p.index].number, m) // a refused message is a lost one, as in the daemon
	}
}

func (a *agents) lost() bool { return a.options.Loss > 0 && a.rng.Float64() < a.options.Loss }

func (a *agents) apply(e scenario.Event) {
	switch e.Kind {
	case scenario.Fail:
		at := &a.at[e.Node]
		at.core, at.table, at.store = nil, nil, newAgentStore(a.network)
		a.closeDesk(e.Node)
	case scenario.Recover:
		a.boot(e.Node)
	default:
		a.after(0, budgetOrder(e.Budget))
	}
}

// budgetOrder is an operator who sets the budget at one node in each piece of
// the network, from which it spreads, and who tries again while none accepts.
type budgetOrder int64

func (b budgetOrder) arrive(n *network) {
	a := n.strategy.(*agents)
	if int64(b) != n.budget {
		return
	}
	piece, pieces := scenario.Components(len(n.s.Nodes), slices.DeleteFunc(slices.Clone(n.s.Links), func(l scenario.Link) bool {
		return n.down[l.A] || n.down[l.B]
	}))
	told, again := make([]bool, pieces), false
	for v, at := range a.at {
		if at.core != nil && !told[piece[v]] {
			told[piece[v]] = at.core.Ledger.Records().Budget.Bytes == n.budget || at.core.Ledger.SetBudget(n.budget) == nil
		}
	}
	for v, at := range a.at {
		again = again || at.core != nil && !told[piece[v]] && len(n.portsOf[v]) > 0
	}
	if again {
		n.after(n.options.Round, b)
	}
}

func (a *agents) store(v, pool int) (store, int64) {
	policy := a.at[v].store.Pool(pool)
	return policy, policy.Limit()
}

// advise is the share of the uncached cost that the agents expect of more budget.
func (a *agents) advise(budget int64) float64 {
	var quotes []control.Standing
	for _, at := range a.at {
		if at.core != nil {
			quotes = append(quotes, at.core.Standings()[tenancy.Shared])
		}
	}
	_, share, _ := control.Advise(quotes, budget, a.options.Reactive)
	return share
}
