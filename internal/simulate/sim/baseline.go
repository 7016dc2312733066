package sim

import (
	"slices"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// cache is a baseline's store at one node. Its zero size holds nothing.
type cache interface {
	store
	// lookup records a request for the item, and reports whether it is held.
	lookup(key uint64) bool
	// offer may keep an item. Another request may just have brought the same one.
	offer(key uint64, size int64)
	// resize sets the bytes that may be held, and evicts down to them.
	resize(limit int64)
}

// fixed runs caches whose sizes are set by Options.Sizing. Each pool has a cache
// of its own at each node.
type fixed struct {
	*network
	newCache func() cache
	// copies reports whether r's node is offered the Data. Nil means every node is.
	copies  func(f *fixed, r *request) bool
	weights []float64
	traffic [][]scenario.Traffic // by pool and node
	sizes   [][]int64            // by pool and node; zero while the node is down
	caches  [][]cache            // likewise
}

// baseline makes a policy from a kind of cache and a rule, which may be nil,
// for where returning Data is left.
func baseline(name, summary string, newCache func() cache, copies func(*fixed, *request) bool) Policy {
	return Policy{Name: name, Summary: summary, start: func(n *network) (strategy, error) {
		return newFixed(n, newCache, copies), nil
	}}
}

func newFixed(n *network, newCache func() cache, copies func(*fixed, *request) bool) *fixed {
	f := &fixed{network: n, newCache: newCache, copies: copies, weights: n.options.Sizing.weights(n)}
	f.caches = make([][]cache, len(n.pools))
	for pool := range f.caches {
		f.traffic = append(f.traffic, n.s.Traffic(func(item int) bool { return int(n.poolOf[item]) == pool }))
		for range n.s.Nodes {
			f.caches[pool] = append(f.caches[pool], newCache())
		}
	}
	f.apply(scenario.Event{})
	return f
}

func (f *fixed) interest(r *request) bool { return f.caches[r.pool][r.node()].lookup(r.key) }

func (f *fixed) data(r *request) {
	if f.fits(r, r.hop) && (f.copies == nil || f.copies(f, r)) {
		f.caches[r.pool][r.node()].offer(r.key, r.size)
	}
}

// fits reports whether a node on r's path has a cache that could hold its item.
func (f *fixed) fits(r *request, hop int) bool { return f.sizes[r.pool][r.path[hop]] >= r.size }

func (*fixed) cross(*port) {}

func (*fixed) tick() {}

// apply divides the leases first, and each pool within the capacity that is left. A
// node where a cache could save nothing, such as an origin, gets none.
func (f *fixed) apply(e scenario.Event) {
	budgets, room := tenancy.Sizes(f.s.Tenants, f.budget), make([]int64, len(f.s.Nodes))
	for v, node := range f.s.Nodes {
		room[v] = node.Capacity
	}
	f.sizes = make([][]int64, len(budgets))
	for pool := len(budgets) - 1; pool >= 0; pool-- {
		if e.Kind == scenario.Fail {
			f.caches[pool][e.Node] = f.newCache()
		}
		useful := slices.Clone(room)
		for v, traffic := range f.traffic[pool] {
			if !traffic.Useful {
				useful[v] = 0
			}
		}
		sizes := divide(f.s, budgets[pool], useful, f.weights)
		for v, c := range f.caches[pool] {
			room[v] -= sizes[v]
			if f.down[v] {
				sizes[v] = 0
			}
			c.resize(sizes[v])
		}
		f.sizes[pool] = sizes
	}
}

func (f *fixed) store(v, pool int) (store, int64) { return f.caches[pool][v], f.sizes[pool][v] }
