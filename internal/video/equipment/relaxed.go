package equipment

import (
	"context"
	"math"
)

const (
	// relaxedHalvings and serverTolerance, in servers, are coarse, as the result is rounded to whole ones.
	relaxedHalvings = 12
	serverTolerance = 0.01
)

// integerRelaxation is IRH. For each model it solves the problem in which servers
// can be split, gives each site the model that cost it least there, rounds, and
// then tries closing sites and moving counts by up to two.
func (c *costs) integerRelaxation(ctx context.Context) choice {
	sites, least := make([]option, len(c.Sites)), make([]float64, len(c.Sites))
	for i := range least {
		least[i] = math.Inf(1)
	}
	for model := range c.Models {
		price := c.missPrice(model, relaxedHalvings, func(price float64) (sum float64) {
			for site := 0; site < len(sites) && ctx.Err() == nil; site++ {
				sum += c.splitMiss(site, model, c.splitOptimum(site, model, price))
			}
			return sum
		})
		if ctx.Err() != nil {
			return noChoice()
		}
		for site, spans := range c.spans {
			n := c.splitOptimum(site, model, price)
			if cost := c.splitCost(site, model, n, 0); !spans[model].empty() && cost < least[site] {
				least[site], sites[site] = cost, c.option(site, model, int(math.Round(n)))
			}
		}
	}
	closed := c.descend(ctx, c.choose(sites, anyOrigin), c.to(span.fewest))
	return c.descend(ctx, closed, by(-2, -1, 1, 2))
}

// splitMiss is a site's misses with a number of servers that need not be whole.
func (c *costs) splitMiss(site, model int, n float64) float64 {
	demand, m := c.Sites[site].Demand, c.Models[model]
	return demand - min(n*m.Streaming, demand*c.Curve.At(c.Library(), n*m.Storage/c.librarySize()+slack*min(n, 1)))
}

// splitCost leaves out the start-up cost, which closing sites deals with later.
func (c *costs) splitCost(site, model int, n, price float64) float64 {
	return n*c.Models[model].Price + c.splitMiss(site, model, n)*(c.uplinkPrices[site]+price)
}

// splitOptimum takes the place of the thesis's general nonlinear solver. At a
// given price of misses each site stands alone. Its cost is convex up to a whole
// copy of the library, where it drops, and linear from there until demand is met.
func (c *costs) splitOptimum(site, model int, price float64) float64 {
	s, m := c.spans[site][model], c.Models[model]
	within := func(n float64) float64 { return min(max(n, float64(s.low)), float64(s.high)) }
	cost := func(n float64) float64 { return c.splitCost(site, model, n, price) }
	whole := within(c.librarySize() / m.Storage)
	low, high := within(0), whole
	for high-low > serverTolerance {
		if third := (high - low) / 3; cost(low+third) <= cost(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	best := low
	for _, n := range []float64{whole, max(whole, within(c.Sites[site].Demand/m.Streaming))} {
		if cost(n) < cost(best) {
			best = n
		}
	}
	return best
}
