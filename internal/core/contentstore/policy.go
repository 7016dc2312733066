package contentstore

import "math"

// The ranks that are special.
const (
	// Pinned is above every other rank. No later one replaces it.
	Pinned = math.MaxFloat32
	// Unranked keeps the rank that an item has. A new one is given that of the last.
	Unranked = -1
)

// Policy decides which items stay within a byte limit. It holds only keys and
// sizes, so a simulator can use it without content.
//
// Items with the highest ranks fill the ranked share, where a tie keeps the item
// that is held, and of those held, the one that was used last. All remaining room is an LRU, which also takes the items that
// lose their place in the ranked share.
// Nothing is evicted until its room is needed.
type Policy struct {
	evicted func(key uint64)
	slots   *slotTable
	head    int32 // the slot that heads the circular LRU list, most recent first
	items   int
	heap    []int32 // the ranked share, lowest rank first
	popped  []int32

	limit, rankedLimit int64
	bytes, rankedBytes int64
	pinnedBytes        int64 // in the ranked share
	pinLosses          int64 // how often a pinned item has left that share

	newcomer float32 // the rank of the last new item that had one
	uses     int64   // counts the admissions and uses of items
}

func (p *Policy) use(s *slot) {
	p.uses++
	s.used = p.uses
}

// NewPolicy returns a policy with a limit of zero. It calls evicted, which may
// be nil and must not call back, for each item that it drops to make room.
func NewPolicy(evicted func(key uint64)) *Policy { return newPolicy(evicted, new(slotTable)) }

func newPolicy(evicted func(key uint64), slots *slotTable) *Policy {
	p := &Policy{evicted: evicted, slots: slots, head: slots.Grow()}
	*slots.At(p.head) = slot{prev: p.head, next: p.head}
	return p
}

// Bytes is the size of all items held. It never passes the limit.
func (p *Policy) Bytes() int64 { return p.bytes }

// Limit is the bytes that may be held.
func (p *Policy) Limit() int64 { return p.limit }

// Len is the number of items held.
func (p *Policy) Len() int { return p.items }

// Keys lists the items held.
func (p *Policy) Keys() []uint64 {
	keys := make([]uint64, 0, p.items)
	for _, i := range p.heap {
		keys = append(keys, p.slots.At(i).key)
	}
	for i := p.slots.At(p.head).next; i != p.head; i = p.slots.At(i).next {
		keys = append(keys, p.slots.At(i).key)
	}
	return keys
}

// SetLimit sets the bytes that may be held, and how many of them go by rank.
// It has evicted whatever it must by the time that it returns.
func (p *Policy) SetLimit(total, ranked int64) {
	p.limit = max(total, 0)
	p.rankedLimit = min(max(ranked, 0), p.limit)
	for p.rankedBytes > p.rankedLimit {
		p.pushRecent(p.popLowest())
	}
	p.trim()
}

// Touch records a use of an item, and reports whether it is held.
func (p *Policy) Touch(key uint64) bool {
	i := p.slots.find(key)
	if i != 0 {
		p.touch(i)
	}
	return i != 0
}

func (p *Policy) touch(i int32) {
	s := p.slots.At(i)
	p.use(s)
	if s.position >= 0 {
		p.sift(int(s.position))
	} else {
		p.unlink(i)
		p.link(i)
	}
}

// Admit offers an item, or a new size for one that is held, and reports whether
// it is now held at that size. A held item that cannot grow stays as it was.
func (p *Policy) Admit(key uint64, size int64, rank float32) bool {
	return p.admit(p.slots.find(key), key, size, rank) != 0
}

// admit is given the item's id, or zero if it is new. It returns the id, or zero for a refusal.
func (p *Policy) admit(i int32, key uint64, size int64, rank float32) int32 {
	held := i != 0
	if held {
		p.detach(i)
	} else {
		i = p.allocate(key)
		if rank != Unranked && rank != Pinned {
			p.newcomer = rank
		}
		p.slots.At(i).rank = p.newcomer
	}
	p.use(p.slots.At(i))
	before := p.slots.At(i).size
	p.slots.At(i).size = size
	if rank != Unranked && p.slots.At(i).rank != Pinned {
		p.slots.At(i).rank = rank
	}
	if p.place(i) {
		p.bytes += size - before
		p.trim()
		return i
	}
	p.slots.At(i).size = before
	if !held {
		p.release(i)
	} else if !p.place(i) {
		p.pushRecent(i)
	}
	return 0
}

// restore is admit for bytes from an earlier run. They take only free room, and a
// new item counts as the least recently used.
func (p *Policy) restore(i int32, key uint64, size int64) int32 {
	if p.bytes+size > p.limit {
		return 0
	}
	if i != 0 && p.slots.At(i).position >= 0 {
		return p.admit(i, key, p.slots.At(i).size+size, Unranked)
	}
	if i == 0 {
		i = p.allocate(key)
		p.linkAfter(p.slots.At(p.head).prev, i)
	}
	p.slots.At(i).size += size
	p.bytes += size
	return i
}

// SetRank changes the rank of an item, if it is held. Zero leaves it to the LRU.
func (p *Policy) SetRank(key uint64, rank float32) {
	if i := p.slots.find(key); i != 0 {
		p.setRank(i, rank)
	}
}

func (p *Policy) setRank(i int32, rank float32) {
	s := p.slots.At(i)
	if s.rank == Pinned {
		rank = Pinned
	} else if rank == Pinned && s.position >= 0 {
		p.pinnedBytes += s.size
	}
	s.rank = rank
	switch {
	case s.position >= 0 && rank > 0:
		p.sift(int(s.position))
	case s.position >= 0:
		p.detach(i)
		p.pushRecent(i)
	case p.displace(s):
		p.unlink(i)
		p.pushRanked(i)
	}
}

// Remove drops an item without calling the eviction function.
func (p *Policy) Remove(key uint64) {
	if i := p.slots.find(key); i != 0 {
		p.remove(i)
	}
}

func (p *Policy) remove(i int32) {
	p.detach(i)
	p.bytes -= p.slots.At(i).size
	p.lose(i)
	p.release(i)
}

// place puts a detached slot into the ranked share, or else the LRU, if it fits.
func (p *Policy) place(i int32) bool {
	switch s := p.slots.At(i); {
	case p.displace(s):
		p.pushRanked(i)
	case s.size <= p.limit-p.rankedBytes:
		p.pushRecent(i)
	default:
		return false
	}
	return true
}

// displace makes room in the ranked share by moving lower ranks to the LRU. If
// that would not free enough, it moves none.
func (p *Policy) displace(s *slot) bool {
	size := s.size
	if s.rank <= 0 || size > p.rankedLimit {
		return false
	}
	p.popped = p.popped[:0]
	for p.rankedBytes+size > p.rankedLimit && p.slots.At(p.heap[0]).rank < s.rank {
		p.popped = append(p.popped, p.popLowest())
	}
	fits := p.rankedBytes+size <= p.rankedLimit
	for _, i := range p.popped {
		if fits {
			p.pushRecent(i)
		} else {
			p.pushRanked(i)
		}
	}
	return fits
}

func (p *Policy) trim() {
	for p.bytes > p.limit {
		oldest := p.slots.At(p.head).prev
		if p.evicted != nil {
			p.evicted(p.slots.At(oldest).key)
		}
		p.remove(oldest)
	}
}

func (p *Policy) allocate(key uint64) int32 {
	p.items++
	return p.slots.allocate(key)
}

func (p *Policy) release(i int32) {
	p.items--
	p.slots.release(i)
}

// Holds reports whether an item is held.
func (p *Policy) Holds(key uint64) bool { return p.slots.find(key) != 0 }
