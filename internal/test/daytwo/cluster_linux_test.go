package daytwo

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/base/child"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	"github.com/ndncache/ndncache/internal/ops/provision"
	"github.com/ndncache/ndncache/internal/test/testkit"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// patience is no target: it only ends a test that is stuck.
	patience = 60 * time.Second
	// atOnce is above the number of cores, as these tests mostly wait.
	atOnce = "6"
	budget = 90_000
)

var ndncache string

func TestMain(m *testing.M) {
	os.Exit(func() int {
		dir, err := os.MkdirTemp("", "daytwo")
		if err == nil {
			defer func() { _ = os.RemoveAll(dir) }()
			ndncache, err = harness.Build(context.Background(), dir)
		}
		if err := errors.Join(err, flag.Set("test.parallel", atOnce)); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
		return m.Run()
	}())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// cluster is a folder that init wrote, and its processes.
type cluster struct {
	t         *testing.T
	dir       string
	nodes     []string
	processes map[string]*process // by node and role
	consumers map[string]*endpoint.Consumer
}

type process struct {
	*exec.Cmd
	done chan struct{}
	err  error // how it ended; set before done is closed
}

// newCluster writes the files of a network, whose links are given as "a-b b-c". It starts nothing.
func newCluster(t *testing.T, links string, flags ...string) *cluster {
	t.Parallel()
	dir, err := os.MkdirTemp("", "daytwo") // short, for the sockets
	must(t, err)
	c := &cluster{t: t, dir: dir, processes: map[string]*process{}, consumers: map[string]*endpoint.Consumer{}}
	t.Cleanup(c.close)
	c.write("links.csv", "source,target\n"+strings.NewReplacer("-", ",", " ", "\n").Replace(links)+"\n")
	subnet := fmt.Sprintf("127.%d.%d.0/24", 16+rand.IntN(200), rand.IntN(256))
	c.ok(append([]string{"init", "links.csv", "--out", ".", "--subnet", subnet, "--budget", fmt.Sprint(budget), "--prefix", "/p", "--round", "200ms", "--signed-changes"}, flags...)...)
	for _, n := range c.record().Nodes {
		c.nodes = append(c.nodes, n.Name)
		c.configure(n.Name, "web: {listen: \""+n.Host+":6480\"}")
	}
	return c
}

func (c *cluster) close() {
	for _, consumer := range c.consumers {
		consumer.Close()
	}
	for _, p := range c.processes {
		_ = p.Process.Kill()
		<-p.done
	}
	for _, node := range c.nodes {
		log := c.log(node)
		if crash := testkit.Crash(log); crash != "" {
			c.t.Errorf("the agent of %s crashed or raced: %s", node, crash)
		}
		if c.t.Failed() {
			c.t.Logf("the log of %s:\n%s", node, log[max(len(log)-3000, 0):])
		}
	}
	_ = os.RemoveAll(c.dir)
}

func (c *cluster) record() *provision.Cluster {
	record, err := provision.Load(c.dir)
	must(c.t, err)
	return record
}

func (c *cluster) host(node string) string {
	n, err := c.record().Find(node)
	must(c.t, err)
	return n.Host
}

func (c *cluster) path(name string) string { return filepath.Join(c.dir, name) }

func (c *cluster) read(name string) string {
	text, _ := os.ReadFile(c.path(name)) // one that is missing is empty
	return string(text)
}

func (c *cluster) write(name, text string) {
	must(c.t, os.WriteFile(c.path(name), []byte(text), 0o600))
}

func (c *cluster) edit(name, old, replacement string) {
	c.t.Helper()
	if !strings.Contains(c.read(name), old) {
		c.t.Fatalf("%s lacks %q", name, old)
	}
	c.write(name, strings.Replace(c.read(name), old, replacement, 1))
}

func (c *cluster) configure(node, line string) {
	c.write(node+"/agent.yaml", c.read(node+"/agent.yaml")+line+"\n")
}

func (c *cluster) log(node string) string { return c.read(node + "/agent.log") }

// launch runs a command line as one of a node's processes.
func (c *cluster) launch(node, role string, args ...string) *process {
	log, err := os.OpenFile(c.path(node+"/"+role+".log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	must(c.t, err)
	defer func() { _ = log.Close() }()
	p := &process{Cmd: exec.Command(args[0], args[1:]...), done: make(chan struct{})}
	p.Dir, p.Stdout, p.Stderr, p.Env = c.path(node), log, log, append(os.Environ(), "GOMAXPROCS=1")
	exited, err := child.Start(p.Cmd)
	must(c.t, err)
	go func() {
		p.err = <-exited
		close(p.done)
	}()
	c.processes[node+" "+role] = p
	return p
}

// startAgent leaves --config to its default. The wrapper is a command that runs another.
func (c *cluster) startAgent(node string, wrapper ...string) *process {
	return c.launch(node, "agent", append(wrapper, ndncache, "agent")...)
}

// start runs every forwarder and every agent that is not yet running.
func (c *cluster) start() *cluster {
	for _, node := range c.nodes {
		for _, role := range []string{"forwarder", "agent"} {
			if c.processes[node+" "+role] == nil {
				c.launch(node, role, ndncache, role)
			}
		}
	}
	return c
}

// up starts the cluster, and waits until all is well.
func (c *cluster) up() *cluster {
	c.t.Helper()
	c.start().healthy()
	return c
}

func (c *cluster) signal(node, role string, signal syscall.Signal) {
	p := c.processes[node+" "+role]
	must(c.t, p.Process.Signal(signal))
	if signal == syscall.SIGKILL || signal == syscall.SIGTERM {
		c.exitOf(p)
	}
}

func (c *cluster) exitOf(p *process) int {
	c.t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		c.t.Fatalf("%v has not ended", p.Args)
	}
	c.t.Logf("%v has ended: %v", p.Args[1:], p.err)
	return p.ProcessState.ExitCode()
}

// reload sends an agent SIGHUP, and waits until it has taken its files.
func (c *cluster) reload(node string) {
	c.t.Helper()
	const done = "reloaded the configuration"
	before := strings.Count(c.log(node), done)
	c.signal(node, "agent", syscall.SIGHUP)
	c.eventually("a reload", func() bool { return strings.Count(c.log(node), done) > before })
}

// command asks the first node as the operator, by the environment, unless flags say otherwise.
func (c *cluster) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(c.t.Context(), ndncache, args...)
	cmd.Dir, cmd.Env = c.dir, append(os.Environ(), "NDNCACHE_CONFIG=a/agent.yaml", "NDNCACHE_OPERATOR=operator.pem")
	return cmd
}

func (c *cluster) run(args ...string) (stdout, stderr string, err error) {
	var out, notes strings.Builder
	cmd := c.command(args...)
	cmd.Stdout, cmd.Stderr = &out, &notes
	err = cmd.Run()
	return out.String(), notes.String(), err
}

func (c *cluster) ok(args ...string) string {
	c.t.Helper()
	stdout, stderr, err := c.run(args...)
	if err != nil {
		c.t.Fatalf("%v: %v: %s%s", args, err, stdout, stderr)
	}
	return stdout
}

func (c *cluster) refused(want string, args ...string) {
	c.t.Helper()
	if stdout, stderr, err := c.run(args...); err == nil || !strings.Contains(stdout+stderr, want) {
		c.t.Fatalf("%v should fail with %q: %v: %s%s", args, want, err, stdout, stderr)
	}
}

func (c *cluster) contains(text string, wanted ...string) {
	c.t.Helper()
	for _, want := range wanted {
		if !strings.Contains(text, want) {
			c.t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func (c *cluster) eventually(what string, done func() bool) {
	c.t.Helper()
	for start := time.Now(); !done(); time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > patience {
			stdout, stderr, _ := c.run("status")
			c.t.Fatalf("waited in vain for %s:\n%s%s", what, stdout, stderr)
		}
	}
}

// status is nil if the node does not answer. It also checks the first promise.
func (c *cluster) status(at string) *pb.ClusterStatus {
	c.t.Helper()
	stdout, _, err := c.run("status", "--json", "--config", at+"/agent.yaml")
	if err != nil {
		return nil
	}
	cluster := &pb.ClusterStatus{}
	must(c.t, protojson.Unmarshal([]byte(stdout), cluster))
	if len(cluster.GetUnconfirmed()) == 0 && credit(cluster) > cluster.GetBudgetBytes() {
		c.t.Fatalf("over the budget: %s", stdout)
	}
	return cluster
}

func credit(cluster *pb.ClusterStatus) (bytes int64) {
	for _, n := range cluster.GetNodes() {
		bytes += max(n.GetCreditBytes(), n.GetStoredBytes())
	}
	return bytes
}

func allHeld(cluster *pb.ClusterStatus) bool {
	return cluster != nil && credit(cluster) >= cluster.GetBudgetBytes()-cluster.GetBudgetBytes()/1000
}

func nodeIn(cluster *pb.ClusterStatus, name string) *pb.NodeStatus {
	if i := slices.IndexFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool { return n.GetName() == name }); i >= 0 {
		return cluster.GetNodes()[i]
	}
	return nil
}

func (c *cluster) report(node string) *pb.NodeStatus { return nodeIn(c.status(node), node) }

func (c *cluster) healthy() {
	c.t.Helper()
	c.eventually("a healthy cluster", func() bool {
		_, _, err := c.run("status", "--check")
		return err == nil && allHeld(c.status("a"))
	})
}

// page gets one of an agent's web pages. The status is 0 if there is no answer.
func (c *cluster) page(node, path string) (status int, body string) {
	response, err := (&http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + c.host(node) + ":6480" + path)
	if err != nil {
		return 0, ""
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

// named waits until a fault is in a node's metrics, and checks the log, status and doctor.
func (c *cluster) named(node, kind, detail string) {
	c.t.Helper()
	c.eventually("a fault of kind "+kind, func() bool {
		_, metrics := c.page(node, "/metrics")
		return strings.Contains(metrics, `ndncache_fault{kind="`+kind+`"} 1`) && strings.Contains(c.log(node), detail)
	})
	c.refused(detail, "status", "--check", "--config", node+"/agent.yaml")
	c.refused(detail, "doctor", "--config", node+"/agent.yaml")
}

const contentBytes = 1000

func content(name string) []byte { return bytes.Repeat([]byte(name), contentBytes)[:contentBytes] }

// serve answers all names under a prefix at a node.
func (c *cluster) serve(node, prefix string) {
	c.t.Helper()
	name, err := ndn.ParseName(prefix)
	must(c.t, err)
	c.eventually("a forwarder", func() bool {
		stop, err := endpoint.Produce(&mgmt.Forwarder{Socket: c.path(node + "/nfd.sock")}, []ndn.Name{name}, func(interest *ndn.Interest) []byte {
			return (&ndn.Data{Name: interest.Name, Content: content(interest.Name.String())}).Encode()
		})
		if err == nil {
			c.t.Cleanup(stop)
		}
		return err == nil
	})
}

// sweep fetches count items under a prefix, and checks each.
func (c *cluster) sweep(node, prefix string, count int) {
	c.t.Helper()
	if c.consumers[node] == nil {
		c.consumers[node] = endpoint.NewConsumer(c.path(node + "/nfd.sock"))
	}
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	defer cancel()
	for i := range count {
		name, err := ndn.ParseName(fmt.Sprintf("%s/item%d", prefix, i))
		must(c.t, err)
		packet, err := c.consumers[node].Fetch(ctx, ndn.Interest{Name: name})
		must(c.t, err)
		data, err := ndn.ParseData(packet)
		if err != nil || !bytes.Equal(data.Content, content(name.String())) {
			c.t.Fatalf("%s came back wrong: %v", name, err)
		}
	}
}

// fill asks at a node until it stores a good part of the budget.
func (c *cluster) fill(node, prefix string) {
	c.t.Helper()
	c.eventually(node+" to store", func() bool {
		c.sweep(node, prefix, 40)
		return c.report(node).GetStoredBytes() > budget/5
	})
}

func need(t *testing.T, tool string) {
	if _, err := exec.LookPath(tool); err != nil {
		t.Skipf("skipped: %s is not installed", tool)
	}
}
