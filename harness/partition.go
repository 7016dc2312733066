package harness

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"
)

// switchboard relays all traffic between nodes, and holds back what would cross
// a cut, as a dead cable does. Each node listens on a loopback address of its
// own and dials from it, which is how the relays tell who is calling.
type switchboard struct {
	mu      sync.Mutex
	changed sync.Cond
	side    map[*liveNode]bool
	closed  bool
	byHost  map[netip.Addr]*liveNode
}

// Partition cuts the named nodes off from all others, forwarders and agents
// alike, in place of any earlier cut. It needs Options.Partitions.
func (n *Network) Partition(nodes ...string) error {
	if n.board == nil {
		return errors.New("start the network with Options.Partitions to cut it")
	}
	side := map[*liveNode]bool{}
	for _, name := range nodes {
		node, err := n.node(name)
		if err != nil {
			return err
		}
		side[node] = true
	}
	n.board.set(func() { n.board.side = side })
	return nil
}

// Heal ends a partition.
func (n *Network) Heal() { _ = n.Partition() }

func (b *switchboard) set(change func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change()
	b.changed.Broadcast()
}

// passes reports whether two nodes are joined, perhaps after waiting for that. A
// nil node is a caller from outside the network, which no cut affects.
func (b *switchboard) passes(from, to *liveNode, wait bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	cut := func() bool { return from != nil && b.side[from] != b.side[to] }
	for wait && cut() && !b.closed {
		b.changed.Wait()
	}
	return !cut() && !b.closed
}

func (n *Network) startSwitchboard() error {
	b := &switchboard{byHost: map[netip.Addr]*liveNode{}}
	n.board, b.changed.L = b, &b.mu
	n.onClose(func() { b.set(func() { b.closed = true }) })
	for v, node := range n.nodes {
		if node.udp {
			return errors.New("a network with UDP links or NFD cannot be partitioned")
		}
		host := netip.AddrFrom4([4]byte{127, 1, byte(v), 1})
		node.host, node.via, b.byHost[host] = host.String(), map[*liveNode]string{}, node
	}
	for _, node := range n.nodes {
		if err := bindable(node.at(node.agentPort)); err != nil {
			return fmt.Errorf("partitions need all of 127.0.0.0/8 on loopback, as Linux has: %w", err)
		}
		if _, err := n.relay(node.address(), nil, node, node.agentPort); err != nil {
			return err
		}
		if err := n.relayGossip(node); err != nil {
			return err
		}
		for _, link := range node.links {
			to := n.nodes[link.neighbour]
			address, err := n.relay("127.0.0.1:0", node, to, to.forwarderPort)
			if err != nil {
				return err
			}
			node.via[to] = address
		}
	}
	return nil
}

// relay joins connections at address to a node's port. If from is nil, their
// source says whose they are.
func (n *Network) relay(address string, from, to *liveNode, port int) (string, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return "", err
	}
	n.onClose(func() { _ = listener.Close() })
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			caller := from
			if source, ok := near.RemoteAddr().(*net.TCPAddr); ok && from == nil {
				caller = n.board.byHost[source.AddrPort().Addr().Unmap()]
			}
			go n.board.join(near, caller, to, port)
		}
	}()
	return listener.Addr().String(), nil
}

func (b *switchboard) join(near net.Conn, from, to *liveNode, port int) {
	defer func() { _ = near.Close() }()
	far, err := net.Dial("tcp", to.at(port))
	if err != nil {
		time.Sleep(100 * time.Millisecond) // ndnd dials again at once
		return
	}
	copyGated := func(dst, src net.Conn) {
		defer func() { _ = dst.Close() }()
		for buffer := make([]byte, 32<<10); ; {
			size, readErr := src.Read(buffer)
			if !b.passes(from, to, true) {
				return
			}
			if _, err := dst.Write(buffer[:size]); err != nil || readErr != nil {
				return
			}
		}
	}
	go copyGated(far, near)
	copyGated(near, far)
}

func (n *Network) relayGossip(to *liveNode) error {
	socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(to.address())))
	if err != nil {
		return err
	}
	n.onClose(func() { _ = socket.Close() })
	go func() {
		for buffer, target := make([]byte, 1<<16), netip.MustParseAddrPort(to.at(to.agentPort)); ; {
			size, source, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			if from := n.board.byHost[source.Addr().Unmap()]; from != nil && from != to && n.board.passes(from, to, false) {
				_, _ = socket.WriteToUDPAddrPort(buffer[:size], target)
			}
		}
	}()
	return nil
}
