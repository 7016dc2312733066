package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/lab/testbed"
	"github.com/ndncache/ndncache/internal/ndn"
)

// besideTheHub has requests enter at a hub that holds nothing. Only side, off their path, has room.
func besideTheHub() harness.Topology {
	return harness.Topology{
		Budget: 100_000,
		Nodes:  []harness.Node{{Name: "hub", Capacity: new(int64)}, {Name: "side"}, {Name: "origin", Capacity: new(int64)}},
		Links:  []harness.Link{{A: "origin", B: "hub", Cost: 10}, {A: "hub", B: "side", Cost: 1}},
	}
}

// askOnce sends each item's Interest once, and fails unless Data comes for it.
func (n network) askOnce(node, origin string, count int) {
	n.t.Helper()
	conn, err := net.Dial("unix", n.Socket(node))
	must(n.t, err)
	defer func() { _ = conn.Close() }()
	must(n.t, conn.SetDeadline(time.Now().Add(patience)))
	answers := ndn.NewReader(conn)
	for i := range count {
		name, err := ndn.ParseName(fmt.Sprintf("/%s/item%d", origin, i))
		must(n.t, err)
		_, err = conn.Write((&ndn.Interest{Name: name, Lifetime: patience}).Encode(rand.Uint32()))
		must(n.t, err)
		wire, err := answers.Next()
		must(n.t, err)
		if !bytes.Contains(wire, content(name.String())) {
			n.t.Fatalf("%s came back as %q", name, wire)
		}
	}
}

func TestANeighbourOffThePathHoldsForAFullNode(t *testing.T) {
	t.Parallel()
	const items = 10
	n := start(t, besideTheHub(), harness.Options{Reach: 1})
	var produced atomic.Int64
	_, err := n.Serve("origin", "/origin", func(name string) []byte {
		produced.Add(1)
		return content(name)
	})
	must(t, err)
	servedBySide := func() {
		t.Helper()
		eventually(t, func() error {
			before := produced.Load()
			n.sweep("hub", "origin", items)
			return unless(produced.Load() == before, "the origin is still asked: %v", n.status("hub"))
		})
	}
	servedBySide()
	if hub, side := n.report("hub").GetSideways(), n.report("side").GetSideways(); hub.GetFetched() < items || hub.GetGifts() < items || side.GetServed() < items {
		t.Errorf("the hub says %v, and its neighbour %v", hub, side)
	}
	if status, _ := run(t, "status", "--config", n.config("hub")); !strings.Contains(string(status), "Neighbours off the path have served") {
		t.Errorf("status says:\n%s", status)
	}
	eventually(t, func() error {
		n.sweep("hub", "origin", items)
		why, _ := run(t, "explain", "/origin/item0", "--config", n.config("hub"))
		return unless(bytes.Contains(why, []byte("from its neighbour side")) && bytes.Contains(why, []byte("held for neighbours")), "explain says:\n%s", why)
	})

	must(t, n.SignalAgent("side", syscall.SIGSTOP))
	n.askOnce("hub", "origin", items)
	must(t, n.SignalAgent("side", syscall.SIGCONT))
	servedBySide()
	must(t, n.SignalAgent("side", syscall.SIGKILL))
	n.askOnce("hub", "origin", items)
	n.restart("side")
	servedBySide()
}

// A copy at side is 1 away and the origin 10, so it would cut the cost by nine tenths.
func TestObserveSaysWhenReachWouldPay(t *testing.T) {
	t.Parallel()
	n := start(t, besideTheHub(), harness.Options{})
	n.serve("origin")
	stop := n.keepFetching("hub", "origin", 10)
	defer stop()
	said, message := run(t, "observe", "--for", "1s", "--config", n.config("hub"))
	if !bytes.Contains(said, []byte("game.reach: 1 could cut the cost that is left by up to 90%")) {
		t.Errorf("observe says:\n%s%s", said, message)
	}
}

func TestSimulatorAgreesWithTheLiveNetworkOnReach(t *testing.T) {
	if !*evaluate {
		t.Skip("takes minutes: add -evaluate")
	}
	path := filepath.Join(t.TempDir(), "crowded.json")
	var text bytes.Buffer
	must(t, testbed.Crowded().Write(&text))
	must(t, os.WriteFile(path, text.Bytes(), 0o600))
	type result struct {
		Saved           float64
		Failed, Corrupt int
	}
	var live [2]float64
	for reach := range live {
		input := []string{path, "--rounds", "300", "--reach", strconv.Itoa(reach)}
		played := runJSON[struct{ Runs []result }](t, append([]string{"demo"}, input...)...).Runs[1]
		simulated := runJSON[result](t, append([]string{"sim"}, input...)...).Saved
		live[reach] = played.Saved
		t.Logf("reach %d: live %.3f, simulated %.3f", reach, played.Saved, simulated)
		if played.Saved < 0.95*simulated || played.Saved > 1.05*simulated || played.Failed+played.Corrupt > 0 {
			t.Errorf("they differ by more than 5%%, or requests failed: %+v", played)
		}
	}
	if live[1] < 1.1*live[0] {
		t.Error("reach gains less than a tenth")
	}
}
