// Package gradient measures, from probes and replies, what holding each item
// would save at one node, and moves the node's fractional placement y along
// that gradient. It does no I/O, reads no clock and never lets map order reach
// its output, so equal inputs give equal decisions. Its types are not safe for
// concurrent use.
//
// Values are kept for one byte of an item, since both what an item saves and
// the rent that it pays grow with its size. That lets a request be counted
// before any Data has shown how large the item is.
package gradient

import (
	"math"
	"math/bits"

	"github.com/ndncache/ndncache/internal/base/paged"
)

// Alpha is the width over which min(1, S) is smoothed.
const Alpha = 0.2

// Claimed divides the ranks. From it up they order the items that the node
// claims room for, by y. Below it they order all others, by their uses.
const Claimed = 1

// maxUses is the highest count that tells unclaimed items apart.
const maxUses = 255

// MaxPackets is the most packets that one item may have.
const MaxPackets = 32

// Item identifies an item. The table tells items apart by Key alone, and only
// copies Name for as long as a probe of the item waits.
type Item struct {
	Key  uint64
	Name []byte
	Pool uint8 // each pool has a price of its own
}

// Limits bound a table's memory. Past them it drops samples.
type Limits struct {
	Items  int // items tracked
	Probes int // probes awaiting a reply, and replies queued for one link
}

// entry is what a node knows of one item. It holds no pointer, so the garbage
// collector need not read it.
type entry struct {
	key       uint64
	size      int64   // bytes; 0 until Data or a probe tells
	seenBytes int64   // of the packets in seen
	rentPaid  float64 // book.rent when it last paid
	y         float32
	uses      float32 // requests served or relayed, less those that the rent has taken
	benefit   float32 // H: the running mean of requests × distance
	distance  float32 // the cost of a byte from here to the origin
	covered   float32 // how much of the way past the next node copies upstream already save, from 0 to 1
	claim     float32 // bytes that this item adds to book.want
	gain      float32 // this round's Σ Interests × marginal value
	reach     float32 // this round's Σ Interests × distance
	entered   uint32  // this round's Interests that entered here
	seen      uint32  // which packets of the item have passed here
	moved     uint32  // the round in which y was last moved
	asked     uint32  // the last round with a request or a probe
	probed    uint32  // the last round in which an Interest took its own probe
	held      int32   // 1 + index in Table.held, or 0
	queued    int32   // 1 + the newest flight that may be unsent, or 0
	packets   uint8
	pool      uint8
	active    bool // listed in Table.active
	live      bool // false while the slot is free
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
}

// Table holds one node's measurements and its y.
type Table struct {
	limits  Limits
	index   map[uint64]int32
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

	round uint32 // starts at 1
	shed  uint64
}

// NewTable returns an empty table.
func NewTable(limits Limits) *Table {
	return &Table{limits: limits, index: map[uint64]int32{}, round: 1}
}

func (t *Table) book(pool int) *book {
	for pool >= len(t.books) {
		t.books = append(t.books, &book{})
	}
	return t.books[pool]
}

// Len is the number of items tracked.
func (t *Table) Len() int { return len(t.index) }

// Shed is the number of samples dropped at the limits.
func (t *Table) Shed() uint64 { return t.shed }

// Rank orders items for the store; see Claimed. It is zero for an item that the
// node has no reason to hold.
func (t *Table) Rank(key uint64) float32 {
	if i, ok := t.index[key]; ok {
		return t.rank(t.entries.At(i))
	}
	return 0
}

func (t *Table) rank(e *entry) float32 {
	step := &t.books[e.pool].step
	switch {
	case !t.claims(e) && step.Gamma > 0:
		return 0
	case !t.claims(e):
		// Whole counts tie often, and a tie keeps the item that is held. So a
		// scan longer than the store does not flush it.
		return float32(math.Ceil(float64(e.uses))) / (maxUses + 1)
	case e.benefit == 0:
		return Claimed + e.y
	}
	return Claimed + e.y + 1e-3*e.benefit/(e.benefit+float32(step.Price))
}

func (t *Table) claims(e *entry) bool {
	return e.y > rankFrom || e.y > 0 && t.books[e.pool].step.Gamma > 0
}

// Saw records that a tracked item's packet, numbered below MaxPackets, was served
// from the store or came from upstream, whoever asked for it. It returns the item's
// distance, or zero if that is not known.
func (t *Table) Saw(key uint64, packet int, bytes int64) (distance float64) {
	i, ok := t.index[key]
	if !ok {
		return 0
	}
	t.activate(i)
	e, bit := t.entries.At(i), uint32(1)<<packet
	switch {
	case e.seen == bit:
		e.seenBytes = bytes
	case e.seen&bit == 0:
		e.seen |= bit
		e.seenBytes += bytes
	}
	if n := uint8(bits.OnesCount32(e.seen)); n >= e.packets {
		t.resize(e, e.seenBytes, n)
	}
	if outcome := &t.books[e.pool].outcome; !t.claims(e) {
		outcome.Passing += float64(bytes)
		outcome.PassingCost += float64(bytes) * float64(e.distance)
	}
	if packet == bits.TrailingZeros32(e.seen) { // one packet stands for a request of the whole item
		e.uses = min(e.uses+1, maxUses)
	}
	return float64(e.distance)
}

func (t *Table) resize(e *entry, size int64, packets uint8) {
	t.books[e.pool].known += size - e.size
	e.size, e.packets = size, packets
}

// Estimate is what a node has measured of one item.
type Estimate struct {
	Size     int64   // bytes
	Y        float64 // the fraction of it that the node would hold
	Distance float64 // the cost of a byte from here to the origin
	Benefit  float64 // the running mean of requests a round × Distance
	Gradient float64 // g: the cost that holding it would have saved so far this round
}

// Estimate reports on one item, if it is tracked.
func (t *Table) Estimate(key uint64) (Estimate, bool) {
	i, ok := t.index[key]
	if !ok {
		return Estimate{}, false
	}
	e := t.entries.At(i)
	return Estimate{
		Size: e.size, Y: float64(e.y), Distance: float64(e.distance),
		Benefit: float64(e.benefit), Gradient: e.requests(e.gain) * float64(e.size),
	}, true
}

// requests converts a sum over Interests into one over requests for the whole item.
func (e *entry) requests(interests float32) float64 {
	return float64(interests) / float64(max(e.packets, 1))
}

// track finds or makes the item's entry and marks it active. It returns -1 when
// the table is full of items that matter more.
func (t *Table) track(item Item) int32 {
	i, ok := t.index[item.Key]
	if !ok {
		if len(t.index) >= t.limits.Items && !t.makeRoom() {
			t.shed++
			return -1
		}
		if n := len(t.free); n > 0 {
			i, t.free = t.free[n-1], t.free[:n-1]
		} else {
			i = t.entries.Grow()
		}
		*t.entries.At(i) = entry{key: item.Key, live: true, moved: t.round - 1}
		t.enter(t.entries.At(i), item.Pool)
		t.index[item.Key] = i
	} else if e := t.entries.At(i); e.pool != item.Pool { // the tenants have changed
		t.catchUp(e)
		t.leave(e)
		t.enter(e, item.Pool)
	}
	t.activate(i)
	return i
}

func (t *Table) enter(e *entry, pool uint8) {
	b := t.book(int(pool))
	e.pool, e.rentPaid = pool, b.rent
	b.add(e, 1)
}

func (t *Table) leave(e *entry) { t.books[e.pool].add(e, -1) }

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
	victim, lowest := -1, float32(Claimed+0.5)
	for range min(samples, t.entries.Len()) {
		t.hand = (t.hand + 1) % t.entries.Len()
		if e := t.entries.At(int32(t.hand)); e.live && !e.active && e.held == 0 && t.rank(e) < lowest {
			victim, lowest = t.hand, t.rank(e)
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
	t.leave(e)
	delete(t.index, e.key)
	*e = entry{}
	t.free = append(t.free, i)
}
