package sim

import "github.com/ndncache/ndncache/internal/base/lru"

func init() {
	register(baseline("s3-fifo", "leave a copy everywhere; evict by S3-FIFO", func() cache { return new(s3fifo) }, nil))
}

// s3fifo is the policy of Yang and others (SOSP 2023). New items wait in a small
// queue; those used again there, or while they are ghosts, join the main one.
type s3fifo struct {
	small, main, ghosts lru.Queue
	limit               int64
}

func (c *s3fifo) Bytes() int64 { return c.small.Bytes() + c.main.Bytes() }

func (c *s3fifo) Keys() []uint64 { return append(c.small.Keys(), c.main.Keys()...) }

func (c *s3fifo) find(key uint64) *lru.Entry {
	if e := c.main.Find(key); e != nil {
		return e
	}
	return c.small.Find(key)
}

func (c *s3fifo) lookup(key uint64) bool {
	e := c.find(key)
	if e != nil {
		e.Uses = min(e.Uses+1, 3)
	}
	return e != nil
}

func (c *s3fifo) offer(key uint64, size int64) {
	if c.find(key) != nil {
		return
	}
	into := &c.small
	if ghost := c.ghosts.Find(key); ghost != nil {
		c.ghosts.Remove(ghost)
		into = &c.main
	}
	c.shrink(c.limit - size)
	into.Push(key, size)
}

func (c *s3fifo) resize(limit int64) {
	c.limit = limit
	c.shrink(limit)
}

func (c *s3fifo) shrink(limit int64) {
	for c.Bytes() > limit {
		if c.small.Bytes() > c.limit/10 || c.main.Bytes() == 0 {
			e := c.small.Oldest()
			c.small.Remove(e)
			if e.Uses > 0 {
				c.main.Push(e.Key, e.Size)
			} else {
				c.ghosts.Push(e.Key, e.Size)
				c.ghosts.Trim(c.limit - c.limit/10)
			}
		} else if e := c.main.Oldest(); e.Uses > 0 {
			e.Uses--
			c.main.Touch(e.Key)
		} else {
			c.main.Remove(e)
		}
	}
}
