package sim

import "github.com/ndncache/ndncache/internal/scenario"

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

// fixed runs caches whose sizes are set by Options.Sizing.
type fixed struct {
	*network
	newCache func() cache
	// copies reports whether r's node is offered the Data. Nil means every node is.
	copies  func(f *fixed, r *request) bool
	weights []float64
	sizes   []int64 // zero while a node is down
	caches  []cache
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
	for range n.s.Nodes {
		f.caches = append(f.caches, newCache())
	}
	f.apply(scenario.Event{})
	return f
}

func (f *fixed) interest(r *request) bool { return f.caches[r.node()].lookup(uint64(r.item)) }

func (f *fixed) data(r *request) {
	if f.fits(r, r.hop) && (f.copies == nil || f.copies(f, r)) {
		f.caches[r.node()].offer(uint64(r.item), r.size)
	}
}

// fits reports whether a node on r's path has a cache that could hold its item.
func (f *fixed) fits(r *request, hop int) bool { return f.sizes[r.path[hop]] >= r.size }

func (*fixed) cross(*port) {}

func (*fixed) tick() {}

func (f *fixed) apply(e scenario.Event) {
	if e.Kind == scenario.Fail {
		f.caches[e.Node] = f.newCache()
	}
	f.sizes = divide(f.s, f.budget, f.weights)
	for v, c := range f.caches {
		if f.down[v] {
			f.sizes[v] = 0
		}
		c.resize(f.sizes[v])
	}
}

func (f *fixed) store(v int) (store, int64) { return f.caches[v], f.sizes[v] }
