package sim

func init() {
	register(baseline("fifo", "leave a copy everywhere; evict the oldest", func() cache { return new(fifo) }, nil))
}

type fifo struct {
	queue
	limit int64
}

func (c *fifo) lookup(key uint64) bool { return c.index[key] != nil }

func (c *fifo) offer(key uint64, size int64) {
	if c.index[key] == nil {
		c.trim(c.limit - size)
		c.push(key, size)
	}
}

func (c *fifo) resize(limit int64) {
	c.limit = limit
	c.trim(limit)
}
