package peering

import (
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
)

// The first byte of a connection says what it carries. Any other starts gRPC.
const (
	kindLink   = 'L'
	kindGossip = 'G'
)

// openTimeout bounds every step of opening a connection.
const openTimeout = 3 * time.Second

// accept sorts the connections on the node's one TCP port until it is closed.
func (n *Network) accept(grpcConns *queueListener, link func(sock.Socket)) {
	slots := make(chan struct{}, n.config.Limits.Connections)
	for {
		raw, err := n.listener.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of descriptors, which passes
			time.Sleep(100 * time.Millisecond)
			continue
		}
		select {
		case slots <- struct{}{}:
		default:
			n.warn("limit", "refusing a connection: limits.connections is reached", nil)
			_ = raw.Close()
			continue
		}
		conn := &accepted{Socket: n.sockets.track(sock.Direct(raw), ""), release: sync.OnceFunc(func() { <-slots })}
		go func() {
			first := make([]byte, 1)
			_ = conn.SetReadDeadline(time.Now().Add(openTimeout))
			if _, err := io.ReadFull(conn, first); err != nil {
				_ = conn.Close()
				return
			}
			_ = conn.SetReadDeadline(time.Time{})
			switch first[0] {
			case kindLink:
				link(conn)
			case kindGossip:
				n.gossip.Accept(conn)
			default:
				conn.unread = first
				grpcConns.offer(conn)
			}
		}()
	}
}

// accepted holds one of the limited connection slots.
type accepted struct {
	sock.Socket
	unread  []byte
	release func()
}

func (c *accepted) Read(b []byte) (int, error) {
	if len(c.unread) > 0 {
		n := copy(b, c.unread)
		c.unread = c.unread[n:]
		return n, nil
	}
	return c.Socket.Read(b)
}

func (c *accepted) Close() error {
	c.release()
	return c.Socket.Close()
}

// queueListener hands gRPC the connections that are its own.
type queueListener struct {
	net.Listener
	conns  chan net.Conn
	closed <-chan struct{}
}

func (q *queueListener) offer(conn net.Conn) {
	select {
	case q.conns <- conn:
	case <-q.closed:
		_ = conn.Close()
	}
}

func (q *queueListener) Accept() (net.Conn, error) {
	select {
	case conn := <-q.conns:
		return conn, nil
	case <-q.closed:
		return nil, net.ErrClosed
	}
}

// counted adds the bytes that cross a connection, both ways, to a total.
type counted struct {
	net.Conn
	total *atomic.Uint64
}

func (c counted) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	c.total.Add(uint64(n))
	return n, err
}

func (c counted) Write(b []byte) (int, error) {
	n, err := c.Conn.Write(b)
	c.total.Add(uint64(n))
	return n, err
}
