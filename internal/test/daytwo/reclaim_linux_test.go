package daytwo

import (
	"syscall"
	"testing"
)

func (c *cluster) reclaimed(node string) {
	c.t.Helper()
	c.eventually("the credit of "+node, func() bool {
		cluster := c.status("a")
		return nodeIn(cluster, node).GetLapsed() && allHeld(cluster)
	})
}

func TestADeadNodesCreditComesBackAndItRejoins(t *testing.T) {
	c := newCluster(t, "a-b b-c c-a", "--store-dir", "content").up()
	c.serve("a", "/p/a")
	c.signal("c", "agent", syscall.SIGKILL)
	c.contains(c.ok("status"), "ndncache reclaim after", "last seen")
	c.startAgent("c")
	c.healthy()
	c.refused("out of range", "reclaim", "after", "10ms")
	c.contains(c.ok("reclaim", "after", "4s"), "Credit is a lease of 4s")
	c.healthy()

	c.fill("c", "/p/a")
	c.signal("c", "agent", syscall.SIGKILL)
	c.reclaimed("c")
	c.startAgent("c")
	c.healthy()
	if stored := c.report("c").GetStoredBytes(); stored != 0 {
		t.Errorf("c has come back with %d bytes from its disk", stored)
	}
	c.fill("c", "/p/a")
}

func TestAFrozenNodeAndAMinorityHoldNothing(t *testing.T) {
	c := newCluster(t, "a-b b-c c-a", "--reclaim-after", "4s").up()
	c.serve("a", "/p/a")
	c.fill("c", "/p/a")
	c.signal("c", "agent", syscall.SIGSTOP)
	c.reclaimed("c")
	c.signal("a", "agent", syscall.SIGKILL)
	c.signal("b", "agent", syscall.SIGKILL)
	c.signal("c", "agent", syscall.SIGCONT)
	c.eventually("c to empty its store", func() bool {
		r := c.report("c")
		return r.GetAlive() && r.GetStoredBytes()+r.GetCreditBytes() == 0
	})
	c.named("c", "lease", "no news of a majority")
	c.sweep("c", "/p/a", 5)

	c.startAgent("a")
	c.startAgent("b")
	c.healthy()
	c.ok("reclaim", "off")
	c.fill("c", "/p/a")
}
