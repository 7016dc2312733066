// Package endpoint holds a small NDN consumer and producer, which the testbed and
// the harness attach to forwarders. Both outlast a forwarder's restart.
package endpoint

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// retransmitAfter is past ndnd's suppression of retransmissions, 400 ms.
	retransmitAfter = 500 * time.Millisecond
	lifetime        = 2 * time.Second
	maxQueued       = 1 << 20 // bytes
)

// Consumer fetches Data through one forwarder. It is safe for concurrent use.
type Consumer struct {
	socket string

	mu      sync.Mutex
	conn    *sock.Conn // nil until needed, and after a failure
	closed  bool
	waiting map[string][]*fetch // by the Interest's name
}

type fetch struct {
	interest *ndn.Interest
	data     chan []byte
}

// NewConsumer returns a consumer that connects when it first fetches.
func NewConsumer(socket string) *Consumer {
	return &Consumer{socket: socket, waiting: map[string][]*fetch{}}
}

// Fetch returns the Data packet that satisfies an Interest, retransmitting
// until ctx ends.
func (c *Consumer) Fetch(ctx context.Context, interest ndn.Interest) ([]byte, error) {
	interest.Lifetime = lifetime
	f, key := &fetch{&interest, make(chan []byte, 1)}, string(interest.Name)
	c.mu.Lock()
	c.waiting[key] = append(c.waiting[key], f)
	c.mu.Unlock()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.waiting[key] = slices.DeleteFunc(c.waiting[key], func(other *fetch) bool { return other == f })
		if len(c.waiting[key]) == 0 {
			delete(c.waiting, key)
		}
	}()
	ticker := time.NewTicker(retransmitAfter)
	defer ticker.Stop()
	for {
		err := c.send(interest.Encode(rand.Uint32()))
		select {
		case packet := <-f.data:
			return packet, nil
		case <-ctx.Done():
			return nil, fmt.Errorf("fetch %s: %w", interest.Name, errors.Join(err, ctx.Err()))
		case <-ticker.C:
		}
	}
}

// Close closes the face.
func (c *Consumer) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = true
	if c.conn != nil {
		_ = c.conn.Close()
	}
}

func (c *Consumer) send(packet []byte) error {
	conn, err := c.connect()
	if err == nil && conn.Queued() < maxQueued {
		// Fetches that are ready to run join this one's write.
		conn.Cork()
		_, _ = conn.Write(packet)
		runtime.Gosched()
		conn.Uncork()
	}
	return err
}

func (c *Consumer) connect() (*sock.Conn, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, net.ErrClosed
	}
	if c.conn == nil {
		socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: c.socket})
		if err != nil {
			return nil, err
		}
		c.conn = sock.New(socket, 0)
		go c.receive(c.conn)
	}
	return c.conn, nil
}

func (c *Consumer) receive(conn net.Conn) {
	for reader := ndn.NewReader(conn); ; {
		wire, err := reader.Next()
		if err != nil {
			_ = conn.Close()
			c.mu.Lock()
			c.conn = nil
			c.mu.Unlock()
			return
		}
		frame, _ := ndn.ParseFrame(wire)
		if data, err := ndn.ParseData(frame.Packet); err == nil {
			c.deliver(data.Name, frame.Packet)
		}
	}
}

func (c *Consumer) deliver(name ndn.Name, packet []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for prefix := range name.Prefixes() {
		for _, f := range c.waiting[string(prefix)] {
			if len(f.data) == 0 && f.interest.Matches(name, packet) {
				f.data <- bytes.Clone(packet)
			}
		}
	}
}
