package sim

import (
	"math"
	"slices"
)

func init() {
	register(baseline("w-tinylfu", "leave a copy everywhere; admit from an adaptive LRU window by recent counts", func() cache { return newTinyLFU() }, nil))
}

// The constants are those of Einziger, Friedman and Manes (2017), and of the hill
// climber that Caffeine adds to their policy.
const (
	firstWindow    = 0.01 // of the cache
	protectedShare = 0.8  // of the rest
	highestCount   = 15
	// samplePerItem is the requests, for each item held, after which the counts are
	// halved and the window takes a step.
	samplePerItem = 10
	firstStep     = 0.0625 // of the cache
	stepDecay     = 0.98
	restartAt     = 0.05 // a change of the hit ratio that brings back firstStep
)

// tinyLFU is W-TinyLFU. New items wait in an LRU window, and then enter a segmented
// LRU only by having a higher count than the item that they would evict. The counts
// are exact, where a real cache would use a sketch.
type tinyLFU struct {
	window, probation, protected queue
	limit                        int64
	counts                       map[uint64]uint8

	share, step    float64 // the window's
	requests, hits int     // in this sample
	hitRatio       float64 // in the last
}

func newTinyLFU() *tinyLFU {
	return &tinyLFU{counts: map[uint64]uint8{}, share: firstWindow, step: firstStep}
}

func (c *tinyLFU) Bytes() int64 { return c.window.bytes + c.probation.bytes + c.protected.bytes }

func (c *tinyLFU) Keys() []uint64 {
	return slices.Concat(c.window.Keys(), c.probation.Keys(), c.protected.Keys())
}

func (c *tinyLFU) find(key uint64) (*queue, *queued) {
	for _, q := range [...]*queue{&c.protected, &c.probation, &c.window} {
		if e := q.index[key]; e != nil {
			return q, e
		}
	}
	return nil, nil
}

func move(e *queued, from, to *queue) {
	from.remove(e)
	to.push(e.key, e.size)
}

func (c *tinyLFU) lookup(key uint64) bool {
	if c.limit == 0 {
		return false
	}
	c.counts[key] = min(c.counts[key]+1, highestCount)
	c.requests++
	q, e := c.find(key)
	switch q {
	case nil:
	case &c.probation:
		move(e, q, &c.protected)
		c.hits++
	default:
		q.renew(e)
		c.hits++
	}
	const fewest = 16 // items that a sample is reckoned for
	if c.requests >= samplePerItem*max(len(c.window.index)+len(c.probation.index)+len(c.protected.index), fewest) {
		c.endSample()
	}
	for float64(c.protected.bytes) > protectedShare*(1-c.share)*float64(c.limit) {
		move(c.protected.oldest, &c.protected, &c.probation)
	}
	return e != nil
}

func (c *tinyLFU) endSample() {
	for key, count := range c.counts {
		if count > 1 {
			c.counts[key] = count / 2
		} else {
			delete(c.counts, key)
		}
	}
	hitRatio := float64(c.hits) / float64(c.requests)
	if hitRatio < c.hitRatio {
		c.step = -c.step
	}
	c.share = min(max(c.share+c.step, 0), 1)
	c.step *= stepDecay
	if math.Abs(hitRatio-c.hitRatio) >= restartAt {
		c.step = math.Copysign(firstStep, c.step)
	}
	c.requests, c.hits, c.hitRatio = 0, 0, hitRatio
}

func (c *tinyLFU) offer(key uint64, size int64) {
	if q, _ := c.find(key); q == nil {
		c.window.push(key, size)
		c.resize(c.limit)
	}
}

// victim is the next to leave the segmented LRU, if that holds anything.
func (c *tinyLFU) victim() (*queue, *queued) {
	if c.probation.oldest != nil {
		return &c.probation, c.probation.oldest
	}
	return &c.protected, c.protected.oldest
}

func (c *tinyLFU) resize(limit int64) {
	c.limit = limit
	for float64(c.window.bytes) > c.share*float64(limit) {
		candidate := c.window.oldest
		q, victim := c.victim()
		switch {
		case c.Bytes() <= limit:
			move(candidate, &c.window, &c.probation)
		case victim != nil && c.counts[candidate.key] > c.counts[victim.key]:
			q.remove(victim)
		default:
			c.window.remove(candidate)
		}
	}
	for c.Bytes() > limit {
		q, victim := c.victim()
		q.remove(victim)
	}
}
