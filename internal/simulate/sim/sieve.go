package sim

import "github.com/ndncache/ndncache/internal/base/lru"

func init() {
	register(baseline("sieve", "leave a copy everywhere; evict by SIEVE", func() cache { return new(sieve) }, nil))
}

// sieve is the policy of Zhang and others (NSDI 2024). A hand walks from the
// oldest item to the newest, and evicts the first not used since it last passed.
type sieve struct {
	lru.Queue
	limit int64
	hand  *lru.Entry
}

func (c *sieve) lookup(key uint64) bool {
	e := c.Find(key)
	if e != nil {
		e.Uses = 1
	}
	return e != nil
}

func (c *sieve) offer(key uint64, size int64) {
	if c.Find(key) == nil {
		c.shrink(c.limit - size)
		c.Push(key, size)
	}
}

func (c *sieve) resize(limit int64) {
	c.limit = limit
	c.shrink(limit)
}

func (c *sieve) shrink(limit int64) {
	for c.Bytes() > limit {
		e := c.hand
		if e == nil {
			e = c.Oldest()
		}
		c.hand = e.Newer()
		if e.Uses == 0 {
			c.Remove(e)
		}
		e.Uses = 0
	}
}
