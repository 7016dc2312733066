package control

import (
	"math/bits"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/contentstore"
)

// needs are what a pool would hold, in order of urgency.
var needs = [...]func(*pool) int64{
	func(p *pool) int64 { return p.pinned },
	func(p *pool) int64 { return min(p.ranked(), p.asked()) },
	(*pool).asked,
	func(p *pool) int64 {
		if p.node.settings.Rule == Paper && p.reactive() < 1 {
			return 0 // the published rule holds no more than it asks for
		}
		return Unlimited
	},
}

// ask gives the credit that each pool would keep, within the node's capacity.
func (n *Node) ask() []int64 {
	n.asks = resize(n.asks, len(n.pools))
	n.fill(n.asks, n.settings.Capacity, needs[:len(needs)-1], func(*pool) int64 { return Unlimited })
	return n.asks
}

// divide gives each pool's limit. A tenant's is within its credit, and all of them
// together are within the node's capacity and its credit in the whole budget.
func (n *Node) divide() []contentstore.Limit {
	totals := n.asks
	n.fill(totals, min(n.Ledger.Limit(consensus.Whole), n.settings.Capacity), needs[:], func(p *pool) int64 { return p.bytes(n.Ledger.Limit) })
	n.limits = resize(n.limits, len(n.pools))
	for i, p := range n.pools {
		n.limits[i] = (contentstore.Limit{Total: totals[i], Ranked: p.ranked()})
		if n.settings.Rule == Game || p.reactive() == 0 {
			n.limits[i].Ranked = totals[i]
		}
	}
	return n.limits
}

// fill shares room among the pools, a need at a time, and none past its bound.
// The first need that does not fit is met in proportion.
func (n *Node) fill(given []int64, room int64, needs []func(*pool) int64, bound func(*pool) int64) {
	var bounds, more [consensus.MaxFunds]int64
	for i, p := range n.pools {
		given[i], bounds[i] = 0, bound(p)
	}
	for _, need := range needs {
		var sum uint64 // the pools' sizes add up to the budget, so it cannot overflow
		for i, p := range n.pools {
			more[i] = max(min(need(p), bounds[i], p.total)-given[i], 0)
			sum += uint64(more[i])
		}
		fits := sum <= uint64(room)
		for i := range n.pools {
			if !fits {
				high, low := bits.Mul64(uint64(more[i]), uint64(room))
				part, _ := bits.Div64(high, low, sum)
				more[i] = int64(part)
			}
			given[i] += more[i]
		}
		if !fits {
			return
		}
		room -= int64(sum)
	}
}
