// Package tiers divides a storage budget among the levels of a hierarchy of
// caches, after Ayoub et al. (Applied Sciences 10(6), 1984, 2020).
//
// All caches of a tier hold the same items, an item is in at most one tier, and
// what no tier holds comes from the origin. The aim is the fewest hops for the
// mean requested byte. Equal arguments give equal results. Errors name the
// command-line flags.
package tiers

import "slices"

// tier is a level of caches. Holding an item there takes a copy in each.
type tier struct {
	caches int64
	hops   float64 // from a user, on average
}

// problem is a checked question. Along the tiers, hops rise and caches do not.
type problem struct {
	*Catalogue
	tiers  []tier  // nearest first
	origin float64 // hops
	budget int64   // bytes; with equal sizes, a whole number of items
}

func newProblem(c *Catalogue, tiers []tier, origin float64, budget int64) problem {
	if c.equal {
		budget -= budget % c.size(0)
	}
	return problem{c, tiers, origin, budget}
}

// holding is what each cache of a tier holds.
type holding struct {
	items int
	bytes int64
	share float64 // of the traffic
}

// split is a way to spend the budget.
type split struct {
	held []holding // by tier
	hops float64
}

// splitAt gives each tier the items from the end of the tier before to its own.
func (p problem) splitAt(ends ...int) split {
	var s split
	first := 0
	for t, end := range ends {
		s.held = append(s.held, holding{end - first, p.bytes(first, end), p.share(first, end)})
		s.hops += p.tiers[t].hops * p.share(first, end)
		first = end
	}
	s.hops += p.origin * p.tail[first]
	return s
}

// only spends the whole budget on one tier, and returns the mean hops.
func (p problem) only(t int) float64 {
	p.tiers = p.tiers[t : t+1]
	return p.greedy().hops
}

// step moves an item to a nearer tier, from the step before or from the origin.
type step struct {
	tier   int
	copies int64   // more than before
	saves  float64 // hops
}

func (s step) slope() float64 { return s.saves / float64(s.copies) }

// hull lists the steps along the lower convex hull of the origin and the tiers
// from nearest on, as points (caches, hops). Slopes never rise along it.
func (p problem) hull(nearest int) []step {
	var steps []step
	for t := len(p.tiers) - 1; t >= nearest; t-- {
		for {
			from, last := tier{0, p.origin}, len(steps)-1
			if last >= 0 {
				from = p.tiers[steps[last].tier]
			}
			next := step{t, p.tiers[t].caches - from.caches, from.hops - p.tiers[t].hops}
			if last < 0 || next.copies > 0 && next.slope() <= steps[last].slope() {
				steps = append(steps, next)
				break
			}
			steps = steps[:last]
		}
	}
	return steps
}

// greedy takes the steps that save most for each byte first, and skips those
// that do not fit or whose item has not taken the step before.
func (p problem) greedy() split {
	steps := p.hull(0)
	taken := make([]uint8, p.Items()) // steps, by item
	next := make([]int, len(steps))   // the item to try, by step
	for room := p.budget; room > 0; {
		s, best := -1, -1.0
		for candidate, i := range next {
			if i < p.Items() && p.density[i]*steps[candidate].slope() > best {
				s, best = candidate, p.density[i]*steps[candidate].slope()
			}
		}
		if s < 0 {
			break
		}
		i := next[s]
		next[s]++
		if int(taken[i]) == s && p.size(i) <= room/steps[s].copies {
			taken[i]++
			room -= p.size(i) * steps[s].copies
		} else if p.equal { // no later item can take this step either
			next[s] = p.Items()
		}
	}
	held := make([]holding, len(p.tiers))
	for i, n := range taken[:slices.Max(next)] {
		if n > 0 {
			h := &held[steps[n-1].tier]
			h.items, h.bytes, h.share = h.items+1, h.bytes+p.size(i), h.share+p.share(i, i+1)
		}
	}
	hops := p.origin
	for t, h := range held {
		hops -= h.share * (p.origin - p.tiers[t].hops)
	}
	return split{held, max(hops, p.tiers[0].hops)} // rounding must not take it below the nearest tier
}
