package e2e

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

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

// keepFetching asks at a node until stop is called, which returns how many requests
// there were. One that gets no right answer within patience fails the test.
func (n network) keepFetching(node, origin string, items int) (stop func() int) {
	var fetching sync.WaitGroup
	var stopped atomic.Bool
	count := 0
	fetching.Go(func() {
		for ; !stopped.Load(); time.Sleep(5 * time.Millisecond) {
			name := fmt.Sprintf("/%s/item%d", origin, count%items)
			ctx, cancel := context.WithTimeout(context.Background(), patience)
			got, err := n.Fetch(ctx, node, name)
			cancel()
			if err != nil || !bytes.Equal(got, content(name)) {
				n.t.Errorf("%s at %s: %v", name, node, err)
				return
			}
			count++
		}
	})
	return func() int {
		stopped.Store(true)
		fetching.Wait()
		return count
	}
}

// The release's own commands set up a tenant's lease and pins on disk. Each kind of
// agent is then upstream of the other, and one is rolled back on the state that the new one wrote.
func TestUpgradeANodeAtATime(t *testing.T) {
	t.Parallel()
	old, installed := buildRelease(t), filepath.Join(t.TempDir(), "ndncache")
	install := func(binary string) {
		_ = os.Remove(installed)
		must(t, os.Symlink(binary, installed))
	}
	install(old)
	// Every store has room for all that is asked, so nothing has a reason to be evicted.
	started, err := harness.Start(t.Context(), line(3_000_000, "edge", "hub", "origin"), harness.Options{
		Binary: installed, Round: 200 * time.Millisecond,
		EditAgent: func(_, yaml string) string { return yaml + "store: {dir: content}\n" },
	})
	must(t, err)
	t.Cleanup(started.Close)
	n := network{started, t}
	defer n.serve("origin")()
	stopFilm, err := n.Serve("origin", "/origin/film", content)
	must(t, err)
	command := func(binary, line string) {
		t.Helper()
		if out, err := exec.Command(binary, append(strings.Fields(line), "--config", n.config("edge"))...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", line, err, out)
		}
	}
	command(old, "tenant set films --prefix /origin/film --lease 900kB")
	command(old, "pin /origin/film/one")
	const kept = 20
	eventually(t, func() error {
		n.sweep("edge", "origin/film", kept)
		return unless(n.report("edge").GetStoredItems() > kept, "edge holds too little")
	})
	stopFilm()
	_, err = n.Serve("origin", "/origin/film", func(string) []byte { return nil }) // so only the stored copies can answer
	must(t, err)
	stop := n.keepFetching("edge", "origin", 60)
	defer stop()

	replace := func(node, binary string) {
		t.Helper()
		before := n.report(node)
		must(t, n.SignalAgent(node, syscall.SIGTERM))
		install(binary)
		n.restart(node)
		n.allCreditHeld("edge")
		n.fetch("edge", "/origin/film/one")
		n.sweep("edge", "origin/film", kept)
		eventually(t, func() error {
			r := n.report(node)
			return unless(r.GetPinnedBytes() == before.GetPinnedBytes() && len(r.GetTenants()) == 1 && r.GetMalformed()+r.GetRefused() == 0,
				"%s was %v\nand is %v", node, before, r)
		})
	}
	replace("hub", ndncache)
	command(ndncache, "budget set 3100kB")                                       // at an old agent
	_, message := run(t, "budget", "set", "3200kB", "--config", n.config("hub")) // signed, among old agents
	must(t, unless(message == "", "%s", message))
	for _, line := range []string{"reclaim after 1m", "prefix add /x", "signatures required", "remove-node origin"} {
		for _, node := range []string{"edge", "hub"} {
			_, message := run(t, append(strings.Fields(line), "--config", n.config(node))...)
			must(t, unless(strings.Contains(message, "needs every node upgraded, and these are not: edge, origin"), "%s at %s: %s", line, node, message))
		}
	}
	replace("hub", old)
	for _, node := range []string{"edge", "hub", "origin"} {
		replace(node, ndncache)
	}

	command(old, "budget set 3300kB")
	command(old, "status")
	command(ndncache, "signatures required")
	command(ndncache, "reclaim after 1m")
	eventually(t, func() error {
		_, message := run(t, "status", "--check", "--config", n.config("edge"))
		return unless(message == "", "%s", message)
	})
	if cluster := n.status("edge"); cluster.GetBudgetBytes() != 3_300_000 || cluster.GetTenants()[0].GetLeaseBytes() != 900_000 {
		t.Errorf("after the upgrade: %v", cluster)
	}
	n.fetch("edge", "/origin/film/one")
	t.Logf("%d requests were answered meanwhile", stop())

	must(t, n.SignalAgent("hub", syscall.SIGTERM))
	if out, _ := exec.Command(old, "agent", "--config", n.config("hub"), "--exit-with-stdin").CombinedOutput(); !bytes.Contains(out, []byte("upgrade ndncache")) {
		t.Errorf("an agent that knows nothing of leases has taken the state: %s", out)
	}
}
