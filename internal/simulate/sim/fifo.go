package sim

import "github.com/ndncache/ndncache/internal/base/lru"

func init() {
	register(baseline("fifo", "leave a copy everywhere; evict the oldest", func() cache { return new(fifo) }, nil))
}

type fifo struct {
	lru.Queue
	limit int64
}

func (c *fifo) lookup(key uint64) bool { return c.Find(key) != nil }

func (c *fifo) offer(key uint64, size int64) {
	if c.Find(key) == nil {
		c.Trim(c.limit - size)
		c.Push(key, size)
	}
}

func (c *fifo) resize(limit int64) {
	c.limit = limit
	c.Trim(limit)
}
