package rpc

import (
	"bytes"
	"context"
	"net"

	"google.golang.org/grpc"

	"github.com/ndncache/ndncache/internal/api/pki"
	pb "github.com/ndncache/ndncache/proto"
)

// tunnelChunk holds two TLS records.
const tunnelChunk = 32 << 10

// TunnelEnd is either end of a Peer.Tunnel call.
type TunnelEnd interface {
	Send(*pb.TunnelMessage) error
	Recv() (*pb.TunnelMessage, error)
}

// Splice passes bytes both ways until the tunnel or the connection ends, and closes
// the connection. The caller must then end the call.
func Splice(tunnel TunnelEnd, conn net.Conn) {
	defer func() { _ = conn.Close() }()
	go func() {
		defer func() { _ = conn.Close() }()
		for {
			message, err := tunnel.Recv()
			if err == nil {
				_, err = conn.Write(message.GetData())
			}
			if err != nil {
				return
			}
		}
	}()
	for buffer := make([]byte, tunnelChunk); ; {
		n, err := conn.Read(buffer)
		if err != nil || tunnel.Send(&pb.TunnelMessage{Data: bytes.Clone(buffer[:n])}) != nil {
			return
		}
	}
}

// Through is an option for Dial that reaches a node by way of its peer, which is at
// the address that is dialled. The options are for the connection to the peer.
func Through(peer, node string, credential *pki.Credential, options ...grpc.DialOption) grpc.DialOption {
	return grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
		conn, err := Dial(address, peer, credential, options...)
		if err != nil {
			return nil, err
		}
		hangUp := func() { _ = conn.Close() }
		defer context.AfterFunc(ctx, hangUp)() // ctx bounds only the opening
		call, err := pb.NewPeerClient(conn).Tunnel(context.WithoutCancel(ctx))
		if err == nil {
			_ = call.Send(&pb.TunnelMessage{Node: node}) // Recv gives the cause of a failure
			_, err = call.Recv()
		}
		if err != nil {
			hangUp()
			return nil, err
		}
		near, far := net.Pipe()
		go func() {
			defer hangUp()
			Splice(call, far)
		}()
		return near, nil
	})
}
