// Package sock gives a socket writes that never wait, so that the goroutine that
// has read a batch of packets can send them on itself. Handing them to another
// goroutine costs a thread's wake-up, which is more than the write.
package sock

import (
	"bufio"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"syscall"
)

const (
	// tlsRecord is the most that TLS sends with one write.
	tlsRecord = 16 << 10
	// tlsBatch is how much is encrypted for one system call. It stays in the
	// processor's cache, and the far end can start on it.
	tlsBatch = 128 << 10
)

// Socket is a TCP or Unix connection.
type Socket interface {
	net.Conn
	syscall.Conn
}

// Conn queues what the kernel does not take at once, and a goroutine sends it.
// A failed write closes the connection, so that its reader learns of it.
type Conn struct {
	net.Conn
	raw     syscall.RawConn // nil if the connection is no socket
	waiting Socket          // the same socket, with writes that wait
	queued  atomic.Int64

	// The reading goroutine's.
	reader   io.Reader
	ahead    *bufio.Reader // the same, if it is buffered
	skimming bool          // a read takes only what is buffered

	mu       sync.Mutex
	pending  *Buffer // nil if nothing is
	corked   bool
	draining bool
	trying   []byte // what try has still to write
	try      func(fd uintptr) bool
}

// New wraps a socket, or a connection whose own writes never wait. Reads are buffered
// too if readAhead is positive, which saves TLS a system call for each record.
func New(conn net.Conn, readAhead int) *Conn {
	c := &Conn{Conn: conn, reader: conn}
	if socket, ok := conn.(Socket); ok {
		c.raw, _ = socket.SyscallConn() // fails only for a nil connection
		c.waiting = Direct(socket)
		c.reader = c.waiting
	}
	if readAhead > 0 {
		c.ahead = bufio.NewReaderSize(c.reader, readAhead)
		c.reader = c.ahead
	}
	c.try = func(fd uintptr) bool {
		if n, err := sysWrite(fd, c.trying); err == nil {
			c.trying = c.trying[n:]
		}
		return true // drain waits for room, and meets any error again
	}
	return c
}

// Stream is a Conn, and what is spoken on it: TLS, or else the Conn itself.
type Stream struct {
	net.Conn
	Raw *Conn
	// Version is that of the protocol on it, once its ends have agreed on one.
	Version uint32
}

// Plain is the stream with nothing on top.
func (c *Conn) Plain() Stream { return Stream{Conn: c, Raw: c} }

// Write sends several TLS records with one system call.
func (s Stream) Write(b []byte) (written int, err error) {
	if len(b) <= tlsRecord || s.Conn == net.Conn(s.Raw) {
		return s.Conn.Write(b)
	}
	for n := 0; written < len(b) && err == nil; written += n {
		s.Raw.Cork()
		n, err = s.Conn.Write(b[written:min(written+tlsBatch, len(b))])
		s.Raw.Uncork()
	}
	return written, err
}

// Write never waits, and never fails. Its caller must keep Queued within bounds.
func (c *Conn) Write(b []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.corked || c.draining {
		c.hold(b)
	} else {
		c.send(b)
	}
	return len(b), nil
}

// Cork holds writes back until Uncork, which sends them with one system call.
func (c *Conn) Cork() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.corked = true
}

// Uncork ends Cork.
func (c *Conn) Uncork() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.corked = false
	if c.draining || c.pending == nil {
		return
	}
	held := c.pending
	c.pending = nil
	c.queued.Add(-int64(held.Len()))
	c.send(held.Bytes)
	held.Release()
}

// Queued is the bytes that the kernel has yet to take.
func (c *Conn) Queued() int { return int(c.queued.Load()) }

func (c *Conn) hold(b []byte) {
	if c.pending == nil {
		c.pending = NewBuffer()
	}
	c.pending.Bytes = append(c.pending.Bytes, b...)
	c.queued.Add(int64(len(b)))
}

// send is called with nothing pending.
func (c *Conn) send(b []byte) {
	if c.raw == nil {
		if _, err := c.Conn.Write(b); err != nil {
			_ = c.Close()
		}
		return
	}
	c.trying = b
	_ = c.raw.Write(c.try)
	if len(c.trying) > 0 {
		c.hold(c.trying)
		c.draining = true
		go c.drain()
	}
	c.trying = nil
}

func (c *Conn) drain() {
	for {
		c.mu.Lock()
		batch := c.pending
		c.pending, c.draining = nil, batch != nil
		c.mu.Unlock()
		if batch == nil {
			return
		}
		if _, err := c.waiting.Write(batch.Bytes); err != nil {
			_ = c.Close()
		}
		c.queued.Add(-int64(batch.Len()))
		batch.Release()
	}
}

// Close ends the connection, even if another process holds a copy of a Unix socket.
func (c *Conn) Close() error {
	if unix, ok := c.Conn.(*net.UnixConn); ok {
		_ = unix.CloseWrite()
	}
	return c.Conn.Close()
}
