package datapath

import (
	"errors"
	"net"
	"sync"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/sock"
)

const (
	// maxQueued is the most bytes that wait for one connection. Past it packets
	// are dropped, as a forwarder drops them, and consumers retransmit.
	maxQueued = 8 << 20
	// keptBuffer is the largest write buffer that is kept between bursts.
	keptBuffer = 512 << 10
	// tlsRecord is the most that TLS sends with one write.
	tlsRecord = 16 << 10
)

// Face is an open face to the forwarder, which the plane takes over and closes.
type Face struct {
	Conn    net.Conn
	Reader  *ndn.Reader
	ID      uint64
	NFD     bool // the forwarder is NFD, which understands Nacks
	NoCache bool // Data is marked so that NFD does not store it too
}

// port is the writing side of a connection. Frames are queued under the plane's
// lock, and written together once it is released.
type port struct {
	stream sock.Stream
	done   chan struct{}
	once   sync.Once

	mu            sync.Mutex
	queued, batch []byte
	flushing      bool
}

func newPort(stream sock.Stream) *port { return &port{stream: stream, done: make(chan struct{})} }

func facePort(face Face) *port { return newPort(sock.New(face.Conn, 0).Plain()) }

// send queues a frame. It refuses one of more than limit bytes, or when the
// queue is full, and otherwise returns the frame's size.
func (p *Plane) send(to *port, frame *ndn.Frame, limit int) (size int) {
	to.mu.Lock()
	defer to.mu.Unlock()
	before := len(to.queued)
	if before+to.stream.Raw.Queued() < maxQueued {
		to.queued = frame.Append(to.queued)
	}
	if size = len(to.queued) - before; size > limit {
		to.queued, size = to.queued[:before], 0
	}
	if before == 0 && size > 0 {
		p.unflushed = append(p.unflushed, to)
	}
	return size
}

// flush writes what is queued, or leaves that to a goroutine that is already at it.
func (p *port) flush() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.flushing {
		return
	}
	for p.flushing = true; len(p.queued) > 0; {
		p.batch, p.queued = p.queued, p.batch[:0]
		p.mu.Unlock()
		if len(p.batch) > tlsRecord && p.stream.Conn != net.Conn(p.stream.Raw) {
			p.stream.Raw.Cork()
		}
		if _, err := p.stream.Write(p.batch); err != nil {
			p.close()
		}
		p.stream.Raw.Uncork()
		if p.mu.Lock(); cap(p.batch) > keptBuffer {
			p.batch = nil
		}
	}
	p.flushing = false
}

func (p *port) close() {
	p.once.Do(func() {
		close(p.done)
		_ = p.stream.Raw.Close()
	})
}

// read hands each frame of a connection to handle, under the plane's lock, until
// the connection fails.
func (p *Plane) read(reader *ndn.Reader, handle func(*ndn.Frame)) error {
	var frame ndn.Frame
	for {
		wire, err := reader.Next()
		p.lock()
		if errors.Is(err, ndn.ErrOversized) || errors.Is(err, ndn.ErrMalformed) {
			p.counters.Malformed++
		}
		for ; wire != nil; wire = reader.Buffered() {
			var malformed error
			if frame, malformed = ndn.ParseFrame(wire); malformed != nil {
				p.counters.Malformed++
				continue
			}
			handle(&frame)
		}
		p.unlock()
		if err != nil && !errors.Is(err, ndn.ErrOversized) {
			return err
		}
	}
}

// toForwarder sends a frame on a face. NFD closes a face that sends it more than
// MaxPacket bytes, so the largest Data packets go without their headers.
func (p *Plane) toForwarder(face *port, frame ndn.Frame) {
	if p.send(face, &frame, ndn.MaxPacket) > 0 {
		return
	}
	if ndn.IsInterest(frame.Packet) || p.send(face, &ndn.Frame{Packet: frame.Packet}, ndn.MaxPacket) == 0 {
		p.counters.Overflowed++
	}
}
