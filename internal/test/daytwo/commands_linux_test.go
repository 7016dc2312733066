package daytwo

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/ops/supervise"
)

// onTerminal runs a command on a new pseudo-terminal, at which the answer has been typed.
func (c *cluster) onTerminal(answer string, args ...string) (screen string, err error) {
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	must(c.t, err)
	defer func() { _ = keyboard.Close() }()
	must(c.t, unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(keyboard.Fd()), unix.TIOCGPTN)
	must(c.t, err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	must(c.t, err)
	cmd := c.command(args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = terminal, terminal, terminal
	_, err = keyboard.WriteString(answer)
	must(c.t, err)
	must(c.t, cmd.Start())
	must(c.t, terminal.Close())
	shown, _ := io.ReadAll(keyboard) // it ends with an error once the command has
	return string(shown), cmd.Wait()
}

func TestGuardsAskOnlyOnATerminal(t *testing.T) {
	c := newCluster(t, "a-b").up()
	c.serve("b", "/p/b")
	c.fill("a", "/p/b")
	for line, effect := range map[string]string{
		"budget set 2": "Did you mean 2GB?", "store purge /": "stored items under /", "drain a": "a drops the", "retire b --force": "b is retired for good",
		"tenant set t --prefix /p/b --lease 1kB": "leases", "prefix add /q": "caches /q", "reclaim after 1h": "within 2h", "remove-node b": "b drops the",
	} {
		screen, err := c.onTerminal("n\n", strings.Fields(line)...)
		if err == nil {
			t.Errorf("%s went on after a no", line)
		}
		c.contains(screen, effect, "Go on?")
		c.contains(c.ok(strings.Fields(line+" --dry-run --json")...), effect, `"dry_run": true`)
	}
	if s := c.status("a"); s.GetBudgetVersion() != 0 || nodeIn(s, "a").GetStoredBytes() == 0 || len(s.GetPrefixes())+len(s.GetNodes()) != 3 || s.GetReclaimAfterNanos() != 0 {
		t.Fatalf("something has changed: %v", s)
	}
	_, err := c.onTerminal("y\n", "budget", "set", "80kB")
	must(t, err)
	_, err = c.onTerminal("", "budget", "set", "70kB", "--yes")
	must(t, err)
	c.ok("budget", "set", "2") // a script is not asked
	if s := c.status("a"); s.GetBudgetVersion() != 3 {
		t.Errorf("of three changes, %d were made", s.GetBudgetVersion())
	}

	for _, line := range []string{"budget set lots --json", "status --json --config none.yaml", "status --no-such-flag --json"} {
		var failure struct{ Error string }
		stdout, _, err := c.run(strings.Fields(line)...)
		if json.Unmarshal([]byte(stdout), &failure) != nil || failure.Error == "" || err == nil {
			t.Errorf("%s: %v: %q", line, err, stdout)
		}
	}
}

func TestANodeBehindNATIsReachedThroughItsPeer(t *testing.T) {
	c := newCluster(t, "a-b b-c")
	// Nothing listens at the only address that the others know.
	c.edit("c/agent.yaml", "listen: "+c.host("c")+":6464", "listen: "+c.host("c")+":6465\nadvertise: "+c.host("c")+":6464")
	c.up()
	c.contains(c.ok("status"), "c cannot be dialled, and is reached through b")
	c.contains(c.ok("status", "--config", "b/agent.yaml"), "c cannot be dialled")
	c.refused("c is running", "retire", "c")
	c.ok("store", "purge", "/")
	c.ok("drain", "c")
	if r := c.report("c"); r.GetState() != "draining" || r.GetCreditBytes() != 0 {
		t.Errorf("after the drain: %v", r)
	}
	c.ok("retire", "c", "--force")
	if status := c.exitOf(c.processes["c agent"]); status != supervise.RetiredStatus {
		t.Errorf("the retired agent ended with status %d", status)
	}
	c.healthy()
	c.eventually("doctor to pass", func() bool {
		_, _, err := c.run("doctor", "--config", "b/agent.yaml")
		return err == nil
	})
	c.contains(c.ok("doctor", "--config", "c/agent.yaml"), "has been retired")
	_, dashboard := c.page("b", "/")
	c.contains(dashboard, "No faults")
}

func TestPrefixesChangeEverywhereAndForGood(t *testing.T) {
	c := newCluster(t, "a-b b-c", "--prefix", "/q").up()
	c.serve("c", "/q/c")
	c.fill("a", "/q/c")
	c.signal("b", "agent", syscall.SIGTERM)
	c.refused("not one of the prefixes", "prefix", "remove", "/r")
	c.contains(c.ok("prefix", "remove", "/q"), "not confirmed by b")
	c.startAgent("b")
	c.healthy()
	c.signal("c", "agent", syscall.SIGTERM)
	c.startAgent("c")
	c.healthy()
	c.sweep("a", "/q/c", 40)
	for _, node := range c.nodes {
		if s := c.status(node); !slices.Equal(s.GetPrefixes(), []string{"/p"}) || nodeIn(s, node).GetStoredBytes() != 0 {
			t.Errorf("%s: %v", node, s)
		}
	}
	c.ok("prefix", "add", "/q", "--config", "c/agent.yaml")
	c.fill("a", "/q/c")
}

func TestRemoveNodeRoutesAroundItWithNoRestart(t *testing.T) {
	c := newCluster(t, "a-b b-c a-d d-e e-c")
	c.processes["b agent"] = c.launch("b", "node", ndncache, "node", ".")
	c.processes["b forwarder"] = c.processes["b agent"]
	c.up().serve("c", "/p/c")
	c.fill("b", "/p/c")
	c.contains(c.ok("remove-node", "b", "--dir", "."), "reload the agent (SIGHUP) at: a c", "reload the forwarder")
	c.eventually("b's agent to stay stopped", func() bool { return strings.Contains(c.read("b/node.log"), "its agent stays stopped") })
	c.sweep("a", "/p/c", 5) // still through b's forwarder
	c.refused("joined only through d", "remove-node", "d", "--dir", ".")
	c.refused("a retired node", "add-node", "b", "--link", "a", "--dir", ".")

	for _, node := range []string{"a", "c", "d", "e"} {
		c.signal(node, "forwarder", syscall.SIGHUP)
		c.reload(node)
	}
	c.signal("b", "node", syscall.SIGTERM)
	c.healthy()
	c.sweep("a", "/p/c/new", 5)
	if log := c.read("b/node.log"); strings.Contains(log, "starting another") {
		t.Errorf("b's agent was restarted:\n%s", log)
	}

	c.edit("a/forwarder.yaml", "store_packets: 0", "store_packets: many")
	c.refused("store_packets", "forwarder", "--check", "--config", "a/forwarder.yaml")
	c.signal("a", "forwarder", syscall.SIGHUP)
	c.eventually("the refusal", func() bool { return strings.Contains(c.read("a/forwarder.log"), "keeping the configuration") })
	c.sweep("a", "/p/c/newer", 5)
}
