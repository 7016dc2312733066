package peering

import (
	"context"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/pki"
	pb "github.com/ndncache/ndncache/proto"
)

// Dial returns a gRPC client of the named node. A nil credential is plain text.
func Dial(address, node string, credential *pki.Credential, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if credential != nil {
		transport = credentials.NewTLS(credential.Client(node))
	}
	return grpc.NewClient("passthrough:///"+address, append(options,
		grpc.WithTransportCredentials(transport), grpc.WithNoProxy(), grpc.WithIdleTimeout(time.Minute),
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window),
		grpc.WithSharedWriteBuffer(true), grpc.WithReadBufferSize(4096),
	)...)
}

// Report asks another node to describe itself as of the given time.
func (n *Network) Report(ctx context.Context, name string, at time.Time) (*pb.NodeStatus, error) {
	return reach(n, name, func(address string) (report *pb.NodeStatus, err error) {
		n.mu.Lock()
		conn := n.reporters[name]
		if conn == nil {
			if conn, err = Dial(address, name, n.credential); err == nil {
				n.reporters[name] = conn
			}
		}
		n.mu.Unlock()
		if err != nil {
			return nil, err
		}
		report, err = pb.NewPeerClient(conn).Report(ctx, &pb.ReportRequest{AtUnixNanos: at.UnixNano()})
		if err == nil && report.GetName() != name {
			err = status.Errorf(codes.NotFound, "another node answers at %s", address)
		}
		if err != nil { // the next call dials afresh, without gRPC's back-off
			n.mu.Lock()
			if n.reporters[name] == conn {
				delete(n.reporters, name)
			}
			n.mu.Unlock()
			_ = conn.Close()
		}
		return report, err
	})
}

func (s peerServer) Report(_ context.Context, request *pb.ReportRequest) (*pb.NodeStatus, error) {
	return s.handler.Report(time.Unix(0, request.GetAtUnixNanos())), nil
}

// identity is whom the caller's certificate names.
func identity(ctx context.Context) (pki.Identity, error) {
	var info credentials.TLSInfo
	if caller, ok := peer.FromContext(ctx); ok {
		info, _ = caller.AuthInfo.(credentials.TLSInfo)
	}
	who, err := pki.Peer(info.State)
	if err != nil {
		return who, status.Error(codes.Unauthenticated, err.Error())
	}
	return who, nil
}

// caller names the node that made a call, or is empty in plain text.
func (n *Network) caller(ctx context.Context) (string, error) {
	if n.credential == nil {
		return "", nil
	}
	who, err := identity(ctx)
	if err == nil && who.Role != pki.Node {
		err = status.Error(codes.PermissionDenied, "only a node may play")
	}
	return who.Name, err
}

// authorise lets any credential read, and only an operator's do anything else.
func (n *Network) authorise(ctx context.Context, request any, info *grpc.UnaryServerInfo, call grpc.UnaryHandler) (any, error) {
	if n.credential == nil {
		return call(ctx, request)
	}
	who, err := identity(ctx)
	if err != nil {
		return nil, err
	}
	if info.FullMethod != pb.Operator_Status_FullMethodName && info.FullMethod != pb.Peer_Report_FullMethodName {
		if who.Role != pki.Operator {
			return nil, status.Error(codes.PermissionDenied, "this takes an operator's credential: give one with --operator or security.operator")
		}
		n.log.Info("an operator's command", "operator", who.Name, "call", info.FullMethod)
	}
	return call(ctx, request)
}
