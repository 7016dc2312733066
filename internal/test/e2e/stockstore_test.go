package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// storeIs waits until the forwarder of b has a store as described.
func (n network) storeIs(want mgmt.StoreInfo) {
	n.t.Helper()
	client := n.manage("b")
	eventually(n.t, func() error {
		info, err := client.Store()
		if info.Serve { // it has kept the answers to these questions
			info.Entries = 0
		}
		return unless(err == nil && info == want, "the forwarder's store is %+v: %v", info, err)
	})
}

// A node in transit, whose forwarder sees no Data once its agent runs, with ndnd's eight threads.
func TestTheForwardersStoreIsEmptiedKeptOffAndPutBack(t *testing.T) {
	t.Parallel()
	stock := mgmt.StoreInfo{StoreSettings: mgmt.StoreSettings{Capacity: 1024, Admit: true, Serve: true}}
	topology := line(100_000, "a", "b", "c")
	topology.Nodes[1].StorePackets, topology.Nodes[1].Late = int(stock.Capacity), true
	n := start(t, topology, harness.Options{UDP: true})
	file := filepath.Join(n.Dir("b"), "forwarder.yaml")
	text, err := os.ReadFile(file)
	must(t, err)
	must(t, os.WriteFile(file, bytes.Replace(text, []byte("threads: 1"), []byte("threads: 8"), 1), 0o600))
	must(t, n.SignalForwarder("b", syscall.SIGTERM))
	must(t, n.StartForwarder(t.Context(), "b"))
	n.serve("c")
	n.sweep("a", "c", 100)
	if used, err := n.manage("b").Store(); err != nil || used.Entries < 100 {
		t.Fatalf("before the agent: %+v, %v", used, err)
	}

	n.restart("b")
	n.storeIs(mgmt.StoreInfo{})

	must(t, n.manage("b").SetStore(stock.StoreSettings))
	n.storeIs(mgmt.StoreInfo{})
	eventually(t, func() error {
		out, message := run(t, "doctor", "--config", n.config("b"))
		return unless(message != "" && strings.Contains(string(out), "has been turned off again"), "doctor says %s", out)
	})

	must(t, n.SignalAgent("b", syscall.SIGSTOP))
	n.storeIs(stock)
	must(t, n.SignalAgent("b", syscall.SIGCONT))
	n.storeIs(mgmt.StoreInfo{})
	must(t, n.SignalAgent("b", syscall.SIGKILL))
	n.storeIs(stock)
}
