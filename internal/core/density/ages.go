package density

import (
	"math"
	"math/bits"
)

// Ages fall into levels, each about twice as long as the one before. An item at
// level l belongs to the cohort last>>l, where last is the tick of its last
// request, and a whole cohort moves up a level at once. So the items that wait at
// each age are counted exactly, without any of them being visited.
const (
	cohorts = 4  // at each level
	levels  = 23 // the last begins after about ten days, at a round a second
)

// level is that of an item whose last request came at the given tick.
func level(now, last uint32) int {
	l := min(max(bits.Len32((now-last)/cohorts)-1, 0), levels-1)
	for l < levels-1 && (now>>l-last>>l)&(math.MaxUint32>>l) >= cohorts {
		l++
	}
	return l
}

// cohort is the item's place among the cohorts of its level.
func cohort(last uint32, level int) int {
	if level == levels-1 {
		return 0
	}
	return int(last >> level % cohorts)
}

// span is the mean time, in ticks, that an item spends at a level.
func span(level int) float64 {
	if level == 0 {
		return cohorts - 0.5
	}
	return span(0) * float64(int(1)<<(level-1))
}

// middle is the typical age, in ticks, of the items at a level.
func middle(level int) float64 {
	if level == 0 {
		return span(0) / 2
	}
	return 1.5 * span(level)
}

// cell is what has been seen of the items of one class at one level.
type cell struct {
	cohorts [cohorts]int32
	waiting int32
	booked  uint32 // the tick up to which waited is summed

	waited   float32 // ticks, summed over items and faded
	returned float32 // waits that ended in a request, faded likewise

	hazard float32 // requests a tick for an item that waits here
	Forecast
}

// book sums the waiting up to now.
func (c *cell) book(now uint32) {
	c.waited += float32(c.waiting) * float32(now-c.booked)
	c.booked = now
}

// add changes the number of items in a cohort.
func (c *cell) add(now uint32, cohort int, items int32) {
	c.book(now)
	c.cohorts[cohort] += items
	c.waiting += items
}

// row is one class, by level.
type row [levels]cell

// age moves up the cohorts whose time at their level ends with this tick. It is given
// a bit for each level at which items may wait, and returns the same.
func (r *row) age(now, occupied uint32) uint32 {
	for l := min(bits.TrailingZeros32(now), levels-2); l >= 0; l-- {
		if occupied&(1<<l) == 0 {
			continue
		}
		oldest := cohort(now, l)
		if items := r[l].cohorts[oldest]; items > 0 {
			r[l].add(now, oldest, -items)
			r[l+1].add(now, cohort(now-cohorts<<l, l+1), items)
			occupied |= 1 << (l + 1)
		}
		if r[l].waiting == 0 {
			occupied &^= 1 << l
		}
	}
	return occupied
}
