package peering

import (
	"context"
	"errors"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/api/rpc"
	pb "github.com/ndncache/ndncache/proto"
)

// Report asks another node to describe itself.
func (n *Network) Report(ctx context.Context, name string, request *pb.ReportRequest) (*pb.NodeStatus, error) {
	return reach(n, name, func(address string) (report *pb.NodeStatus, err error) {
		n.mu.Lock()
		conn := n.reporters[name]
		if conn == nil {
			if conn, err = rpc.Dial(address, name, n.credential, grpc.WithContextDialer(n.dial)); err == nil {
				n.reporters[name] = conn
			}
		}
		n.mu.Unlock()
		if err != nil {
			return nil, err
		}
		report, err = pb.NewPeerClient(conn).Report(ctx, request)
		if err == nil && report.GetName() != name {
			err = status.Errorf(codes.NotFound, "another node answers at %s", address)
		}
		if err != nil && !errors.Is(ctx.Err(), context.Canceled) { // the next call dials afresh, without gRPC's back-off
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
	return s.handler.Report(request), nil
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

// readOnly holds the unary calls that change nothing.
var readOnly = map[string]bool{
	pb.Operator_Status_FullMethodName: true, pb.Operator_ListItems_FullMethodName: true, pb.Operator_Explain_FullMethodName: true,
	pb.Operator_ListPlans_FullMethodName: true, pb.Peer_Report_FullMethodName: true, healthpb.Health_Check_FullMethodName: true,
}

// healthServer is gRPC's standard health service. The agent serves when it holds
// its credit and has a forwarder.
type healthServer struct {
	healthpb.UnimplementedHealthServer
	handler Handler
}

func (h healthServer) Check(_ context.Context, request *healthpb.HealthCheckRequest) (*healthpb.HealthCheckResponse, error) {
	if request.GetService() != "" {
		return nil, status.Error(codes.NotFound, "only the agent as a whole has a health")
	}
	if own := h.handler.Report(&pb.ReportRequest{}); own.GetState() != "active" || !own.GetAttached() {
		return &healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_NOT_SERVING}, nil
	}
	return &healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_SERVING}, nil
}

// authorise lets any credential read, and only an operator's do anything else.
func (n *Network) authorise(ctx context.Context, method string, readOnly bool) error {
	if n.credential == nil {
		return nil
	}
	who, err := identity(ctx)
	if err != nil || readOnly {
		return err
	}
	if who.Role != pki.Operator {
		return status.Error(codes.PermissionDenied, "this takes an operator's credential: give one with --operator or security.operator")
	}
	n.log.Info("an operator's command", "operator", who.Name, "call", method)
	return nil
}

func (n *Network) guardCall(ctx context.Context, request any, info *grpc.UnaryServerInfo, call grpc.UnaryHandler) (any, error) {
	if err := n.authorise(ctx, info.FullMethod, readOnly[info.FullMethod]); err != nil {
		return nil, err
	}
	return call(ctx, request)
}

// guardStream keeps Record, which tells what each consumer asks for, to operators.
// Play checks its caller itself, and no other stream changes anything.
func (n *Network) guardStream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, call grpc.StreamHandler) error {
	if err := n.authorise(stream.Context(), info.FullMethod, info.FullMethod != pb.Operator_Record_FullMethodName); err != nil {
		return err
	}
	return call(server, stream)
}
