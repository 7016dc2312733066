package sideways

import (
	"math"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ndncache/ndncache/internal/core/gradient"
)

const (
	// MaxMarks is the most items that one summary names.
	MaxMarks = 1024
	// summariesPerRound bounds what a new neighbour is sent at once.
	summariesPerRound = 16
	// requoteAt is the change in what an item must bid that is worth a summary of its own.
	requoteAt = 0.25
)

// Mark stands for an item in a summary. Two items in four thousand million share one.
type Mark = uint32

// MarkOf is the mark of the item with the given key.
func MarkOf(key uint64) Mark { return Mark(key ^ key>>32) }

// Quote is the terms on which a node holds items for its neighbours.
type Quote struct {
	Premium  float32 // what a byte must save in a round, beyond the common price
	Capacity int64   // no larger item fits
}

// Summary tells a neighbour what has changed since the last one. One that is lost
// costs some wrong guesses and referrals, which put it right.
type Summary struct {
	Quote
	Removed, Added []Mark // to be applied in this order
}

// Bytes is about what it takes on a link.
func (s *Summary) Bytes() int { return FrameBytes + MarkBytes*(len(s.Removed)+len(s.Added)) }

// asker is a neighbour that listens to this node's summaries.
type asker struct {
	cost           float64
	removed, added roaring.Bitmap // since it was last told
	quote          Quote          // as it was last told
	waiting        bool           // it is new, or has referred a request since then
}

// OpenAsker starts the summaries for a neighbour, with all that is announced.
func (d *Desk) OpenAsker(n Neighbour, cost float64) {
	*at(&d.askers, n) = &asker{cost: cost, added: *d.announced.Clone(), quote: Quote{Capacity: -1}, waiting: true}
}

// CloseAsker ends them.
func (d *Desk) CloseAsker(n Neighbour) { *at(&d.askers, n) = nil }

// Announced is the number of items that the neighbours may ask for.
func (d *Desk) Announced() int { return int(d.announced.GetCardinality()) }

// announce notes a change for every neighbour, and reports whether it could afford to.
func (d *Desk) announce(change gradient.Announcement) bool {
	mark := MarkOf(change.Key)
	if !change.Available {
		d.withdraw(mark)
		return true
	}
	if !change.Solicited && !d.allowance.solvent() {
		return false
	}
	if !d.announced.CheckedAdd(mark) {
		return true
	}
	for _, a := range d.askers {
		if a != nil {
			a.added.Add(mark)
			d.allowance.spend(2 * MarkBytes * a.cost) // for its removal too
		}
	}
	return true
}

func (d *Desk) withdraw(mark Mark) {
	if !d.announced.CheckedRemove(mark) {
		return
	}
	for _, a := range d.askers {
		if a == nil {
			continue
		}
		if unsent := a.added.CheckedRemove(mark); !unsent {
			a.removed.Add(mark)
		}
	}
}

// summarise sends a neighbour its changes, if it waits for them or the node can afford it.
func (d *Desk) summarise(a *asker, send func(*Summary)) {
	for range summariesPerRound {
		changed := !a.removed.IsEmpty() || !a.added.IsEmpty()
		due := changed || d.requotes(a.quote)
		if !due || !a.waiting && !d.allowance.solvent() {
			return
		}
		s := Summary{Quote: d.quote, Removed: takeMarks(&a.removed, MaxMarks)}
		s.Added = takeMarks(&a.added, MaxMarks-len(s.Removed))
		a.quote, a.waiting = d.quote, false
		d.allowance.spend(FrameBytes * a.cost)
		send(&s)
	}
}

func (d *Desk) requotes(told Quote) bool {
	change := math.Abs(float64(d.quote.Premium - told.Premium))
	grown := math.Abs(float64(d.quote.Capacity) - float64(told.Capacity))
	return change > requoteAt*float64(d.price+told.Premium) || grown > requoteAt*float64(told.Capacity)
}

// takeMarks removes and returns the first marks of a set.
func takeMarks(set *roaring.Bitmap, most int) []Mark {
	marks := make([]Mark, min(set.GetCardinality(), uint64(most)))
	if len(marks) == 0 {
		return nil
	}
	set.ManyIterator().NextMany(marks)
	set.RemoveRange(0, uint64(marks[len(marks)-1])+1)
	return marks
}

// Referred counts a neighbour's referral, which pays for the summary that may answer it.
func (d *Desk) Referred(from Neighbour, key uint64) {
	a := *at(&d.askers, from)
	if a == nil {
		return
	}
	a.waiting = true
	d.allowance.earn(ReferralBytes * a.cost)
	if mark := MarkOf(key); d.announced.Contains(mark) {
		a.added.Add(mark)
	}
}
