package e2e

import (
	"net"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ndncache/ndncache/harness"
)

func TestJoinDrainAndRetire(t *testing.T) {
	t.Parallel()
	topology := line(90_000, "new", "a", "b", "c")
	topology.Nodes[0].Late = true
	n := start(t, topology, harness.Options{})
	n.serve("c")
	n.fetch("new", "/c/before")
	n.restart("new")
	n.drawCredit("new", "c", 80, 60_000)

	runJSON[statusJSON](t, "drain", "--config", n.config("new"))
	if r := n.report("new"); r.GetState() != "draining" || r.GetCreditBytes()+r.GetStoredBytes() != 0 {
		t.Errorf("after the drain: %v", r)
	}
	runJSON[statusJSON](t, "drain", "--resume", "--config", n.config("new"))
	n.drawCredit("new", "c", 80, 60_000)

	if _, message := run(t, "retire", "new", "--config", n.config("c")); !strings.Contains(message, "is running") {
		t.Errorf("retiring a live node: %s", message)
	}
	if _, message := run(t, "retire", "nobody", "--config", n.config("c")); !strings.Contains(message, "no such node") {
		t.Errorf("retiring a stranger: %s", message)
	}
	must(t, n.SignalAgent("new", syscall.SIGKILL))
	if credit, _ := totals(n.status("c")); credit > 45_000 {
		t.Errorf("the others hold %d of a silent node's credit", credit)
	}
	runJSON[statusJSON](t, "retire", "new", "--config", n.config("c"))
	n.allCreditHeld("b")
	if _, message := run(t, "agent", "--config", n.config("new")); !strings.Contains(message, "has been retired") {
		t.Errorf("the retired node's return: %s", message)
	}
	n.allCreditHeld("a")
}

func TestLostDamagedAndRestoredStateMintNothing(t *testing.T) {
	t.Parallel()
	n := start(t, line(90_000, "a", "b", "c"), harness.Options{})
	n.serve("c")
	state, backup := filepath.Join(n.Dir("b"), "state"), filepath.Join(t.TempDir(), "backup")
	must(t, os.CopyFS(backup, os.DirFS(state))) // from when b had a third of a larger budget
	runJSON[statusJSON](t, "budget", "set", "60kB", "--config", n.config("c"))
	n.drawCredit("a", "c", 80, 50_000)
	for label, spoil := range map[string]func() error{
		"lost": func() error { return os.RemoveAll(state) },
		"damaged": func() error {
			return os.WriteFile(filepath.Join(state, "state.db"), []byte(strings.Repeat("x", 20_000)), 0o600)
		},
		"restored": func() error { must(t, os.RemoveAll(state)); return os.CopyFS(state, os.DirFS(backup)) },
	} {
		must(t, n.SignalAgent("b", syscall.SIGKILL))
		must(t, spoil())
		must(t, n.SignalAgent("a", syscall.SIGSTOP))
		must(t, n.StartAgent("b"))
		eventually(t, func() error {
			r := n.report("b")
			if r.GetCreditBytes() > 0 {
				t.Fatalf("%s: b holds credit although a has not answered: %v", label, r)
			}
			return unless(strings.Contains(r.GetProblem(), "waiting for a"), "%s: %v", label, r)
		})
		must(t, n.SignalAgent("a", syscall.SIGCONT))
		must(t, n.WaitReady(t.Context()))
		n.allCreditHeld("c")
		if n.report("b").GetBudgetBytes() != 60_000 {
			t.Errorf("%s: b obeys an old budget", label)
		}
	}
}

func TestBudgetChangesOnBothSidesOfAPartition(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("skipped: partitions need Linux")
	}
	n := start(t, line(90_000, "a", "b", "c"), harness.Options{Rule: "paper", Partitions: true})
	n.serve("c")
	n.sweep("a", "c", 20)
	must(t, n.Partition("a"))
	cut := runJSON[statusJSON](t, "budget", "set", "50kB", "--config", n.config("a"))
	if !slices.Equal(cut.Unconfirmed, []string{"b", "c"}) || cut.Nodes[1].Alive {
		t.Errorf("%+v", cut)
	}
	runJSON[statusJSON](t, "budget", "set", "70kB", "--config", n.config("c"))
	n.Heal()
	n.fetch("a", "/c/healed")
	eventually(t, func() error {
		cluster := n.status("b")
		return unless(cluster.GetBudgetBytes() == 50_000 && len(cluster.GetUnconfirmed()) == 0, "the smaller of two changes has not won: %v", cluster)
	})
}

func TestRestartAtANewAddress(t *testing.T) {
	t.Parallel()
	n := start(t, line(90_000, "a", "b", "c"), harness.Options{})
	must(t, n.SignalAgent("b", syscall.SIGKILL))
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	n.editConfig("b", func(yaml string) string {
		return regexp.MustCompile(`(?m)^listen: .*`).ReplaceAllString(yaml, "listen: "+free.Addr().String())
	})
	n.restart("b") // which waits for the links that a and c open
	n.allCreditHeld("a")
}
