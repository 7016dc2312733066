// Package peering connects an agent to the others. One TCP port carries gRPC,
// the NDNLPv2 links and the gossip's streams; the same UDP port carries the
// gossip's packets. Every stream and link opens with a hello, which must name
// the same cluster, a common protocol version and the holder of the certificate.
package peering

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/api/rpc"
	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/membership"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/format/nodename"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// OldestProtocol is the first version of the peer streams and the links.
	OldestProtocol = 1
	// NewestProtocol is their latest. Two nodes speak the newest that both know.
	NewestProtocol = 2
	// maxMessage bounds a gRPC message. The records of the largest cluster fit, and
	// so does the largest plan with names of sixty characters.
	maxMessage = 16 << 20
)

// Handler is the agent behind a network.
type Handler interface {
	pb.OperatorServer
	pb.OrdersServer
	// Established reports whether the node has ever held credit in its cluster.
	Established() bool
	// Receive takes a peer's message. An error means that it was malformed.
	Receive(peer string, m *control.Message) error
	// Report describes this node.
	Report(request *pb.ReportRequest) *pb.NodeStatus
	// AcceptLink prepares for a peer's link, which serve then runs. A steering link
	// reaches the store alone.
	AcceptLink(peer string, steering bool) (serve func(sock.Stream) error, err error)
}

// Network is one node's connections. It is safe for concurrent use.
type Network struct {
	config     *config.Agent
	credential *pki.Credential // nil in plain text
	log        *slog.Logger
	listener   *net.TCPListener
	gossip     *membership.Gossip
	handler    Handler
	wanted     chan []string
	sockets    *sockets
	tunnels    sync.Map // by token, a channel for each call back that is awaited

	streamBytes, malformed atomic.Uint64

	mu        sync.Mutex
	streams   map[string][]*stream // no list is empty
	lastHeard map[string]time.Time // the peers that have had a stream
	strangers map[string]greeted
	prefixes  []string
	announced map[string]string // the address in each peer's last hello
	attempts  map[string]int    // which of each peer's addresses to try first
	reporters map[route]*grpc.ClientConn
	warned    map[string]time.Time
}

// Listen loads the node's credentials and binds its port.
func Listen(c *config.Agent, log *slog.Logger) (n *Network, err error) {
	n = &Network{
		config: c, log: log, wanted: make(chan []string, 1),
		streams: map[string][]*stream{}, announced: map[string]string{}, attempts: map[string]int{},
		sockets: newSockets(), lastHeard: map[string]time.Time{}, strangers: map[string]greeted{},
		reporters: map[route]*grpc.ClientConn{}, warned: map[string]time.Time{},
	}
	if c.Security.Plaintext {
		log.Warn("security.plaintext is set: anyone who reaches this port can join the cluster and change its budget")
	} else if n.credential, err = pki.LoadNode(c); err != nil {
		return nil, err
	} else {
		n.credential.Gate = n.sockets
	}
	address, err := net.ResolveTCPAddr("tcp", c.Listen)
	if err == nil {
		n.listener, err = net.ListenTCP("tcp", address)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: stop what uses the address, or change listen", err)
	}
	if n.gossip, err = membership.Start(c, n.dialGossip, log); err != nil {
		return nil, errors.Join(err, n.listener.Close())
	}
	return n, nil
}

// Serve runs until ctx ends, and then closes everything.
func (n *Network) Serve(ctx context.Context, handler Handler) {
	n.handler = handler
	options := []grpc.ServerOption{
		grpc.MaxRecvMsgSize(maxMessage), grpc.MaxConcurrentStreams(64), grpc.ConnectionTimeout(openTimeout),
		grpc.StaticStreamWindowSize(rpc.Window), grpc.StaticConnWindowSize(rpc.Window), grpc.WaitForHandlers(true),
		grpc.ReadBufferSize(4096), grpc.UnaryInterceptor(n.guardCall), grpc.StreamInterceptor(n.guardStream),
	}
	if n.credential != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(n.credential.Server())))
	}
	server := grpc.NewServer(options...)
	pb.RegisterPeerServer(server, peerServer{Network: n})
	pb.RegisterOperatorServer(server, handler)
	pb.RegisterOrdersServer(server, handler)
	healthpb.RegisterHealthServer(server, healthServer{handler: handler})
	reflection.Register(server)
	queue := &queueListener{Listener: n.listener, conns: make(chan net.Conn), closed: ctx.Done()}

	var workers sync.WaitGroup
	workers.Go(func() { _ = server.Serve(queue) })
	workers.Go(func() { n.accept(queue, n.serveLink) })
	workers.Go(func() { n.gossip.Run(ctx, n.contacts) })
	n.dialWanted(ctx)
	server.Stop()
	_ = n.listener.Close()
	workers.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, conn := range n.reporters {
		_ = conn.Close()
	}
}

// Credential is the node's, or nil in plain text.
func (n *Network) Credential() *pki.Credential { return n.credential }

// GossipKeys are the fingerprints of the node's, the one in use first.
func (n *Network) GossipKeys() []string { return n.gossip.Keys() }

// Hears reports whether the node has a stream with a peer.
func (n *Network) Hears(peer string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.streams[peer]) > 0
}

// Sightings tells when the node last heard each peer that it hears no longer.
func (n *Network) Sightings() (sightings []*pb.Sighting) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, peer := range slices.Sorted(maps.Keys(n.lastHeard)) {
		if len(n.streams[peer]) == 0 {
			sightings = append(sightings, &pb.Sighting{Name: peer, UnixSeconds: n.lastHeard[peer].Unix()})
		}
	}
	return sightings
}

// Members are the other nodes that the gossip takes to be alive.
func (n *Network) Members() []membership.Member { return n.gossip.Members() }

// Counters gives the bytes of the streams that this node opened, the bytes of
// gossip that it sent, and the messages that it dropped as malformed.
func (n *Network) Counters() (streamBytes, gossipBytes, malformed uint64) {
	return n.streamBytes.Load(), n.gossip.BytesSent(), n.malformed.Load()
}

// contacts gives an address for each node that has one apart from the gossip.
func (n *Network) contacts() map[string]string {
	contacts := map[string]string{}
	for _, neighbour := range n.config.Neighbours {
		if neighbour.Address != "" {
			contacts[neighbour.Name] = neighbour.Address
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	for name, address := range n.announced {
		if contacts[name] == "" {
			contacts[name] = address
		}
	}
	return contacts
}

// addresses are those known for a peer, which may have restarted somewhere else.
func (n *Network) addresses(peer string) (known []string) {
	for _, neighbour := range n.config.Neighbours {
		if neighbour.Name == peer {
			known = append(known, neighbour.Address)
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	known = append(known, n.announced[peer], n.gossip.Address(peer))
	return slices.DeleteFunc(slices.Compact(known), func(a string) bool { return a == "" })
}

// reach calls dial with each address of the peer until one works. It starts with the last that did.
func reach[T any](n *Network, peer string, dial func(address string) (T, error)) (result T, err error) {
	known := n.addresses(peer)
	if len(known) == 0 {
		return result, errors.New("its address is not known")
	}
	n.mu.Lock()
	attempt := n.attempts[peer]
	n.mu.Unlock()
	next := attempt + 1 // an address that swallows all the time is not tried first again
	for i := range known {
		if result, err = dial(known[(attempt+i)%len(known)]); err == nil {
			next = attempt + i
			break
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.attempts[peer] = next
	return result, err
}

func (n *Network) hello() *pb.Hello {
	c := n.config
	return &pb.Hello{
		MinVersion: OldestProtocol, MaxVersion: NewestProtocol, Cluster: c.ClusterID(),
		Node: c.Name, Address: c.Advertise, Rule: c.Game.Rule, RoundNanos: int64(c.Game.Round),
	}
}

// admit checks a hello. expected is the node that was dialled or that the
// certificate names, and is empty only when accepting in plain text.
func (n *Network) admit(hello *pb.Hello, expected string) error {
	name := hello.GetNode()
	switch {
	case !nodename.Valid(name) || name == n.config.Name:
		return fmt.Errorf("it calls itself %s, which is no other node's name", words.Quote(name))
	case expected != "" && name != expected:
		return fmt.Errorf("it calls itself %q, but should be %q", name, expected)
	case hello.GetMinVersion() > NewestProtocol || hello.GetMaxVersion() < OldestProtocol:
		return fmt.Errorf("%s speaks protocol versions %d to %d, and %s speaks %d to %d: upgrade the older",
			name, hello.GetMinVersion(), hello.GetMaxVersion(), n.config.Name, OldestProtocol, NewestProtocol)
	case hello.GetCluster() != n.config.ClusterID():
		if hello.GetGreeting() != nil || hello.GetMaxVersion() == OldestProtocol { // a link's hello tells less
			n.noteStranger(hello)
		}
		return fmt.Errorf("%s and %s differ in cluster or founders, which must be the same on every node", name, n.config.Name)
	}
	if _, _, err := net.SplitHostPort(hello.GetAddress()); err == nil {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.announced[name] = hello.GetAddress()
	}
	return nil
}

// warn logs a message at most once a minute for each topic.
func (n *Network) warn(topic, message string, err error) {
	n.mu.Lock()
	due := time.Since(n.warned[topic]) > time.Minute
	if due {
		n.warned[topic] = time.Now()
	}
	n.mu.Unlock()
	if due {
		n.log.Warn(message, "about", topic, "error", err)
	}
}

// dial opens a connection. A node that listens on one of several loopback
// addresses also calls from it, so that a local firewall or relay can tell the
// nodes of one host apart.
func (n *Network) dial(ctx context.Context, address string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: openTimeout}
	if own := n.listener.Addr().(*net.TCPAddr); own.IP.IsLoopback() && own.IP.To4() != nil {
		dialer.LocalAddr = &net.TCPAddr{IP: own.IP}
	}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return n.sockets.track(sock.Direct(conn.(sock.Socket)), address), nil
}

func (n *Network) dialKind(ctx context.Context, address string, kind byte) (sock.Socket, error) {
	conn, err := n.dial(ctx, address)
	if err != nil {
		return nil, err
	}
	if _, err := conn.Write([]byte{kind}); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn.(sock.Socket), nil
}

func (n *Network) dialGossip(ctx context.Context, address string) (net.Conn, error) {
	conn, err := n.dialKind(ctx, address, kindGossip)
	if err != nil {
		return nil, err
	}
	return conn, nil
}
