package hybrid

// lru is one pool's reactive room at one node.
type lru struct {
	limit, bytes int64
	index        map[int32]int32 // into ring, by piece
	ring         []link          // ring[0] stands between the newest and the oldest
	free         []int32
}

type link struct {
	piece, newer, older int32
	size                int64
}

// touch reports whether the piece is held, and if so makes it the newest.
func (c *lru) touch(piece int) bool {
	i, held := c.index[int32(piece)]
	if held {
		c.unlink(i)
		c.pushNewest(i)
	}
	return held
}

// admit adds a piece that is not held, if it can fit, and returns the change in bytes.
func (c *lru) admit(piece int, size int64) int64 {
	if size > c.limit {
		return 0
	}
	if c.index == nil {
		c.index, c.ring = map[int32]int32{}, make([]link, 1)
	}
	before := c.bytes
	for c.bytes += size; c.bytes > c.limit; {
		oldest := c.ring[0].newer
		c.unlink(oldest)
		delete(c.index, c.ring[oldest].piece)
		c.bytes, c.free = c.bytes-c.ring[oldest].size, append(c.free, oldest)
	}
	i := int32(len(c.ring))
	if last := len(c.free) - 1; last >= 0 {
		i, c.free = c.free[last], c.free[:last]
	} else {
		c.ring = append(c.ring, link{})
	}
	c.ring[i], c.index[int32(piece)] = link{piece: int32(piece), size: size}, i
	c.pushNewest(i)
	return c.bytes - before
}

func (c *lru) unlink(i int32) {
	l := c.ring[i]
	c.ring[l.newer].older, c.ring[l.older].newer = l.older, l.newer
}

func (c *lru) pushNewest(i int32) {
	newest := c.ring[0].older
	c.ring[i].newer, c.ring[i].older = 0, newest
	c.ring[newest].newer, c.ring[0].older = i, i
}
