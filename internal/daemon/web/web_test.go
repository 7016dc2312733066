package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pb "github.com/ndncache/ndncache/proto"
)

// patience is no target: it only ends a test that is stuck.
const patience = time.Minute

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(200 * time.Millisecond) {
		if time.Since(start) > patience {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

// fake is an agent that reports what it is told to.
type fake struct {
	own     *pb.NodeStatus
	cluster *pb.ClusterStatus
	err     error
	hang    atomic.Bool

	owns, clusters atomic.Int64
}

func (f *fake) Own() *pb.NodeStatus {
	f.owns.Add(1)
	return f.own
}

func (f *fake) Cluster(ctx context.Context) (*pb.ClusterStatus, error) {
	f.clusters.Add(1)
	for f.hang.Load() && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	return f.cluster, f.err
}

func healthy(name string, neighbours ...string) *pb.NodeStatus {
	n := &pb.NodeStatus{Name: name, Alive: true, Attached: true, State: stateActive}
	for _, neighbour := range neighbours {
		n.Links = append(n.Links, &pb.LinkStatus{Neighbour: neighbour, Up: true, Cost: 1})
	}
	return n
}

func clusterOf(nodes ...*pb.NodeStatus) *fake {
	return &fake{own: nodes[0], cluster: &pb.ClusterStatus{BudgetBytes: 1 << 20, Nodes: nodes}}
}

// serve returns the server's URL. When the test ends, Serve must return and close its listener.
func serve(t *testing.T, source Source) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	var serving sync.WaitGroup
	serving.Go(func() { Serve(t.Context(), listener, source) })
	t.Cleanup(func() {
		serving.Wait()
		if !errors.Is(listener.Close(), net.ErrClosed) {
			t.Error("the listener was left open")
		}
	})
	return "http://" + listener.Addr().String()
}

func ask(t *testing.T, method, url, host string, want int) (string, http.Header) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	must(t, err)
	request.Host = host
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	must(t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	if response.StatusCode != want {
		t.Errorf("%s %s as %q: %s, not %d: %.200s", method, url, host, response.Status, want, body)
	}
	return string(body), response.Header
}

func get(t *testing.T, url string, want int) string {
	t.Helper()
	body, _ := ask(t, http.MethodGet, url, "", want)
	return body
}

func TestOnlyLocalReadersAreServed(t *testing.T) {
	url := serve(t, clusterOf(healthy("a")))
	for _, path := range []string{"/", "/metrics", "/healthz", "/readyz", "/api/status", "/dashboard.js", "/dashboard.css", "/icon.svg"} {
		body, header := ask(t, http.MethodHead, url+path, "", http.StatusOK)
		if body != "" || !strings.HasPrefix(header.Get("Content-Security-Policy"), "default-src 'none'") || header.Get("X-Content-Type-Options") != "nosniff" {
			t.Errorf("HEAD %s: %v %q", path, header, body)
		}
		for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodDelete, http.MethodOptions} {
			ask(t, method, url+path, "", http.StatusMethodNotAllowed)
		}
		for _, host := range []string{"localhost", "LOCALHOST.:9000", "127.0.0.2:1", "[::1]:6480", "[::1]"} {
			ask(t, http.MethodGet, url+path, host, http.StatusOK)
		}
		for _, host := range []string{"site.example", "localhost.example:6480", "127.0.0.1.example", "192.0.2.1", ":80"} {
			ask(t, http.MethodGet, url+path, host, http.StatusForbidden)
		}
	}
	get(t, url+"/other", http.StatusNotFound)
}

func TestReadiness(t *testing.T) {
	for want, own := range map[string]*pb.NodeStatus{
		"ready\n":                                {State: stateActive, Attached: true, Problem: "a disk error"},
		"not ready: draining\n":                  {State: stateDraining, Attached: true},
		"not ready: recovering: waiting for b\n": {State: stateRecovering, Attached: true, Problem: "waiting for b"},
		"not ready: not attached to a forwarder: \uFFFD[2J\n": {State: stateActive, Problem: "\x1b[2J"},
	} {
		url, code := serve(t, &fake{own: own}), http.StatusServiceUnavailable
		if want == "ready\n" {
			code = http.StatusOK
		}
		if got := get(t, url+"/readyz", code); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		get(t, url+"/healthz", http.StatusOK)
	}
}

func TestOnlyViewersCauseTheClusterToBeAsked(t *testing.T) {
	source := clusterOf(healthy("a", "b"), healthy("b", "a"))
	url := serve(t, source)
	if source.owns.Load() != 0 {
		t.Error("the agent was asked unbidden")
	}
	get(t, url+"/healthz", http.StatusOK)
	get(t, url+"/metrics", http.StatusOK)
	get(t, url+"/readyz", http.StatusOK)
	if source.clusters.Load() != 0 {
		t.Error("the cluster was asked with nobody looking")
	}
	var status struct {
		Budget int64 `json:"budget_bytes"`
		Nodes  []struct{ Name string }
	}
	must(t, json.Unmarshal([]byte(get(t, url+"/api/status", http.StatusOK)), &status))
	if got := fmt.Sprint(status); got != "{1048576 [{a} {b}]}" {
		t.Error(got)
	}
}

func TestFailureToAskTheCluster(t *testing.T) {
	url := serve(t, &fake{own: healthy("a"), err: errors.New("shutting down")})
	for path, code := range map[string]int{"/": http.StatusOK, "/api/status": http.StatusServiceUnavailable} {
		if body := get(t, url+path, code); !strings.Contains(body, "shutting down") || strings.Contains(body, "No faults") {
			t.Errorf("%s: %s", path, body)
		}
	}
}
