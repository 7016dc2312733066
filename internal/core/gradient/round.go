package gradient

import (
	"cmp"
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/core/density"
)

const (
	// minSweep is the least number of idle entries that a round visits. A round
	// also visits as many as were active, so its work follows the traffic.
	minSweep = 256
	// forgetRounds is the least time that an item is tracked after its last request.
	forgetRounds = 2 * replyRounds
	// forgetRents is how many times over the rent of an item's silence must pass
	// what a hit on it would save, before it is forgotten.
	forgetRents = 50
	// priceBlend is the weight of a round in book.price.
	priceBlend = 0.2
	// highestPrice keeps ranks at the price finite, and under firm ones.
	highestPrice = 1e25
	// maxRounded is the most partly claimed items that are worth rounding. Among
	// more, the fractions even out.
	maxRounded = 256
	// Steps are damped by up to half as much again, over the first dampingRounds.
	dampingRounds = 200
	// rentTilt is the share by which the rent is lower at y = 1, and higher at y = 0.
	rentTilt = 0.15
	// rentRange is how many times a price the sum of rents may grow to, before rounding would lose it.
	rentRange = 1e9
)

// An item claims none of its bytes up to y = claimFrom. It is ranked as claimed
// above rankFrom.
const (
	claimFrom = 0.2
	rankFrom  = 0.3
)

// Step holds the terms of one round for one pool.
type Step struct {
	// Idle leaves the pool's items as they are. They pay no rent.
	Idle     bool
	Price    float64 // the rent of a byte for a round
	Blend    float64 // the weight of this round in running means
	Capacity float64 // the most bytes that the node may want for the pool; may be +Inf
	// Evidence is K, the requests that an item needs to be held. It sets a step
	// size for each item.
	Evidence float64
	// Gamma, if positive, selects the published rule: one step size for all
	// items, and a want of Σ size × y.
	Gamma float64
	// Market lets bids outrank claims, and claims lapse.
	Market   bool
	Size     float64 // the pool's bytes in the whole cluster
	Turnover float64 // the rounds in which as many bytes are asked for
}

// Outcome is what a round leaves the node wanting for one pool.
type Outcome struct {
	// Bids is the room that the items' bids have lately been worth at the price.
	Bids    density.Room
	Want    float64 // bytes
	Ask     float64 // Want, rounded to whole items in order of rank
	Typical float64 // the mean bytes of a tracked item
	Known   float64 // the bytes of all tracked items: more room than that is of no use
	// Passing is the bytes served or relayed in the round of items that are not
	// claimed, and PassingCost is those bytes × their distances.
	Passing, PassingCost float64
}

// Entering sums the requests that entered at a node in a round.
type Entering struct {
	Requests float64
	Bytes    float64
	Cost     float64 // bytes × distance
}

// move is one entry's update, before the surcharge for capacity.
type move struct {
	entry  int32
	target float64
	pull   float64 // the fall in y for each unit of price
	size   float64
	width  float64 // of the range of y over which its claim grows
}

// Active reports whether any request, probe, reply or Data of a pool has come in this round.
func (t *Table) Active(pool int) bool { return t.book(pool).active > 0 }

// Entering sums this round's requests so far, into a value for each pool.
func (t *Table) Entering(sums []Entering) {
	clear(sums)
	for _, i := range t.active {
		if e := t.entries.At(i); int(e.pool) < len(sums) {
			sum, requests := &sums[e.pool], e.requests(float32(e.entered))
			sum.Requests += requests
			sum.Bytes += requests * float64(e.size)
			sum.Cost += requests * float64(e.size) * float64(e.distance)
		}
	}
}

// Dissolve moves all items of a pool to pool 0.
func (t *Table) Dissolve(pool int) {
	for i := int32(0); pool > 0 && t.book(pool).items > 0; i++ {
		if e := t.entries.At(i); e.live && int(e.pool) == pool {
			t.catchUp(e)
			t.leave(e)
			t.enter(e, 0)
		}
	}
}

// Round moves y by this round's samples, under a step for each pool, and tells
// store the new ranks. All pools together want no more than capacity. Idle items
// are visited in turn, and then pay the rent of the rounds that they missed.
func (t *Table) Round(steps []Step, capacity float64, store Ranker) {
	t.book(len(steps) - 1)
	for pool, b := range t.books {
		b.moves, b.active = b.moves[:0], 0
		b.playing = pool < len(steps) && !steps[pool].Idle
		if b.playing {
			b.step, b.fade = steps[pool], math.Log1p(-steps[pool].Blend)
			b.model.Learn(TicksPerRound * b.step.Turnover)
		}
	}
	t.visitIdle(store)
	for _, i := range t.active {
		t.plan(i)
	}
	t.active = t.active[:0]
	for _, key := range t.dropped {
		store.SetRank(key, t.Rank(key))
	}
	t.dropped = t.dropped[:0]

	var shared float64
	if len(steps) > 1 || capacity < steps[0].Capacity {
		shared = surcharge(t.books, capacity)
	}
	for pool, b := range t.books {
		if b.playing {
			t.apply(pool, max(shared, surcharge(t.books[pool:pool+1], b.step.Capacity)), store)
		}
	}
	t.expireFlights()
	t.round++
}

// Outcome is what the last round left the node wanting for a pool.
func (t *Table) Outcome(pool int) Outcome { return t.book(pool).last }

// apply makes a pool's moves.
func (t *Table) apply(pool int, surcharge float64, store Ranker) {
	b := t.books[pool]
	t.charge(pool, b.step.Price+surcharge)
	blend := float32(max(b.step.Blend, priceBlend))
	b.price += blend * (float32(min(b.step.Price+surcharge, highestPrice)) - b.price)
	b.common += blend * (float32(min(b.step.Price, highestPrice)) - b.common)
	for _, m := range b.moves {
		e := t.entries.At(m.entry)
		e.y = float32(min(max(m.target-surcharge*m.pull, 0), 1))
		e.claim = float32(m.size * b.step.claimed(float64(e.y), m.width))
		b.want += float64(e.claim)
		e.rentPaid = b.rent
		t.rerank(m.entry, store)
	}
	b.want = max(b.want, 0)
	b.last, b.outcome = b.outcome, Outcome{}
	b.last.Want, b.last.Ask, b.last.Known = b.want, t.wholeItems(b), float64(b.known)
	b.last.Bids = b.curve.Room(b.step.Size, b.step.Price)
	b.last.Typical = b.last.Known / float64(max(b.items, 1))
}

// charge adds a round's rent to a pool's sum. After a time of far higher prices,
// it first restarts the sum, in which the new ones would be lost to rounding.
func (t *Table) charge(pool int, price float64) {
	b := t.books[pool]
	if price > 0 && b.rent > rentRange*price {
		for i := range int32(t.entries.Len()) {
			if e := t.entries.At(i); int(e.pool) == pool {
				e.rentPaid -= b.rent
			}
		}
		b.rent = 0
	}
	b.rent += price
}

// visitIdle takes the next idle entries in turn, and plans or forgets them.
func (t *Table) visitIdle(store Ranker) {
	for range min(t.entries.Len(), max(minSweep, len(t.active))) {
		t.sweep++
		if t.sweep >= t.entries.Len() {
			t.sweep = 0
		}
		i, e := int32(t.sweep), t.entries.At(int32(t.sweep))
		if !e.live || e.active || !t.books[e.pool].playing {
			continue
		}
		claimed := e.y > claimFrom || t.claims(e)
		t.catchUp(e)
		t.books[e.pool].model.Book(&e.record)
		switch {
		case t.spent(e):
			t.forget(i, e.rank)
		case claimed:
			t.plan(i)
		default:
			t.rerank(i, store)
		}
	}
}

// spent reports whether an idle entry is no longer worth remembering.
func (t *Table) spent(e *entry) bool {
	price, silence := t.books[e.pool].price, t.round-e.asked
	return e.y == 0 && e.held == 0 && silence > forgetRounds &&
		float32(silence)*price >= forgetRents*t.mostSaved(e) && e.bid <= watchAbove*price
}

// catchUp charges an entry for the rounds that passed without it.
func (t *Table) catchUp(e *entry) {
	missed, b := t.round-1-e.moved, t.books[e.pool]
	if missed == 0 {
		return
	}
	e.benefit *= float32(math.Exp(b.fade * float64(missed)))
	if e.y > 0 {
		e.y = float32(max(float64(e.y)-t.pull(e)*b.step.tilt(e.y)*(b.rent-e.rentPaid), 0))
	}
	e.rentPaid = b.rent
	e.moved = t.round - 1
}

// pull is the entry's step size: the change in y for each unit of gain or rent.
func (t *Table) pull(e *entry) float64 {
	step := &t.books[e.pool].step
	if step.Gamma > 0 {
		return step.Gamma * float64(e.size)
	}
	// Steps start as long as is stable, and shorten to average out more noise.
	damping := 1 + float64(min(t.round, dampingRounds))/(2*dampingRounds)
	curvature := damping*max(float64(e.benefit), step.Price)/Alpha + step.Evidence*float64(t.mostSaved(e))
	if curvature == 0 {
		return 0
	}
	return 1 / curvature
}

// plan lists the entry's move, and takes its old claim out of want.
func (t *Table) plan(i int32) {
	e := t.entries.At(i)
	b := t.books[e.pool]
	step := &b.step
	if !b.playing { // its pool has ended since it was asked for
		e.gain, e.reach, e.entered, e.active = 0, 0, 0, false
		return
	}
	// A late reply can take back more than this round has added.
	e.benefit = max(e.benefit+float32(step.Blend*(e.requests(e.reach)-float64(e.benefit))), 0)
	pull := t.pull(e)
	target := float64(e.y) + pull*(e.requests(e.gain)-step.Price*step.tilt(e.y))
	if float64(e.size) > step.Capacity {
		target = 0 // a part of it would only crowd out items that fit
	}
	b.want -= float64(e.claim)
	e.gain, e.reach, e.entered, e.claim = 0, 0, 0, 0
	e.active, e.moved = false, t.round
	b.moves = append(b.moves, move{i, target, pull, float64(e.size), step.width(e, t.mostSaved(e))})
}

// width is narrow for an item that is worth far more than its rent. While its y
// is spread over several nodes, a copy too many costs much less than none.
func (s *Step) width(e *entry, mostSaved float32) float64 {
	const widest, narrowest = 0.6, 0.1
	const halfway = 4 // times its rent, at which an item's width is between the two
	benefit := float64(e.benefit)
	if benefit == 0 {
		return widest
	}
	return widest - (widest-narrowest)*benefit/(benefit+halfway*s.Price+Alpha*s.Evidence*float64(mostSaved))
}

// tilt scales an item's rent: a little down as y nears 1, and up as it nears 0.
// Of two nodes that would save the same, one then takes the whole item, where
// otherwise each would keep half and perhaps neither hold it.
func (s *Step) tilt(y float32) float64 {
	if s.Gamma > 0 {
		return 1
	}
	return 1 + rentTilt*float64(1-2*y)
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

// surcharge is the least addition to the pools' prices that keeps their wants within capacity.
func surcharge(books []*book, capacity float64) float64 {
	fits := func(surcharge float64) bool {
		var want float64
		for _, b := range books {
			want += b.want
			for _, m := range b.moves {
				want += m.size * b.step.claimed(m.target-surcharge*m.pull, m.width)
			}
		}
		return want <= capacity
	}
	if math.IsInf(capacity, 1) || fits(0) {
		return 0
	}
	var low, high float64
	for _, b := range books {
		for _, m := range b.moves {
			if m.pull > 0 {
				high = max(high, m.target/m.pull)
			}
		}
	}
	const mostHalvings, precision = 60, 1.0 / 4096
	for step := 0; step < mostHalvings && high-low > high*precision; step++ {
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
func (t *Table) wholeItems(b *book) float64 {
	var partial float64
	parts := b.moves[:0]
	for _, m := range b.moves {
		if e := t.entries.At(m.entry); e.claim > 0 && e.claim < float32(m.size) {
			partial += float64(e.claim)
			m.target = float64(e.y)
			parts = append(parts, m)
		}
	}
	if len(parts) > maxRounded {
		return math.Round(b.want)
	}
	slices.SortFunc(parts, func(x, y move) int {
		return cmp.Or(cmp.Compare(y.target, x.target), cmp.Compare(x.entry, y.entry))
	})
	ask := b.want - partial
	for _, m := range parts {
		if partial >= m.size/2 {
			ask += m.size
			partial -= m.size
		}
	}
	return math.Round(max(ask, 0))
}
