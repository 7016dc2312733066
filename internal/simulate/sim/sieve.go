package sim

func init() {
	register(baseline("sieve", "leave a copy everywhere; evict by SIEVE", func() cache { return new(sieve) }, nil))
}

// sieve is the policy of Zhang and others (NSDI 2024). A hand walks from the
// oldest item to the newest, and evicts the first not used since it last passed.
type sieve struct {
	queue
	limit int64
	hand  *queued
}

func (c *sieve) lookup(key uint64) bool {
	e := c.index[key]
	if e != nil {
		e.uses = 1
	}
	return e != nil
}

func (c *sieve) offer(key uint64, size int64) {
	if c.index[key] == nil {
		c.shrink(c.limit - size)
		c.push(key, size)
	}
}

func (c *sieve) resize(limit int64) {
	c.limit = limit
	c.shrink(limit)
}

func (c *sieve) shrink(limit int64) {
	for c.bytes > limit {
		e := c.hand
		if e == nil {
			e = c.oldest
		}
		if c.hand = e.newer; e.uses == 0 {
			c.remove(e)
		}
		e.uses = 0
	}
}
