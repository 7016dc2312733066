package sim

func init() {
	register(baseline("lru", "leave a copy everywhere; evict the least recently used, as stock forwarders do", newLRU, nil))
}

type lruCache struct{ fifo }

func newLRU() cache { return new(lruCache) }

func (c *lruCache) lookup(key uint64) bool { return c.Touch(key) }
