package placement

import (
	"context"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// Limits on a problem's size, which keep its memory to a few gigabytes.
const (
	maxRanked  = 100_000_000   // nodes × pairs of an origin and a node that asks it
	maxChoices = 1_000_000_000 // of a holder, over all demand
	maxSlots   = 50_000_000    // pairs of an item and a node where a copy could pay
)

// client is a node's demand for an item.
type client struct {
	*ranking
	node     int32
	requests float64 // in the period
}

// model is a Problem as a packing.Model, in which a gain is the cost of delivery
// that is saved, less that of migration. It has a slot only where a copy would
// gain something if it were the item's only one: no optimum needs another.
type model struct {
	*packing.Problem
	problem Problem
	limits  Limits
	network *network
	current [][]int // each item's present holders

	clients     []client
	firstClient []int32   // by item, and one more
	migration   []float64 // by slot, for a byte
	alone       []float64 // by slot: the gain of a byte if no other slot is held

	slotAt  []int32 // scratch, by node: the slot of the item in focus, or -1
	focused int32
	locator locator
	kept    []int32 // scratch: the slots that the locator chooses among
	site    []int32 // scratch, by node: its index in kept, or -1
}

func newModel(ctx context.Context, p Problem) (*model, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	limits, err := p.limits()
	if err != nil {
		return nil, err
	}
	return newModelWithin(ctx, p, limits)
}

func newModelWithin(ctx context.Context, p Problem, limits Limits) (*model, error) {
	s := p.Scenario
	m := &model{
		Problem: &packing.Problem{Items: make([]packing.Item, len(s.Items)), Pools: int32(len(limits.Pools)), Limits: slices.Concat(limits.Pools, limits.Nodes)},
		problem: p, limits: limits, network: newNetwork(p), current: byItem(p.Current, len(s.Items)),
		slotAt: slices.Repeat([]int32{-1}, len(s.Nodes)), site: slices.Repeat([]int32{-1}, len(s.Nodes)), focused: -1,
	}
	m.Model = m
	if err := m.addClients(ctx); err != nil {
		return nil, err
	}
	saved := make([]float64, len(s.Nodes))
	for i, pool := range s.Pools() {
		m.Items[i].Size, m.Items[i].Pool = s.Items[i].Size, int32(pool)
		m.addSlots(int32(i), saved)
		if len(m.Slots) > maxSlots {
			return nil, tooLarge(maxSlots, "pairs of an item and a node that might hold it")
		}
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
	return m, nil
}

func tooLarge(limit int, what string) error {
	return fmt.Errorf("too large to plan: there are more than %d %s: use fewer items, entries or origins", limit, what)
}

func (m *model) addClients(ctx context.Context) error {
	s := m.problem.Scenario
	starts, order := optimum.DemandByItem(s)
	m.clients, m.firstClient = make([]client, 0, len(s.Demand)), make([]int32, 1, len(s.Items)+1)
	choices := 0
	for i, item := range s.Items {
		for _, k := range order[starts[i]:starts[i+1]] {
			if d := s.Demand[k]; d.Rate > 0 {
				c := client{m.network.choices(d.Node, item.Origin), int32(d.Node), d.Rate * m.problem.Period.Seconds()}
				m.clients = append(m.clients, c)
				m.Cost += c.requests * float64(item.Size) * c.origin().weight
				choices += len(c.sources)
			}
		}
		m.firstClient = append(m.firstClient, int32(len(m.clients)))
		switch {
		case len(m.network.rankings) > maxRanked/len(s.Nodes):
			return tooLarge(maxRanked/len(s.Nodes), fmt.Sprintf("pairs of an origin and a node that asks it, in a network of %d nodes", len(s.Nodes)))
		case choices > maxChoices:
			return tooLarge(maxChoices, "ways to serve a node's requests for an item")
		case ctx.Err() != nil:
			return context.Cause(ctx)
		}
	}
	return nil
}

// addSlots makes item i's slots. saved is scratch space by node, and stays zero.
func (m *model) addSlots(i int32, saved []float64) {
	it := &m.Items[i]
	it.First, it.End = int32(len(m.Slots)), int32(len(m.Slots))
	if len(m.clientsOf(i)) == 0 || it.Size == 0 {
		return
	}
	nodes := m.kept[:0]
	for _, c := range m.clientsOf(i) {
		it.Work += int32(len(c.sources))
		for _, source := range c.sources {
			if saving := c.saving(source); saving > 0 {
				if saved[source.node] == 0 {
					nodes = append(nodes, source.node)
				}
				saved[source.node] += saving
			}
		}
	}
	slices.Sort(nodes)
	fetch := m.network.fromOrigin(m.problem.Scenario.Items[i].Origin)
	for _, v := range nodes {
		migration := 0.0
		if !m.problem.IgnoreMigration && !m.holdsNow(int(v), int(i)) {
			migration = fetch[v]
		}
		// A copy that only just repays its migration would gain by rounding alone.
		if alone := saved[v] - migration; alone > 1e-12*migration {
			m.Slots = append(m.Slots, packing.Slot{Node: v, Item: i})
			m.migration, m.alone = append(m.migration, migration), append(m.alone, alone)
			it.Peak = max(it.Peak, alone)
		}
		saved[v] = 0
	}
	it.End, m.kept = int32(len(m.Slots)), nodes
}

func (m *model) holdsNow(node, item int) bool {
	_, found := slices.BinarySearch(m.current[item], node)
	return found
}

func (m *model) clientsOf(i int32) []client { return m.clients[m.firstClient[i]:m.firstClient[i+1]] }

// saving is what a source saves the client over the origin, for each byte of the item.
func (c *client) saving(s source) float64 { return c.requests * (c.origin().weight - s.weight) }
