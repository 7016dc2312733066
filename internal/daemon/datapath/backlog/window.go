package backlog

import (
	"math"
	"time"
)

const (
	// kernelTime is how long what waits in the kernel should take to send. It must
	// outlast lookEvery on a busy host, or the link would run dry.
	kernelTime = 12 * time.Millisecond
	// rateMemory is the time over which the link's rate is averaged. While all that is
	// written leaves at once, the window grows by kernelTime ÷ rateMemory at each look.
	rateMemory = 4 * kernelTime
	// minWindow is the bytes that may wait in the kernel at any rate.
	minWindow = 4 << 10
)

// window says how much the kernel may be given. It asks the kernel only when the
// last answer is used up or old, so a fast link seldom pays for the system call.
type window struct {
	unsent func() int

	room     int // bytes that may be written before the next look
	inKernel int // as of the last look, and what has been written since
	lookedAt time.Time
	recent   float64 // bytes sent, each fading over rateMemory
}

// open reports whether there is room.
func (w *window) open(now time.Time) bool {
	if w.room <= 0 || w.room > minWindow && now.Sub(w.lookedAt) > kernelTime {
		w.look(now)
	}
	return w.room > 0
}

func (w *window) look(now time.Time) {
	unsent := w.unsent()
	fade := math.Exp(-float64(now.Sub(w.lookedAt)) / float64(rateMemory))
	w.recent = fade * (w.recent + float64(max(w.inKernel-unsent, 0)))
	w.inKernel = unsent
	w.lookedAt = now
	w.room = max(minWindow, int(w.recent*float64(kernelTime)/float64(rateMemory))) - unsent
}

func (w *window) wrote(bytes int) {
	w.room -= bytes
	w.inKernel += bytes
}
