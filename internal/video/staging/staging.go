package staging

import "math"

// Stream is a video as a player consumes it.
type Stream struct {
	Sizes   []int64 // of the frames, in the order that they are sent; at least one
	FPS     float64
	Buffer  int64   // the most that the player holds
	Startup float64 // from its first request to its first frame
}

// due is when a frame is played. It leaves the buffer at that instant.
func (s *Stream) due(frame int) float64 { return s.Startup + float64(frame)/s.FPS }

// seconds is how long the link is in use.
func (s *Stream) seconds() float64 { return s.due(len(s.Sizes) - 1) }

func (s *Stream) total() (bytes int64) {
	for _, size := range s.Sizes {
		bytes += size
	}
	return bytes
}

// sendable is the most of a frame that any rate could bring in time. The rest
// must come from the cache.
func (s *Stream) sendable(frame int) int64 {
	if frame == 0 && s.Startup == 0 {
		return 0
	}
	return min(s.Sizes[frame], s.Buffer)
}

// floor is what has to be cached however fast the link is.
func (s *Stream) floor() (bytes int64) {
	for i, size := range s.Sizes {
		bytes += size - s.sendable(i)
	}
	return bytes
}

// optimal is OC: send as far ahead as the buffer allows, and cache only what
// would still be late. No schedule caches less. It is a curve; if each is not
// nil, it is also told what is cached of every frame that has a part cached.
func (s *Stream) optimal(rate float64, each func(frame int, bytes float64)) (cached, slope float64) {
	buffer, period := float64(s.Buffer), 1/s.FPS
	// busy is how long the link has run since the buffer was last full or empty,
	// which is how much more the player would hold for each added byte a second.
	held, busy := rate*s.Startup, s.Startup
	for i, size := range s.Sizes {
		if held > buffer {
			held, busy = buffer, 0
		}
		held -= float64(size)
		if held < 0 {
			if each != nil {
				each(i, -held)
			}
			cached, slope = cached-held, slope-busy
			held, busy = 0, 0
		}
		held, busy = held+rate*period, busy+period
	}
	return cached, slope
}

// curve gives the bytes that a method caches at a rate, and a slope of that
// function there. The function is convex and piecewise linear, and never rises.
type curve func(rate float64) (cached, slope float64)

// Method is a way to choose the bytes to cache.
type Method string

// The methods.
const (
	OC  Method = "oc"  // optimal cache
	CAS Method = "cas" // cut-off after smoothing
	CC  Method = "cc"  // cut-off cache
)

var methods = []Method{OC, CAS, CC}

func (s *Stream) curve(method Method) curve {
	switch method {
	case CC:
		return s.cutOff()
	case CAS:
		return s.cutOffAfterSmoothing()
	default:
		return func(rate float64) (float64, float64) { return s.optimal(rate, nil) }
	}
}

// slack is the part of a byte that is put down to rounding.
const slack = 1e-3

// whole rounds up to whole bytes.
func whole(bytes float64) int64 { return int64(math.Ceil(bytes - slack)) }
