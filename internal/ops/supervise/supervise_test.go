package supervise

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// diary is a file to which stand-in processes append what happens to them.
type diary string

func (d diary) process(script string) []string {
	return []string{"sh", "-c", `exec >>"$0"; ` + script, string(d)}
}

func (d diary) String() string {
	text, _ := os.ReadFile(string(d))
	return string(text)
}

func (d diary) await(t *testing.T, line string, times int) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); strings.Count(d.String(), line+"\n") < times; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("no %q %d times in:\n%s", line, times, d)
		}
	}
}

func TestRestartsReloadsAndStopsInOrder(t *testing.T) {
	d, reload := diary(filepath.Join(t.TempDir(), "diary")), make(chan os.Signal)
	node := Node{
		Forwarder: d.process(`[ -e "$0.f" ] || { : >"$0.f"; kill -9 $$; }; trap 'echo forwarder reloaded' HUP; echo forwarder up; cat; echo forwarder down`),
		Agent: d.process(`[ -e "$0.a" ] || { : >"$0.a"; exit 1; }
			trap 'echo reloaded; cat; sleep 0.2; echo agent down; exit' HUP; echo agent up; while :; do sleep 0.1; done`),
		Reload: reload, Log: slog.New(slog.DiscardHandler),
	}
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- node.Run(ctx) }()
	d.await(t, "forwarder up", 1)
	d.await(t, "agent up", 1)
	reload <- syscall.SIGHUP
	d.await(t, "reloaded", 1)
	stop() // a shell runs its trap only once cat has ended
	if err := <-done; err != nil || !strings.HasSuffix(d.String(), "reloaded\nagent down\nforwarder reloaded\nforwarder down\n") {
		t.Errorf("error %v after:\n%s", err, d)
	}
}

func TestForwarderThatCannotStartEndsTheNode(t *testing.T) {
	node := Node{Forwarder: []string{"false"}, Agent: []string{"cat"}, Log: slog.New(slog.DiscardHandler)}
	if err := node.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "forwarder could not start") {
		t.Errorf("got %v", err)
	}
}

func TestReadyThroughRelay(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	front := listener.Addr().String()
	var asked atomic.Int32
	agent := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Host != front || r.URL.Path != "/readyz" {
			t.Errorf("asked for %s%s", r.Host, r.URL)
		}
		if asked.Add(1) < 3 {
			w.WriteHeader(http.StatusServiceUnavailable)
			fmt.Fprintln(w, "waiting for core")
		}
	}))
	defer agent.Close()
	go func() { _ = Relay(t.Context(), listener, agent.Listener.Addr().String()) }()
	if err := Ready(t.Context(), front, 0); err == nil || !strings.Contains(err.Error(), "waiting for core") {
		t.Errorf("before it is ready: %v", err)
	}
	if err := Ready(t.Context(), front, time.Minute); err != nil {
		t.Error(err)
	}
}
