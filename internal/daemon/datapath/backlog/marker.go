package backlog

import (
	"math"
	"time"
)

const (
	// markAbove is the backlog, in bytes, that counts as congestion. NFD's is 64 KiB of a
	// socket's buffer, in which a packet takes about twice its size.
	markAbove = 32 << 10
	// markAfter spares a fast link, on which such a backlog is no delay.
	markAfter = 5 * time.Millisecond
	// markInterval is NFD's, and CoDel's.
	markInterval = 100 * time.Millisecond
)

// marker picks the packets to mark, as NFD does: the first once congestion has lasted
// markInterval, and then ever more often until it ends.
type marker struct {
	next  time.Time // zero without congestion
	marks int
}

// due reports whether to mark a packet that has waited, and has a backlog behind it.
func (m *marker) due(backlog int, waited time.Duration, now time.Time) bool {
	switch {
	case backlog <= markAbove || waited < markAfter:
		*m = marker{}
	case m.next.IsZero():
		m.next = now.Add(markInterval)
	case !now.Before(m.next):
		m.marks++
		m.next = m.next.Add(time.Duration(float64(markInterval) / math.Sqrt(float64(m.marks+1))))
		return true
	}
	return false
}
