// Package rpc opens gRPC connections to agents, for their peers and for operators.
package rpc

import (
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/pki"
)

// Window is a fixed HTTP/2 window, which spares the pings that would size one.
const Window = 1 << 20

// maxAnswer bounds an answer, such as the detailed status of a large cluster.
const maxAnswer = 256 << 20

// readBuffer, in bytes, is far under gRPC's default: there is one for each peer, and
// most messages are small.
const readBuffer = 4096

// Dial returns a gRPC client of the named node. A nil credential is plain text.
func Dial(address, node string, credential *pki.Credential, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if credential != nil {
		transport = credentials.NewTLS(credential.Client(node))
	}
	return grpc.NewClient("passthrough:///"+address, append(options,
		grpc.WithTransportCredentials(transport), grpc.WithNoProxy(), grpc.WithIdleTimeout(time.Minute),
		grpc.WithStaticStreamWindowSize(Window), grpc.WithStaticConnWindowSize(Window),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxAnswer)), grpc.WithReadBufferSize(readBuffer),
	)...)
}

// Cause is why a call failed, without gRPC's wrapping.
func Cause(err error) string {
	s := status.Convert(err)
	if s.Code() == codes.DeadlineExceeded {
		return "timed out"
	}
	cause := s.Message()
	if quoted, wrapped := strings.CutPrefix(cause, "connection error: desc = "); wrapped {
		cause = strings.Trim(quoted, `"`)
	}
	return strings.ToValidUTF8(strings.TrimPrefix(strings.TrimPrefix(cause, "transport: "), "Error while dialing: "), "?")
}
