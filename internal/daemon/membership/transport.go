package membership

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/memberlist"
)

// transport is a memberlist.Transport that shares its TCP port with others.
type transport struct {
	socket     net.PacketConn
	advertised *net.UDPAddr
	dial       func(context.Context, string) (net.Conn, error)
	packets    chan *memberlist.Packet
	streams    chan net.Conn
	closed     chan struct{}
	closing    sync.Once
	sent       atomic.Uint64
}

func listen(address, advertise string, dial func(context.Context, string) (net.Conn, error)) (t *transport, err error) {
	t = &transport{dial: dial, packets: make(chan *memberlist.Packet), streams: make(chan net.Conn), closed: make(chan struct{})}
	if t.advertised, err = net.ResolveUDPAddr("udp", advertise); err != nil {
		return nil, fmt.Errorf("resolve advertise: %w", err)
	}
	if t.socket, err = net.ListenPacket("udp", address); err != nil {
		return nil, fmt.Errorf("%w: stop what uses the address, or change listen", err)
	}
	go t.receive()
	return t, nil
}

// maxDatagram is the most bytes that UDP can carry.
const maxDatagram = 1 << 16

func (t *transport) receive() {
	buffer := make([]byte, maxDatagram)
	for {
		n, from, err := t.socket.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil || n == 0 {
			continue
		}
		select {
		case t.packets <- &memberlist.Packet{Buf: bytes.Clone(buffer[:n]), From: from, Timestamp: time.Now()}:
		case <-t.closed:
			return
		}
	}
}

// owns reports whether an address leads to this node.
func (t *transport) owns(address *net.UDPAddr) bool {
	bound := t.socket.LocalAddr().(*net.UDPAddr)
	if address.String() == t.advertised.String() || address.String() == bound.String() {
		return true
	}
	if address.Port != bound.Port || !bound.IP.IsUnspecified() {
		return false
	}
	local, _ := net.InterfaceAddrs() // without them, only loopback is known
	return address.IP.IsLoopback() || slices.ContainsFunc(local, func(own net.Addr) bool {
		network, isIP := own.(*net.IPNet)
		return isIP && network.IP.Equal(address.IP)
	})
}

// Accept takes over a stream that another node has opened.
func (t *transport) Accept(conn net.Conn) {
	select {
	case t.streams <- metered{conn, t}:
	case <-t.closed:
		_ = conn.Close()
	}
}

// BytesSent counts the payload of all packets and streams.
func (t *transport) BytesSent() uint64 { return t.sent.Load() }

func (t *transport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	if four := t.advertised.IP.To4(); four != nil {
		return four, t.advertised.Port, nil
	}
	return t.advertised.IP, t.advertised.Port, nil
}

func (t *transport) WriteTo(b []byte, address string) (time.Time, error) {
	to, err := net.ResolveUDPAddr("udp", address)
	if err == nil {
		t.sent.Add(uint64(len(b)))
		_, err = t.socket.WriteTo(b, to)
	}
	return time.Now(), err
}

func (t *transport) DialTimeout(address string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	conn, err := t.dial(ctx, address)
	if err != nil {
		return nil, err
	}
	return metered{conn, t}, nil
}

func (t *transport) PacketCh() <-chan *memberlist.Packet { return t.packets }

func (t *transport) StreamCh() <-chan net.Conn { return t.streams }

func (t *transport) Shutdown() error {
	t.closing.Do(func() { close(t.closed) })
	return t.socket.Close()
}

type metered struct {
	net.Conn
	transport *transport
}

func (m metered) Write(b []byte) (int, error) {
	m.transport.sent.Add(uint64(len(b)))
	return m.Conn.Write(b)
}
