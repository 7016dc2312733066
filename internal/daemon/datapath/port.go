package datapath

import (
	"errors"
	"io"
	"net"
	"sync"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// maxQueued is the most bytes that wait for one connection. Past it packets
	// are dropped, as a forwarder drops them, and consumers retransmit.
	maxQueued = 8 << 20
	// faceBuffer is asked of the kernel for a face, so that a burst takes one write.
	faceBuffer = 1 << 20
)

// Face is an open face to the forwarder, which the plane takes over and closes.
type Face struct {
	Conn   net.Conn
	Reader *ndn.Reader
	ID     uint64
}

// port is the writing side of a connection. Frames are queued under the plane's
// lock, and written together once it is released.
type port struct {
	stream sock.Stream
	out    io.Writer // the stream, or a link's backlog before it
	done   chan struct{}
	once   sync.Once

	mu       sync.Mutex
	queued   *sock.Buffer // nil if nothing is
	flushing bool
}

func newPort(stream sock.Stream) *port {
	return &port{stream: stream, out: stream, done: make(chan struct{})}
}

func facePort(face Face) *port {
	if socket, ok := face.Conn.(*net.UnixConn); ok {
		_ = socket.SetWriteBuffer(faceBuffer) // a smaller one is only slower
	}
	return newPort(sock.New(face.Conn, 0).Plain())
}

// outbox lists the ports that have frames queued, until the plane's lock is released.
type outbox struct {
	tally     *Counters
	unflushed []*port
}

// send queues a frame. It refuses one of more than limit bytes, or when the
// queue is full, and otherwise returns the frame's size.
func (o *outbox) send(to *port, frame *ndn.Frame, limit int) (size int) {
	to.mu.Lock()
	defer to.mu.Unlock()
	if to.queued == nil {
		to.queued = sock.NewBuffer()
		o.unflushed = append(o.unflushed, to)
	}
	queue := to.queued
	before := queue.Len()
	if before+to.stream.Raw.Queued() < maxQueued {
		queue.Bytes = frame.Append(queue.Bytes)
	}
	size = queue.Len() - before
	if size > limit {
		queue.Bytes, size = queue.Bytes[:before], 0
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
	for p.flushing = true; p.queued != nil; {
		batch := p.queued
		p.queued = nil
		p.mu.Unlock()
		if _, err := p.out.Write(batch.Bytes); err != nil {
			p.close()
		}
		batch.Release()
		p.mu.Lock()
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
			frame, malformed = ndn.ParseFrame(wire)
			if malformed != nil {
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
func (o *outbox) toForwarder(face *port, frame ndn.Frame) {
	if o.send(face, &frame, ndn.MaxPacket) > 0 {
		return
	}
	if ndn.IsInterest(frame.Packet) || o.send(face, &ndn.Frame{Packet: frame.Packet}, ndn.MaxPacket) == 0 {
		o.tally.Overflowed++
	}
}
