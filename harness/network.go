// Package harness starts a network of real forwarders and agents on loopback,
// for tests and experiments. Each forwarder and each agent is its own process,
// unless a Node is Embedded. It needs no privileges, and leaves no process behind
// even if its own is killed.
//
// A Network is safe for concurrent use.
package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/ndncache/ndncache/internal/base/dirlock"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// Network is a running network.
type Network struct {
	options Options
	graph   *graph
	nodes   []*liveNode
	board   *switchboard // nil without Options.Partitions

	mu      sync.Mutex // guards cleanup and the nodes' processes
	cleanup []func()   // run last to first
}

type liveNode struct {
	Node
	host                              string               // where its processes listen
	via                               map[*liveNode]string // the relay to each neighbour's forwarder, if there are relays
	dir                               string
	links                             []adjacency
	forwarderPort, agentPort, webPort int
	udp                               bool // its links are UDP
	forwarder                         *mgmt.Forwarder
	consumer                          *endpoint.Consumer

	forwarderProcess, agentProcess *process
}

// Build compiles the ndncache command into dir with the go tool, and returns its
// path. The calling module must be able to build it: list the command
// on a tool line of its go.mod.
func Build(ctx context.Context, dir string) (string, error) {
	binary := filepath.Join(dir, "ndncache")
	output, err := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/ndncache/ndncache/cmd/ndncache").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("build ndncache: %w\n%s", err, output)
	}
	return binary, nil
}

// Start starts a network, and returns once traffic can flow and every founder
// holds its credit. ctx bounds only the start.
func Start(ctx context.Context, topology Topology, options Options) (*Network, error) {
	g, err := newGraph(topology)
	if err != nil {
		return nil, err
	}
	options.Binary, options.Round = cmp.Or(options.Binary, "ndncache"), cmp.Or(options.Round, 100*time.Millisecond)
	n := &Network{options: options, graph: g}
	if err := n.start(ctx); err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

func (n *Network) start(ctx context.Context) error {
	if err := n.claimDir(); err != nil {
		return err
	}
	for v, links := range n.graph.adjacencies() {
		if err := n.addNode(n.graph.specs[v], links); err != nil {
			return err
		}
	}
	if n.options.Partitions {
		if err := n.startSwitchboard(); err != nil {
			return err
		}
	}
	if err := n.writeFiles(); err != nil {
		return err
	}
	apart := slices.DeleteFunc(slices.Clone(n.nodes), func(node *liveNode) bool { return node.Embedded })
	for _, node := range apart {
		if err := n.launchForwarder(node); err != nil {
			return err
		}
	}
	for _, node := range apart {
		if err := n.awaitForwarder(ctx, node); err != nil {
			return err
		}
	}
	for _, node := range n.nodes {
		if node.founder() {
			if err := n.StartAgent(node.Name); err != nil {
				return err
			}
		}
	}
	return n.WaitReady(ctx)
}

// claimDir makes the network's folder, and locks it against a second network.
func (n *Network) claimDir() (err error) {
	dir := n.options.Dir
	if dir == "" {
		if dir, err = os.MkdirTemp("", "ndncache"); err != nil {
			return err
		}
		n.onClose(func() { _ = os.RemoveAll(dir) })
	}
	if n.options.Dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	folder, err := dirlock.Lock(dir)
	if errors.Is(err, dirlock.ErrBusy) {
		return fmt.Errorf("a network is already running in %s: stop it, or choose another folder", dir)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", dir, err)
	}
	n.onClose(func() { _ = folder.Close() })
	return nil
}

func (n *Network) addNode(spec Node, links []adjacency) (err error) {
	node := &liveNode{Node: spec, dir: filepath.Join(n.options.Dir, spec.Name), host: "127.0.0.1", links: links, udp: spec.NFD || n.options.UDP}
	socket := node.path("nfd.sock")
	if len(socket) > config.MaxSocketPath {
		return fmt.Errorf("%s is longer than the %d bytes that a socket's path may have: choose a shorter folder", socket, config.MaxSocketPath)
	}
	node.forwarder, node.consumer = &mgmt.Forwarder{Socket: socket}, endpoint.NewConsumer(socket)
	n.nodes = append(n.nodes, node)
	n.onClose(node.consumer.Close)
	for _, port := range []*int{&node.forwarderPort, &node.agentPort, &node.webPort} {
		var reservation net.Listener
		if *port, reservation, err = reservePort(); err != nil {
			return err
		}
		n.onClose(func() { _ = reservation.Close() })
	}
	return nil
}

func (n *Network) onClose(f func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.cleanup = append(n.cleanup, f)
}

// Close stops the agents, then the forwarders, and waits for them all.
func (n *Network) Close() {
	n.mu.Lock()
	defer n.mu.Unlock()
	var agents, forwarders []*process
	for _, node := range n.nodes {
		agents, forwarders = append(agents, node.agentProcess), append(forwarders, node.forwarderProcess)
	}
	for _, processes := range [][]*process{agents, forwarders} {
		var stopping sync.WaitGroup
		for _, p := range slices.DeleteFunc(processes, func(p *process) bool { return p == nil }) {
			stopping.Go(func() {
				p.end(syscall.SIGTERM)
				_ = os.Remove(p.pidFile)
			})
		}
		stopping.Wait()
	}
	for _, f := range slices.Backward(n.cleanup) {
		f()
	}
	n.cleanup = nil
}

// Nodes names the nodes: those listed, and then the others as their links are.
func (n *Network) Nodes() []string {
	names := make([]string, len(n.nodes))
	for v, node := range n.nodes {
		names[v] = node.Name
	}
	return names
}

// Dir is a node's folder. It holds agent.yaml, the processes' logs and IDs, and
// the agent's state.
func (n *Network) Dir(node string) string { return filepath.Join(n.options.Dir, node) }

// Dashboard is the URL of a node's dashboard, under which are also /metrics,
// /healthz and /readyz. It is empty for a name that is no node's.
func (n *Network) Dashboard(name string) string {
	node, err := n.node(name)
	if err != nil {
		return ""
	}
	return "http://" + node.webAddress()
}

// Socket is the Unix socket of a node's forwarder, for any NDN application.
func (n *Network) Socket(node string) string { return filepath.Join(n.Dir(node), "nfd.sock") }

func (n *Network) node(name string) (*liveNode, error) {
	v, known := n.graph.index[name]
	if !known {
		return nil, fmt.Errorf("the network has no node %q", name)
	}
	return n.nodes[v], nil
}

// StartAgent starts an agent that is not running. WaitReady waits for it to work.
func (n *Network) StartAgent(name string) error {
	node, err := n.node(name)
	if err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if node.Agentless || node.agentProcess.running() {
		return fmt.Errorf("node %s is agentless, or its agent is running", name)
	}
	node.agentProcess, err = startProcess(node, "agent", n.command(node, "agent"))
	if node.Embedded {
		node.forwarderProcess = node.agentProcess
	}
	return err
}

// command shares the cores out, since Go's idle threads spin. The caller's
// environment overrides that.
func (n *Network) command(node *liveNode, role string) *exec.Cmd {
	cmd := exec.Command(n.options.Binary, role, "--config", node.path(role+".yaml"), "--exit-with-stdin")
	cmd.Env = []string{"GOMAXPROCS=" + strconv.Itoa(max(runtime.GOMAXPROCS(0)/len(n.nodes)/2, 1))}
	if node.Embedded {
		cmd.Args = append(cmd.Args, "--embedded-forwarder")
	}
	cmd.Env = append(cmd.Env, os.Environ()...)
	return cmd
}

// StartForwarder starts a forwarder that is not running, with its static routes.
func (n *Network) StartForwarder(ctx context.Context, name string) error {
	node, err := n.node(name)
	if err == nil {
		err = n.launchForwarder(node)
	}
	if err != nil {
		return err
	}
	return n.awaitForwarder(ctx, node)
}

func (n *Network) launchForwarder(node *liveNode) (err error) {
	if node.Embedded {
		return n.StartAgent(node.Name)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if node.forwarderProcess.running() {
		return fmt.Errorf("the forwarder of %s is running", node.Name)
	}
	cmd := n.command(node, "forwarder")
	if node.NFD {
		cmd = exec.Command("nfd", "--config", node.path("nfd.conf"))
		cmd.Env = append(os.Environ(), "HOME="+node.dir, "NDN_CLIENT_PIB=pib-memory:", "NDN_CLIENT_TPM=tpm-memory:")
	}
	node.forwarderProcess, err = startProcess(node, "forwarder", cmd)
	return err
}

// SignalAgent sends a signal to an agent: SIGKILL to crash it, SIGSTOP to hang
// it. After SIGKILL or SIGTERM it waits for the process to end.
func (n *Network) SignalAgent(name string, signal syscall.Signal) error {
	return n.signal(name, signal, func(node *liveNode) *process { return node.agentProcess })
}

// SignalForwarder is SignalAgent for a forwarder.
func (n *Network) SignalForwarder(name string, signal syscall.Signal) error {
	return n.signal(name, signal, func(node *liveNode) *process { return node.forwarderProcess })
}

func (n *Network) signal(name string, signal syscall.Signal, which func(*liveNode) *process) error {
	node, err := n.node(name)
	if err != nil {
		return err
	}
	n.mu.Lock()
	p := which(node)
	n.mu.Unlock()
	if !p.running() {
		return errors.New("that process of " + name + " is not running")
	}
	if signal == syscall.SIGKILL || signal == syscall.SIGTERM {
		p.end(signal)
		return nil
	}
	return p.cmd.Process.Signal(signal)
}
