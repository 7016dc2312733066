// Package gradient measures, from probes and replies, what holding each item
// would save at one node, and moves the node's fractional placement y along
// that gradient. Beside that it has each item bid what a forecast of its requests
// is worth, which follows demand that passes too quickly for y. It does no I/O, reads no clock and never lets map order reach
// its output, so equal inputs give equal decisions. Its types are not safe for
// concurrent use.
//
// Values are kept for one byte of an item, since both what an item saves and
// the rent that it pays grow with its size. That lets a request be counted
// before any Data has shown how large the item is.
package gradient

import (
	"math"

	"github.com/ndncache/ndncache/internal/base/paged"
	"github.com/ndncache/ndncache/internal/core/density"
)

// Alpha is the width over which min(1, S) is smoothed.
const Alpha = 0.2

// TicksPerRound is how often Tick is called in each round.
const TicksPerRound = 10

// MaxPackets is the most packets that one item may have.
const MaxPackets = 32

// Item identifies an item. The table tells items apart by Key alone, and only
// copies Name for as long as a probe of the item waits.
type Item struct {
	Key    uint64
	Name   []byte
	Pool   uint8 // each pool has a price of its own
	Stored bool  // the node's store holds it
}

// Limits bound a table's memory. Past them it drops samples.
type Limits struct {
	Items  int // items tracked
	Probes int // probes awaiting a reply, and replies queued for one link
}

// entry is what a node knows of one item. It holds no pointer, so the garbage
// collector need not read it.
type entry struct {
	key      uint64
	next     uint64  // the key of the run of segments that follows it, or 0
	size     int64   // bytes; 0 until Data or a probe tells
	rentPaid float64 // book.rent when it last paid

	// The game.
	y        float32
	benefit  float32 // H: the running mean of requests × distance
	distance float32 // the cost of a byte from here to the origin
	covered  float32 // how much of the way past the next node copies upstream already save, from 0 to 1
	claim    float32 // bytes that this item adds to book.want
	gain     float32 // this round's Σ Interests × marginal value
	reach    float32 // this round's Σ Interests × distance
	entered  uint32  // this round's Interests that entered here
	moved    uint32  // the round in which y was last moved
	asked    uint32  // the last round with a request or a probe
	held     int32   // 1 + index in Table.held, or 0
	queued   int32   // 1 + the newest flight that may be unsent, or 0

	// The market.
	record  density.Record
	nearest float32 // the cost of a byte from here to the nearest copy upstream, or NoCopy
	bid     float32 // as book.curve has it
	rank    float32
	due     uint32 // the model's tick at which it is next reviewed
	staleAt uint32 // in Table.ticks

	seen       uint32 // which packets of the item have passed here
	seenBytes  uint32 // of those packets, if they are several
	listed     uint16 // the serial of the family that lists it, or 0
	probed     uint8  // the low byte of the last round in which an Interest took its own probe
	source     source
	packets    uint8
	owed       int8 // packets still to come of the last request that was counted
	pool       uint8
	active     bool // listed in Table.active
	live       bool // false while the slot is free
	stored     bool // as last told
	lapsed     bool // its claim does not stand
	wantsFresh bool // its last request had MustBeFresh
}

// upstream is the cost of a byte from here to the nearest copy upstream, which may be the origin's.
func (e *entry) upstream() float32 {
	if e.nearest == NoCopy {
		return e.distance
	}
	return e.nearest
}

// book sums up one pool's items.
type book struct {
	step    Step    // the last round's
	playing bool    // in the round that is being played
	fade    float64 // ln(1 − step.Blend)
	rent    float64 // the sum of all rounds' prices and surcharges
	items   int
	active  int
	known   int64   // Σ size
	want    float64 // Σ claim
	outcome Outcome // this round's so far
	last    Outcome
	moves   []move

	price   float32 // a short running mean of the price and surcharge, against which bids are set
	common  float32 // the same of the price alone
	room    Room
	loyalty float32 // how often an item that only one link has asked for is next asked for by that link
	model   *density.Model
	curve   density.Curve
	reviews map[uint32][]int32 // entries, by the model's tick at which they are due
}

// Table holds one node's measurements and its y.
type Table struct {
	limits  Limits
	index   paged.Index // of 1 + the entries' numbers
	entries paged.List[entry]
	books   []*book // by pool
	free    []int32
	active  []int32  // entries with a sample in this round
	sweep   int      // where the visit of idle entries goes on
	hand    int      // where the search for an entry to replace goes on
	dropped []uint64 // keys forgotten while they had a rank, until the store is told

	flights     []flight
	freeFlights []int32
	held        []heldProbe
	heldNames   []byte
	outboxes    []outbox

	families []family // nil until a version has passed
	lists    uint16   // the last serial of a family

	reach         Reach
	asks          map[uint64]asks // of the items that neighbours have asked for
	announced     map[uint64]bool // the items that they may ask for
	announcements []Announcement

	round uint32 // starts at 1
	ticks uint32
	shed  uint64
}

// NewTable returns an empty table.
func NewTable(limits Limits) *Table {
	return &Table{limits: limits, asks: map[uint64]asks{}, announced: map[uint64]bool{}, round: 1}
}

func (t *Table) book(pool int) *book {
	for pool >= len(t.books) {
		t.books = append(t.books, &book{model: density.NewModel(), reviews: map[uint32][]int32{}})
	}
	return t.books[pool]
}

// find gives the number of an item's entry.
func (t *Table) find(key uint64) (i int32, tracked bool) {
	for id := t.index.First(paged.HashKey(key)); id != 0; id = t.index.Next(id) {
		if t.entries.At(id-1).key == key {
			return id - 1, true
		}
	}
	return 0, false
}

// Len is the number of items tracked.
func (t *Table) Len() int { return t.index.Len() }

// Shed is the number of samples dropped at the limits.
func (t *Table) Shed() uint64 { return t.shed }

// Estimate is what a node has measured of one item.
type Estimate struct {
	Size     int64   // bytes
	Y        float64 // the fraction of it that the node would hold
	Distance float64 // the cost of a byte from here to the origin
	Benefit  float64 // the running mean of requests a round × Distance
	Gradient float64 // g: the cost that holding it would have saved so far this round

	Nearest    float64 // the cost of a byte from here to the nearest copy upstream
	Bid        float64 // the cost that a byte of it should save here in a round
	Claimed    bool    // the game has placed it here, and that still stands
	Stale      bool    // it is no longer fresh, and its last request had MustBeFresh
	Superseded bool    // a later version has passed since its last request

	AskShare  float64 // of its requests, those that neighbours send sideways
	AskSaving float64 // what a byte saves each of those
}

// Estimate reports on one item, if it is tracked.
func (t *Table) Estimate(key uint64) (Estimate, bool) {
	i, ok := t.find(key)
	if !ok {
		return Estimate{}, false
	}
	e := t.entries.At(i)
	return Estimate{
		Size: e.size, Y: float64(e.y), Distance: float64(e.distance),
		Benefit: float64(e.benefit), Gradient: e.requests(e.gain) * float64(e.size),
		Nearest: float64(e.upstream()), Bid: float64(e.bid), Claimed: t.claims(e),
		Stale: e.record.Has(density.Stale), Superseded: e.record.Has(density.Superseded),
		AskShare: float64(t.asks[key].share), AskSaving: float64(t.asks[key].saving),
	}, true
}

// requests converts a sum over Interests into one over requests for the whole item.
func (e *entry) requests(interests float32) float64 {
	return float64(interests) / float64(max(e.packets, 1))
}

// silence is the rounds since an item's last request or probe, if it is tracked.
func (t *Table) silence(key uint64) uint32 {
	if i, ok := t.find(key); ok {
		return t.round - t.entries.At(i).asked
	}
	return 0
}

// track finds or makes the item's entry and marks it active. It returns -1 when
// the table is full of items that matter more.
func (t *Table) track(item Item) int32 {
	i, ok := t.find(item.Key)
	if !ok {
		if t.index.Len() >= t.limits.Items && !t.makeRoom() {
			t.shed++
			return -1
		}
		if n := len(t.free); n > 0 {
			i, t.free = t.free[n-1], t.free[:n-1]
		} else {
			i = t.entries.Grow()
		}
		*t.entries.At(i) = entry{key: item.Key, live: true, nearest: NoCopy, moved: t.round - 1, probed: uint8(t.round - 1)}
		t.enter(t.entries.At(i), item.Pool)
		t.index.Insert(i+1, paged.HashKey(item.Key))
	} else if e := t.entries.At(i); e.pool != item.Pool { // the tenants have changed
		t.catchUp(e)
		t.leave(e)
		t.enter(e, item.Pool)
	}
	t.activate(i)
	t.entries.At(i).stored = item.Stored
	return i
}

func (t *Table) enter(e *entry, pool uint8) {
	b := t.book(int(pool))
	e.pool, e.rentPaid = pool, b.rent
	b.add(e, 1)
}

func (t *Table) leave(e *entry) {
	b := t.books[e.pool]
	b.add(e, -1)
	b.model.Forget(&e.record)
	b.curve.Remove(e.bid, e.size)
	e.bid, e.due = 0, 0
}

func (b *book) add(e *entry, sign int) {
	b.items += sign
	b.known += int64(sign) * e.size
	b.want += float64(sign) * float64(e.claim)
	if e.active {
		b.active += sign
	}
}

func (t *Table) activate(i int32) {
	e := t.entries.At(i)
	e.asked = t.round
	if !e.active {
		t.catchUp(e)
		e.active = true
		t.books[e.pool].active++
		t.active = append(t.active, i)
	}
}

// makeRoom forgets the least useful of a few idle entries, so that a flood of
// one-time names neither displaces popular items nor locks new ones out.
func (t *Table) makeRoom() bool {
	const samples = 8
	victim, lowest := -1, float32(math.MaxFloat32)
	for range min(samples, t.entries.Len()) {
		t.hand = (t.hand + 1) % t.entries.Len()
		if e := t.entries.At(int32(t.hand)); e.live && !e.active && e.held == 0 && e.rank < lowest {
			victim, lowest = t.hand, e.rank
		}
	}
	if victim >= 0 {
		t.forget(int32(victim), lowest)
	}
	return victim >= 0
}

// forget frees an entry, which the store may know by the given rank.
func (t *Table) forget(i int32, rank float32) {
	e := t.entries.At(i)
	if rank > 0 {
		t.dropped = append(t.dropped, e.key)
	}
	t.announce(e, false)
	delete(t.asks, e.key)
	t.leave(e)
	t.index.Remove(i + 1)
	*e = entry{}
	t.free = append(t.free, i)
}
