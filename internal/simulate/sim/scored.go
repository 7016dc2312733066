package sim

import "container/heap"

// scored is a cache that keeps the items with the highest scores, and among
// equals the most recently scored. It remembers the score of every item.
type scored struct {
	items        map[uint64]*score
	held         lowestFirst
	popped       []*score
	limit, bytes int64
	serial       uint64
}

type score struct {
	key      uint64
	size     int64
	value    float64
	serial   uint64
	position int // in scored.held, or -1
}

func newScored() *scored { return &scored{items: map[uint64]*score{}} }

func (c *scored) Bytes() int64 { return c.bytes }

func (c *scored) Keys() []uint64 {
	keys := make([]uint64, len(c.held))
	for i, s := range c.held {
		keys[i] = s.key
	}
	return keys
}

func (c *scored) lookup(key uint64) bool {
	s := c.items[key]
	return s != nil && s.position >= 0
}

// raise adds to an item's score, and reports whether it is held.
func (c *scored) raise(key uint64, by float64) bool {
	s := c.items[key]
	if s == nil {
		s = &score{key: key, position: -1}
		c.items[key] = s
	}
	c.serial++
	s.value, s.serial = s.value+by, c.serial
	if s.position >= 0 {
		heap.Fix(&c.held, s.position)
	}
	return s.position >= 0
}

// offer keeps an item if it outscores all that must make room for it.
func (c *scored) offer(key uint64, size int64) {
	s := c.items[key]
	if s == nil || s.position >= 0 {
		return
	}
	s.size, c.popped = size, c.popped[:0]
	for c.bytes > c.limit-size && c.held[0].value < s.value {
		c.popped = append(c.popped, c.evict())
	}
	if c.bytes <= c.limit-size {
		c.popped = append(c.popped[:0], s)
	}
	for _, kept := range c.popped {
		c.bytes += kept.size
		heap.Push(&c.held, kept)
	}
}

func (c *scored) resize(limit int64) {
	for c.limit = limit; c.bytes > limit; {
		c.evict()
	}
}

func (c *scored) evict() *score {
	s := heap.Pop(&c.held).(*score)
	c.bytes -= s.size
	return s
}

// lowestFirst is a container/heap of scores.
type lowestFirst []*score

func (h *lowestFirst) Len() int { return len(*h) }

func (h *lowestFirst) Less(i, j int) bool {
	a, b := (*h)[i], (*h)[j]
	return a.value < b.value || a.value == b.value && a.serial < b.serial
}

func (h *lowestFirst) Swap(i, j int) {
	s := *h
	s[i], s[j] = s[j], s[i]
	s[i].position, s[j].position = i, j
}

func (h *lowestFirst) Push(x any) {
	s := x.(*score)
	s.position, *h = len(*h), append(*h, s)
}

func (h *lowestFirst) Pop() any {
	s := (*h)[len(*h)-1]
	s.position, *h = -1, (*h)[:len(*h)-1]
	return s
}
