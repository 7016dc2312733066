package differential

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

var loopback = netip.MustParseAddr("127.0.0.1")

// faceTap relays the datagrams between two forwarders.
type faceTap struct {
	sockets [2]*net.UDPConn // the one that each forwarder talks to
}

func listenUDP(port uint16) (*net.UDPConn, error) {
	return net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, port)))
}

func newFaceTap() (t faceTap, err error) {
	for side := range t.sockets {
		if t.sockets[side], err = listenUDP(0); err != nil {
			return t, err
		}
		_ = t.sockets[side].SetReadBuffer(1 << 20) // the default is enough on a machine that keeps up
	}
	return t, nil
}

func (t faceTap) uri(side int) string { return "udp4://" + t.sockets[side].LocalAddr().String() }

// relay passes on what one side sends, to the face whose local URI is given.
func (t faceTap) relay(side int, localURI string, see func(wire []byte)) {
	port := netip.MustParseAddrPort(strings.TrimPrefix(localURI, "udp4://")).Port()
	buffer := make([]byte, ndn.MaxFrame)
	for {
		n, err := t.sockets[side].Read(buffer)
		if err != nil {
			return
		}
		see(buffer[:n])
		_, _ = t.sockets[1-side].WriteToUDPAddrPort(buffer[:n], netip.AddrPortFrom(loopback, port))
	}
}

// agentTap stands before an agent's port, and reads the links that are opened to it.
type agentTap struct {
	net.Listener
	gossip *net.UDPConn // takes datagrams, which the agents can do without
}

func newAgentTap() (t agentTap, err error) {
	for range 100 { // until a port is free for both
		if t.Listener, err = net.Listen("tcp4", loopback.String()+":0"); err != nil {
			return t, err
		}
		if t.gossip, err = listenUDP(netip.MustParseAddrPort(t.Addr().String()).Port()); err == nil {
			break
		}
		_ = t.Close()
	}
	return t, err
}

// serve relays to an address. see is told of each frame of a link, and of the node that opened it.
func (t agentTap) serve(address string, see func(opener string, fromOpener bool, wire []byte)) {
	for {
		opener, err := t.Accept()
		if err != nil {
			return
		}
		go func() {
			defer func() { _ = opener.Close() }()
			agent, err := net.Dial("tcp4", address)
			if err != nil {
				return
			}
			defer func() { _ = agent.Close() }()
			relayAgents(opener, agent, see)
		}()
	}
}

func relayAgents(opener, agent net.Conn, see func(opener string, fromOpener bool, wire []byte)) {
	up, down := bufio.NewReader(io.TeeReader(opener, agent)), bufio.NewReader(io.TeeReader(agent, opener))
	var hello pb.Hello
	kind, _ := up.ReadByte()
	isLink := kind == 'L' && proto.Unmarshal(readHello(up), &hello) == nil
	var both sync.WaitGroup
	for _, from := range []*bufio.Reader{up, down} {
		both.Go(func() {
			defer func() { _, _ = opener.Close(), agent.Close() }()
			if !isLink {
				_, _ = from.WriteTo(io.Discard)
				return
			}
			if from == down {
				readHello(down)
			}
			frames := ndn.NewReader(from)
			for wire, err := frames.Next(); err == nil; wire, err = frames.Next() {
				see(hello.GetNode(), from == up, wire)
			}
		})
	}
	both.Wait()
}

func readHello(from io.Reader) []byte {
	var size uint16
	_ = binary.Read(from, binary.BigEndian, &size) // the next read fails too
	hello := make([]byte, size)
	_, _ = io.ReadFull(from, hello)
	return hello
}
