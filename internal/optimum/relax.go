package optimum

import (
	"slices"
)

// relaxation solves the linear program in which slots hold shares of items.
type relaxation struct {
	bound  float64   // the dual at prices, so at least L*
	value  float64   // the relaxed gain of shares, so at most L*
	prices []float64 // for a byte, by row
	shares []float64 // by slot, within every limit
}

// blend is one item's share of each slot, as layouts whose weights sum to 1.
type blend []part

type part struct {
	layout
	weight float64
}

func relax(p *problem) *relaxation {
	pr := newPricer(p)
	prices, blends := pr.pricePools()
	r := &relaxation{bound: pr.bound(prices), prices: prices, shares: make([]float64, len(p.slots))}
	r.value = p.share(blends, r.shares)
	if shortfall(r.value, r.bound) > exact {
		r.priceAll(pr, blends)
	}
	return r
}

// exact is the relative difference that is put down to floating-point rounding.
const exact = 1e-10

// pricePools solves the relaxation exactly as if no node had a capacity, which
// leaves the pools independent.
func (p *pricer) pricePools() ([]float64, []blend) {
	prices, blends := make([]float64, len(p.limits)), make([]blend, len(p.items))
	members := make([][]int32, p.pools)
	for i, it := range p.items {
		members[it.pool] = append(members[it.pool], int32(i))
	}
	for pool, items := range members {
		p.pricePool(pool, items, prices, blends)
	}
	return prices, blends
}

// pricePool sets the price of a pool and the blends of its items. The dual is
// convex and piecewise linear in that one price, so the search keeps a price
// that overfills the pool and one that does not, and next tries where their
// tangents cross. An item with as many copies at both prices is settled, which
// makes all but the first steps cheap.
func (p *pricer) pricePool(pool int, items []int32, prices []float64, blends []blend) {
	budget := float64(p.limits[pool])
	cheap, dear := make([]layout, len(items)), make([]layout, len(items))
	open := make([]int32, len(items)) // indexes into items
	for i := range open {
		open[i] = int32(i)
	}
	trial := make([]layout, len(items))
	settledBytes, weight := 0.0, 0.0
	sum := func(layouts []layout) (gain, bytes float64) {
		for _, i := range open {
			gain += layouts[i].gain
			bytes += float64(len(layouts[i].slots)) * float64(p.items[items[i]].size)
		}
		return gain, bytes
	}
	for range 500 { // a guard against rounding: the search ends in a few dozen steps
		for _, i := range open {
			trial[i] = p.best(items[i], prices).clone()
		}
		_, bytes := sum(trial)
		side := dear
		if settledBytes+bytes > budget {
			side = cheap
		} else if prices[pool] == 0 {
			dear, weight = trial, 0
			break
		}
		_, before := sum(side)
		for _, i := range open {
			side[i] = trial[i]
		}
		cheapGain, cheapBytes := sum(cheap)
		dearGain, dearBytes := sum(dear)
		weight = (budget - settledBytes - dearBytes) / (cheapBytes - dearBytes)
		if bytes == before {
			break // the trial lies on a tangent that was known, so at the minimum
		}
		open = slices.DeleteFunc(open, func(i int32) bool {
			settled := len(cheap[i].slots) == len(dear[i].slots)
			if settled {
				cheap[i] = dear[i]
				settledBytes += float64(len(dear[i].slots)) * float64(p.items[items[i]].size)
			}
			return settled
		})
		prices[pool] = max(0, (cheapGain-dearGain)/(cheapBytes-dearBytes))
	}
	for i, item := range items {
		blends[item] = blend{{dear[i], 1}}
	}
	// The open items are all but tied. Filling the pool with one after
	// another leaves only one of them fractional.
	spare := 0.0
	extra := func(i int32) float64 {
		return float64(len(cheap[i].slots)-len(dear[i].slots)) * float64(p.items[items[i]].size)
	}
	for _, i := range open {
		spare += weight * extra(i)
	}
	for _, i := range open {
		if more := extra(i); more > 0 && spare >= more {
			blends[items[i]], spare = blend{{cheap[i], 1}}, spare-more
		} else if more > 0 && spare > 0 {
			blends[items[i]], spare = blend{{dear[i], 1 - spare/more}, {cheap[i], spare / more}}, 0
		}
	}
}

// loads returns the bytes that blends put in each row.
func (p *problem) loads(blends []blend) []float64 {
	loads := make([]float64, len(p.limits))
	for i, b := range blends {
		for _, part := range b {
			for _, j := range part.slots {
				for _, row := range p.rows(&p.slots[j]) {
					loads[row] += part.weight * float64(p.items[i].size)
				}
			}
		}
	}
	return loads
}

// share writes each slot's share of its item to shares, shrunk where a row is
// over its limit, and returns their relaxed gain.
func (p *problem) share(blends []blend, shares []float64) float64 {
	loads := p.loads(blends)
	clear(shares)
	for _, b := range blends {
		for _, part := range b {
			for _, j := range part.slots {
				shrink := 1.0
				for _, row := range p.rows(&p.slots[j]) {
					if limit := float64(p.limits[row]); loads[row] > limit {
						shrink = min(shrink, limit/loads[row])
					}
				}
				shares[j] = min(1, shares[j]+part.weight*shrink)
			}
		}
	}
	return p.relaxedGain(shares)
}
