package tiers

import (
	"math"
	"sort"
)

const (
	// maxBounds limits the effort of one search, to a second or so.
	maxBounds = 200_000
	// tolerance is the share of the origin's hops within which two splits tie.
	tolerance = 1e-13
)

// relaxed is the least that the items from first on can add to the mean hops,
// given room bytes and a hull's steps, if an item may be held in part. That is
// where greedy would be on meeting its first misfit, and taking a part of it.
func (p problem) relaxed(steps []step, first int, room int64) float64 {
	// At a price in hops for a byte, each step is worth taking for a run of items.
	spend := func(price float64) (hops, bytes float64) {
		hops = p.origin * p.tail[first]
		for _, s := range steps {
			slope := s.slope()
			end := first + sort.Search(p.Items()-first, func(n int) bool { return p.density[first+n]*slope <= price })
			hops -= s.saves * p.share(first, end)
			bytes += float64(s.copies) * float64(p.bytes(first, end))
		}
		return hops, bytes
	}
	// Positive floats are ordered as their bits, so this ends on the very price of the misfit.
	low, high := uint64(0), math.Float64bits(p.density[0]*steps[0].slope())
	for low < high {
		middle := low + (high-low)/2
		if _, bytes := spend(math.Float64frombits(middle)); bytes <= float64(room) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	price := math.Float64frombits(low)
	hops, bytes := spend(price)
	return hops - price*(float64(room)-bytes)
}

// solution is the best split that was found, with what is known of it.
type solution struct {
	split
	greedy float64 // the greedy split's hops
	bound  float64 // hops that no split can beat
	exact  bool    // whether no split beats this one
}

// solve improves on the greedy split by branch and bound over the rank at which
// each tier ends. With equal sizes some best split is of that form, since two
// items out of order can trade places, so a search that finishes is exact.
func (p problem) solve() solution {
	greedy := p.greedy()
	s := search{problem: p, best: greedy, ends: make([]int, len(p.tiers))}
	for t := range p.tiers {
		s.hulls = append(s.hulls, p.hull(t))
	}
	s.branch(0, 0, p.budget, 0)
	bound := min(p.relaxed(s.hulls[0], 0, p.budget), s.best.hops)
	return solution{s.best, greedy.hops, bound, p.equal && s.bounds < maxBounds || !s.improves(bound)}
}

type search struct {
	problem
	hulls  [][]step // by nearest tier
	ends   []int    // of the branch at hand
	best   split
	bounds int // computed so far
}

func (s *search) improves(hops float64) bool { return hops < s.best.hops-tolerance*s.origin }

// branch tries the ends of tier t, which starts at item first with room bytes
// left. The items before it have added spent to the mean hops.
func (s *search) branch(t, first int, room int64, spent float64) {
	here := s.tiers[t]
	last := s.fit(first, room/here.caches)
	if t == len(s.tiers)-1 {
		s.ends[t] = last
		if found := s.splitAt(s.ends...); s.improves(found.hops) {
			s.best = found
		}
		return
	}
	after := func(end int) (int64, float64) {
		return room - here.caches*s.bytes(first, end), spent + here.hops*s.share(first, end)
	}
	bound := func(end int) float64 {
		s.bounds++
		room, spent := after(end)
		return spent + s.relaxed(s.hulls[t+1], end, room)
	}
	try := func(end int) bool {
		if end < first || end > last || s.bounds >= maxBounds || !s.improves(bound(end)) {
			return false
		}
		s.ends[t] = end
		room, spent := after(end)
		s.branch(t+1, end, room, spent)
		return true
	}
	// The bound is convex in the bytes before the end, so on each side of its
	// lowest point the first end that fails rules out all the rest.
	lowest := first + sort.Search(last-first, func(n int) bool { return bound(first+n+1) >= bound(first+n) })
	for n, down, up := 0, true, true; down || up; n++ {
		down = down && try(lowest-n)
		up = up && try(lowest+1+n)
	}
}
