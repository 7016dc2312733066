package peering

import (
	"cmp"
	"context"
	"errors"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/api/rpc"
	pb "github.com/ndncache/ndncache/proto"
)

// route is a node, and the peer through which it is called, if any.
type route struct{ node, via string }

// Report asks another node to describe itself.
func (n *Network) Report(ctx context.Context, name string, request *pb.ReportRequest) (*pb.NodeStatus, error) {
	return n.ReportVia(ctx, name, "", request)
}

// ReportVia is Report through a peer of the node, which may be this one. With none, it calls directly.
func (n *Network) ReportVia(ctx context.Context, name, via string, request *pb.ReportRequest) (*pb.NodeStatus, error) {
	ask := func(address string) (*pb.NodeStatus, error) {
		return n.reportAt(ctx, route{name, via}, address, request)
	}
	if via == n.config.Name {
		return ask(n.listener.Addr().String())
	}
	return reach(n, cmp.Or(via, name), ask)
}

func (n *Network) reportAt(ctx context.Context, to route, address string, request *pb.ReportRequest) (*pb.NodeStatus, error) {
	conn, err := n.reporter(to, address)
	if err != nil {
		return nil, err
	}
	report, err := pb.NewPeerClient(conn).Report(ctx, request)
	if err == nil && report.GetName() != to.node {
		err = status.Errorf(codes.NotFound, "another node answers at %s", address)
	}
	if err != nil && !errors.Is(ctx.Err(), context.Canceled) { // the next call dials afresh, without gRPC's back-off
		n.mu.Lock()
		if n.reporters[to] == conn {
			delete(n.reporters, to)
		}
		n.mu.Unlock()
		_ = conn.Close()
	}
	return report, err
}

func (n *Network) reporter(to route, address string) (*grpc.ClientConn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if conn := n.reporters[to]; conn != nil {
		return conn, nil
	}
	dialer := grpc.WithContextDialer(n.dial)
	if to.via != "" {
		dialer = rpc.Through(to.via, to.node, n.credential, dialer)
	}
	conn, err := rpc.Dial(address, to.node, n.credential, dialer)
	if err == nil {
		n.reporters[to] = conn
	}
	return conn, err
}

func (s peerServer) Report(_ context.Context, request *pb.ReportRequest) (*pb.NodeStatus, error) {
	return s.handler.Report(request), nil
}

// identity is whom the caller's certificate names.
func identity(ctx context.Context) (pki.Holder, error) {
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

// healthServer is gRPC's standard health service. The agent serves when it is ready.
type healthServer struct {
	healthpb.UnimplementedHealthServer
	handler Handler
}

func (h healthServer) Check(_ context.Context, request *healthpb.HealthCheckRequest) (*healthpb.HealthCheckResponse, error) {
	if request.GetService() != "" {
		return nil, status.Error(codes.NotFound, "only the agent as a whole has a health")
	}
	if len(finding.Unready(h.handler.Report(&pb.ReportRequest{}))) > 0 {
		return &healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_NOT_SERVING}, nil
	}
	return &healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_SERVING}, nil
}
