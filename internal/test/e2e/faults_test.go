package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// failOpen kills and hangs each agent of a line a - b - c in turn.
func failOpen(t *testing.T, n network) {
	n.serve("c")
	n.drawCredit("a", "c", 40, 25_000)
	for _, node := range n.Nodes() {
		n.allCreditHeld("a")
		before := n.report(node)
		must(t, n.SignalAgent(node, syscall.SIGKILL))
		t.Logf("a fetch took %v with %s killed", n.fetch("a", "/c/killed/"+node), node)
		n.restart(node)
		n.allCreditHeld("a")
		if after := n.report(node); after.GetRoutes() != before.GetRoutes() || after.GetCreditBytes() < before.GetCreditBytes()/2 {
			t.Errorf("before the kill: %v\nafter: %v", before, after)
		}

		must(t, n.SignalAgent(node, syscall.SIGSTOP))
		t.Logf("a fetch took %v with %s hung", n.fetch("a", "/c/hung/"+node), node)
		eventually(t, func() error {
			return unless(n.nextHops(node, map[bool]string{true: "/a", false: "/c"}[node == "c"]) == 1, "%s still has its routes", node)
		})
		n.fetch("a", "/c/hung/later/"+node)
		must(t, n.SignalAgent(node, syscall.SIGCONT))
		eventually(t, func() error {
			return unless(n.nextHops(node, map[bool]string{true: "/a", false: "/c"}[node == "c"]) > 1, "%s has not reattached", node)
		})
		must(t, n.WaitReady(t.Context()))
	}
}

func (n network) manage(node string) *mgmt.Client {
	n.t.Helper()
	client, err := (&mgmt.Forwarder{Socket: n.Socket(node)}).Dial()
	must(n.t, err)
	n.t.Cleanup(client.Close)
	return client
}

func (n network) hops(node, prefix string) []mgmt.Hop {
	n.t.Helper()
	client := n.manage(node)
	defer client.Close()
	fib, err := client.FIB()
	must(n.t, err)
	return fib[string(parseName(prefix))]
}

func (n network) nextHops(node, prefix string) int { return len(n.hops(node, prefix)) }

func parseName(uri string) ndn.Name {
	name, _ := ndn.ParseName(uri)
	return name
}

func TestTrafficFlowsPastDeadAndHungAgents(t *testing.T) {
	t.Parallel()
	failOpen(t, start(t, line(40_000, "a", "b", "c"), harness.Options{}))
}

func TestAgentWaitsForItsForwarderAndPutsItsStoreBack(t *testing.T) {
	t.Parallel()
	topology := line(100_000, "a", "b")
	topology.Nodes[0].StorePackets = 77
	n := start(t, topology, harness.Options{})
	n.serve("b")
	store := func() mgmt.StoreInfo {
		info, err := n.manage("a").Store()
		must(t, err)
		return info
	}
	for _, agentToo := range []bool{false, true} {
		must(t, n.SignalForwarder("a", syscall.SIGKILL))
		if agentToo {
			must(t, n.SignalAgent("a", syscall.SIGKILL))
			must(t, n.StartAgent("a"))
		}
		eventually(t, func() error {
			return unless(strings.Contains(n.report("a").GetProblem(), "no forwarder"), "status does not name the problem")
		})
		must(t, n.StartForwarder(t.Context(), "a"))
		must(t, n.WaitReady(t.Context()))
		hits := n.report("a").GetHits()
		n.fetch("a", fmt.Sprint("/b/", agentToo))
		n.fetch("a", fmt.Sprint("/b/", agentToo))
		if info := store(); n.report("a").GetHits() != hits+1 || info.Serve || info.Capacity != 0 {
			t.Errorf("the agent is not the node's store: %+v", info)
		}
	}
	must(t, n.SignalAgent("a", syscall.SIGKILL))
	n.restart("a")
	must(t, n.SignalAgent("a", syscall.SIGTERM))
	if info := store(); info.StoreSettings != (mgmt.StoreSettings{Capacity: 77, Admit: true, Serve: true}) || n.nextHops("a", "/b") != 1 {
		t.Errorf("after a clean stop: %+v", info)
	}
}

func TestDiskStoreComesBackWarmAndShrinks(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{EditAgent: func(_, yaml string) string {
		return yaml + "store: {dir: store, memory: 5kB}\n"
	}})
	stop := n.serve("b")
	eventually(t, func() error {
		n.sweep("a", "b", 70)
		r := n.report("a")
		onDisk, _ := contentstore.DiskBytes(filepath.Join(n.Dir("a"), "store"))
		return unless(r.GetStoredItems() == 70 && onDisk == r.GetStoredBytes(), "%v", r)
	})
	stop()
	must(t, n.SignalAgent("a", syscall.SIGKILL))
	n.restart("a")
	time.Sleep(time.Second) // many rounds, in which it must not give its credit away
	n.sweep("a", "b", 70)

	runJSON[statusJSON](t, "budget", "set", "10kB", "--config", n.config("b"))
	if onDisk, err := contentstore.DiskBytes(filepath.Join(n.Dir("a"), "store")); err != nil || onDisk > 10_000 {
		t.Errorf("%d bytes are on disk after a confirmed cut: %v", onDisk, err)
	}
}

func TestSystemdIsNotified(t *testing.T) {
	dir, err := os.MkdirTemp("", "notify")
	must(t, err)
	defer func() { _ = os.RemoveAll(dir) }()
	systemd, err := net.ListenPacket("unixgram", filepath.Join(dir, "socket"))
	must(t, err)
	defer func() { _ = systemd.Close() }()
	t.Setenv("NOTIFY_SOCKET", systemd.LocalAddr().String())
	n := start(t, line(1000, "a"), harness.Options{})
	must(t, systemd.SetReadDeadline(time.Now().Add(patience)))
	next := func() string {
		message := make([]byte, 100)
		size, _, err := systemd.ReadFrom(message)
		must(t, err)
		return string(message[:size])
	}
	if first, second := next(), next(); first != "READY=1" || second != "WATCHDOG=1" {
		t.Errorf("got %q and %q", first, second)
	}
	go func() { _ = n.SignalAgent("a", syscall.SIGTERM) }()
	for message := next(); message != "STOPPING=1"; {
		message = next()
	}
}
