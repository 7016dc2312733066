package packing

import (
	"math"
	"slices"
)

const (
	coreSide    = 16   // how many held and how many free slots a repacking reconsiders
	branchLimit = 1000 // the steps of branch and bound in one repacking
)

// repack re-chooses the copies in one row while all others stay. Different
// items do not affect each other's worth, so with one slot an item this is a
// knapsack problem. It is solved over the slots nearest the margin.
func (s *search) repack(row int32) {
	k := &s.knapsack
	k.core, k.steps = s.nearMargin(row, k.core[:0]), 0
	var was uint64
	present := 0.0
	for n, o := range k.core {
		if s.held[o.slot] {
			was |= 1 << n
			present += o.worth * float64(s.sizeAt(o.slot))
			s.toggle(o.slot)
		}
	}
	k.row, k.best, k.bestGain = row, was, present+exact*math.Abs(present)
	k.branch(0, 0, 0)
	s.effort += 4 * k.steps
	// Put the core back, so that change sees each difference as one flip.
	for n, o := range k.core {
		if was>>n&1 == 1 {
			s.toggle(o.slot)
		}
	}
	for n, o := range k.core {
		if (was^k.best)>>n&1 == 1 {
			s.change(o.slot)
		}
	}
}

// nearMargin appends the held slots of a row that are cheapest to give up and
// the free ones that are best to take, one for each item, by falling worth.
func (s *search) nearMargin(row int32, core []offer) []offer {
	s.effort += len(s.members[row])
	give, take := s.give[:0], s.take[:0]
	for _, j := range s.members[row] {
		profit := s.worth[j] - s.rents[j]
		switch {
		case j == s.pinned:
		case s.held[j]:
			give = keepBest(give, offer{j, -profit})
		case s.worth[j] > 0:
			take = keepBest(take, offer{j, profit})
		}
	}
	s.give, s.take = give, take
	for _, side := range [][]offer{take, give} {
		for _, o := range side {
			sameItem := func(other offer) bool { return s.Slots[other.slot].Item == s.Slots[o.slot].Item }
			if !slices.ContainsFunc(core, sameItem) {
				core = append(core, offer{o.slot, s.worth[o.slot]})
			}
		}
	}
	slices.SortFunc(core, compareOffers)
	return core
}

// keepBest adds o to a list of the coreSide highest offers, in falling order.
func keepBest(list []offer, o offer) []offer {
	if len(list) < coreSide {
		list = append(list, o)
	} else if o.worth <= list[len(list)-1].worth {
		return list
	}
	at := len(list) - 1
	for ; at > 0 && list[at-1].worth < o.worth; at-- {
		list[at] = list[at-1]
	}
	list[at] = o
	return list
}

// knapsack is a branch and bound over at most 64 slots, whose subsets are bit sets.
type knapsack struct {
	*Holding
	row      int32
	core     []offer
	best     uint64
	bestGain float64
	steps    int
}

// branch tries the ways of adding slots from core[next:] to chosen.
func (k *knapsack) branch(next int, chosen uint64, gain float64) {
	if gain > k.bestGain {
		k.best, k.bestGain = chosen, gain
	}
	for n := next; n < len(k.core) && k.steps < branchLimit; n++ {
		o := k.core[n]
		if !k.fits(o.slot) {
			continue
		}
		k.steps++
		if gain+k.ceiling(n) <= k.bestGain {
			return
		}
		k.toggle(o.slot)
		k.branch(n+1, chosen|1<<n, gain+o.worth*float64(k.sizeAt(o.slot)))
		k.toggle(o.slot)
	}
}

// ceiling is what core[next:] would add if the last item could be cut to fit.
func (k *knapsack) ceiling(next int) float64 {
	room, gain := int64(0), 0.0
	for _, left := range k.room[:k.Pools] {
		room += left
	}
	room = min(room, k.room[k.row])
	for _, o := range k.core[next:] {
		bytes := min(room, k.sizeAt(o.slot))
		gain += max(0, o.worth) * float64(bytes)
		room -= bytes
		if room == 0 {
			break
		}
	}
	return gain
}
