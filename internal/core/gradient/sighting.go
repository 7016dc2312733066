package gradient

import (
	"math"
	"math/bits"

	"github.com/ndncache/ndncache/internal/core/density"
)

// NoCopy is a Sighting's Nearest where no copy is known short of the origin.
const NoCopy = -1

// Sighting is a Data packet that was served from the store or came from upstream,
// whoever asked for it.
type Sighting struct {
	Item
	Traits
	Packet int // its place in the item, below MaxPackets
	Bytes  int64
	// Next is the key of the run of segments that follows the item, or 0.
	Next        uint64
	MustBeFresh bool
	Hit         bool
	// Sideways is set if it came from a neighbour off its path, which tells nothing of the path.
	Sideways bool
	// Asked is set if it is for such a neighbour, whom a byte of it saves Saving.
	Asked  bool
	Saving float32

	// Unless it is a hit, or came sideways:
	Fresh   uint32  // its FreshnessPeriod, in ticks
	Cost    float32 // of a byte on the link by which it came
	Nearest float32 // the cost of a byte from that link's far end to the nearest copy, or NoCopy
}

// Verdict is what the table says of an item that it has just seen.
type Verdict struct {
	Rank     float32
	Distance float32 // zero if it is not known
	// Nearest is what to tell nodes downstream of the nearest copy, if the item is held here.
	Nearest float32
	// Need is set if the packet began a request, and the node is crowded.
	Need Need
}

// Saw learns from a packet, and tells store the ranks of other items that this
// changes.
func (t *Table) Saw(s *Sighting, store Ranker) Verdict {
	s.Stored = s.Hit
	if s.Asked && !t.values(s.Key, s.Saving) {
		return Verdict{Rank: t.Rank(s.Key)}
	}
	i := t.track(s.Item)
	if i < 0 {
		return Verdict{}
	}
	e := t.entries.At(i)
	again := t.measure(e, s)
	if s.Asked {
		t.takeAsks(e, 1, s.Saving)
	}
	outcome := &t.books[e.pool].outcome
	if !t.claims(e) {
		outcome.Passing += float64(s.Bytes)
		outcome.PassingCost += float64(s.Bytes) * float64(e.distance)
	}

	futile := s.MustBeFresh && !s.Hit && t.ticks >= e.staleAt
	e.wantsFresh = s.MustBeFresh
	if !s.Hit && !s.Sideways {
		e.staleAt = t.ticks + min(s.Fresh, math.MaxUint32-t.ticks)
		e.distance = max(e.distance, s.Cost)
		e.nearest = NoCopy
		if s.Nearest != NoCopy {
			e.nearest = s.Cost + s.Nearest
		}
	}
	// A packet that has passed before could have been a hit. As many of those as
	// the item has packets make one request, which counts as it begins.
	if again {
		e.owed--
	}
	begins := e.owed < 0 || !e.record.Known()
	if begins {
		if again {
			e.owed += int8(bits.OnesCount32(e.seen))
		}
		t.count(i, s, futile, store)
	}
	t.review(i)
	verdict := Verdict{Rank: e.rank, Distance: e.distance, Nearest: t.books[e.pool].ownCopy(e)}
	if begins && t.reach.Crowded {
		verdict.Need = t.need(e)
	}
	return verdict
}

// measure adds a packet to the item's size, and reports whether it has passed before.
func (t *Table) measure(e *entry, s *Sighting) (again bool) {
	bit := uint32(1) << s.Packet
	again = e.seen&bit != 0
	size := int64(e.seenBytes)
	switch {
	case e.seen&^bit == 0:
		size = s.Bytes
	case !again:
		size += s.Bytes
	}
	e.seen |= bit
	e.seenBytes = uint32(min(size, math.MaxUint32))
	if n := uint8(bits.OnesCount32(e.seen)); n >= e.packets {
		t.resize(e, size, n)
	}
	return again
}

func (t *Table) resize(e *entry, size int64, packets uint8) {
	if size == e.size && packets == e.packets {
		return
	}
	b := t.books[e.pool]
	b.known += size - e.size
	b.curve.Remove(e.bid, e.size)
	b.curve.Add(e.bid, size)
	e.size, e.packets = size, packets
}

// count records a request for the whole item, and what it tells of others.
func (t *Table) count(i int32, s *Sighting, futile bool, store Ranker) {
	e := t.entries.At(i)
	t.countAsked(e, s.Asked)
	request := density.Request{Status: density.Bare, Futile: futile, Run: s.Next != 0 || e.packets > 1}
	if e.y > rankFrom {
		request.Status = density.Claimed
	} else if e.upstream() < e.distance {
		request.Status = density.Covered
	}
	// Sizes within a factor of four are alike.
	request.Kind = s.Namespace + uint32(bits.Len64(uint64(s.Bytes))/2)
	t.books[e.pool].model.Request(&e.record, request)

	if s.Versioned {
		t.noteVersion(i, s.Traits, store)
	}
	if s.Next != 0 {
		e.next = s.Next
		t.herald(e, store)
	}
}

// herald raises the runs of segments that follow one which has just been asked for.
// Otherwise the start of an object could evict the rest just before its turn.
func (t *Table) herald(e *entry, store Ranker) {
	const lookAhead = 64 // runs
	for range lookAhead {
		next, tracked := t.find(e.next)
		if e.next == 0 || !tracked {
			return
		}
		e = t.entries.At(next)
		if !t.meet(next, density.Next, store) {
			return
		}
	}
}

func (t *Table) meet(i int32, fate density.Fate, store Ranker) bool {
	e := t.entries.At(i)
	met := t.books[e.pool].model.Meet(&e.record, fate)
	if met {
		t.rerank(i, store)
	}
	return met
}
