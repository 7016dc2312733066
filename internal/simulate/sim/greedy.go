package sim

import (
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/core/control"
)

func init() {
	register(Policy{Name: "greedy", Summary: "greedy path replication: keep the items that save the most cost to the next copy", start: startGreedy})
}

// greedyMemory is the time constant of the running means, in rounds.
const greedyMemory = 200.0

// greedy is the greedy path replication of Ioannidis and Yeh (2016). Each node
// scores an item by a running mean of the cost from there to the next copy
// upstream. After a hit, that cost is found at once and for free.
type greedy struct {
	*fixed
	// weight is that of a new sample. It grows, so that old ones need not shrink.
	weight float64
}

func startGreedy(n *network) (strategy, error) {
	return &greedy{newFixed(n, func() cache { return newScored() }, nil), 1}, nil
}

func (g *greedy) interest(r *request) bool {
	if !g.fixed.interest(r) {
		return false
	}
	next := r.tree.Next[r.node()]
	for next != r.tree.Origin && !g.caches[r.pool][next].lookup(r.key) {
		next = r.tree.Next[next]
	}
	g.score(r, next)
	return true
}

func (g *greedy) data(r *request) {
	g.score(r, r.path[len(r.path)-1])
	g.fixed.data(r)
}

func (g *greedy) score(r *request, holder int) {
	v := r.node()
	g.caches[r.pool][v].(*scored).raise(r.key, g.weight*(r.tree.Distance[v]-r.tree.Distance[holder]))
}

func (g *greedy) tick() {
	const rescale = 0x1p-500 // a power of two keeps the order of the scores
	g.weight *= math.Exp(1 / (greedyMemory * control.TicksPerRound))
	if g.weight*rescale > 1 {
		g.weight *= rescale
		for _, c := range slices.Concat(g.caches...) {
			for _, s := range c.(*scored).items {
				s.value *= rescale
			}
		}
	}
}
