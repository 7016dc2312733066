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
	prices, blends := pr.priceBudget()
	r := &relaxation{bound: pr.bound(prices), prices: prices, shares: make([]float64, len(p.slots))}
	r.value = p.share(blends, r.shares)
	if shortfall(r.value, r.bound) > exact {
		r.priceAll(pr, blends)
	}
	return r
}

// exact is the relative difference that is put down to floating-point rounding.
const exact = 1e-10

// priceBudget solves the relaxation exactly as if the budget were its only
// limit. The dual is then convex and piecewise linear in one price, so the
// search keeps a price that overfills the budget and one that does not, and
// next tries where their tangents cross. An item with as many copies at both
// prices is settled, which makes all but the first steps cheap.
func (p *pricer) priceBudget() ([]float64, []blend) {
	prices, budget := make([]float64, len(p.limits)), float64(p.limits[budgetRow])
	cheap, dear := make([]layout, len(p.items)), make([]layout, len(p.items))
	open := make([]int32, len(p.items))
	for i := range open {
		open[i] = int32(i)
	}
	trial := make([]layout, len(p.items))
	settledBytes, weight := 0.0, 0.0
	sum := func(layouts []layout) (gain, bytes float64) {
		for _, i := range open {
			gain += layouts[i].gain
			bytes += float64(len(layouts[i].slots)) * float64(p.items[i].size)
		}
		return gain, bytes
	}
	for range 500 { // a guard against rounding: the search ends in a few dozen steps
		for _, i := range open {
			trial[i] = p.best(i, prices).clone()
		}
		_, bytes := sum(trial)
		side := dear
		if settledBytes+bytes > budget {
			side = cheap
		} else if prices[budgetRow] == 0 {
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
				settledBytes += float64(len(dear[i].slots)) * float64(p.items[i].size)
			}
			return settled
		})
		prices[budgetRow] = max(0, (cheapGain-dearGain)/(cheapBytes-dearBytes))
	}
	blends := make([]blend, len(p.items))
	for i := range blends {
		blends[i] = blend{{dear[i], 1}}
	}
	// The open items are all but tied. Filling the budget with one after
	// another leaves only one of them fractional.
	spare := 0.0
	extra := func(i int32) float64 {
		return float64(len(cheap[i].slots)-len(dear[i].slots)) * float64(p.items[i].size)
	}
	for _, i := range open {
		spare += weight * extra(i)
	}
	for _, i := range open {
		if more := extra(i); more > 0 && spare >= more {
			blends[i], spare = blend{{cheap[i], 1}}, spare-more
		} else if more > 0 && spare > 0 {
			blends[i], spare = blend{{dear[i], 1 - spare/more}, {cheap[i], spare / more}}, 0
		}
	}
	return prices, blends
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
