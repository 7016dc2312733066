// Package operator calls an agent on behalf of a person or a test.
package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/config"
	"github.com/ndncache/ndncache/internal/peering"
	"github.com/ndncache/ndncache/internal/pki"
	pb "github.com/ndncache/ndncache/proto"
)

// callTimeout outlasts every wait that an agent makes within a call.
const callTimeout = 30 * time.Second

// Client is a connection to one agent.
type Client struct {
	pb.OperatorClient
	conn *grpc.ClientConn
}

// Connect prepares to call the agent that a configuration file describes. It
// uses the credential file if one is named, else the configuration's
// security.operator, else the node's own, which may only read.
func Connect(configFile, credentialFile string) (*Client, error) {
	c, err := config.LoadAgent(configFile)
	if err != nil {
		return nil, err
	}
	var credential *pki.Credential
	if s := c.Security; !s.Plaintext {
		if credential, err = pki.Load(s.CA, cmp.Or(credentialFile, s.Operator, s.Credential)); err != nil {
			return nil, err
		}
	}
	address := c.Listen
	if host, _, _ := net.SplitHostPort(address); host == "" || net.ParseIP(host).IsUnspecified() {
		address = c.Advertise
	}
	explain := func(ctx context.Context, method string, in, out any, conn *grpc.ClientConn, call grpc.UnaryInvoker, options ...grpc.CallOption) error {
		ctx, cancel := context.WithTimeout(ctx, callTimeout+c.Game.Round)
		defer cancel()
		err := call(ctx, method, in, out, conn, options...)
		switch s := status.Convert(err); {
		case err == nil:
			return nil
		case s.Code() == codes.Unavailable || s.Code() == codes.DeadlineExceeded:
			return fmt.Errorf("agent %s at %s does not answer (%s): start it, or give --config another node's file", c.Name, address, s.Message())
		default:
			return errors.New(s.Message())
		}
	}
	conn, err := peering.Dial(address, c.Name, credential, grpc.WithUnaryInterceptor(explain))
	if err != nil {
		return nil, err
	}
	return &Client{pb.NewOperatorClient(conn), conn}, nil
}

// Close releases the connection.
func (c *Client) Close() { _ = c.conn.Close() }
