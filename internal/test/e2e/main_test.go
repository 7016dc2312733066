package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/base/child"
	"github.com/ndncache/ndncache/internal/test/testkit"
	pb "github.com/ndncache/ndncache/proto"
)

// patience is how long anything may take. It is no target: it only ends a test that is stuck.
const patience = 30 * time.Second

var evaluate = flag.Bool("evaluate", false, "also run the tests that take minutes")

// racing is whether the agents are built with the race detector, as make race has them.
var racing = strings.Contains(os.Getenv("GOFLAGS"), "-race")

// racingRound is long enough for the demo's ten nodes to keep up with its load while racing.
const racingRound = 600 * time.Millisecond

// The built commands: ours, and stock ndnd with its tools.
var ndncache, ndnd string

// atOnce is the fewest parallel tests that run together, unless -parallel says otherwise. They mostly wait.
const atOnce = 5

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", strconv.Itoa(max(atOnce, runtime.GOMAXPROCS(0)))) // the flag exists
	os.Exit(func() int {
		dir, err := os.MkdirTemp("", "e2e")
		if err == nil {
			defer func() { _ = os.RemoveAll(dir) }()
			ndncache, err = harness.Build(context.Background(), dir)
		}
		if err == nil {
			var path []byte
			path, err = exec.Command("go", "tool", "-n", "ndnd").Output()
			ndnd = strings.TrimSpace(string(path))
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
		return m.Run()
	}())
}

// line joins the nodes in order, at a cost of one a link.
func line(budget int64, names ...string) harness.Topology {
	topology := harness.Topology{Budget: budget}
	for i, name := range names {
		topology.Nodes = append(topology.Nodes, harness.Node{Name: name})
		if i > 0 {
			topology.Links = append(topology.Links, harness.Link{A: names[i-1], B: name, Cost: 1})
		}
	}
	return topology
}

// network is a harness whose failures end the test.
type network struct {
	*harness.Network
	t *testing.T
}

func start(t *testing.T, topology harness.Topology, options harness.Options) network {
	t.Helper()
	options.Binary = ndncache
	if options.Round == 0 {
		options.Round = 200 * time.Millisecond
	}
	n, err := harness.Start(t.Context(), topology, options)
	must(t, err)
	t.Cleanup(func() {
		for _, node := range n.Nodes() {
			log, _ := os.ReadFile(filepath.Join(n.Dir(node), "agent.log"))
			if crash := testkit.Crash(string(log)); crash != "" {
				t.Errorf("the agent of %s crashed or raced: %s", node, crash)
			}
			if t.Failed() {
				t.Logf("the log of %s:\n%s", node, log[max(len(log)-4000, 0):])
			}
		}
		n.Close()
	})
	return network{n, t}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually waits for check to return nil.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	for start := time.Now(); ; time.Sleep(50 * time.Millisecond) {
		if err := check(); err == nil {
			return
		} else if time.Since(start) > patience {
			t.Fatal(err)
		}
	}
}

func unless(ok bool, format string, args ...any) error {
	if ok {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// content is what serve answers for a name.
func content(name string) []byte { return bytes.Repeat([]byte(name), 1000)[:1000] }

func (n network) serve(node string) (stop func()) {
	n.t.Helper()
	stop, err := n.Serve(node, "/"+node, content)
	must(n.t, err)
	return stop
}

// fetch checks the content, and returns how long it took.
func (n network) fetch(node, name string) time.Duration {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	start := time.Now()
	got, err := n.Fetch(ctx, node, name)
	must(n.t, err)
	if !bytes.Equal(got, content(name)) {
		n.t.Fatalf("%s came back as %q", name, got)
	}
	return time.Since(start)
}

// sweep asks at a node for count items of an origin.
func (n network) sweep(node, origin string, count int) {
	n.t.Helper()
	for i := range count {
		n.fetch(node, fmt.Sprintf("/%s/item%d", origin, i))
	}
}

// status also checks the first promise.
func (n network) status(at string) *pb.ClusterStatus {
	n.t.Helper()
	var cluster *pb.ClusterStatus
	eventually(n.t, func() (err error) { cluster, err = n.Status(n.t.Context(), at); return err })
	if credit, stored := totals(cluster); len(cluster.GetUnconfirmed()) == 0 && max(credit, stored) > cluster.GetBudgetBytes() {
		n.t.Fatalf("over the budget: %v", cluster)
	}
	return cluster
}

func totals(cluster *pb.ClusterStatus) (credit, stored int64) {
	for _, node := range cluster.GetNodes() {
		credit, stored = credit+node.GetCreditBytes(), stored+node.GetStoredBytes()
	}
	return credit, stored
}

func (n network) report(node string) *pb.NodeStatus {
	n.t.Helper()
	nodes := n.status(node).GetNodes()
	return nodes[slices.IndexFunc(nodes, func(r *pb.NodeStatus) bool { return r.GetName() == node })]
}

// allCreditHeld waits until the nodes that answer hold the whole budget between them.
func (n network) allCreditHeld(at string) {
	n.t.Helper()
	eventually(n.t, func() error {
		cluster := n.status(at)
		credit, _ := totals(cluster)
		return unless(credit >= cluster.GetBudgetBytes()-int64(len(cluster.GetNodes())), "credit is missing: %v", cluster)
	})
}

// drawCredit asks for items at a node until it has at least the given credit.
func (n network) drawCredit(node, origin string, items int, credit int64) {
	n.t.Helper()
	eventually(n.t, func() error {
		n.sweep(node, origin, items)
		r := n.report(node)
		return unless(r.GetCreditBytes() >= credit && r.GetStoredBytes() >= credit*8/10, "%s has too little: %v", node, r)
	})
}

func (n network) restart(node string) {
	n.t.Helper()
	must(n.t, n.StartAgent(node))
	must(n.t, n.WaitReady(n.t.Context()))
}

func (n network) config(node string) string { return filepath.Join(n.Dir(node), "agent.yaml") }

func (n network) editConfig(node string, edit func(string) string) {
	n.t.Helper()
	text, err := os.ReadFile(n.config(node))
	must(n.t, err)
	must(n.t, os.WriteFile(n.config(node), []byte(edit(string(text))), 0o600))
}

// run runs ndncache, and returns its output and, after a failure, its message.
func run(t *testing.T, args ...string) (stdout []byte, message string) {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), ndncache, args...)
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return stdout, err.Error() + ": " + stderr.String()
	}
	return stdout, ""
}

// background starts a process that ends with the test, or when stop is called.
func background(t *testing.T, cmd *exec.Cmd) (stop func(os.Signal) error) {
	t.Helper()
	exited, err := child.Start(cmd)
	must(t, err)
	running := true
	stop = func(signal os.Signal) error {
		if !running {
			return nil
		}
		running = false
		_ = cmd.Process.Signal(signal)
		return <-exited
	}
	t.Cleanup(func() { _ = stop(os.Kill) })
	return stop
}

// tool is one of stock ndnd's tools, attached to the forwarder at a socket.
func tool(socket string, args ...string) *exec.Cmd {
	cmd := exec.Command(ndnd, args...)
	cmd.Env = append(os.Environ(), "NDN_CLIENT_TRANSPORT=unix://"+socket)
	return cmd
}
