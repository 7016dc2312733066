package gradient

import (
	"cmp"
	"math"
	"slices"
)

const (
	// minSweep is the least number of idle entries that a round visits. A round
	// also visits as many as were active, so its work follows the traffic.
	minSweep = 4096
	// forgetRounds is how long an item with no y is tracked after its last request.
	forgetRounds = 2 * replyRounds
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
	Want float64 // bytes
	Ask  float64 // Want, rounded to whole items in order of rank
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
}

// Active reports whether any request, probe or reply has come in this round.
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
	t.rent += step.Price
	t.price = step.Price
	t.moves = t.moves[:0]
	for range min(len(t.entries), max(minSweep, len(t.active))) {
		t.sweep = (t.sweep + 1) % len(t.entries)
		switch e := &t.entries[t.sweep]; {
		case !e.live || e.active:
		case e.y == 0 && e.held == 0 && t.round-e.asked > forgetRounds:
			t.forget(int32(t.sweep))
		default:
			t.plan(int32(t.sweep), step)
		}
	}
	for _, i := range t.active {
		t.plan(i, step)
	}
	t.active = t.active[:0]
	for _, key := range t.dropped {
		store.SetRank(key, 0)
	}
	t.dropped = t.dropped[:0]

	surcharge := t.surcharge(step)
	for _, m := range t.moves {
		e := &t.entries[m.entry]
		before := e.y
		e.y = float32(min(max(m.target-surcharge*m.pull, 0), 1))
		e.claim = float32(step.claim(e, float64(e.y)))
		t.want += float64(e.claim)
		if e.y > 0 || before > 0 {
			store.SetRank(e.Key, t.rank(e))
		}
	}
	t.want = max(t.want, 0)
	t.expireFlights()
	t.round++
	return Outcome{Want: t.want, Ask: t.wholeItems()}
}

// plan lists the entry's move, and takes its old claim out of want.
func (t *Table) plan(i int32, step Step) {
	e := &t.entries[i]
	if missed := t.round - e.moved - 1; missed > 0 {
		e.benefit *= float32(math.Pow(1-step.Blend, float64(missed)))
	}
	e.benefit += float32(step.Blend * (e.requests(e.reach) - float64(e.benefit)))
	pull := step.Gamma * float64(e.size)
	if step.Gamma == 0 {
		curvature := max(float64(e.benefit), step.Price)/Alpha + step.Evidence*float64(e.distance)
		if curvature > 0 {
			pull = 1 / curvature
		}
	}
	target := float64(e.y) + pull*(e.requests(e.gain)-(t.rent-e.rentPaid))
	t.want -= float64(e.claim)
	e.gain, e.reach, e.entered, e.claim = 0, 0, 0, 0
	e.active, e.moved, e.rentPaid = false, t.round, t.rent
	if target > 0 || e.y > 0 {
		t.moves = append(t.moves, move{i, target, pull})
	}
}

// claim is the bytes that an item with the given y adds to the node's want.
func (s Step) claim(e *entry, y float64) float64 {
	if s.Gamma == 0 {
		y = (y - 0.2) / 0.6
	}
	return float64(e.size) * min(max(y, 0), 1)
}

// surcharge is the least addition to the price that keeps want within capacity.
func (t *Table) surcharge(step Step) float64 {
	fits := func(surcharge float64) bool {
		want := t.want
		for _, m := range t.moves {
			want += step.claim(&t.entries[m.entry], m.target-surcharge*m.pull)
		}
		return want <= step.Capacity
	}
	if math.IsInf(step.Capacity, 1) || fits(0) {
		return 0
	}
	var low, high float64
	for _, m := range t.moves {
		if m.pull > 0 {
			high = max(high, m.target/m.pull)
		}
	}
	for range 30 {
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
	t.moves = slices.DeleteFunc(t.moves, func(m move) bool {
		e := &t.entries[m.entry]
		return e.claim == 0 || e.claim == float32(e.size)
	})
	for _, m := range t.moves {
		partial += float64(t.entries[m.entry].claim)
	}
	slices.SortFunc(t.moves, func(a, b move) int {
		return cmp.Or(cmp.Compare(t.entries[b.entry].y, t.entries[a.entry].y), cmp.Compare(a.entry, b.entry))
	})
	ask := t.want - partial
	for _, m := range t.moves {
		if size := float64(t.entries[m.entry].size); partial >= size/2 {
			ask += size
			partial -= size
		}
	}
	return math.Round(ask)
}
