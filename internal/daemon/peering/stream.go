package peering

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/api/rpc"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	firstRetry = 50 * time.Millisecond
	lastRetry  = time.Second
	// yield is how long the node with the later name lets the other dial first.
	yield = 200 * time.Millisecond
	// minSilence is the least time after which a silent stream is closed.
	minSilence = 4 * time.Second
	// maxNotes is how many calls back may wait to be asked for.
	maxNotes = 16
)

// stream is one Play call, opened by either side. Two nodes may have several at
// a time, since repeated ticks do no harm.
type stream struct {
	next    chan *pb.Tick        // holds only the newest
	heard   atomic.Int64         // when a tick last came, in Unix nanoseconds
	notes   chan *pb.PlayMessage // all but ticks; nil if the peer speaks version 1
	greeted greeted              // guarded by the network's lock
}

// post queues a message other than a tick, if the peer takes those and there is room.
func (s *stream) post(m *pb.PlayMessage) bool {
	select {
	case s.notes <- m:
		return true
	default:
		return false
	}
}

// pipe is either end of a Play call.
type pipe interface {
	Send(*pb.PlayMessage) error
	Recv() (*pb.PlayMessage, error)
}

// Want names the peers to keep a stream with. It must not be called concurrently.
func (n *Network) Want(peers []string) {
	select {
	case <-n.wanted:
	default:
	}
	n.wanted <- peers
}

// Send queues a message for a peer without waiting. It replaces one that is
// still queued, and is dropped if there is no stream. It must not be called concurrently.
func (n *Network) Send(peer string, m *control.Message) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range n.streams[peer] {
		select {
		case <-s.next:
		default:
		}
		s.next <- pbconv.TickToProto(m)
	}
}

func (n *Network) dialWanted(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	dialling := map[string]context.CancelFunc{}
	for {
		select {
		case <-ctx.Done():
			return
		case peers := <-n.wanted:
			for peer, stop := range dialling {
				if !slices.Contains(peers, peer) {
					stop()
					delete(dialling, peer)
				}
			}
			for _, peer := range peers {
				if dialling[peer] == nil {
					ctx, stop := context.WithCancel(ctx)
					dialling[peer] = stop
					workers.Go(func() { n.keepStream(ctx, peer) })
				}
			}
		}
	}
}

func (n *Network) keepStream(ctx context.Context, peer string) {
	var delay time.Duration
	if n.config.Name > peer {
		delay = yield
	}
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait + delay):
		}
		if n.heardSince(peer, nil, time.Time{}) {
			continue
		}
		played, err := reach(n, peer, func(address string) (bool, error) { return n.dialStream(ctx, peer, address) })
		if played {
			wait = firstRetry / 2
		} else if ctx.Err() == nil && wait == lastRetry {
			n.warn(peer, "cannot play with a peer", errors.New(rpc.Cause(err)))
		}
	}
}

// heardSince reports whether any stream of the peer's but except has had a tick since then.
func (n *Network) heardSince(peer string, except *stream, then time.Time) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.ContainsFunc(n.streams[peer], func(s *stream) bool { return s != except && time.Unix(0, s.heard.Load()).After(then) })
}

func (n *Network) dialStream(ctx context.Context, peer, address string) (played bool, err error) {
	conn, err := rpc.Dial(address, peer, n.credential, grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
		conn, err := n.dial(ctx, address)
		return counted{conn, &n.streamBytes}, err
	}))
	if err != nil {
		return false, err
	}
	defer func() { _ = conn.Close() }()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	opening := time.AfterFunc(openTimeout, cancel)
	call, err := pb.NewPeerClient(conn).Play(ctx)
	if err != nil {
		return false, err
	}
	_ = call.Send(n.opening()) // Recv gives the cause of a failure
	first, err := call.Recv()
	opening.Stop()
	if err == nil {
		err = n.admit(first.GetHello(), peer)
	}
	if err != nil {
		return false, err
	}
	n.play(ctx, call, first.GetHello(), n.config.Name > peer)
	return true, nil
}

type peerServer struct {
	pb.UnimplementedPeerServer
	*Network
}

func (s peerServer) Play(call pb.Peer_PlayServer) error {
	peer, err := s.caller(call.Context())
	if err != nil {
		return err
	}
	first, err := call.Recv()
	if err != nil {
		return err
	}
	if err := s.admit(first.GetHello(), peer); err != nil {
		s.warn("streams", "refusing a peer", err)
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	if err := call.Send(s.opening()); err != nil {
		return err
	}
	s.play(call.Context(), call, first.GetHello(), false)
	return nil
}

// play runs an open stream until it fails or falls silent. A spare stream also
// ends once another to the same peer works. The caller then ends the call, which
// frees the goroutines here.
func (n *Network) play(ctx context.Context, call pipe, hello *pb.Hello, spare bool) {
	peer, s, opened := hello.GetNode(), &stream{next: make(chan *pb.Tick, 1)}, time.Now()
	alike := hello.GetRule() == n.config.Game.Rule && time.Duration(hello.GetRoundNanos()) == n.config.Game.Round
	if !alike {
		n.warn(peer+" game", "the budget holds, but placement suffers", errors.New("the peer has another game.rule or game.round"))
	}
	legacy := agreedVersion(hello) == OldestProtocol
	if !legacy {
		s.notes = make(chan *pb.PlayMessage, maxNotes)
	}
	s.greeted = greeted{hello.GetGreeting(), opened}
	n.mu.Lock()
	n.streams[peer] = append(n.streams[peer], s)
	n.mu.Unlock()
	defer n.forget(peer, s)
	s.post(n.greetAgain()) // the prefixes may have changed since the hello

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	patience := max(minSilence, 3*min(time.Duration(hello.GetRoundNanos()), config.MaxRound))
	silence := time.AfterFunc(patience, cancel)
	defer silence.Stop()
	go func() {
		defer cancel()
		n.speak(ctx, call, s)
	}()
	go func() {
		defer cancel()
		for !spare || !n.heardSince(peer, s, opened) {
			message, err := call.Recv()
			if code := status.Code(err); code == codes.ResourceExhausted || code == codes.Internal {
				n.malformed.Add(1) // too large, or not a protocol buffer
			}
			if err != nil {
				return
			}
			silence.Reset(patience)
			switch {
			case message.GetHello().GetGreeting() != nil:
				n.mu.Lock()
				s.greeted = greeted{message.GetHello().GetGreeting(), time.Now()}
				n.mu.Unlock()
			case message.GetCallBack() != "":
				go n.callBack(ctx, peer, message.GetCallBack())
			default:
				s.heard.Store(time.Now().UnixNano())
				n.deliver(peer, message.GetTick(), alike, legacy)
			}
		}
	}()
	<-ctx.Done()
}

// speak sends what is queued for a stream until that fails.
func (n *Network) speak(ctx context.Context, call pipe, s *stream) {
	greetings := time.NewTicker(greetEvery)
	defer greetings.Stop()
	for err := error(nil); err == nil; {
		select {
		case <-ctx.Done():
			return
		case <-greetings.C:
			s.post(n.greetAgain())
		case note := <-s.notes:
			err = call.Send(note)
		case tick := <-s.next:
			err = call.Send(&pb.PlayMessage{Kind: &pb.PlayMessage_Tick{Tick: tick}})
		}
	}
}

// forget drops a stream that has ended.
func (n *Network) forget(peer string, s *stream) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.streams[peer] = slices.DeleteFunc(n.streams[peer], func(other *stream) bool { return other == s })
	if len(n.streams[peer]) == 0 {
		delete(n.streams, peer)
	}
	if heard := s.heard.Load(); heard != 0 && time.Unix(0, heard).After(n.lastHeard[peer]) {
		n.lastHeard[peer] = time.Unix(0, heard)
	}
}

func (n *Network) deliver(peer string, tick *pb.Tick, alike, legacy bool) {
	m, err := pbconv.TickFromProto(tick)
	m.Ledger.Legacy = legacy
	for i := range m.Pools {
		if !alike {
			m.Pools[i].Rule = control.Signal{}
		}
	}
	if err == nil {
		err = n.handler.Receive(peer, &m)
	}
	if err != nil {
		n.malformed.Add(1)
		n.warn(peer+" messages", "dropping a malformed message", err)
	}
}
