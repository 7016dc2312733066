package peering

import (
	"cmp"
	"context"
	"log/slog"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	pb "github.com/ndncache/ndncache/proto"
)

// maxArguments keeps a large plan from filling the log.
const maxArguments = 2000

// readOnly holds the unary calls that change nothing.
var readOnly = map[string]bool{
	pb.Operator_Status_FullMethodName: true, pb.Operator_ListItems_FullMethodName: true, pb.Operator_Explain_FullMethodName: true,
	pb.Operator_ListPlans_FullMethodName: true, pb.Orders_Read_FullMethodName: true, pb.Peer_Report_FullMethodName: true,
	healthpb.Health_Check_FullMethodName: true,
}

// authorise lets any credential read, and only an operator's do anything else.
func (n *Network) authorise(ctx context.Context, readOnly bool) (pki.Holder, error) {
	if n.credential == nil {
		return pki.Holder{}, nil
	}
	who, err := identity(ctx)
	if err == nil && !readOnly && who.Role != pki.Operator {
		err = status.Error(codes.PermissionDenied, "this takes an operator's credential: give one with --operator or security.operator")
	}
	return who, err
}

func (n *Network) guardCall(ctx context.Context, request any, info *grpc.UnaryServerInfo, call grpc.UnaryHandler) (answer any, err error) {
	who, err := n.authorise(ctx, readOnly[info.FullMethod])
	if err == nil {
		answer, err = call(ctx, request)
	}
	if !readOnly[info.FullMethod] {
		message, _ := request.(proto.Message)
		n.audit(who, info.FullMethod, message, err)
	}
	return answer, err
}

// guardStream keeps Record, which tells what each consumer asks for, to operators.
// Play checks its caller itself, and no other stream changes anything.
func (n *Network) guardStream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, call grpc.StreamHandler) error {
	open := info.FullMethod != pb.Operator_Record_FullMethodName
	who, err := n.authorise(stream.Context(), open)
	if err == nil && open {
		return call(server, stream)
	}
	overheard := &overheardStream{ServerStream: stream}
	if err == nil {
		err = call(server, overheard)
	}
	n.audit(who, info.FullMethod, overheard.request, err)
	return err
}

// overheardStream keeps a stream's first request.
type overheardStream struct {
	grpc.ServerStream
	request proto.Message
}

func (s *overheardStream) RecvMsg(m any) error {
	if s.request == nil {
		s.request, _ = m.(proto.Message)
	}
	return s.ServerStream.RecvMsg(m)
}

// audit logs a call that takes an operator's credential, at any log_level.
func (n *Network) audit(who pki.Holder, method string, request proto.Message, failure error) {
	outcome, level := "done", slog.LevelInfo
	if failure != nil {
		outcome, level = "failed: "+status.Convert(failure).Message(), slog.LevelWarn
	}
	for level < slog.LevelError && !n.log.Enabled(context.Background(), level) {
		level += slog.LevelWarn - slog.LevelInfo
	}
	n.log.Log(context.Background(), level, "an operator's command",
		"operator", cmp.Or(who.Name, "anonymous"), "role", who.Role, "credential", who.Fingerprint,
		"call", method, "arguments", arguments(request), "outcome", outcome)
}

func arguments(request proto.Message) string {
	var text string
	if submitted, signed := request.(*pb.SubmitRequest); signed {
		text = operator.DescribeSubmission(submitted)
	} else if request != nil {
		text = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Format(request)
	}
	return strings.ToValidUTF8(text[:min(len(text), maxArguments)], "?")
}
