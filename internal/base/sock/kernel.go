package sock

import "time"

// Unsent is Queued, and for TCP on Linux also what the kernel has taken but not sent.
func (c *Conn) Unsent() int {
	return c.Queued() + askKernel(c, kernelUnsent)
}

// Arrivals is what has come in on a TCP connection. Its counts wrap round.
type Arrivals struct {
	RoundTrip time.Duration // the shortest of late
	Segments  uint32
	Early     uint32 // segments that had to wait for an earlier one
}

// Arrivals is zero but for TCP on Linux.
func (c *Conn) Arrivals() Arrivals { return askKernel(c, kernelArrivals) }

func askKernel[T any](c *Conn, ask func(fd uintptr) T) (answer T) {
	if c.raw != nil {
		_ = c.raw.Control(func(fd uintptr) { answer = ask(fd) }) // a closed socket has nothing to tell
	}
	return answer
}
