// Package sock gives a socket writes that never wait, so that the goroutine that
// has read a batch of packets can send them on itself. Handing them to another
// goroutine costs a thread's wake-up, which is more than the write.
package sock

import (
	"bufio"
	"net"
	"sync"
	"sync/atomic"
	"syscall"
)

// keptBuffer is the largest buffer that is kept between bursts.
const keptBuffer = 512 << 10

// Socket is a TCP or Unix connection.
type Socket interface {
	net.Conn
	syscall.Conn
}

// Conn queues what the kernel does not take at once, and a goroutine sends it.
// A failed write closes the connection, so that its reader learns of it.
type Conn struct {
	net.Conn
	reader *bufio.Reader
	raw    syscall.RawConn // nil if the connection is no socket
	queued atomic.Int64

	mu       sync.Mutex
	pending  []byte
	corked   bool
	draining bool
	trying   []byte // what try has still to write
	try      func(fd uintptr) bool
}

// New wraps a socket, or a connection whose own writes never wait. Reads are buffered
// too if readAhead is positive, which saves TLS a system call for each record.
func New(conn net.Conn, readAhead int) *Conn {
	c := &Conn{Conn: conn}
	if socket, ok := conn.(Socket); ok {
		c.raw, _ = socket.SyscallConn() // fails only for a nil connection
	}
	if readAhead > 0 {
		c.reader = bufio.NewReaderSize(conn, readAhead)
	}
	c.try = func(fd uintptr) bool {
		if n, err := syscall.Write(int(fd), c.trying); err == nil {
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
}

// Plain is the stream with nothing on top.
func (c *Conn) Plain() Stream { return Stream{c, c} }

func (c *Conn) Read(b []byte) (int, error) {
	if c.reader != nil {
		return c.reader.Read(b)
	}
	return c.Conn.Read(b)
}

// Write never waits, and never fails. Its caller must keep Queued within bounds.
func (c *Conn) Write(b []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.corked || c.draining {
		c.pending = append(c.pending, b...)
		c.queued.Add(int64(len(b)))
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
	if c.corked = false; c.draining || len(c.pending) == 0 {
		return
	}
	held := c.pending
	c.pending = c.pending[:0]
	c.queued.Add(-int64(len(held)))
	if c.send(held); len(c.pending) == 0 && cap(c.pending) > keptBuffer {
		c.pending = nil
	}
}

// Queued is the bytes that the kernel has yet to take.
func (c *Conn) Queued() int { return int(c.queued.Load()) }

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
		c.pending = append(c.pending, c.trying...)
		c.queued.Add(int64(len(c.trying)))
		c.draining = true
		go c.drain()
	}
	c.trying = nil
}

func (c *Conn) drain() {
	var batch []byte
	for {
		c.mu.Lock()
		if len(c.pending) == 0 {
			c.draining = false
			c.mu.Unlock()
			return
		}
		batch, c.pending = c.pending, batch[:0]
		c.mu.Unlock()
		if _, err := c.Conn.Write(batch); err != nil {
			_ = c.Close()
		}
		c.queued.Add(-int64(len(batch)))
	}
}

// Close ends the connection, even if another process holds a copy of a Unix socket.
func (c *Conn) Close() error {
	if unix, ok := c.Conn.(*net.UnixConn); ok {
		_ = unix.CloseWrite()
	}
	return c.Conn.Close()
}
