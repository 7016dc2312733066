package daytwo

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

func TestAStalledSyncFreezesNothing(t *testing.T) {
	need(t, "strace")
	c := newCluster(t, "a-b").up()
	pid := strconv.Itoa(c.processes["b agent"].Process.Pid)
	tracer := c.launch("b", "strace", "strace", "-f", "-p", pid, "-e", "trace=fdatasync", "-e", "inject=fdatasync:delay_enter=600s")
	c.eventually("strace", func() bool { return c.read("b/strace.log") != "" })
	if !strings.Contains(c.read("b/strace.log"), "attached") {
		t.Skipf("skipped: %s", c.read("b/strace.log"))
	}
	c.ok("budget", "set", "80kB")
	c.named("b", "state", "the disk has not answered")
	for _, path := range []string{"/healthz", "/readyz"} {
		if status, body := c.page("b", path); status != http.StatusServiceUnavailable {
			t.Errorf("%s: %d %s", path, status, body)
		}
	}
	c.eventually("b's report at a", func() bool { return nodeIn(c.status("a"), "b").GetAlive() })
	must(t, tracer.Process.Kill())
	c.healthy()
}

func TestAStateFileThatIsCutShortIsWrittenAnew(t *testing.T) {
	c := newCluster(t, "a-b").up()
	must(t, os.Truncate(c.path("b/state/state.db"), 0))
	c.ok("budget", "set", "80kB")
	c.healthy()
	c.contains(c.log("b"), "written anew")
	c.signal("a", "agent", syscall.SIGKILL)
	c.signal("b", "agent", syscall.SIGTERM)
	c.startAgent("b")
	c.eventually("b to trust its state", func() bool {
		r := c.report("b")
		return r.GetState() == "active" && r.GetBudgetBytes() == 80_000
	})
}

func TestLackOfMemoryIsNotDamage(t *testing.T) {
	c := newCluster(t, "a-b").up()
	c.signal("b", "agent", syscall.SIGTERM)
	// bbolt maps the whole file, and a hole at its end makes that more than the limit.
	must(t, os.Truncate(c.path("b/state/state.db"), 64<<30))
	limited := c.startAgent("b", "sh", "-c", `ulimit -v 33554432 && exec "$0" "$@"`)
	aside := func() []string {
		paths, _ := filepath.Glob(c.path("b/state/*damaged*"))
		return paths
	}
	if status := c.exitOf(limited); status != 1 || len(aside()) > 0 {
		t.Errorf("status %d, and set aside: %v", status, aside())
	}
	c.contains(c.log("b"), "cannot allocate memory")
}

// privately is a wrapper that runs a script and then the agent, with mounts that only they see.
func privately(t *testing.T, script string) []string {
	need(t, "unshare")
	if os.Geteuid() != 0 {
		t.Skip("skipped: mounting needs root")
	}
	return []string{"unshare", "--mount", "sh", "-c", script + ` && exec "$0" "$@"`}
}

func (c *cluster) skipUnlessStarted(node string) {
	c.eventually("the agent's start", func() bool { return c.log(node) != "" })
	if log := c.log(node); strings.HasPrefix(log, "unshare:") || strings.HasPrefix(log, "mount:") {
		c.t.Skipf("skipped: %s", log)
	}
}

func TestASmallContainerTakesOnlyWhatItCanHold(t *testing.T) {
	const limit = 128 << 20
	c := newCluster(t, "a-b", "--budget", "2GB")
	// The limit is shown to the agent as its cgroup's, in both versions, and is not enforced.
	c.startAgent("b", privately(t, fmt.Sprintf("mount -t tmpfs none /sys/fs/cgroup && mkdir /sys/fs/cgroup/memory && "+
		"echo %d | tee /sys/fs/cgroup/memory.max >/sys/fs/cgroup/memory/memory.limit_in_bytes", limit))...)
	c.skipUnlessStarted("b")
	c.configure("a", "capacity: 2GB")
	c.up().eventually("b to give up credit", func() bool {
		r := c.report("b")
		return r.GetCapacityBytes() > 0 && r.GetCapacityBytes() < limit/4 && r.GetCreditBytes() <= r.GetCapacityBytes()
	})
	c.contains(c.ok("status", "--json"), `"capacity_bytes": 2000000000`)
}

func TestAFullDiskGivesUpItsCredit(t *testing.T) {
	c := newCluster(t, "a-b", "--store-dir", "content")
	agent := c.startAgent("b", privately(t, "mkdir content && mount -t tmpfs -o size=4m none content")...)
	c.skipUnlessStarted("b")
	c.up().serve("a", "/p/a")
	c.fill("b", "/p/a")
	filler, err := os.Create(fmt.Sprintf("/proc/%d/root%s", agent.Process.Pid, c.path("b/content/filler")))
	must(t, err)
	defer func() { _ = filler.Close() }()
	c.eventually("a to have all the credit", func() bool {
		_, _ = filler.Write(make([]byte, 4<<20)) // it takes whatever is free, and then fails
		return nodeIn(c.status("a"), "a").GetCreditBytes() >= budget-2
	})
	c.named("b", "disk", "is full")
	c.sweep("b", "/p/a", 5)
	must(t, filler.Truncate(0))
	c.fill("b", "/p/a")
}
