package sim

import (
	"github.com/ndncache/ndncache/internal/model/scenario"
)

func init() {
	register(Policy{
		Name: "nearest", Summary: "nearest-replica routing: go to the nearest copy anywhere, known for free; keep copies as lcd",
		start: func(n *network) (strategy, error) { return nearest{newFixed(n, newLRU, leaveCopyDown)}, nil },
	})
}

// nearest is the ideal nearest-replica routing of Rossini and Rossi (2014). It knows at
// once, and at no cost, what every cache holds.
type nearest struct{ *fixed }

func (s nearest) next(r *request) *port {
	if r.hop == 0 {
		r.toward = s.nearestCopy(r)
	}
	return s.nextToward(r)
}

// nearestCopy leads to the nearest cache that could serve r. It is nil if the origin is as near.
func (s nearest) nearestCopy(r *request) *scenario.Tree {
	around := s.router.To(r.node())
	for _, v := range around.Order[1:] {
		if around.Distance[v] >= r.tree.Distance[r.node()] {
			break
		}
		if s.caches[r.pool][v].(*lruCache).Find(r.key) != nil && !s.stale(r, v) {
			return s.router.To(v)
		}
	}
	return nil
}
