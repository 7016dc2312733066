package contentstore

import (
	"math"
	"math/bits"
)

// The index keeps time in milliseconds. So that a row needs only 16 bits for it, an
// item has a base, and its rows count steps of 2^scale from there. A step is one
// millisecond unless the item's fresh packets go stale more than 32 s apart, and is
// then at most 1/16,384 of that spread. Times are rounded down, so a packet is
// never fresh for too long.
const (
	maxStep = math.MaxUint16 // step 1 is the base, and step 0 is longAgo
	longAgo = math.MinInt64
)

// staleAt is when a packet goes stale.
func (x *index) staleAt(it *item, place int) int64 {
	step := x.row(it, place).step()
	if step == 0 {
		return longAgo
	}
	return it.base + (step-1)<<it.scale
}

func (x *index) setStaleAt(it *item, place int, at, now int64) {
	if at <= now {
		x.row(it, place).setStep(0)
		return
	}
	if at < it.base || it.stepOf(at) > maxStep {
		x.rebase(it, at, now)
	}
	x.row(it, place).setStep(it.stepOf(at))
}

func (it *item) stepOf(at int64) int64 { return (at-it.base)>>it.scale + 1 }

// rebase fits an item's steps to its fresh packets and to one more time, with as
// much room again for those to come.
func (x *index) rebase(it *item, another, now int64) {
	var times [runLength]int64
	var fresh places
	earliest, latest := another, another
	for place := range it.held.all() {
		times[place] = x.staleAt(it, place)
		x.row(it, place).setStep(0)
		if times[place] > now {
			fresh |= only(place)
			earliest, latest = min(earliest, times[place]), max(latest, times[place])
		}
	}
	it.scale = uint8(bits.Len64(uint64(latest-earliest) / (maxStep / 2)))
	it.base = earliest >> it.scale << it.scale // on a step, so that rounding does not add up
	for place := range fresh.all() {
		x.row(it, place).setStep(it.stepOf(times[place]))
	}
}
