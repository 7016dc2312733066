package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/ndncache/ndncache/harness"
)

// Each pair of kinds meets on a link: embedded, embedded, sidecar, embedded, agentless.
func TestEmbeddedForwardersCacheAmongSidecars(t *testing.T) {
	t.Parallel()
	topology := line(4<<20, "a", "b", "c", "d", "e")
	for _, v := range []int{0, 1, 3} {
		topology.Nodes[v].Embedded = true
	}
	topology.Nodes[4].Agentless = true
	n := start(t, topology, harness.Options{})
	stopFar, stopNear := n.serve("e"), n.serve("a")
	eventually(t, func() error {
		n.sweep("a", "e", 20)
		n.sweep("d", "a", 20)
		a, d := n.report("a"), n.report("d")
		return unless(a.GetStoredItems() >= 20 && d.GetStoredItems() >= 20 && a.GetHits() > 0 && d.GetHits() > 0, "not yet cached: %v and %v", a, d)
	})
	stopFar()
	stopNear()
	n.sweep("a", "e", 20)
	if output, message := run(t, "doctor", "--config", n.config("a")); message != "" {
		t.Errorf("%s%s", output, message)
	}

	// Stock tools attach as they do to any ndnd.
	object := bytes.Repeat([]byte("0123456789"), 20_000)
	put := tool(n.Socket("d"), "put", "/d/object")
	put.Stdin = bytes.NewReader(object)
	background(t, put)
	eventually(t, func() error {
		got, err := tool(n.Socket("a"), "cat", "/d/object").Output()
		return unless(bytes.Equal(got, object), "cat gave %d bytes and %v", len(got), err)
	})

	// The faces are made anew on a reload, and an embedded node outlasts a sidecar's death.
	n.serve("e")
	must(t, n.SignalAgent("a", syscall.SIGHUP))
	must(t, n.SignalAgent("c", syscall.SIGKILL))
	eventually(t, func() error {
		log, _ := os.ReadFile(filepath.Join(n.Dir("a"), "agent.log"))
		return unless(bytes.Count(log, []byte("attached to the forwarder")) == 2, "a has not attached again")
	})
	n.fetch("a", "/e/after-the-reload")

	must(t, n.SignalAgent("b", syscall.SIGKILL))
	n.restart("b")
	n.fetch("a", "/e/after-the-crash")
}

func TestEmbeddedForwarderNeedsOnlyItsFlag(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "a", "b"), harness.Options{})
	n.serve("b")
	must(t, n.SignalAgent("a", syscall.SIGTERM))
	refuses := func(want string, args ...string) {
		t.Helper()
		if _, message := run(t, append([]string{"agent", "--config", n.config("a")}, args...)...); !strings.Contains(message, want) {
			t.Errorf("%v gave %q, not %q", args, message, want)
		}
	}
	refuses("a forwarder is already there", "--embedded-forwarder")
	must(t, n.SignalForwarder("a", syscall.SIGTERM))
	other := filepath.Join(n.Dir("b"), "forwarder.yaml")
	refuses("add --embedded-forwarder", "--forwarder-config", other)
	refuses("make them the same", "--embedded-forwarder", "--forwarder-config", other)
	refuses("absent.yaml", "--embedded-forwarder", "--forwarder-config", filepath.Join(n.Dir("a"), "absent.yaml"))

	// With several threads, Data must find the one that holds its Interest.
	file := filepath.Join(n.Dir("a"), "forwarder.yaml")
	text, err := os.ReadFile(file)
	must(t, err)
	must(t, os.WriteFile(file, bytes.Replace(text, []byte("threads: 1"), []byte("threads: 4"), 1), 0o600))
	var log bytes.Buffer
	cmd := exec.Command(ndncache, "agent", "--config", n.config("a"), "--embedded-forwarder")
	cmd.Stderr = &log
	stop := background(t, cmd)
	eventually(t, func() error {
		n.sweep("a", "b", 20)
		r := n.report("a")
		return unless(r.GetHits() >= 20, "too few hits: %v", r)
	})
	if err := stop(syscall.SIGTERM); err != nil || strings.Contains(log.String(), "level=ERROR") {
		t.Errorf("the stop was not clean: %v\n%s", err, &log)
	}
	if _, err := os.Stat(n.Socket("a")); err == nil {
		t.Error("the socket was left behind")
	}
}
