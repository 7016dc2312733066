// Package control is one node's control core: it joins the gradient table, the
// averages and the credit ledger under a rule. It does no I/O, reads no clock
// and starts no goroutine, so the agent and the simulator drive the same code.
// A Node is not safe for concurrent use.
//
// All effects leave through a Driver, in the order that Tick gives them.
package control

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// TicksPerRound is how often neighbours exchange messages in each round.
const TicksPerRound = gradient.TicksPerRound

// Store is the part of a content store that the core steers.
type Store interface {
	gradient.Ranker
	// SetTenants gives tenants[i] pool i+1. It is called when they have changed.
	SetTenants(tenants []tenancy.Tenant)
	// SetLimits has evicted what it must when it returns. It may not keep the slice.
	SetLimits(limits []contentstore.Limit)
	// Held is the bytes that a pool holds.
	Held(pool int) int64
	// Room is a pool's free bytes, and the rank that an item must pass to take more.
	Room(pool int) (free int64, lowest float32)
}

// Node is the control core of one agent.
type Node struct {
	// Ledger numbers the links, and takes the operator's changes.
	Ledger *consensus.Ledger

	settings Settings
	founders int
	pools    []*pool // pool i has the ledger's fund i
	tenants  []tenancy.Tenant
	peers    []peer

	half     int64 // the half of a round in which the last tick fell
	resuming bool  // it has state, and is not yet active
	idle     bool  // the last round was played in no pool
	crowded  int   // ticks for which it still counts as crowded

	// Scratch space, by pool.
	entering []gradient.Entering
	steps    []gradient.Step
	means    []consensus.Vector
	asks     []int64
	limits   []contentstore.Limit
}

// New returns a node that resumes from state, which may be nil.
func New(settings Settings, config consensus.Config, state *consensus.State) *Node {
	n := &Node{Ledger: consensus.NewLedger(config, state), settings: settings, founders: len(config.Founders), resuming: state != nil}
	n.growPools()
	return n
}

// Standing is how a node stands in one pool.
type Standing struct {
	Tenant tenancy.Tenant // the zero value for the shared pool
	Credit int64          // bytes
	Want   int64          // the bytes that the node would like to hold at its price, pins included
	Pinned int64
	Price  float64 // the running mean of the rent of a byte, in cost a second
	Rounds int     // played; those of an idle pool are not
	// Entering is what the requests that enter here would cost a second with no stores.
	Entering float64
}

// Standings describes each pool. One that is not in use has the zero value.
func (n *Node) Standings() []Standing {
	standings, seconds := make([]Standing, len(n.pools)), n.settings.Round.Seconds()
	for i, p := range n.pools {
		if p.open() {
			standings[i] = Standing{p.tenant, p.bytes(n.Ledger.Credit), p.wanted(), p.pinned, p.price / seconds, p.rounds, p.averages.Input[meanCost] / seconds}
		}
	}
	return standings
}

// SetPinned gives the bytes that plans have this node hold, by pool. It asks for
// that much credit before any other, and the game shares out the rest.
func (n *Node) SetPinned(bytes []int64) {
	n.growPools()
	for i, p := range n.pools {
		p.pinned = 0
		if i < len(bytes) {
			p.pinned = min(bytes[i], n.settings.Capacity)
		}
	}
}

// SetCapacity changes the most bytes that the node holds, from the next Tick.
func (n *Node) SetCapacity(bytes int64) { n.settings.Capacity = bytes }

// plan advances the node to now, a monotonic offset. It plays a round when one
// is due, plans this tick's grants, and shrinks the store to what is left.
func (n *Node) plan(now time.Duration, table *gradient.Table, store Store) {
	n.followTenants(table, store)
	table.Tick(store)
	for i, p := range n.pools {
		if table.Active(i) {
			p.held = store.Held(i)
		}
	}
	half := int64(2 * now / n.settings.Round)
	if half/2 != n.half/2 {
		n.play(table, store)
	}
	if (half+1)/2 != (n.half+1)/2 {
		table.Release()
	}
	n.half = half

	if n.resuming {
		for _, p := range n.pools {
			p.reserve = min(p.share(), 1)
		}
		n.resuming = n.Ledger.Phase() != consensus.Active
	}
	n.Ledger.Plan(n.ask()...)
	limits := n.divide()
	store.SetLimits(limits)
	if n.settings.Reach > 0 {
		n.reachOut(limits, table, store)
	}
}

func (n *Node) growPools() {
	for len(n.pools) < n.Ledger.Funds() {
		n.pools = append(n.pools, newPool(n, len(n.pools)))
	}
}

func (n *Node) followTenants(table *gradient.Table, store Store) {
	n.growPools()
	budget := n.Ledger.Records().Budget
	for i, p := range n.pools[1:] {
		t := budget.Tenant(i + 1)
		if t.Prefix != p.tenant.Prefix {
			table.Dissolve(i + 1)
			p.restart()
		}
		p.tenant = t
	}
	for _, p := range n.pools {
		p.total = p.bytes(budget.Size)
	}
	if !slices.Equal(budget.Tenants, n.tenants) {
		n.tenants = budget.Tenants
		store.SetTenants(n.tenants)
	}
}

func (n *Node) play(table *gradient.Table, store Store) {
	n.entering, n.steps = resize(n.entering, len(n.pools)), resize(n.steps, len(n.pools))
	table.Entering(n.entering)
	n.idle = true
	room := float64(n.settings.Capacity) // for the claims of all pools
	for i, p := range n.pools {
		n.steps[i] = p.begin(n.entering[i], table.Active(i))
		n.idle = n.idle && n.steps[i].Idle
		room -= p.unclaimable()
	}
	if !n.idle {
		table.Round(n.steps, max(room, 0), store)
	}
	for i, p := range n.pools {
		if !n.steps[i].Idle {
			p.end(n.entering[i], &n.steps[i], table.Outcome(i))
		}
		p.report()
	}
}

func resize[T any](list []T, length int) []T { return slices.Grow(list[:0], length)[:length] }
