package staging

// cutOff is CC: each frame is sent in its own period, and what does not fit is cached.
func (s *Stream) cutOff() curve {
	floor := float64(s.floor())
	return func(rate float64) (cached, slope float64) {
		period, next := s.Startup, 1/s.FPS
		var bytes int64 // of the frames that are cut, summed exactly
		for i := range s.Sizes {
			if size := s.sendable(i); float64(size) > rate*period {
				bytes, slope = bytes+size, slope-period
			}
			period = next
		}
		return floor + float64(bytes) + rate*slope, slope
	}
}

// cutOffAfterSmoothing is CAS: the video is smoothed, and what still exceeds the
// rate is cached. The smoothest schedule minimises every convex function of its
// rates, this excess among them, so CAS caches exactly as much as OC.
func (s *Stream) cutOffAfterSmoothing() curve {
	floor, corners := float64(s.floor()), s.smooth()
	return func(rate float64) (cached, slope float64) {
		for i, to := range corners[1:] {
			if bytes, seconds := to.sent-corners[i].sent, to.time-corners[i].time; bytes > rate*seconds {
				cached, slope = cached+bytes-rate*seconds, slope-seconds
			}
		}
		return floor + cached, slope
	}
}

// corner is a point of a schedule: the bytes sent by a time.
type corner struct{ time, sent float64 }

// above is positive if c lies above the line from a through b, and negative if below.
func (c corner) above(a, b corner) float64 {
	return (c.sent-a.sent)*(b.time-a.time) - (b.sent-a.sent)*(c.time-a.time)
}

// smooth returns the corners of the smoothest schedule (Salehi, Zhang, Kurose and
// Towsley): the shortest path that neither starves the buffer nor overfills it.
func (s *Stream) smooth() []corner {
	path := []corner{{}}
	// From the path's end, a funnel of two chains leads to the latest limits.
	var lower, upper []corner
	extend := func(near, far *[]corner, limit corner, side float64) {
		for n := len(*near); n > 0; n-- {
			before := path[len(path)-1]
			if n > 1 {
				before = (*near)[n-2]
			}
			if side*limit.above(before, (*near)[n-1]) > 0 {
				break
			}
			*near = (*near)[:n-1]
		}
		for len(*near) == 0 && len(*far) > 0 && side*limit.above(path[len(path)-1], (*far)[0]) < 0 {
			path, *far = append(path, (*far)[0]), (*far)[1:]
		}
		*near = append(*near, limit)
	}
	total, played := s.total()-s.floor(), int64(0)
	for i := range s.Sizes {
		due, most := s.due(i), min(played+s.Buffer, total)
		played += s.sendable(i)
		if due > 0 {
			extend(&upper, &lower, corner{due, float64(most)}, 1)
			extend(&lower, &upper, corner{due, float64(played)}, -1)
		}
	}
	return append(path, lower...)
}
