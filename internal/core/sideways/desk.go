// Package sideways lets a node use the room of its neighbours. It keeps a summary of
// what each will serve, decides when to ask one in place of going upstream, and picks
// the one to which a crowded node refers the demand that it cannot hold. Package
// gradient decides what is worth holding.
//
// A neighbour that is asked answers or refuses, and passes nothing on. So there are no
// loops, and a wrong guess costs one round trip. All else that a node sends sideways is
// paid from an allowance, which keeps it in proportion to the node's traffic.
//
// The package does no I/O and reads no clock. A Desk is not safe for concurrent use.
package sideways

import (
	"github.com/RoaringBitmap/roaring/v2"

	"github.com/ndncache/ndncache/internal/core/gradient"
)

// Neighbour is a number that the caller gives each direct neighbour, from zero.
type Neighbour int

// Nobody stands for a consumer, or a node that is no neighbour.
const Nobody Neighbour = -1

// Desk is one node's dealings with its neighbours.
type Desk struct {
	holders   []*holder // by neighbour; nil for one that cannot be asked
	askers    []*asker  // likewise, for one that does not listen
	announced roaring.Bitmap
	quote     Quote
	price     float32 // at a node that has room
	allowance allowance
	ticks     uint64
}

// NewDesk returns the desk of a node that holds at most so many bytes.
func NewDesk(capacity int64) *Desk { return &Desk{quote: Quote{Capacity: capacity}} }

// SetCapacity changes the most bytes that the node holds.
func (d *Desk) SetCapacity(bytes int64) { d.quote.Capacity = bytes }

// Tick follows the table, and is called after each tick of the control core. Once a
// round it calls send with the summaries that are due.
func (d *Desk) Tick(table *gradient.Table, send func(to Neighbour, s *Summary)) {
	table.Announcements(d.announce)
	d.ticks++
	if d.ticks%gradient.TicksPerRound != 0 {
		return
	}
	d.allowance.fade()
	d.price, d.quote.Premium = table.Prices()
	for to, a := range d.askers {
		if a != nil {
			d.summarise(a, func(s *Summary) { send(Neighbour(to), s) })
		}
	}
}

// at gives a neighbour's place in a list, which it lengthens if need be.
func at[T any](list *[]*T, n Neighbour) **T {
	for int(n) >= len(*list) {
		*list = append(*list, nil)
	}
	return &(*list)[n]
}
