package peering

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/sock"
	pb "github.com/ndncache/ndncache/proto"
)

// readAhead is the buffer under a link's TLS.
const readAhead = 64 << 10

// DialLink opens a link on which to send a neighbour Interests.
func (n *Network) DialLink(ctx context.Context, neighbour string) (sock.Stream, error) {
	return n.dialLink(ctx, neighbour, false)
}

// DialHolder opens a link on which to ask any node's store, and nothing behind it.
func (n *Network) DialHolder(ctx context.Context, holder string) (sock.Stream, error) {
	return n.dialLink(ctx, holder, true)
}

func (n *Network) dialLink(ctx context.Context, neighbour string, steering bool) (sock.Stream, error) {
	return reach(n, neighbour, func(address string) (sock.Stream, error) {
		socket, err := n.dialKind(ctx, address, kindLink)
		if err != nil {
			return sock.Stream{}, err
		}
		defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
		link := n.newLink(socket)
		if n.credential != nil {
			link.Conn = tls.Client(link.Raw, n.credential.Client(neighbour))
		}
		hello := n.hello()
		hello.Steering = steering
		if err = writeHello(link, hello); err == nil {
			hello, err = readHello(link)
		}
		if err == nil {
			err = n.admit(hello, neighbour)
		}
		if err != nil {
			return sock.Stream{}, errors.Join(err, socket.Close())
		}
		link.Version = agreedVersion(hello)
		return link, nil
	})
}

func agreedVersion(theirs *pb.Hello) uint32 { return min(theirs.GetMaxVersion(), NewestProtocol) }

// newLink sets a deadline for the hello, which the data path then lifts.
func (n *Network) newLink(socket sock.Socket) sock.Stream {
	_ = socket.SetReadDeadline(time.Now().Add(openTimeout))
	if n.credential == nil {
		return sock.New(socket, 0).Plain()
	}
	return sock.New(socket, readAhead).Plain()
}

// serveLink answers a hello only when the link can be served, so a neighbour
// never sends Interests to an agent that has no forwarder.
func (n *Network) serveLink(socket sock.Socket) {
	defer func() { _ = socket.Close() }()
	link := n.newLink(socket)
	hello, err := n.admitLink(&link)
	if err != nil {
		n.warn("links", "refusing a link", fmt.Errorf("from %s: %w", socket.RemoteAddr(), err))
		return
	}
	link.Version = agreedVersion(hello)
	peer := hello.GetNode()
	serve, err := n.handler.AcceptLink(peer, hello.GetSteering())
	if err != nil {
		n.log.Debug("refusing a link", "peer", peer, "error", err)
		return
	}
	_ = writeHello(link, n.hello()) // serve finds a broken connection, and cleans up
	n.log.Debug("a neighbour's link has ended", "peer", peer, "error", serve(link))
}

func (n *Network) admitLink(link *sock.Stream) (hello *pb.Hello, err error) {
	var peer string
	if n.credential != nil {
		secure := tls.Server(link.Raw, n.credential.Server())
		if err := secure.Handshake(); err != nil {
			return nil, err
		}
		if peer, err = nodeName(secure.ConnectionState()); err != nil {
			return nil, err
		}
		link.Conn = secure
	}
	if hello, err = readHello(link); err != nil {
		return nil, err
	}
	return hello, n.admit(hello, peer)
}

func nodeName(state tls.ConnectionState) (string, error) {
	who, err := pki.Peer(state)
	if err == nil && who.Role != pki.Node {
		err = fmt.Errorf("the certificate of %s %q is not a node's", who.Role, who.Name)
	}
	return who.Name, err
}

func writeHello(w io.Writer, hello *pb.Hello) error {
	body, err := proto.Marshal(hello)
	if err == nil {
		_, err = w.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(body))), body...))
	}
	return err
}

func readHello(r io.Reader) (*pb.Hello, error) {
	var size uint16
	if err := binary.Read(r, binary.BigEndian, &size); err != nil {
		return nil, fmt.Errorf("read its hello: %w", err)
	}
	body, hello := make([]byte, size), &pb.Hello{}
	if _, err := io.ReadFull(r, body); err != nil {
		return nil, fmt.Errorf("read its hello: %w", err)
	}
	return hello, proto.Unmarshal(body, hello)
}
