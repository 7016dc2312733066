package datapath

import (
	"errors"
	"net"
	"sync"

	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// maxQueued is the most bytes that wait for one connection. Past it packets
	// are dropped, as a forwarder drops them, and consumers retransmit.
	maxQueued = 8 << 20
	// keptBuffer is the largest write buffer that is kept between bursts.
	keptBuffer = 512 << 10
)

// Face is an open face to the forwarder, which the plane takes over and closes.
type Face struct {
	Conn    net.Conn
	Reader  *ndn.Reader
	ID      uint64
	NFD     bool // the forwarder is NFD, which understands Nacks
	NoCache bool // Data is marked so that NFD does not store it too
}

// port is the writing side of a connection. Frames that are queued while one
// write is under way leave together in the next.
type port struct {
	conn net.Conn
	wake chan struct{}
	done chan struct{}
	once sync.Once

	mu     sync.Mutex
	queued []byte
}

func newPort(conn net.Conn) *port {
	p := &port{conn: conn, wake: make(chan struct{}, 1), done: make(chan struct{})}
	go p.write()
	return p
}

// send queues a frame. It refuses one of more than limit bytes, or when the
// queue is full, and otherwise returns the frame's size.
func (p *port) send(frame *ndn.Frame, limit int) (size int) {
	p.mu.Lock()
	before := len(p.queued)
	if before < maxQueued {
		p.queued = frame.Append(p.queued)
	}
	if size = len(p.queued) - before; size > limit {
		p.queued, size = p.queued[:before], 0
	}
	p.mu.Unlock()
	if before == 0 && size > 0 {
		select {
		case p.wake <- struct{}{}:
		default:
		}
	}
	return size
}

func (p *port) write() {
	var batch []byte
	for {
		select {
		case <-p.wake:
		case <-p.done:
			return
		}
		p.mu.Lock()
		batch, p.queued = p.queued, batch[:0]
		p.mu.Unlock()
		if _, err := p.conn.Write(batch); err != nil {
			p.close()
			return
		}
		if cap(batch) > keptBuffer {
			batch = nil
		}
	}
}

func (p *port) close() {
	p.once.Do(func() {
		close(p.done)
		if face, ok := p.conn.(*net.UnixConn); ok {
			_ = face.CloseWrite() // ends the face although the watchdog holds a copy
		}
		go p.conn.Close() //nolint:errcheck // closing TLS can wait on a peer that has stopped reading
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
	if face.send(&frame, ndn.MaxPacket) > 0 {
		return
	}
	if ndn.IsInterest(frame.Packet) || face.send(&ndn.Frame{Packet: frame.Packet}, ndn.MaxPacket) == 0 {
		p.counters.Overflowed++
	}
}
