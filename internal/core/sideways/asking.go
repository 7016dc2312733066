package sideways

import (
	"math"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ndncache/ndncache/internal/core/gradient"
)

const (
	// maxHeard is the most items that a node remembers of one neighbour, in some 50 MB.
	maxHeard = 1 << 24
	// worthAsking is the share of the way upstream that a neighbour's link must stay under.
	worthAsking = 0.95
	// nearlyBest is the share of the best neighbour's profit at which another is as
	// good a choice. Items are spread among those, so that not all go to one.
	nearlyBest = 0.5
	// patienceTicks is how long an item is referred to one neighbour before another has a turn.
	patienceTicks = 64 * gradient.TicksPerRound
)

// holder is a neighbour that this node may ask.
type holder struct {
	cost  float64
	marks roaring.Bitmap
	heard int // the marks
	quote Quote
}

// OpenHolder takes a neighbour's summaries from now on. cost is that of a byte on its link.
func (d *Desk) OpenHolder(n Neighbour, cost float64) { *at(&d.holders, n) = &holder{cost: cost} }

// CloseHolder forgets what a neighbour holds.
func (d *Desk) CloseHolder(n Neighbour) { *at(&d.holders, n) = nil }

// Hear takes a neighbour's summary.
func (d *Desk) Hear(from Neighbour, s *Summary) {
	h := *at(&d.holders, from)
	if h == nil {
		return
	}
	h.quote = s.Quote
	for _, mark := range s.Removed {
		h.remove(mark)
	}
	for _, mark := range s.Added {
		if h.heard < maxHeard && h.marks.CheckedAdd(mark) {
			h.heard++
		}
	}
}

func (h *holder) remove(mark Mark) {
	if h.marks.CheckedRemove(mark) {
		h.heard--
	}
}

// Passage is how a request passes a node. Neither of these neighbours is asked, as
// the one has missed and the other is on the path.
type Passage struct{ From, Next Neighbour }

// Detour is a neighbour to ask in place of going upstream.
type Detour struct {
	To     Neighbour
	Cost   float64 // of a byte
	Saving float32 // for a byte
	// Declared is the saving that the neighbour is told. It is zero unless this node is
	// crowded, since a node that has room does better to hold the item itself.
	Declared float32
}

// Detour finds the nearest neighbour that has announced an item, if that is nearer than
// any copy upstream. nextCost is that of the first link upstream.
func (d *Desk) Detour(table *gradient.Table, key uint64, passage Passage, nextCost float64) (Detour, bool) {
	detour := Detour{To: Nobody, Cost: math.Inf(1)}
	for i, h := range d.holders {
		n := Neighbour(i)
		if h != nil && h.cost < detour.Cost && n != passage.From && n != passage.Next && h.marks.Contains(MarkOf(key)) {
			detour.To, detour.Cost = n, h.cost
		}
	}
	if detour.To == Nobody {
		return Detour{}, false
	}
	known, mustBeFresh := table.Onward(key)
	onward := max(float64(known), nextCost)
	if mustBeFresh || detour.Cost >= worthAsking*onward {
		return Detour{}, false
	}
	detour.Saving = float32(onward - detour.Cost)
	if table.Crowded() {
		detour.Declared = detour.Saving
	}
	return detour, true
}

// Route adds to the route of an item's probes any copy beside it that a crowded node relies on.
func (d *Desk) Route(table *gradient.Table, key uint64, passage Passage, route gradient.Route) gradient.Route {
	if !table.Crowded() || route == gradient.Origin {
		return route
	}
	if detour, found := d.Detour(table, key, passage, route.Cost); found {
		route.Beside = max(float32(detour.Cost), math.SmallestNonzeroFloat32)
	}
	return route
}

// Refused counts a wrong guess. Unless the neighbour wants the item, it is not asked for it again.
func (d *Desk) Refused(by Neighbour, key uint64, wanted bool) {
	h := *at(&d.holders, by)
	if h == nil {
		return
	}
	d.allowance.spend(RefusalBytes * h.cost)
	if !wanted {
		h.remove(MarkOf(key))
	}
}

// Gives reports whether the node can afford to send a neighbour a packet that it wants.
func (d *Desk) Gives(to Neighbour, bytes int64) bool {
	h := *at(&d.holders, to)
	if h == nil {
		return false
	}
	cost := h.cost * float64(bytes)
	if float64(d.allowance) < -giftCredit*cost {
		return false
	}
	d.allowance.spend(cost)
	return true
}

// Refer picks the neighbour that should hear of a request which went upstream, and whose
// Data the node had no room for. It gives what a byte from there would have saved.
func (d *Desk) Refer(key uint64, need gradient.Need, passage Passage) (to Neighbour, saving float32, ok bool) {
	if need.Bid <= need.Price || !d.allowance.solvent() {
		return Nobody, 0, false
	}
	var best float32
	for i, h := range d.holders {
		if h == nil || Neighbour(i) == passage.Next {
			continue
		}
		if h.marks.Contains(MarkOf(key)) && h.cost < worthAsking*float64(need.Onward) {
			return Nobody, 0, false // it has agreed already
		}
		best = max(best, h.profit(need))
	}
	if best == 0 {
		return Nobody, 0, false
	}
	to = d.drawHolder(key, func(n Neighbour, h *holder) bool { return n != passage.Next && h.profit(need) >= nearlyBest*best })
	if to == passage.From { // it has counted the request itself
		return Nobody, 0, false
	}
	cost := d.holders[to].cost
	d.allowance.spend(ReferralBytes * cost)
	return to, need.Onward - float32(cost), true
}

// profit is what a byte of an item at the neighbour would save in a round, less its rent there.
func (h *holder) profit(need gradient.Need) float32 {
	if need.Size > h.quote.Capacity || h.cost >= worthAsking*float64(need.Onward) {
		return 0
	}
	asking := float32(AskBytes*int64(need.Packets)) / float32(need.Size) // for each byte that is fetched
	return need.Bid*(1-(1+asking)*float32(h.cost)/need.Onward) - need.Price - h.quote.Premium
}

// drawHolder picks one of the neighbours that qualify, by rendezvous hashing. An item
// keeps its neighbour for a while, so that the evidence gathers in one place.
func (d *Desk) drawHolder(key uint64, qualifies func(Neighbour, *holder) bool) Neighbour {
	hash := mix(key)
	turn := (d.ticks + hash%patienceTicks) / patienceTicks
	drawn, highest := Nobody, uint64(0)
	for i, h := range d.holders {
		if h == nil || !qualifies(Neighbour(i), h) {
			continue
		}
		if lot := mix(mix(hash+turn) + uint64(i)); lot >= highest {
			drawn, highest = Neighbour(i), lot
		}
	}
	return drawn
}

// mix spreads a number over all 64 bits, as SplitMix64 does.
func mix(n uint64) uint64 {
	n += 0x9e3779b97f4a7c15
	n = (n ^ n>>30) * 0xbf58476d1ce4e5b9
	n = (n ^ n>>27) * 0x94d049bb133111eb
	return n ^ n>>31
}
