package gradient

import (
	"cmp"
	"math"
	"slices"
)

const (
	// minSweep is the least number of idle entries that a round visits. A round
	// also visits as many as were active, so its work follows the traffic.
	minSweep = 256
	// forgetRounds is the least time that an item is tracked after its last request.
	forgetRounds = 2 * replyRounds
	// maxRounded is the most partly claimed items that are worth rounding. Among
	// more, the fractions even out.
	maxRounded = 256
)

// An item claims none of its bytes up to y = claimFrom. Its rank reaches Claimed
// above rankFrom.
const (
	claimFrom = 0.2
	rankFrom  = 0.3
)

// Step holds the terms of one round.
type Step struct {
	Price    float64 // the rent of a byte for a round
	Blend    float64 // the weight of this round in running means
	Capacity float64 // the most bytes that the node may want; may be +Inf
	// Evidence is K, the requests that an item needs to be held. It sets a step
	// size for each item.
	Evidence float64
	// Gamma, if positive, selects the published rule: one step size for all
	// items, and a want of Σ size × y.
	Gamma float64
}

// Outcome is what a round leaves the node wanting.
type Outcome struct {
	Want    float64 // bytes
	Ask     float64 // Want, rounded to whole items in order of rank
	Typical float64 // the mean bytes of a tracked item
	Known   float64 // the bytes of all tracked items: more room than that is of no use
	// Passing is the bytes served or relayed in the round of items that are not
	// Claimed, and PassingCost is those bytes × their distances.
	Passing, PassingCost float64
}

// Entering sums the requests that entered at a node in a round.
type Entering struct {
	Requests float64
	Bytes    float64
	Cost     float64 // bytes × distance
}

// Ranker is told of ranks as they change.
type Ranker interface {
	SetRank(key uint64, rank float32)
}

// move is one entry's update, before the surcharge for capacity.
type move struct {
	entry  int32
	target float64
	pull   float64 // the fall in y for each unit of price
	size   float64
	width  float64 // of the range of y over which its claim grows
}

// Active reports whether any request, probe, reply or Data has come in this round.
func (t *Table) Active() bool { return len(t.active) > 0 }

// Entering sums this round's requests so far.
func (t *Table) Entering() Entering {
	var sum Entering
	for _, i := range t.active {
		e := &t.entries[i]
		requests := e.requests(float32(e.entered))
		sum.Requests += requests
		sum.Bytes += requests * float64(e.size)
		sum.Cost += requests * float64(e.size) * float64(e.distance)
	}
	return sum
}

// Round moves y by this round's samples and tells store the new ranks. Idle
// items are visited in turn, and then pay the rent of the rounds that they missed.
func (t *Table) Round(step Step, store Ranker) Outcome {
	t.step, t.fade = step, math.Log1p(-step.Blend)
	t.moves = t.moves[:0]
	t.visitIdle()
	for _, i := range t.active {
		t.plan(i)
	}
	t.active = t.active[:0]
	for _, key := range t.dropped {
		store.SetRank(key, t.Rank(key))
	}
	t.dropped = t.dropped[:0]

	surcharge := t.surcharge()
	t.charge(step.Price + surcharge)
	for _, m := range t.moves {
		e := &t.entries[m.entry]
		e.y = float32(min(max(m.target-surcharge*m.pull, 0), 1))
		e.claim = float32(m.size * step.claimed(float64(e.y), m.width))
		t.want += float64(e.claim)
		e.drain(t.rent)
		store.SetRank(e.Key, t.rank(e))
	}
	t.want = max(t.want, 0)
	t.expireFlights()
	t.round++
	outcome := t.outcome
	t.outcome = Outcome{}
	outcome.Want, outcome.Ask, outcome.Known = t.want, t.wholeItems(), float64(t.known)
	outcome.Typical = outcome.Known / float64(max(t.Len(), 1))
	return outcome
}

// charge adds a round's rent to the sum. After a time of far higher prices, it
// first restarts the sum, in which the new ones would be lost to rounding.
func (t *Table) charge(price float64) {
	if price > 0 && t.rent > 1e9*price {
		for i := range t.entries {
			t.entries[i].rentPaid -= t.rent
		}
		t.rent = 0
	}
	t.rent += price
}

// visitIdle takes the next idle entries in turn, and plans or forgets them.
func (t *Table) visitIdle() {
	for range min(len(t.entries), max(minSweep, len(t.active))) {
		if t.sweep++; t.sweep >= len(t.entries) {
			t.sweep = 0
		}
		i, e := int32(t.sweep), &t.entries[t.sweep]
		if !e.live || e.active {
			continue
		}
		before := t.rank(e)
		t.catchUp(e)
		switch rank := t.rank(e); {
		case e.y == 0 && (e.uses == 0 || e.distance == 0) && e.held == 0 && t.round-e.asked > forgetRounds:
			t.forget(i, before)
		case e.claim > 0 || rank != before || rank >= Claimed:
			t.plan(i)
		}
	}
}

// catchUp charges an entry for the rounds that passed without it.
func (t *Table) catchUp(e *entry) {
	missed := t.round - 1 - e.moved
	if missed == 0 {
		return
	}
	e.benefit *= float32(math.Exp(t.fade * float64(missed)))
	if e.y > 0 {
		e.y = float32(max(float64(e.y)-t.pull(e)*t.step.tilt(e.y)*(t.rent-e.rentPaid), 0))
	}
	e.drain(t.rent)
	e.moved = t.round - 1
}

// drain takes the rent that is due out of the count of uses, each of which is
// worth the item's distance.
func (e *entry) drain(rent float64) {
	if e.distance > 0 {
		e.uses = max(e.uses-float32((rent-e.rentPaid)/float64(e.distance)), 0)
	}
	e.rentPaid = rent
}

// pull is the entry's step size: the change in y for each unit of gain or rent.
func (t *Table) pull(e *entry) float64 {
	if t.step.Gamma > 0 {
		return t.step.Gamma * float64(e.size)
	}
	// Steps start as long as is stable, and shorten to average out more noise.
	damping := 1 + float64(min(t.round, 200))/400
	curvature := damping*max(float64(e.benefit), t.step.Price)/Alpha + t.step.Evidence*float64(e.distance)
	if curvature == 0 {
		return 0
	}
	return 1 / curvature
}

// plan lists the entry's move, and takes its old claim out of want.
func (t *Table) plan(i int32) {
	e := &t.entries[i]
	// A late reply can take back more than this round has added.
	e.benefit = max(e.benefit+float32(t.step.Blend*(e.requests(e.reach)-float64(e.benefit))), 0)
	pull := t.pull(e)
	target := float64(e.y) + pull*(e.requests(e.gain)-t.step.Price*t.step.tilt(e.y))
	if float64(e.size) > t.step.Capacity {
		target = 0 // a part of it would only crowd out items that fit
	}
	t.want -= float64(e.claim)
	e.gain, e.reach, e.entered, e.claim = 0, 0, 0, 0
	e.active, e.moved = false, t.round
	t.moves = append(t.moves, move{i, target, pull, float64(e.size), t.step.width(e)})
}

// width is narrow for an item that is worth far more than its rent. While its y
// is spread over several nodes, a copy too many costs much less than none.
func (s *Step) width(e *entry) float64 {
	const widest, narrowest = 0.6, 0.1
	benefit := float64(e.benefit)
	if benefit == 0 {
		return widest
	}
	return widest - (widest-narrowest)*benefit/(benefit+4*s.Price+Alpha*s.Evidence*float64(e.distance))
}

// tilt scales an item's rent: a little down as y nears 1, and up as it nears 0.
// Of two nodes that would save the same, one then takes the whole item, where
// otherwise each would keep half and perhaps neither hold it.
func (s *Step) tilt(y float32) float64 {
	if s.Gamma > 0 {
		return 1
	}
	return 1 + 0.15*float64(1-2*y)
}

// claimed is the share of its bytes that an item with the given y adds to the node's want.
func (s *Step) claimed(y, width float64) float64 {
	if s.Gamma == 0 {
		y = (y - claimFrom) / width
	}
	switch {
	case y <= 0:
		return 0
	case y >= 1:
		return 1
	}
	return y
}

// surcharge is the least addition to the price that keeps want within capacity.
func (t *Table) surcharge() float64 {
	fits := func(surcharge float64) bool {
		want := t.want
		for _, m := range t.moves {
			want += m.size * t.step.claimed(m.target-surcharge*m.pull, m.width)
		}
		return want <= t.step.Capacity
	}
	if math.IsInf(t.step.Capacity, 1) || fits(0) {
		return 0
	}
	var low, high float64
	for _, m := range t.moves {
		if m.pull > 0 {
			high = max(high, m.target/m.pull)
		}
	}
	for step := 0; step < 60 && high-low > high/4096; step++ {
		if middle := (low + high) / 2; fits(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// wholeItems rounds want: the bytes claimed by partly wanted items go to the
// best of them, each taken if at least half of it is covered.
func (t *Table) wholeItems() float64 {
	var partial float64
	parts := t.moves[:0]
	for _, m := range t.moves {
		if e := &t.entries[m.entry]; e.claim > 0 && e.claim < float32(m.size) {
			partial += float64(e.claim)
			m.target = float64(e.y)
			parts = append(parts, m)
		}
	}
	if len(parts) > maxRounded {
		return math.Round(t.want)
	}
	slices.SortFunc(parts, func(a, b move) int {
		return cmp.Or(cmp.Compare(b.target, a.target), cmp.Compare(a.entry, b.entry))
	})
	ask := t.want - partial
	for _, m := range parts {
		if partial >= m.size/2 {
			ask += m.size
			partial -= m.size
		}
	}
	return math.Round(max(ask, 0))
}
