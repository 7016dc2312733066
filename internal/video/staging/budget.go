package staging

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// maxRate is the fastest link considered: 1 Pbit/s.
const maxRate = 1e15 / 8

// claim is one video's call on a budget.
type claim struct {
	streams float64                  // the weight of its rate
	stored  func(rate float64) int64 // the bytes that it needs; they never rise with the rate
	floor   int64                    // the least of those
	curve   curve                    // stored before rounding, or an estimate of it with the same floor
}

// tangent touches a curve from below.
type tangent struct{ rate, cached, slope float64 }

// sumError, in bytes, is what rounding may add to a sum that just fits.
const sumError = 1e-7

// divide finds the rates of least weighted sum whose curves fit the budget,
// which must cover the floors.
//
// It stands in for each curve with the tangents found so far, buys the cheapest
// bytes of rate on those, and adds the tangents at the rates it bought. The
// stand-ins never overstate the cache, so the first rates that truly fit are the
// optimum. With one video this is Newton's method from a rate of zero.
func divide(ctx context.Context, claims []claim, budget int64) ([]tangent, error) {
	const mostPasses = 200 // a guard against rounding; films take about twenty
	known, at := make([][]tangent, len(claims)), make([]tangent, len(claims))
	rates := make([]float64, len(claims))
	for pass := range mostPasses {
		sum, learnt := 0.0, false
		for v, c := range claims {
			if err := context.Cause(ctx); err != nil {
				return nil, err
			}
			if pass == 0 {
				known[v] = []tangent{{maxRate, float64(c.floor), 0}}
			}
			if pass == 0 || rates[v] != at[v].rate {
				cached, slope := c.curve(rates[v])
				at[v] = tangent{rates[v], cached, slope}
				i, found := slices.BinarySearchFunc(known[v], slope, func(t tangent, slope float64) int { return cmp.Compare(t.slope, slope) })
				if !found {
					known[v], learnt = slices.Insert(known[v], i, at[v]), true
				}
			}
			sum += at[v].cached
		}
		if !learnt || sum <= float64(budget)+sumError {
			break
		}
		rates = cheapest(claims, known, float64(budget))
	}
	return at, nil
}

// cheapest solves divide's problem for curves made of tangents, steepest first.
func cheapest(claims []claim, known [][]tangent, budget float64) []float64 {
	type stretch struct {
		video            int
		width, steepness float64
	}
	var stretches []stretch
	excess := -budget
	for v, tangents := range known {
		excess += tangents[0].cached - tangents[0].slope*tangents[0].rate
		from := 0.0
		for i, b := range tangents[1:] {
			a := tangents[i]
			crossing := a.rate + (b.cached-a.cached-b.slope*(b.rate-a.rate))/(a.slope-b.slope)
			to := max(from, min(max(crossing, a.rate), b.rate))
			stretches, from = append(stretches, stretch{v, to - from, -a.slope}), to
		}
	}
	slices.SortStableFunc(stretches, func(a, b stretch) int {
		return cmp.Compare(b.steepness/claims[b.video].streams, a.steepness/claims[a.video].streams)
	})
	rates := make([]float64, len(claims))
	for _, s := range stretches {
		width := min(s.width, max(excess, 0)/s.steepness)
		rates[s.video], excess = rates[s.video]+width, excess-width*s.steepness
	}
	return rates
}

// share gives each video whole bytes of the budget, and the least rate in whole
// bits a second that those allow. What one cannot use passes to the next.
func share(ctx context.Context, claims []claim, budget int64) ([]float64, error) {
	at, err := divide(ctx, claims, budget)
	if err != nil {
		return nil, err
	}
	spare := budget
	for _, c := range claims {
		spare -= c.floor
	}
	rates, owed := make([]float64, len(claims)), 0.0
	for v, c := range claims {
		owed += at[v].cached - float64(c.floor)
		extra := min(max(int64(owed+slack), 0), spare)
		if v == len(claims)-1 {
			extra = spare
		}
		if rates[v], err = leastRate(ctx, c.stored, c.floor+extra, at[v].rate); err != nil {
			return nil, err
		}
		used := c.stored(rates[v]) - c.floor
		spare, owed = spare-used, owed-float64(used)
	}
	return rates, nil
}

// leastRate searches whole bits a second, outwards from a guess.
func leastRate(ctx context.Context, stored func(rate float64) int64, allowed int64, guess float64) (float64, error) {
	low, high := int64(-1), int64(8*maxRate) // too slow, and fast enough
	for try, step := min(int64(math.Ceil(8*guess)), high-1), int64(1); high-low > 1; step = min(2*step, high) {
		if err := context.Cause(ctx); err != nil {
			return 0, err
		}
		if stored(float64(try)/8) <= allowed {
			high, try = try, try-step
		} else {
			low, try = try, try+step
		}
		if try <= low || try >= high {
			try = (low + high) / 2
		}
	}
	return float64(high) / 8, nil
}
