package peering

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/rpc"
	pb "github.com/ndncache/ndncache/proto"
)

// A node behind NAT can open a stream, but cannot be dialled. A caller reaches it
// through a peer, which asks it on that stream to call back, and joins the two calls.

// answer is a node's call back, which ends when done is closed.
type answer struct {
	call pb.Peer_TunnelServer
	done chan struct{}
}

func (s peerServer) Tunnel(call pb.Peer_TunnelServer) error {
	first, err := call.Recv()
	if err != nil {
		return err
	}
	if first.GetToken() != "" {
		return s.takeAnswer(first.GetToken(), call)
	}
	token, answers := rand.Text(), make(chan answer)
	s.tunnels.Store(token, answers)
	defer s.tunnels.Delete(token)
	if !s.askCallBack(first.GetNode(), token) {
		return status.Errorf(codes.Unavailable, "%s does not hear it", s.config.Name)
	}
	select {
	case <-time.After(openTimeout):
		return status.Errorf(codes.Unavailable, "it has not called %s back", s.config.Name)
	case far := <-answers:
		defer close(far.done)
		if err := call.Send(&pb.TunnelMessage{}); err != nil {
			return err
		}
		ended := make(chan error, 2)
		go func() { ended <- pass(call, far.call) }()
		go func() { ended <- pass(far.call, call) }()
		return <-ended
	}
}

func pass(from, to rpc.TunnelEnd) error {
	for {
		message, err := from.Recv()
		if err == nil {
			err = to.Send(message)
		}
		if err != nil {
			return err
		}
	}
}

func (n *Network) askCallBack(peer, token string) (asked bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range n.streams[peer] {
		if s.post(&pb.PlayMessage{Kind: &pb.PlayMessage_CallBack{CallBack: token}}) {
			return true
		}
	}
	return false
}

func (n *Network) takeAnswer(token string, call pb.Peer_TunnelServer) error {
	answers, awaited := n.tunnels.LoadAndDelete(token)
	if !awaited {
		return errors.New("nobody waits for this call")
	}
	done := make(chan struct{})
	select {
	case answers.(chan answer) <- answer{call, done}:
		<-done
	case <-time.After(openTimeout):
	}
	return nil
}

// callBack opens a tunnel to a peer, and joins it to this node's own port, where it
// is one more connection.
func (n *Network) callBack(ctx context.Context, peer, token string) {
	_, err := reach(n, peer, func(address string) (bool, error) {
		conn, err := rpc.Dial(address, peer, n.credential, grpc.WithContextDialer(n.dial))
		if err != nil {
			return false, err
		}
		defer func() { _ = conn.Close() }()
		call, err := pb.NewPeerClient(conn).Tunnel(ctx)
		if err != nil {
			return false, err
		}
		own, err := n.dial(ctx, n.listener.Addr().String())
		if err != nil {
			return false, err
		}
		_ = call.Send(&pb.TunnelMessage{Token: token}) // Splice finds a broken call
		rpc.Splice(call, own)
		return true, nil
	})
	n.log.Debug("a tunnel has ended", "peer", peer, "error", err)
}
