package sim

func init() {
	register(baseline("lru", "leave a copy everywhere; evict the least recently used, as stock forwarders do", newLRU, nil))
}

type lru struct{ fifo }

func newLRU() cache { return new(lru) }

func (c *lru) lookup(key uint64) bool {
	e := c.index[key]
	if e != nil {
		c.renew(e)
	}
	return e != nil
}
