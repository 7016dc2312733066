// Package operator calls an agent on behalf of a person or a test.
package operator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/api/rpc"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

// callTimeout outlasts every wait that an agent makes within a call.
const callTimeout = 30 * time.Second

// Client is a connection to one agent.
type Client struct {
	pb.OperatorClient
	Peer  pb.PeerClient
	Node  string        // its name
	Round time.Duration // of its game, after Connect

	orders     pb.OrdersClient
	address    string
	conn       *grpc.ClientConn
	credential *pki.Credential
	timeout    time.Duration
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
	client, err := Dial(c.Dialable(), c.Name, credential, callTimeout+c.Game.Round)
	if err == nil {
		client.Round = c.Game.Round
	}
	return client, err
}

// Holder is whose credential the client uses. It is the zero value in plain text.
func (c *Client) Holder() pki.Holder {
	if c.credential == nil {
		return pki.Holder{}
	}
	return c.credential.Holder()
}

// To prepares to call another node of the cluster, through its peer if it cannot be dialled.
func (c *Client) To(cluster *pb.ClusterStatus, name string) (*Client, error) {
	find := func(name string) *pb.NodeStatus {
		i := slices.IndexFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool { return n.GetName() == name })
		if i < 0 {
			return nil
		}
		return cluster.GetNodes()[i]
	}
	addressOf := func(n *pb.NodeStatus) string {
		if n.GetName() == c.Node {
			return c.address
		}
		return n.GetAddress()
	}
	switch node := find(name); {
	case node == nil:
		return nil, fmt.Errorf("the cluster has no node %s", words.Quote(name))
	case !node.GetAlive():
		return nil, errors.New(node.GetProblem())
	case node.GetVia() != "":
		return Dial(addressOf(find(node.GetVia())), name, c.credential, c.timeout, rpc.Through(node.GetVia(), name, c.credential))
	default:
		return Dial(addressOf(node), name, c.credential, c.timeout)
	}
}

// Dial prepares to call the named node, with a time limit on each unary call.
func Dial(address, node string, credential *pki.Credential, timeout time.Duration, options ...grpc.DialOption) (*Client, error) {
	explain := func(ctx context.Context, method string, in, out any, conn *grpc.ClientConn, call grpc.UnaryInvoker, options ...grpc.CallOption) error {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		defer cancel()
		err := call(ctx, method, in, out, conn, options...)
		switch s := status.Convert(err); {
		case err == nil:
			return nil
		case s.Code() == codes.Unavailable || s.Code() == codes.DeadlineExceeded:
			return &Silent{node, address, rpc.Cause(err)}
		case s.Code() == codes.Unimplemented:
			return ErrOldAgent
		default:
			return errors.New(s.Message())
		}
	}
	conn, err := rpc.Dial(address, node, credential, append(options, grpc.WithUnaryInterceptor(explain))...)
	if err != nil {
		return nil, err
	}
	return &Client{
		OperatorClient: pb.NewOperatorClient(conn), Peer: pb.NewPeerClient(conn), Node: node,
		orders: pb.NewOrdersClient(conn), address: address, conn: conn, credential: credential, timeout: timeout,
	}, nil
}

// Silent is the error of a call to an agent that does not answer.
type Silent struct {
	Node, Address, Cause string
}

func (s *Silent) Error() string {
	if strings.Contains(s.Cause, "tls: bad certificate") {
		return fmt.Sprintf("agent %s at %s refuses this credential: it has been revoked, or is not of the cluster's authority", s.Node, s.Address)
	}
	return fmt.Sprintf("agent %s at %s does not answer (%s): start it, or check the address and the network", s.Node, s.Address, s.Cause)
}

// Outcome is one node's answer, or why it gave none.
type Outcome[T any] struct {
	Node   *pb.NodeStatus
	Answer T
	Err    error
}

// Each makes a call at every node of the cluster at once. The outcomes are in
// the order of the nodes.
func Each[T any](c *Client, cluster *pb.ClusterStatus, call func(node string, agent pb.OperatorClient) (T, error)) []Outcome[T] {
	outcomes := make([]Outcome[T], len(cluster.GetNodes()))
	var calls sync.WaitGroup
	for i, node := range cluster.GetNodes() {
		o := &outcomes[i]
		o.Node = node
		calls.Go(func() {
			var agent *Client
			agent, o.Err = c.To(cluster, node.GetName())
			if o.Err == nil {
				defer agent.Close()
				o.Answer, o.Err = call(node.GetName(), agent)
			}
		})
	}
	calls.Wait()
	return outcomes
}

// Missed is a node that gave no answer.
type Missed struct {
	Node  string `json:"node"`
	Error string `json:"error"`
}

// MissedIn lists the nodes whose calls failed.
func MissedIn[T any](outcomes []Outcome[T]) []Missed {
	nodes := []Missed{}
	for _, o := range outcomes {
		if o.Err != nil {
			nodes = append(nodes, Missed{o.Node.GetName(), o.Err.Error()})
		}
	}
	return nodes
}

// Close releases the connection.
func (c *Client) Close() { _ = c.conn.Close() }
