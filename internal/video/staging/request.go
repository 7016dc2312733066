package staging

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/ndn"
)

const maxStartup = 24 * time.Hour

// Request is a question: the cache for a rate or, if Rate is 0, the rates for a budget.
type Request struct {
	Videos  []Video
	Rate    units.Rate // of each stream
	Budget  int64      // for all videos together
	Buffer  int64
	Startup time.Duration
	Bypass  bool    // cached bytes need no room in the buffer
	Layout  *Layout // nil to cache single bytes
}

// Check reports what is wrong with the settings, before any video is read.
func (q *Request) Check() error {
	switch l := q.Layout; {
	case q.Buffer < 1:
		return errors.New("the player's buffer is missing: add --buffer with a size above 0, such as --buffer 1MB")
	case q.Startup != 0 && (q.Startup < time.Millisecond || q.Startup > maxStartup):
		return fmt.Errorf("--startup %v is out of range: give 0s, or from 1ms to 24h", q.Startup)
	case q.Rate != 0 && q.Rate.Bits() < 1:
		return errors.New("--rate is under 1bit/s: raise it")
	case l == nil:
	case l.Size < 1 || l.Size+l.Overhead > ndn.MaxPacket:
		return fmt.Errorf("--segment-size %d with --overhead %d makes no NDN packet: give some content, and at most %d bytes in all", l.Size, l.Overhead, ndn.MaxPacket)
	case l.RTT < 0 || l.RTT > maxStartup.Seconds():
		return errors.New("--rtt is out of range: give from 0s to 24h")
	}
	return nil
}

// stream is a video's frames alone.
func (q *Request) stream(v Video) *Stream {
	return &Stream{Sizes: v.Sizes, FPS: v.FPS, Buffer: q.Buffer, Startup: q.Startup.Seconds()}
}

// file is a video as it is cut into segments, with its container if that is known.
func (q *Request) file(v Video) *Stream {
	s := q.stream(v)
	if v.Spans != nil {
		s.Sizes = v.Spans
	}
	return s
}

// checkFit refuses a frame that the buffer cannot hold, which OC as published
// would let overfill it.
func (q *Request) checkFit(v Video) error {
	const remedy = "raise --buffer to at least %d, or add --bypass if the player reads cached bytes straight from the cache"
	if q.Bypass {
		return nil
	}
	if l := q.Layout; l != nil {
		if frame, n := l.widest(q.file(v).Sizes); n*l.Size > q.Buffer {
			part := ""
			if v.Spans != nil {
				part = ", with its part of the container,"
			}
			return fmt.Errorf("%s: frame %d%s lies in segments of %d bytes in all, and the buffer holds %d: "+remedy, v.Path, frame+1, part, n*l.Size, q.Buffer, n*l.Size)
		}
	} else if largest := slices.Max(v.Sizes); largest > q.Buffer {
		return fmt.Errorf("%s: frame %d has %d bytes, and the buffer holds %d: "+remedy, v.Path, slices.Index(v.Sizes, largest)+1, largest, q.Buffer, largest)
	}
	return nil
}

// byteClaim is what a method needs if it may cache single bytes.
func (q *Request) byteClaim(v Video, method Method) claim {
	s := q.stream(v)
	curve := s.curve(method)
	return claim{v.Streams, func(rate float64) int64 { cached, _ := curve(rate); return whole(cached) }, s.floor(), curve}
}

// segmentClaim is what OC needs in whole packets. Its curve is that of single
// bytes, stretched to meet the true one at both ends.
func (q *Request) segmentClaim(v Video) claim {
	s, l := q.file(v), *q.Layout
	stored := func(rate float64) int64 { return l.wire(s.segments(l, rate, nil)) }
	floor, byteFloor := stored(maxRate), float64(s.floor())
	content := float64(l.Size) / float64(l.Size+l.Overhead)
	stretch := float64(l.wire(s.total())-floor) / math.Max(float64(s.total())-byteFloor, 1)
	return claim{v.Streams, stored, floor, func(rate float64) (float64, float64) {
		cached, slope := s.optimal(rate*content, nil)
		return float64(floor) + stretch*(cached-byteFloor), stretch * slope * content
	}}
}

// tooSmall explains a budget below what no rate can spare.
func (q *Request) tooSmall(floor int64) error {
	remedy := "or raise --buffer"
	if q.Startup == 0 || q.Layout != nil && q.Startup.Seconds() <= q.Layout.RTT {
		remedy = "or raise --startup"
	}
	return fmt.Errorf("a budget of %d bytes is too small, as %d cannot arrive in time at any rate: raise --budget to that, %s", q.Budget, floor, remedy)
}
