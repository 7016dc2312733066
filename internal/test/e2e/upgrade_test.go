package e2e

import (
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/ndncache/ndncache/harness"
)

// release is the last commit that users run.
const release = "c3cc22e"

// buildRelease builds that commit's command from the repository's history.
func buildRelease(t *testing.T) string {
	dir := t.TempDir()
	archive := filepath.Join(dir, "source.tar")
	if out, err := exec.Command("git", "-C", root, "archive", "--output", archive, release).CombinedOutput(); err != nil {
		t.Skipf("skipped: this checkout lacks commit %s: %s", release, out)
	}
	for _, step := range [][]string{{"tar", "-xf", archive}, {"go", "build", "-o", "ndncache", "./cmd/ndncache"}} {
		cmd := exec.Command(step[0], step[1:]...)
		cmd.Dir = dir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", step, err, out)
		}
	}
	return filepath.Join(dir, "ndncache")
}

// Each kind of agent is upstream of the other once, on state that the other wrote.
func TestReleasedAgentsWorkBesideNewOnes(t *testing.T) {
	t.Parallel()
	old := buildRelease(t)
	n := start(t, line(100_000, "edge", "hub", "core", "origin"), harness.Options{})
	defer n.serve("origin")()
	n.allCreditHeld("edge")
	must(t, n.SignalAgent("hub", syscall.SIGTERM))
	stop := background(t, exec.Command(old, "agent", "--config", n.config("hub")))
	must(t, n.WaitReady(t.Context()))

	check := func() {
		t.Helper()
		n.allCreditHeld("edge")
		for _, node := range n.status("edge").GetNodes() {
			if node.GetMalformed()+node.GetRefused() > 0 || node.GetState() != "active" {
				t.Errorf("%v", node)
			}
		}
	}
	n.drawCredit("core", "origin", 30, 30_000) // whose hits then tell of copies
	n.drawCredit("hub", "origin", 60, 50_000)
	n.drawCredit("edge", "origin", 80, 70_000)
	check()

	_ = stop(syscall.SIGTERM)
	n.restart("hub")
	n.sweep("edge", "origin", 80)
	check()
}
