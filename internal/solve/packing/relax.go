package packing

import (
	"context"
	"math"
	"slices"
)

// Relaxation solves the linear program in which slots hold shares of items.
type Relaxation struct {
	Bound  float64   // the dual at prices: no solution gains more
	Value  float64   // the relaxed gain of Shares
	Shares []float64 // by slot, within every limit
	prices []float64 // for a byte, by row
}

// blend is one item's share of each slot, as layouts whose weights sum to 1.
type blend []part

type part struct {
	layout
	weight float64
}

// Relax finds the prices that give the lowest bound, or nearly.
func Relax(ctx context.Context, p *Problem) *Relaxation {
	pr := &pricer{Problem: p, done: ctx.Done()}
	prices, blends := pr.pricePools()
	r := &Relaxation{prices: prices, Shares: make([]float64, len(p.Slots))}
	bound, slack := pr.bound(prices)
	r.Bound, r.Value = bound, p.share(blends, r.Shares)
	if r.Value > 0 && p.gap(r.Value+slack, r.Bound) > 0 {
		r.priceAll(pr, blends)
	}
	return r
}

// pricePools solves the relaxation exactly as if no node had a capacity, which
// leaves the pools independent.
func (p *pricer) pricePools() ([]float64, []blend) {
	prices, blends := make([]float64, len(p.Limits)), make([]blend, len(p.Items))
	members := make([][]int32, p.Pools)
	for i, it := range p.Items {
		members[it.Pool] = append(members[it.Pool], int32(i))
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
	budget := float64(p.Limits[pool])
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
			bytes += float64(len(layouts[i].slots)) * float64(p.Items[items[i]].Size)
		}
		return gain, bytes
	}
	low, high := 0.0, math.Inf(1)
	for {
		for _, i := range open {
			l, _ := p.best(items[i], prices, false)
			trial[i] = l.clone()
		}
		_, bytes := sum(trial)
		fits := settledBytes+bytes <= budget
		if fits && prices[pool] == 0 {
			dear, weight = trial, 0
			break
		}
		side := cheap
		if fits {
			side, high = dear, prices[pool]
		} else {
			low = prices[pool]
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
				settledBytes += float64(len(dear[i].slots)) * float64(p.Items[items[i]].Size)
			}
			return settled
		})
		if cheapBytes <= dearBytes {
			break // only sizes past a float's precision lead here
		}
		prices[pool] = min(max(low, (cheapGain-dearGain)/(cheapBytes-dearBytes)), high)
		if prices[pool] == low || prices[pool] == high {
			break // it has been tried
		}
	}
	for i, item := range items {
		blends[item] = blend{{dear[i], 1}}
	}
	// The open items are all but tied. Filling the pool with one after
	// another leaves only one of them fractional.
	spare := 0.0
	extra := func(i int32) float64 {
		return float64(len(cheap[i].slots)-len(dear[i].slots)) * float64(p.Items[items[i]].Size)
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
func (p *Problem) loads(blends []blend) []float64 {
	loads := make([]float64, len(p.Limits))
	for i, b := range blends {
		for _, part := range b {
			for _, j := range part.slots {
				for _, row := range p.rows(p.Slots[j]) {
					loads[row] += part.weight * float64(p.Items[i].Size)
				}
			}
		}
	}
	return loads
}

// share writes each slot's share of its item to shares, shrunk where a row is
// over its limit, and returns their relaxed gain.
func (p *Problem) share(blends []blend, shares []float64) float64 {
	loads := p.loads(blends)
	clear(shares)
	for _, b := range blends {
		for _, part := range b {
			for _, j := range part.slots {
				shrink := 1.0
				for _, row := range p.rows(p.Slots[j]) {
					if limit := float64(p.Limits[row]); loads[row] > limit {
						shrink = min(shrink, limit/loads[row])
					}
				}
				shares[j] = min(1, shares[j]+part.weight*shrink)
			}
		}
	}
	return p.RelaxedGain(shares)
}
