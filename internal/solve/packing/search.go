package packing

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// The search stops at the first of these.
const (
	closeEnough  = 1e-4       // a gap
	searchEffort = 60_000_000 // visits to slots
	kicksPerSlot = 30
)

// heat is the mean loss that a kick may cause at first, as a share of the gap
// divided among the nodes.
const heat = 0.15

// search improves a holding by iterated local search. A kick forces one copy
// in, and the rows that this disturbs are repacked until none gains. A worse
// result is sometimes kept, and less often as the effort runs out.
type search struct {
	*Holding
	knapsack knapsack
	rng      *rand.Rand
	members  [][]int32 // the usable slots of each row
	all      []int32   // the usable slots
	support  []int32   // the slots that have a share in the relaxation
	rents    []float64 // by slot: the relaxation's price for a byte
	largest  int64     // the size of the largest item that may be held
	present  float64   // the holding's gain
	effort   int
	thorough bool    // whether kicks also try copies that make no difference at present
	pinned   int32   // a slot that repacking must leave alone, or -1
	journal  []int32 // the slots flipped since the best holding so far
	waiting  []int32 // the rows to repack, in order
	queued   []bool  // by row
	stirred  []bool  // by pool: whether a copy has changed since it was repacked

	give, take []offer   // scratch for nearMargin
	before     []float64 // scratch for change
}

// Improve raises h's gain towards r's bound. Attempts count from 1: each tries
// other changes, and accepts larger losses on the way.
func (h *Holding) Improve(ctx context.Context, r *Relaxation, attempt uint64) {
	gain := h.Gain()
	if h.gap(gain, r.Bound) <= closeEnough {
		return
	}
	s := newSearch(h, r, gain, attempt)
	for row := range s.members {
		s.enqueue(int32(row))
	}
	s.settle()
	s.journal = s.journal[:0]

	best, kicks := s.present, kicksPerSlot*len(s.all)
	scale := heat * float64(attempt*attempt) * (r.Bound - best) / float64(len(h.Limits)-int(h.Pools))
	for kick := 0; kick < kicks && s.effort < searchEffort && h.gap(best, r.Bound) > closeEnough && ctx.Err() == nil; kick++ {
		spent := max(float64(kick)/float64(kicks), float64(s.effort)/float64(searchEffort))
		mark, before := len(s.journal), s.present
		s.kick()
		for s.rng.IntN(3) == 0 { // some holdings are only left by several kicks at once
			s.kick()
		}
		switch {
		case s.present > best*(1+exact):
			best, s.journal = s.present, s.journal[:0]
		case s.present < before-scale*(1-spent)*s.rng.ExpFloat64():
			s.undo(mark)
			s.present = before
		}
	}
	s.undo(0)
	h.DropUseless()
	h.Fill()
}

func newSearch(h *Holding, r *Relaxation, gain float64, attempt uint64) *search {
	s := &search{
		Holding: h, knapsack: knapsack{Holding: h}, present: gain, pinned: -1, thorough: attempt > 1,
		rng:     rand.New(rand.NewPCG(attempt, 1)),
		members: make([][]int32, len(h.Limits)),
		rents:   make([]float64, len(h.Slots)),
		stirred: slices.Repeat([]bool{true}, int(h.Pools)),
		queued:  make([]bool, len(h.Limits)),
	}
	for j := range int32(len(h.Slots)) {
		if at := h.Slots[j]; h.Usable(at) {
			s.rents[j], s.largest = h.price(at, r.prices), max(s.largest, h.sizeAt(j))
			s.all = append(s.all, j)
			if r.Shares[j] > exact {
				s.support = append(s.support, j)
			}
			for _, row := range h.rows(at) {
				s.members[row] = append(s.members[row], j)
			}
		}
	}
	return s
}

// promising returns the best of a few random free slots, or -1. It varies where
// it looks, how long, and what counts as best: no one way suits every problem.
func (s *search) promising() int32 {
	among, draws := s.all, 1<<s.rng.IntN(8)
	if s.rng.IntN(2) == 0 && len(s.support) > 0 {
		among, draws = s.support, 2
	}
	s.effort += draws
	byGain, pick, most := s.rng.IntN(2) == 0, int32(-1), 0.0
	for range draws {
		j := among[s.rng.IntN(len(among))]
		if s.held[j] || s.worth[j] == 0 && !s.thorough {
			continue
		}
		if s.worth[j] <= 0 && pick < 0 {
			pick = j // it may pay once another copy goes
		}
		promise := s.worth[j] / s.rents[j] // +Inf where storage is free
		if byGain {
			promise = s.worth[j] * float64(s.sizeAt(j))
		}
		if promise > most {
			pick, most = j, promise
		}
	}
	return pick
}

// kick forces a copy in, makes room for it, and settles around it.
func (s *search) kick() {
	pick := s.promising()
	if pick < 0 {
		return
	}
	s.pinned = pick
	s.change(pick)
	rows := s.rows(s.Slots[pick])
	for _, row := range slices.Backward(rows[:]) {
		for s.room[row] < 0 {
			s.change(s.victim(row))
		}
	}
	s.settle()
	s.pinned = -1
	s.enqueue(s.nodeRow(s.Slots[pick]))
	s.settle()
}

// victim returns a held slot of an overfull row, favouring those that lose
// little for each byte of the excess that they remove.
func (s *search) victim(row int32) int32 {
	s.effort += len(s.members[row])
	victim, least := int32(-1), math.Inf(1)
	for _, j := range s.members[row] {
		if s.held[j] && j != s.pinned {
			loss := s.worth[j] * max(1, float64(s.sizeAt(j))/float64(-s.room[row]))
			loss *= s.rng.ExpFloat64()
			if victim < 0 || loss < least {
				victim, least = j, loss
			}
		}
	}
	return victim
}

// change flips a slot, and queues the nodes that may now choose otherwise.
func (s *search) change(j int32) {
	it := s.Items[s.Slots[j].Item]
	s.before = append(s.before[:0], s.worth[it.First:it.End]...)
	s.flip(j)
	s.stirred[it.Pool] = true
	s.journal = append(s.journal, j)
	s.effort += 4 * int(it.Work)
	gain := s.worth[j] * float64(it.Size)
	if s.held[j] {
		s.present += gain
	} else {
		s.present -= gain
	}
	s.enqueue(s.nodeRow(s.Slots[j]))
	for k, was := range s.before {
		other := it.First + int32(k)
		worth := s.worth[other]
		if s.held[other] && worth < was || !s.held[other] && worth > was && worth > s.rents[other]/2 {
			s.enqueue(s.nodeRow(s.Slots[other]))
		}
	}
}

func (s *search) enqueue(row int32) {
	if !s.queued[row] {
		s.queued[row] = true
		s.waiting = append(s.waiting, row)
	}
}

// settle repacks the waiting rows, and those of the pools that are short, until
// none gains.
func (s *search) settle() {
	for len(s.waiting) > 0 {
		for len(s.waiting) > 0 {
			row := s.waiting[0]
			s.waiting = s.waiting[1:]
			if s.effort < searchEffort {
				s.repack(row)
			}
			s.queued[row] = false
		}
		for pool := range s.Pools {
			if s.stirred[pool] && s.room[pool] < s.largest && s.effort < searchEffort {
				s.stirred[pool] = false
				s.repack(pool)
			}
		}
	}
}

// undo takes back the flips after the first mark of the journal.
func (s *search) undo(mark int) {
	for _, j := range s.journal[mark:] {
		s.flip(j)
	}
	s.journal = s.journal[:mark]
}
