package e2e

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.etcd.io/bbolt"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/api/rpc"
	"github.com/ndncache/ndncache/internal/ops/doctor"
)

type listingJSON struct {
	Items []struct {
		Name  string
		Nodes []string
	}
	More bool
}

func TestListExplainObserveAndPurge(t *testing.T) {
	t.Parallel()
	topology := line(22_000, "a", "b", "c", "origin")
	topology.Nodes[3].Agentless, topology.Links[2].Cost = true, 10
	n := start(t, topology, harness.Options{Round: 100 * time.Millisecond})
	config := n.config("b")
	n.serve("origin")
	eventually(t, func() error {
		n.sweep("a", "origin", 12)
		return unless(n.report("a").GetRounds() > 45 && n.report("a").GetWantedBytes() > 12_000 && n.report("a").GetStoredItems() == 12, "%v", n.report("a"))
	})
	listed := runJSON[listingJSON](t, "store", "ls", "/origin/item1", "--config", config)
	if len(listed.Items) != 1 || !slices.Contains(listed.Items[0].Nodes, "a") {
		t.Errorf("%+v", listed)
	}
	if first := runJSON[listingJSON](t, "store", "ls", "--limit", "3", "--config", config); !first.More || len(first.Items) != 3 || first.Items[2].Name != "/origin/item2" {
		t.Errorf("%+v", first)
	}
	for name, want := range map[string]string{"/origin/item1": "worth its room", "/origin/never": "no request", "/nowhere": "no route", "/localhost/x": "none of its prefixes"} {
		got := runJSON[struct{ Nodes []struct{ Reason string } }](t, "explain", name, "--config", config)
		if len(got.Nodes) != 3 || !strings.Contains(got.Nodes[0].Reason, want) {
			t.Errorf("explain %s: %+v", name, got)
		}
	}

	ctx, stop := context.WithCancel(t.Context())
	go func() {
		for i := 0; ctx.Err() == nil; i++ {
			_, _ = n.Fetch(ctx, "a", fmt.Sprint("/origin/item", i%12))
			time.Sleep(2 * time.Millisecond)
		}
	}()
	file := filepath.Join(t.TempDir(), "observed.json")
	type figures struct {
		Items              int
		Gain, Bound, Ratio float64
		UncachedCost       float64 `json:"uncached_cost"`
	}
	seen := runJSON[figures](t, "observe", "--for", "2s", "--out", file, "--config", config)
	stop()
	if best := runJSON[figures](t, "optimum", file); seen.Items != 12 || seen.Ratio < 0.95 || seen.Ratio > 1.001 || best.Bound < 0.999*seen.Bound || best.Bound > 1.001*seen.Bound {
		t.Errorf("observed %+v; the optimum of its scenario is %+v", seen, best)
	}
	if text, _ := run(t, "status", "--config", config); !strings.Contains(string(text), "they have saved") || !strings.Contains(string(text), "Another 10% of budget") {
		t.Errorf("status gives no savings or advice:\n%s", text)
	}

	if _, message := run(t, "store", "purge", "/", "--config", config, "--operator", filepath.Join(n.Dir("b"), "node.pem")); !strings.Contains(message, "operator's credential") {
		t.Errorf("a purge with a node's credential: %s", message)
	}
	runJSON[struct{}](t, "store", "purge", "/origin/item1", "--config", config)
	if left := runJSON[listingJSON](t, "store", "ls", "--config", config); len(left.Items) != 11 {
		t.Errorf("after purging one item: %+v", left)
	}
	must(t, n.SignalAgent("c", syscall.SIGKILL))
	if _, message := run(t, "store", "purge", "/", "--config", config); !strings.Contains(message, "missed 1 node") || n.report("a").GetStoredBytes() != 0 {
		t.Errorf("a purge with a node down: %s", message)
	}
}

func TestDoctorNamesEachCause(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{})
	original, err := os.ReadFile(n.config("a"))
	must(t, err)
	expect := func(check, cause string) {
		t.Helper()
		stdout, message := run(t, "doctor", "--config", n.config("a"), "--json")
		var got struct{ Checks []doctor.Check }
		must(t, json.Unmarshal(stdout, &got))
		failed := slices.ContainsFunc(got.Checks, func(c doctor.Check) bool { return c.Name == check && !c.OK && strings.Contains(c.Detail, cause) })
		if (check == "") != (message == "") || check != "" && !failed {
			t.Errorf("want %s to fail with %q; got %s%s", check, cause, stdout, message)
		}
		must(t, os.WriteFile(n.config("a"), original, 0o600))
	}
	replace := func(old, with string) {
		n.editConfig("a", func(yaml string) string { return strings.Replace(yaml, old, with, 1) })
	}
	expect("", "")
	replace("nfd.sock", "wrong.sock")
	expect("forwarder", "there is a socket at "+n.Socket("a"))
	replace("nfd.sock", "agent.yaml")
	expect("forwarder", "not a socket")
	replace("prefixes: [/]", "prefixes: [/b, /unrouted]")
	expect("routes", "no route for /unrouted")
	replace("budget:", "bugdet:")
	expect("configuration", "bugdet")

	authority, err := pki.NewAuthority("old", time.Now().Add(time.Hour))
	must(t, err)
	expired, err := authority.Issue(pki.Identity{Role: pki.Node, Name: "a"}, time.Now().Add(-time.Hour))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(n.Dir("a"), "old.pem"), append(expired, authority.Certificate()...), 0o600))
	replace("ca.pem", "old.pem")
	replace("node.pem", "old.pem")
	expect("certificate", "expired")

	must(t, n.SignalAgent("b", syscall.SIGKILL))
	eventually(t, func() error { return unless(len(n.report("a").GetPeers()) == 0, "a still plays with b") })
	expect("neighbours", "neighbour b is unreachable")
	must(t, n.SignalForwarder("a", syscall.SIGKILL))
	expect("forwarder", "no forwarder is running")
	must(t, n.SignalAgent("a", syscall.SIGKILL))
	expect("agent", "does not answer")
	db, err := bbolt.Open(filepath.Join(n.Dir("a"), "state", "state.db"), 0o600, nil)
	must(t, err)
	expect("ledger", "locked")
	must(t, db.Close())
}

func TestReloadKeepsTheStoreAndSurvivesMistakes(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{EditAgent: func(_, yaml string) string { return yaml + "log_format: json\n" }})
	n.serve("b")
	n.sweep("a", "b", 5)
	good, err := os.ReadFile(n.config("a"))
	must(t, err)
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = taken.Close() }()
	for want, change := range map[string][2]string{
		"did you mean":     {"budget:", "bugdet:"},
		"takes a restart":  {"cluster: testbed", "cluster: other"},
		"missing.pem":      {"node.pem", "missing.pem"},
		"already in use":   {n.loadConfig("a").Listen, taken.Addr().String()},
		"reloaded the con": {"cost: 1", "cost: 4"},
	} {
		n.editConfig("a", func(string) string { return strings.Replace(string(good), change[0], change[1], 1) })
		must(t, n.SignalAgent("a", syscall.SIGHUP))
		eventually(t, func() error {
			log, _ := os.ReadFile(filepath.Join(n.Dir("a"), "agent.log"))
			first, _, _ := strings.Cut(string(log), "\n")
			return unless(json.Valid([]byte(first)) && strings.Contains(string(log), want), "the log is not JSON, or lacks %q", want)
		})
		must(t, os.WriteFile(n.config("a"), good, 0o600))
		must(t, n.WaitReady(t.Context()))
	}
	if r := n.report("a"); r.GetLinks()[0].GetCost() != 4 || r.GetStoredItems() != 5 {
		t.Errorf("%v", r)
	}
}

func TestHealthReflectionAndWatch(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{})
	c := n.loadConfig("a")
	credential, err := pki.LoadNode(c)
	must(t, err)
	conn, err := rpc.Dial(c.Listen, "a", credential)
	must(t, err)
	defer func() { _ = conn.Close() }()
	health := func(want healthpb.HealthCheckResponse_ServingStatus) {
		eventually(t, func() error {
			got, err := healthpb.NewHealthClient(conn).Check(t.Context(), &healthpb.HealthCheckRequest{})
			return unless(got.GetStatus() == want, "health is %v, %v", got, err)
		})
	}
	health(healthpb.HealthCheckResponse_SERVING)
	must(t, n.SignalForwarder("a", syscall.SIGKILL))
	health(healthpb.HealthCheckResponse_NOT_SERVING)

	call, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
	must(t, err)
	must(t, call.Send(&reflectionpb.ServerReflectionRequest{MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}}))
	if services, err := call.Recv(); err != nil || !strings.Contains(services.String(), "ndncache.v1.Operator") {
		t.Errorf("reflection gave %v, %v", services, err)
	}

	watch := exec.Command(ndncache, "status", "--watch", "--every", "100ms", "--json", "--config", n.config("b"))
	stdout, err := watch.StdoutPipe()
	must(t, err)
	stop, lines := background(t, watch), bufio.NewScanner(stdout)
	for range 3 {
		var status statusJSON
		lines.Scan()
		if json.Unmarshal(lines.Bytes(), &status) != nil || len(status.Nodes) != 2 {
			t.Fatalf("a line of --watch: %s", lines.Text())
		}
	}
	must(t, stop(os.Interrupt))
}
