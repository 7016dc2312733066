package hybrid

import (
	"context"
	"slices"

	"github.com/ndncache/ndncache/internal/base/lru"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/forecast"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

// managed is one run of the paper's scheme. A request goes to the holder that the
// plan selects, or else to the origin. Any LRU on the way may answer it, and each
// one below the answer keeps a copy. Links take no time.
type managed struct {
	*meter
	problem placement.Problem
	plan    *placement.Solution // nil in the warm-up
	caches  [][]cache           // by pool and node
	router  *scenario.Router
	paths   map[[3]int][]int // by node, server and origin

	planned, cached, peak int64 // bytes
	gap                   float64
}

// manage runs s, which is the experiment's scenario but for its tenants' ratios.
func (e *experiment) manage(ctx context.Context, s *scenario.Scenario, ratio float64) (Measures, error) {
	predicted := *s
	predicted.Trace, predicted.Duration = nil, 0
	m := &managed{
		meter: e.newMeter(), caches: reactiveCaches(s, ratio), router: s.Router(), paths: map[[3]int][]int{},
		problem: placement.Problem{Scenario: &predicted, Period: e.options.Period, Alpha: e.options.Alpha, Reactive: ratio},
	}
	stream := player{pieces: e.pieces}
	r, more := stream.Next()
	for period, end := range append(slices.Clone(e.starts), s.Duration) {
		for served := 0; more && r.At < end; r, more = stream.Next() {
			served++
			if served%scenario.CancelEvery == 1 && ctx.Err() != nil {
				return Measures{}, ctx.Err()
			}
			m.serve(r)
		}
		if period < len(e.starts) {
			if err := m.replan(ctx, e.forecasts[period]); err != nil {
				return Measures{}, err
			}
			e.periodRun()
		}
	}
	measures := m.measures(m.peak)
	measures.PlanGap = m.gap
	return measures, nil
}

// reactiveCaches applies the paper's equation (1): each pool's reactive share is
// spread in proportion to capacity. As in package placement, a node with no limit
// counts as the whole budget, and the origin of every item gets nothing. Nor, where
// no plan steers requests off their paths, does a node that none passes.
func reactiveCaches(s *scenario.Scenario, ratio float64) [][]cache {
	capacities, total := make([]float64, len(s.Nodes)), 0.0
	traffic := s.Traffic(func(int) bool { return true })
	for v, node := range s.Nodes {
		if ratio == 1 && !traffic[v].Useful {
			continue
		}
		if node.Capacity == scenario.Unlimited {
			node.Capacity = s.Budget
		}
		if slices.ContainsFunc(s.Items, func(item scenario.Item) bool { return item.Origin != v }) {
			capacities[v] = float64(node.Capacity)
			total += capacities[v]
		}
	}
	var caches [][]cache
	for pool, lease := range tenancy.Sizes(s.Tenants, s.Budget) {
		share := ratio
		if pool != tenancy.Shared && s.Tenants[pool-1].Reactive != tenancy.ByTraffic {
			share = s.Tenants[pool-1].Reactive
		}
		caches = append(caches, make([]cache, len(s.Nodes)))
		for v, capacity := range capacities {
			caches[pool][v].limit = int64(capacity * share * float64(lease) / max(total, float64(s.Budget), 1))
		}
	}
	return caches
}

// shortlist keeps each pool's most popular items at each origin, up to twice its
// lease. Every node wants items in the same order, so a plan would hold one of
// these sooner than any other, and has far less to choose from.
func (e *experiment) shortlist(f forecast.Forecast) forecast.Forecast {
	leases, listed := tenancy.Sizes(e.s.Tenants, e.s.Budget), map[[2]int]int64{}
	var kept []forecast.Count
	for _, c := range f.Items {
		item, pool := &e.s.Items[c.Index], int(e.pools[c.Index])
		if group := [2]int{pool, item.Origin}; item.Size <= leases[pool] && listed[group] < 2*leases[pool] {
			kept, listed[group] = append(kept, c), listed[group]+item.Size
		}
	}
	f.Items = kept
	return f
}

// replan moves to the next period's plan at once. New copies come from the origin.
func (m *managed) replan(ctx context.Context, f forecast.Forecast) (err error) {
	m.problem.Scenario.Demand = f.Demand()
	if m.plan, err = placement.Solve(ctx, m.problem); err != nil {
		return err
	}
	m.planned, m.gap = 0, max(m.gap, m.plan.Gap())
	for v, held := range m.plan.Placement {
		for _, i := range held {
			item := &m.s.Items[i]
			m.planned += item.Size
			if !m.held(v, i) {
				m.migrate(item.Size, len(m.path(v, item.Origin, item.Origin))-1)
			}
		}
	}
	m.problem.Current, m.peak = m.plan.Placement, max(m.peak, m.planned+m.cached)
	return nil
}

// held reports whether the plan before this one had a copy.
func (m *managed) held(node, item int) bool {
	if m.problem.Current == nil {
		return false
	}
	_, found := slices.BinarySearch(m.problem.Current[node], item)
	return found
}

func (m *managed) serve(r scenario.Request) {
	item := r.Item / m.pieces.count
	origin := m.s.Items[item].Origin
	server := origin
	if m.plan != nil {
		server = m.plan.Server(r.Node, item)
	}
	path, caches, hops := m.path(r.Node, server, origin), m.caches[m.pools[item]], 0
	for size := m.pieces.size(r.Item); path[hops] != server && !caches[path[hops]].Touch(uint64(r.Item)); hops++ {
		m.cached += caches[path[hops]].admit(r.Item, size)
	}
	m.peak = max(m.peak, m.planned+m.cached)
	m.served(r, path[hops], hops)
}

// path lists the nodes from one to a server by the route that the plan priced:
// the way to the origin if the server lies on it, and otherwise the cheapest.
func (m *managed) path(node, server, origin int) []int {
	key := [3]int{node, server, origin}
	if m.paths[key] != nil {
		return m.paths[key]
	}
	walk := func(from, towards int) (path []int) {
		for tree := m.router.To(towards); from >= 0; from = tree.Next[from] {
			path = append(path, from)
		}
		return path
	}
	path := walk(node, origin)
	if i := slices.Index(path, server); i >= 0 {
		path = path[:i+1]
	} else {
		path = walk(server, node)
		slices.Reverse(path)
	}
	m.paths[key] = path
	return path
}

// cache is one pool's reactive room at one node.
type cache struct {
	lru.Queue
	limit int64
}

// admit adds a piece that is not held, if it can fit, and returns the change in bytes.
func (c *cache) admit(piece int, size int64) int64 {
	if size > c.limit {
		return 0
	}
	before := c.Bytes()
	c.Trim(c.limit - size)
	c.Push(uint64(piece), size)
	return c.Bytes() - before
}
