package peering

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/pki"
	pb "github.com/ndncache/ndncache/proto"
)

// DialLink opens a link on which to send a neighbour Interests.
func (n *Network) DialLink(ctx context.Context, neighbour string) (net.Conn, error) {
	return reach(n, neighbour, func(address string) (net.Conn, error) {
		raw, err := dialKind(ctx, address, kindLink)
		if err != nil {
			return nil, err
		}
		defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
		conn := raw
		if n.credential != nil {
			conn = tls.Client(raw, n.credential.Client(neighbour))
		}
		_ = conn.SetDeadline(time.Now().Add(openTimeout))
		var hello *pb.Hello
		if err = writeHello(conn, n.hello()); err == nil {
			hello, err = readHello(conn)
		}
		if err == nil {
			err = n.admit(hello, neighbour)
		}
		if err != nil {
			return nil, errors.Join(err, raw.Close())
		}
		return conn, conn.SetDeadline(time.Time{})
	})
}

// serveLink answers a hello only when the link can be served, so a neighbour
// never sends Interests to an agent that has no forwarder.
func (n *Network) serveLink(raw net.Conn) {
	defer func() { _ = raw.Close() }()
	_ = raw.SetDeadline(time.Now().Add(openTimeout))
	conn, peer, err := n.admitLink(raw)
	if err != nil {
		n.warn("links", "refusing a link", fmt.Errorf("from %s: %w", raw.RemoteAddr(), err))
		return
	}
	serve, err := n.handler.AcceptLink(peer)
	if err != nil {
		n.log.Debug("refusing a link", "peer", peer, "error", err)
		return
	}
	_ = writeHello(conn, n.hello()) // serve finds a broken connection, and cleans up
	_ = raw.SetDeadline(time.Time{})
	n.log.Debug("a neighbour's link has ended", "peer", peer, "error", serve(conn))
}

func (n *Network) admitLink(raw net.Conn) (conn net.Conn, peer string, err error) {
	conn = raw
	if n.credential != nil {
		secure := tls.Server(raw, n.credential.Server())
		if err := secure.Handshake(); err != nil {
			return nil, "", err
		}
		if peer, err = nodeName(secure.ConnectionState()); err != nil {
			return nil, "", err
		}
		conn = secure
	}
	hello, err := readHello(conn)
	if err != nil {
		return nil, "", err
	}
	return conn, hello.GetNode(), n.admit(hello, peer)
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
