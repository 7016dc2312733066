package control

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/gradient"
)

const (
	// roomBlend is the weight of a round in the room that is asked for bids. The
	// price would swing if that answered to it at once.
	roomBlend = 0.05
	// bidPace is how fast the price level may move where all that is wanted is for bids.
	bidPace = 0.15
	// fillRounds is how far ahead of its traffic a node asks for room. More would
	// stand empty here, while it could hold something elsewhere.
	fillRounds = 30
)

// inflowKept is how much of the busiest recent round is remembered in the next.
const inflowKept = 0.9

// bids is the room that a node in a market wants for what its items bid.
type bids struct {
	room   float64 // bytes, smoothed; claimed items bid too
	share  float64 // of it that is beyond the claims
	rounds float64 // in which it has been set
	grain  float64 // the bytes of an item
	inflow float64 // bytes a round that could fill it
}

// settle raises a round's want and ask to the room, where that is more than the claims.
// It returns the credit to ask for, which is less while the cluster wants more than
// it has: wanted times as much.
func (b *bids) settle(p *pool, outcome *gradient.Outcome, wanted float64) (ask float64) {
	b.grain = outcome.Bids.Grain
	b.inflow = max(b.inflow*inflowKept, outcome.Passing)
	worth := min(max(b.room, outcome.Bids.Take), outcome.Bids.Keep)
	held := float64(max(p.held-p.pinned, 0))
	fillable := held + fillRounds*b.inflow + b.grain
	capacity := float64(p.node.settings.Capacity - p.pinned)
	// Room that is full is kept at once, as that moves nothing, and is never given up fast.
	full := min(held, max(outcome.Bids.Take, (1-roomBlend)*b.room))
	b.rounds++
	b.room += max(roomBlend, 1/b.rounds) * (min(worth, fillable, capacity) - b.room)
	b.room = max(b.room, full)

	more := max(b.room-outcome.Want, 0)
	b.share = more / (b.room + 1)
	ask = outcome.Ask
	if more > 0 {
		ask = max(ask, b.whole(max(outcome.Want+more/max(wanted, 1), min(b.room, held))))
	}
	outcome.Want += more
	outcome.Ask = max(outcome.Ask, b.whole(b.room))
	return ask
}

// whole rounds bytes to whole items.
func (b *bids) whole(bytes float64) float64 {
	if b.grain == 0 {
		return bytes
	}
	return math.Round(bytes/b.grain) * b.grain
}
