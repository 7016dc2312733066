package equipment

import (
	"context"
	"iter"
	"math"
	"slices"
)

// The thesis's methods, from its section 4.3. Where a site has limits, "no
// servers" becomes the fewest that it may take, and "ub" the most. A method whose
// context ends returns early, with a design that its caller must not use.

// patience is the thesis's I: how many steps without a gain end a greedy search.
const patience = 10

// fullSearch is FS.
func (c *costs) fullSearch(ctx context.Context) choice {
	var all [][]option
	for site := range c.Sites {
		all = append(all, c.options(site, nil))
	}
	best, sites := noChoice(), make([]option, len(all))
	var visit func(site int, cost, miss float64)
	visit = func(site int, cost, miss float64) {
		if site == len(all) {
			if origin, total := c.cheapestOrigin(cost, miss); total < best.total {
				best = c.choose(slices.Clone(sites), origin)
			}
		} else if ctx.Err() == nil {
			for _, sites[site] = range all[site] {
				visit(site+1, cost+sites[site].cost, miss+sites[site].miss)
			}
		}
	}
	visit(0, 0, 0)
	return best
}

func (s span) fewest() int { return s.low }
func (s span) most() int   { return s.high }

// uniform gives every site one end of its span of a model, or of the first model
// that fits where that one does not.
func (c *costs) uniform(model int, end func(span) int) []option {
	sites := make([]option, len(c.Sites))
	for i, spans := range c.spans {
		j := model
		if spans[j].empty() {
			j = slices.IndexFunc(spans, func(s span) bool { return !s.empty() })
		}
		sites[i] = c.option(i, j, end(spans[j]))
	}
	return sites
}

// centralOrDistributed is CoFDH.
func (c *costs) centralOrDistributed(context.Context) choice {
	best := noChoice()
	for model := range c.Models {
		best = cheaper(best, c.choose(c.uniform(model, span.fewest), model))
		best = cheaper(best, c.choose(c.uniform(model, span.most), model))
	}
	return best
}

// moves yields the models and server counts that a site may change to.
type moves func(site int, now option) iter.Seq2[int, int]

// by moves a site's count by each of the steps, and keeps its model.
func by(steps ...int) moves {
	return func(_ int, now option) iter.Seq2[int, int] {
		return func(yield func(int, int) bool) {
			for _, step := range steps {
				if !yield(now.model, now.servers+step) {
					return
				}
			}
		}
	}
}

// to moves a site to one end of its model's span.
func (c *costs) to(end func(span) int) moves {
	return func(site int, now option) iter.Seq2[int, int] {
		return func(yield func(int, int) bool) { yield(now.model, end(c.spans[site][now.model])) }
	}
}

// neighbour is the cheapest design one move away, even if it costs more than d.
// It is noChoice if there is no move.
func (c *costs) neighbour(d choice, origin int, allowed moves) choice {
	least, bestSite, bestOption := math.Inf(1), -1, option{}
	for site, now := range d.sites {
		for model, servers := range allowed(site, now) {
			if servers == now.servers || !c.spans[site][model].holds(servers) {
				continue
			}
			o := c.option(site, model, servers)
			cost, miss := d.cost-now.cost+o.cost, d.miss-now.miss+o.miss
			var total float64
			if origin == anyOrigin {
				_, total = c.cheapestOrigin(cost, miss)
			} else {
				total = c.total(origin, cost, miss)
			}
			if total < least {
				least, bestSite, bestOption = total, site, o
			}
		}
	}
	if bestSite < 0 {
		return noChoice()
	}
	sites := slices.Clone(d.sites)
	sites[bestSite] = bestOption
	return c.choose(sites, origin)
}

// walk goes from neighbour to neighbour, and returns the best design on the way.
// It stops after a number of steps in a row that each cost no less than the one
// before, or a number that find nothing better than the best.
func (c *costs) walk(ctx context.Context, d choice, origin int, allowed moves, uphill, fruitless int) choice {
	best := d
	for up, idle := 0, 0; up < uphill && idle < fruitless && ctx.Err() == nil; {
		next := c.neighbour(d, origin, allowed)
		if next.sites == nil {
			break
		}
		up++
		if next.total < d.total {
			up = 0
		}
		idle++
		if next.total < best.total {
			best, idle = next, 0
		}
		d = next
	}
	return best
}

// descend stops at the first step that gains nothing.
func (c *costs) descend(ctx context.Context, d choice, allowed moves) choice {
	return c.walk(ctx, d, d.origin, allowed, 1, 1)
}

// greedy is GS: one search that adds servers and one that removes them. Each
// step may also change the model, at that site and at the origin.
func (c *costs) greedy(ctx context.Context) choice {
	search := func(start func(span) int, step int) choice {
		return c.walk(ctx, c.choose(c.uniform(0, start), anyOrigin), anyOrigin, func(_ int, now option) iter.Seq2[int, int] {
			return func(yield func(int, int) bool) {
				for model := range c.Models {
					if !yield(model, now.servers+step) {
						return
					}
				}
			}
		}, patience, math.MaxInt)
	}
	return cheaper(search(span.fewest, 1), search(span.most, -1))
}

// improvedGreedy is IGS.
func (c *costs) improvedGreedy(ctx context.Context) choice {
	best := noChoice()
	for model := range c.Models {
		for origin := range c.Models {
			best = cheaper(best, c.descend(ctx, c.choose(c.uniform(model, span.fewest), origin), c.to(span.most)))
		}
	}
	return c.walk(ctx, best, best.origin, by(-1, 1), patience, 2*patience)
}
