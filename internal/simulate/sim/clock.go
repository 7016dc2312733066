package sim

import "time"

// arrival is something that happens at a set time.
type arrival interface{ arrive(n *network) }

// clock is virtual time, and a heap of what is yet to happen. Arrivals at one
// time keep the order in which they were scheduled, so links never reorder.
type clock struct {
	now     time.Duration
	serial  uint64
	pending []timed
}

type timed struct {
	at     time.Duration
	serial uint64
	what   arrival
}

func (a *timed) before(b *timed) bool { return a.at < b.at || a.at == b.at && a.serial < b.serial }

func (c *clock) after(delay time.Duration, what arrival) {
	c.serial++
	t, i := timed{c.now + delay, c.serial, what}, len(c.pending)
	c.pending = append(c.pending, t)
	for ; i > 0 && t.before(&c.pending[(i-1)/2]); i = (i - 1) / 2 {
		c.pending[i] = c.pending[(i-1)/2]
	}
	c.pending[i] = t
}

// due moves to the first arrival that is due by limit and returns it. If there
// is none, it moves to limit and returns nil.
func (c *clock) due(limit time.Duration) arrival {
	if len(c.pending) == 0 || c.pending[0].at > limit {
		c.now = limit
		return nil
	}
	first, size := c.pending[0], len(c.pending)-1
	last, i := c.pending[size], 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && c.pending[child+1].before(&c.pending[child]) {
			child++
		}
		if !c.pending[child].before(&last) {
			break
		}
		c.pending[i], i = c.pending[child], child
	}
	c.pending[i] = last
	c.pending, c.now = c.pending[:size], first.at
	return first.what
}
