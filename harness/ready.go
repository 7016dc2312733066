package harness

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

// readyTimeout bounds a wait whose context would allow longer.
const readyTimeout = 2 * time.Minute

// poll calls check until it returns nil. It gives up, with check's last error,
// when time runs out or the process that it waits for has ended.
func poll(ctx context.Context, what string, p *process, check func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	for cause := error(nil); ; {
		err := check(ctx)
		if err == nil {
			return nil
		}
		if cause == nil || ctx.Err() == nil { // not the error of a check that was cut short
			cause = err
		}
		select {
		case <-p.done:
			return fmt.Errorf("%s has stopped: %s", what, p.lastWords())
		case <-ctx.Done():
			return fmt.Errorf("%s is not ready: %w", what, errors.Join(cause, ctx.Err()))
		case <-time.After(25 * time.Millisecond):
		}
	}
}

func (n *Network) processes(node *liveNode) (forwarder, agent *process) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return node.forwarderProcess, node.agentProcess
}

func (n *Network) awaitForwarder(ctx context.Context, node *liveNode) error {
	forwarder, _ := n.processes(node)
	return poll(ctx, "the forwarder of "+node.Name, forwarder, func(context.Context) error {
		client, err := node.forwarder.Dial()
		if err != nil {
			return err
		}
		defer client.Close()
		if node.NFD {
			return n.routeNFD(node, client)
		}
		return nil
	})
}

// WaitReady waits until all that is running works: each forwarder is connected
// to its neighbours, and each agent holds its credit, shadows its routes, has its
// links, and can reach the other agents.
func (n *Network) WaitReady(ctx context.Context) error {
	for _, node := range n.nodes {
		if forwarder, _ := n.processes(node); forwarder.running() {
			if err := poll(ctx, "the forwarder of "+node.Name, forwarder, func(context.Context) error { return n.checkFaces(node) }); err != nil {
				return err
			}
		}
	}
	for _, node := range n.nodes {
		if _, agent := n.processes(node); agent.running() || agent.failed() {
			if err := poll(ctx, "the agent of "+node.Name, agent, func(ctx context.Context) error { return n.checkAgent(ctx, node) }); err != nil {
				return err
			}
		}
	}
	return nil
}

func (node *liveNode) faces() ([]mgmt.Face, error) {
	client, err := node.forwarder.Dial()
	if err != nil {
		return nil, err
	}
	defer client.Close()
	return client.Faces()
}

func (n *Network) checkFaces(node *liveNode) error {
	faces, err := node.faces()
	if err != nil {
		return err
	}
	for _, link := range node.links {
		neighbour := n.nodes[link.neighbour]
		connected := func(f mgmt.Face) bool { // ndnd gives port 0 until it has connected
			return f.URI == faceURI(node, neighbour) && !strings.HasSuffix(f.LocalURI, ":0")
		}
		if theirs, _ := n.processes(neighbour); theirs.running() && len(link.prefixes) > 0 && !slices.ContainsFunc(faces, connected) {
			return fmt.Errorf("it has no face to %s", neighbour.Name)
		}
	}
	return nil
}

func (n *Network) checkAgent(ctx context.Context, node *liveNode) error {
	cluster, err := n.Status(ctx, node.Name)
	if err != nil {
		return err
	}
	reports := map[string]*pb.NodeStatus{}
	for _, report := range cluster.GetNodes() {
		reports[report.GetName()] = report
	}
	for _, other := range n.nodes {
		if _, agent := n.processes(other); agent.running() && !reports[other.Name].GetAlive() {
			return fmt.Errorf("it cannot reach %s", other.Name)
		}
	}
	own := reports[node.Name]
	if own.GetState() == "recovering" {
		return fmt.Errorf("it is recovering: %s", own.GetProblem())
	}
	if forwarder, _ := n.processes(node); !forwarder.running() {
		return nil
	}
	c, err := config.LoadAgent(node.path("agent.yaml"))
	if err != nil {
		return err
	}
	routes := 0
	for _, link := range node.links {
		if !slices.ContainsFunc(link.prefixes, func(uri string) bool { return overlaps(uri, c.Managed) }) {
			continue
		}
		routes++
		name := n.nodes[link.neighbour].Name
		up := func(l *pb.LinkStatus) bool { return l.GetNeighbour() == name && l.GetUp() }
		if forwarder, agent := n.processes(n.nodes[link.neighbour]); forwarder.running() && agent.running() &&
			!slices.ContainsFunc(own.GetLinks(), up) {
			return fmt.Errorf("it has no link to %s", name)
		}
	}
	if !own.GetAttached() || routes > 0 && own.GetRoutes() == 0 {
		return fmt.Errorf("it shadows no routes: %s", own.GetProblem())
	}
	return nil
}

func overlaps(uri string, managed []ndn.Name) bool {
	name, _ := ndn.ParseName(uri) // newGraph has checked it
	return slices.ContainsFunc(managed, func(prefix ndn.Name) bool { return name.HasPrefix(prefix) || prefix.HasPrefix(name) })
}

// WaitConverged waits until the network is ready and its agents have stopped
// moving credit: over ten rounds, less than 2% of the budget has changed hands.
// Demand is the caller's to keep up. It returns the cluster's status.
func (n *Network) WaitConverged(ctx context.Context) (cluster *pb.ClusterStatus, err error) {
	if err := n.WaitReady(ctx); err != nil {
		return nil, err
	}
	i := slices.IndexFunc(n.nodes, func(node *liveNode) bool { _, agent := n.processes(node); return agent.running() })
	if i < 0 {
		return nil, errors.New("no agent is running")
	}
	_, agent := n.processes(n.nodes[i])
	err = poll(ctx, "the cluster", agent, func(ctx context.Context) error {
		before, err := n.Status(ctx, n.nodes[i].Name)
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(10 * n.options.Round):
		}
		if cluster, err = n.Status(ctx, n.nodes[i].Name); err != nil {
			return err
		}
		gained := map[string]int64{}
		for _, node := range before.GetNodes() {
			gained[node.GetName()] = -node.GetCreditBytes()
		}
		var moved int64
		for _, node := range cluster.GetNodes() {
			moved += max(gained[node.GetName()]+node.GetCreditBytes(), 0)
		}
		if moved > cluster.GetBudgetBytes()/50 {
			return fmt.Errorf("%d bytes of credit moved in ten rounds", moved)
		}
		return nil
	})
	return cluster, err
}

// Operator connects to a node's agent with an operator's credential. The
// connection lasts until done is called.
func (n *Network) Operator(name string) (agent pb.OperatorClient, done func(), err error) {
	node, err := n.node(name)
	if err != nil {
		return nil, nil, err
	}
	client, err := operator.Connect(node.path("agent.yaml"), "")
	if err != nil {
		return nil, nil, err
	}
	return client, client.Close, nil
}

// Status describes the cluster as a node's agent finds it.
func (n *Network) Status(ctx context.Context, node string) (*pb.ClusterStatus, error) {
	agent, done, err := n.Operator(node)
	if err != nil {
		return nil, err
	}
	defer done()
	return agent.Status(ctx, &pb.StatusRequest{})
}
