package staging

import (
	"math"

	"github.com/ndncache/ndncache/internal/format/planfile"
)

// Layout cuts a video's file into segments of equal content, whatever its
// frames' boundaries. Only the last may be shorter.
type Layout struct {
	Size     int64   // of a segment's content
	Overhead int64   // what each packet adds to that, on the link and in the store
	RTT      float64 // from a request to its answer, less the time spent sending
}

// count is the number of segments that cover the first bytes of the file.
func (l Layout) count(bytes int64) int64 { return (bytes + l.Size - 1) / l.Size }

// wire is the size of some content with its packets' overhead.
func (l Layout) wire(bytes int64) int64 { return bytes + l.count(bytes)*l.Overhead }

// widest finds the frame that lies in the most segments.
func (l Layout) widest(sizes []int64) (frame int, segments int64) {
	start := int64(0)
	for i, size := range sizes {
		if n := l.count(start+size) - start/l.Size; size > 0 && n > segments {
			frame, segments = i, n
		}
		start += size
	}
	return frame, segments
}

// segments is OC for whole segments, and returns the bytes of content that it
// caches. If each is not nil, it is told of them in order, with the frame that
// first needs them.
//
// The player need not know the plan. Its buffer is a window of whole segments,
// starting at the first that is not fully played, and it asks for each as it
// enters the window. The link answers in order. So a segment is a job with a
// release time and a deadline, both rising with its number, and among jobs of
// equal length, dropping just those that would be late drops the fewest.
func (s *Stream) segments(l Layout, rate float64, each func(frame int, run planfile.Run)) (cached int64) {
	const (
		rounding = 1e-14 // of a time, as a share of it
		instant  = 1e-6  // seconds that are too few to send anything
	)
	var (
		total, window, period = s.total(), s.Buffer / l.Size, 1 / s.FPS
		full                  = total / l.Size // how many segments are not short
		next                  int64            // the first segment that is undecided
		needed                int64            // the bytes up to the end of this frame
		gone                  int              // how many frames are played before next enters the window
		played                int64            // their bytes
		free                  float64          // when the link is next idle, multiplied by the rate
	)
	for frame, size := range s.Sizes {
		for needed += size; next*l.Size < needed; {
			for gone <= frame && played < (next-window+1)*l.Size {
				played, gone = played+s.Sizes[gone], gone+1
			}
			due, release := s.Startup+float64(frame)*period, l.RTT
			if gone > 0 {
				release += s.Startup + float64(gone-1)*period
			}
			// The segments from next to end share their release, deadline and length.
			end, content := next+1, l.Size
			if next == full {
				content = total - full*l.Size
			} else if end*l.Size < needed {
				end = max(end, min(l.count(needed), full, played/l.Size+window))
			}
			if gone <= frame && due-release > instant {
				start, packet := max(rate*release, free), float64(content+l.Overhead)
				sent, room := float64(end-next), rate*due*(1+rounding)-start
				if sent*packet > room {
					sent = math.Floor(room / packet)
				}
				if sent > 0 {
					free, next = start+sent*packet, next+int64(sent)
				}
			}
			if next < end && each != nil {
				each(frame, planfile.Run{First: uint64(next), Last: uint64(end - 1)})
			}
			cached, next = cached+(end-next)*content, end
		}
	}
	return cached
}
