package contentstore

import (
	"iter"
	"math/bits"

	"github.com/ndncache/ndncache/internal/ndn"
)

// runLength is the most packets in an item: a run of that many segments. As it
// divides 256, the names of a run differ only in the low bits of their last byte.
const runLength = 32

// places is a set of the places in a run. A packet that is no segment has place zero.
type places uint32

func only(place int) places { return 1 << place }

func (p places) has(place int) bool { return p&only(place) != 0 }

func (p places) count() int { return bits.OnesCount32(uint32(p)) }

func (p places) lowest() int { return bits.TrailingZeros32(uint32(p)) }

// before counts the places below one.
func (p places) before(place int) int { return (p & (only(place) - 1)).count() }

// all yields the places in ascending order.
func (p places) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := p; rest != 0 && yield(rest.lowest()); {
			rest &= rest - 1
		}
	}
}

// appendRunName appends the name of the first packet in a packet's run, and gives
// the packet's place there.
func appendRunName(b []byte, name ndn.Name) (run []byte, place int) {
	b = append(b, name...)
	if _, segment, segmented := name.Segment(); segmented {
		place = int(segment % runLength)
		b[len(b)-1] -= byte(place)
	}
	return b, place
}

// packetName is the name at a place in a run.
func packetName(run []byte, place int) string {
	if place == 0 {
		return string(run)
	}
	last := len(run) - 1
	return string(run[:last]) + string([]byte{run[last] + byte(place)})
}

// startsRun reports whether a name is that of a run's first segment.
func startsRun(name ndn.Name) bool {
	_, segment, segmented := name.Segment()
	return segmented && segment%runLength == 0
}
