package provision

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/agent"
	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/model/topology"
	pb "github.com/ndncache/ndncache/proto"
)

func edit(t *testing.T, path string, oldNew ...string) {
	t.Helper()
	text := string(must(os.ReadFile(path)))
	edited := strings.NewReplacer(oldNew...).Replace(text)
	if err := os.WriteFile(path, []byte(edited), 0o644); err != nil || edited == text {
		t.Fatalf("%s was not edited: %v", path, err)
	}
}

func TestRoutesStayCheapestAsNodesAreAdded(t *testing.T) {
	for seed := range uint64(4) {
		c, rng := fromTopology("grid:3x3", topology.Random, seed), rand.New(rand.NewPCG(seed, 0))
		dir := create(t, c)
		checkRoutes(t, dir)
		for i := range 2 {
			name, before := fmt.Sprint("new", i), contents(dir)
			var links []Link
			for _, v := range rng.Perm(len(c.Nodes))[:1+rng.IntN(3)] {
				links = append(links, Link{name, c.Nodes[v].Name, float64(rng.IntN(3)) / 10})
			}
			added := must(Add(dir, Node{Name: name}, links))
			checkRoutes(t, dir)
			after := contents(dir)
			for _, n := range c.Nodes {
				for file, named := range map[string][]string{AgentFile: added.Agents, ForwarderFile: added.Forwarders, CredentialFile: nil} {
					if path := filepath.Join(dir, n.Name, file); (before[path] != after[path]) != slices.Contains(named, n.Name) {
						t.Errorf("seed %d: %s is misreported in %+v", seed, path, added)
					}
				}
			}
			if late := agentOf(dir, name); slices.Contains(late.Founders, name) || late.ClusterID() != agentOf(dir, "n0").ClusterID() {
				t.Errorf("seed %d: the new node's founders are %v", seed, late.Founders)
			}
			c = must(Load(dir))
		}
	}
}

func TestAddKeepsEdits(t *testing.T) {
	dir := create(t, chain("a", "b", "c", "d", "e"))
	path := func(name string) string { return filepath.Join(dir, name) }
	edit(t, path("a/agent.yaml"), "state_dir: state", "# On the fast disk.\nstate_dir: /fast # for now\nlog_level: debug", "\n", "\r\n", "neighbours:", "Neighbours:")
	edit(t, path("a/forwarder.yaml"), "/p/d, ", "", "/p/b,", "/p/b, /mine,")
	edit(t, path("b/agent.yaml"), "tcp://c:6363", "udp://c:7000")
	edit(t, path("b/forwarder.yaml"), "tcp://c:6363", "udp://c:7000")
	_ = os.Remove(path("c/forwarder.yaml"))

	added := must(Add(dir, Node{Name: "x"}, []Link{{"x", "A", 0.25}, {"e", "x", 0.5}}))
	if text := contents(dir)[path("a/agent.yaml")]; !strings.Contains(text, "# On the fast disk.\nstate_dir: /fast # for now\nlog_level: debug\n") ||
		agentOf(dir, "a").Neighbours[1].Name != "x" {
		t.Errorf("a's agent has\n%s", text)
	}
	for node, want := range map[string]string{"a": "[/p/b /mine /p/c][/p/e /p/x]", "b": "[/p/a /p/e /p/x][/p/c /p/d]"} {
		got := ""
		for _, face := range forwarderOf(dir, node).Faces {
			got += fmt.Sprint(face.Routes)
		}
		if got != want {
			t.Errorf("%s routes %s, not %s", node, got, want)
		}
	}
	if n := added.Notices; len(n) != 2 || !strings.Contains(n[0], "left /p/d alone") || !strings.Contains(n[1], "route /p/x to tcp://b:6363") {
		t.Errorf("the notices are %q", n)
	}
}

func TestAddToALoneNode(t *testing.T) {
	dir := create(t, chain("a"))
	must(Add(dir, Node{Name: "b"}, []Link{{"a", "b", 1}}))
	checkRoutes(t, dir)
}

func TestFailedAddChangesNothing(t *testing.T) {
	dir := create(t, chain("a", "b", "c"))
	edit(t, filepath.Join(dir, "c", ForwarderFile), "]", "")
	before := contents(dir)
	for want, link := range map[string]Link{
		"c/forwarder.yaml: yaml: line": {"x", "a", 1},
		`no node "z"`:                  {"x", "z", 1},
		"another node":                 {"B", "a", 1},
	} {
		_, err := Add(dir, Node{Name: link.A}, []Link{link})
		wantError(t, err, want)
		if !maps.Equal(contents(dir), before) {
			t.Fatalf("%s: files changed", want)
		}
	}
}

func freePort() int {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	return listener.Addr().(*net.TCPAddr).Port
}

// Real agents, with no forwarders, form a cluster from the files.
func TestAgentsRunFromTheFiles(t *testing.T) {
	c := chain("a", "b")
	c.Host, c.Round = "localhost", 100*time.Millisecond
	for v := range c.Nodes {
		c.Nodes[v].AgentPort = freePort()
	}
	dir := create(t, c)
	must(Add(dir, Node{Name: "late", AgentPort: freePort()}, []Link{{"late", "b", 1}}))
	if _, _, err := Reissue(dir, []pki.Identity{Operator, {Role: pki.Node, Name: "a"}}, 0); err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	var agents sync.WaitGroup
	defer agents.Wait()
	defer stop()
	for _, name := range []string{"a", "b", "late"} {
		agents.Go(func() {
			if err := agent.Run(ctx, filepath.Join(dir, name, AgentFile), agent.Options{Log: io.Discard}); err != nil {
				t.Error(err)
				stop()
			}
		})
	}
	reader := must(operator.Connect(filepath.Join(dir, "b", AgentFile), ""))
	defer reader.Close()
	for active := 0; active < 3; time.Sleep(50 * time.Millisecond) {
		cluster, err := reader.Status(ctx, &pb.StatusRequest{})
		if ctx.Err() != nil {
			t.Fatalf("%d nodes became active: %v", active, err)
		}
		active = len(slices.DeleteFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool { return n.GetState() != "active" }))
	}
	if _, err := reader.SetBudget(ctx, &pb.SetBudgetRequest{BudgetBytes: 1}); err == nil {
		t.Error("a node's own files can change the budget")
	}
	admin := must(operator.Connect(filepath.Join(dir, "b", AgentFile), filepath.Join(dir, OperatorFile)))
	defer admin.Close()
	if cluster, err := admin.SetBudget(ctx, &pb.SetBudgetRequest{BudgetBytes: 5000}); cluster.GetBudgetBytes() != 5000 {
		t.Errorf("the operator's change gave %v, %v", cluster, err)
	}
}
