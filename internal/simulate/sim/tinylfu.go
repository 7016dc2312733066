package sim

import (
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/base/lru"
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
	window, probation, protected lru.Queue
	limit                        int64
	counts                       map[uint64]uint8

	share, step    float64 // the window's
	requests, hits int     // in this sample
	hitRatio       float64 // in the last
}

func newTinyLFU() *tinyLFU {
	return &tinyLFU{counts: map[uint64]uint8{}, share: firstWindow, step: firstStep}
}

func (c *tinyLFU) Bytes() int64 { return c.window.Bytes() + c.probation.Bytes() + c.protected.Bytes() }

func (c *tinyLFU) Keys() []uint64 {
	return slices.Concat(c.window.Keys(), c.probation.Keys(), c.protected.Keys())
}

func (c *tinyLFU) find(key uint64) (*lru.Queue, *lru.Entry) {
	for _, q := range [...]*lru.Queue{&c.protected, &c.probation, &c.window} {
		if e := q.Find(key); e != nil {
			return q, e
		}
	}
	return nil, nil
}

func move(e *lru.Entry, from, to *lru.Queue) {
	from.Remove(e)
	to.Push(e.Key, e.Size)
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
		q.Touch(e.Key)
		c.hits++
	}
	const fewest = 16 // items that a sample is reckoned for
	if c.requests >= samplePerItem*max(c.window.Len()+c.probation.Len()+c.protected.Len(), fewest) {
		c.endSample()
	}
	for float64(c.protected.Bytes()) > protectedShare*(1-c.share)*float64(c.limit) {
		move(c.protected.Oldest(), &c.protected, &c.probation)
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
		c.window.Push(key, size)
		c.resize(c.limit)
	}
}

// victim is the next to leave the segmented LRU, if that holds anything.
func (c *tinyLFU) victim() (*lru.Queue, *lru.Entry) {
	if c.probation.Oldest() != nil {
		return &c.probation, c.probation.Oldest()
	}
	return &c.protected, c.protected.Oldest()
}

func (c *tinyLFU) resize(limit int64) {
	c.limit = limit
	for float64(c.window.Bytes()) > c.share*float64(limit) {
		candidate := c.window.Oldest()
		q, victim := c.victim()
		switch {
		case c.Bytes() <= limit:
			move(candidate, &c.window, &c.probation)
		case victim != nil && c.counts[candidate.Key] > c.counts[victim.Key]:
			q.Remove(victim)
		default:
			c.window.Remove(candidate)
		}
	}
	for c.Bytes() > limit {
		q, victim := c.victim()
		q.Remove(victim)
	}
}
