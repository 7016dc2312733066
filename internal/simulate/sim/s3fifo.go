package sim

func init() {
	register(baseline("s3-fifo", "leave a copy everywhere; evict by S3-FIFO", func() cache { return new(s3fifo) }, nil))
}

// s3fifo is the policy of Yang and others (SOSP 2023). New items wait in a small
// queue; those used again there, or while they are ghosts, join the main one.
type s3fifo struct {
	small, main, ghosts queue
	limit               int64
}

func (c *s3fifo) Bytes() int64 { return c.small.bytes + c.main.bytes }

func (c *s3fifo) Keys() []uint64 { return append(c.small.Keys(), c.main.Keys()...) }

func (c *s3fifo) find(key uint64) *queued {
	if e := c.main.index[key]; e != nil {
		return e
	}
	return c.small.index[key]
}

func (c *s3fifo) lookup(key uint64) bool {
	e := c.find(key)
	if e != nil {
		e.uses = min(e.uses+1, 3)
	}
	return e != nil
}

func (c *s3fifo) offer(key uint64, size int64) {
	if c.find(key) != nil {
		return
	}
	into := &c.small
	if ghost := c.ghosts.index[key]; ghost != nil {
		c.ghosts.remove(ghost)
		into = &c.main
	}
	c.shrink(c.limit - size)
	into.push(key, size)
}

func (c *s3fifo) resize(limit int64) {
	c.limit = limit
	c.shrink(limit)
}

func (c *s3fifo) shrink(limit int64) {
	for c.Bytes() > limit {
		if c.small.bytes > c.limit/10 || c.main.bytes == 0 {
			e := c.small.oldest
			if c.small.remove(e); e.uses > 0 {
				c.main.push(e.key, e.size)
			} else {
				c.ghosts.push(e.key, e.size)
				c.ghosts.trim(c.limit - c.limit/10)
			}
		} else if e := c.main.oldest; e.uses > 0 {
			e.uses--
			c.main.renew(e)
		} else {
			c.main.remove(e)
		}
	}
}
