package contentstore

import (
	"math"

	"github.com/ndncache/ndncache/internal/base/paged"
)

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
	index   map[uint64]int32
	slots   paged.List[slot] // the first heads the circular LRU list, most recent first
	free    []int32
	heap    []int32 // the ranked share, lowest rank first
	popped  []int32

	limit, rankedLimit int64
	bytes, rankedBytes int64
	pinnedBytes        int64 // in the ranked share
	pinLosses          int64 // how often a pinned item has left that share

	newcomer float32 // the rank of the last new item that had one
	uses     int64   // counts the admissions and uses of items
}

type slot struct {
	key        uint64
	size       int64
	used       int64 // Policy.uses at its last one
	rank       float32
	prev, next int32
	position   int32 // in the heap, or -1 while in the LRU
}

// below orders slots by rank, and those of equal rank by their last use.
func (s *slot) below(other *slot) bool {
	return s.rank < other.rank || s.rank == other.rank && s.used < other.used
}

func (p *Policy) use(s *slot) {
	p.uses++
	s.used = p.uses
}

// NewPolicy returns a policy with a limit of zero. It calls evicted, which may
// be nil and must not call back, for each item that it drops to make room.
func NewPolicy(evicted func(key uint64)) *Policy {
	p := &Policy{evicted: evicted, index: map[uint64]int32{}}
	p.slots.Grow()
	return p
}

// Bytes is the size of all items held. It never passes the limit.
func (p *Policy) Bytes() int64 { return p.bytes }

// Limit is the bytes that may be held.
func (p *Policy) Limit() int64 { return p.limit }

// Len is the number of items held.
func (p *Policy) Len() int { return len(p.index) }

// Keys lists the items held.
func (p *Policy) Keys() []uint64 {
	keys := make([]uint64, 0, len(p.index))
	for _, i := range p.heap {
		keys = append(keys, p.slots.At(i).key)
	}
	for i := p.slots.At(0).next; i != 0; i = p.slots.At(i).next {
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
	i, held := p.index[key]
	if !held {
		return false
	}
	s := p.slots.At(i)
	p.use(s)
	if s.position >= 0 {
		p.sift(int(s.position))
	} else {
		p.unlink(i)
		p.link(i)
	}
	return true
}

// Admit offers an item, or a new size for one that is held, and reports whether
// it is now held at that size. A held item that cannot grow stays as it was.
func (p *Policy) Admit(key uint64, size int64, rank float32) bool {
	i, held := p.index[key]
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
		return true
	}
	if p.slots.At(i).size = before; !held {
		p.release(i)
	} else if !p.place(i) {
		p.pushRecent(i)
	}
	return false
}

// SetRank changes the rank of an item, if it is held. Zero leaves it to the LRU.
func (p *Policy) SetRank(key uint64, rank float32) {
	i, held := p.index[key]
	if !held {
		return
	}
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
	if i, held := p.index[key]; held {
		p.detach(i)
		p.bytes -= p.slots.At(i).size
		p.lose(i)
		p.release(i)
	}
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
		key := p.slots.At(p.slots.At(0).prev).key
		p.Remove(key)
		if p.evicted != nil {
			p.evicted(key)
		}
	}
}

func (p *Policy) allocate(key uint64) int32 {
	var i int32
	if n := len(p.free); n > 0 {
		i, p.free = p.free[n-1], p.free[:n-1]
	} else {
		i = p.slots.Grow()
	}
	*p.slots.At(i) = slot{key: key, position: -1}
	p.index[key] = i
	return i
}

func (p *Policy) release(i int32) {
	delete(p.index, p.slots.At(i).key)
	p.free = append(p.free, i)
}

// Holds reports whether an item is held.
func (p *Policy) Holds(key uint64) bool {
	_, held := p.index[key]
	return held
}
