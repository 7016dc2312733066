package consensus

import (
	"errors"
	"slices"
	"testing"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

func TestFirstStartWaitsForWitnesses(t *testing.T) {
	c := newCluster(t, "a", "b", "c")
	a := c.add("a")
	c.add("b")
	c.run(100)
	if a.held != 0 || !slices.Equal(a.Awaited(), []string{"c"}) {
		t.Fatalf("a holds %d and awaits %v", a.held, a.Awaited())
	}
	if err := a.SetBudget(1); !errors.Is(err, ErrRecovering) {
		t.Errorf("SetBudget = %v", err)
	}
	c.add("c")
	c.settle()
}

func TestLoneNodeCaches(t *testing.T) {
	if held := founded(t, "a").nodes[0].held; held != testBudget {
		t.Errorf("it holds %d", held)
	}
}

func TestLoneFounderWaitsToBeCalledAfterLosingItsState(t *testing.T) {
	c := founded(t, "a")
	c.add("j")
	c.add("k")
	c.moveAllTo("j")
	c.start(c.byName["a"], nil)
	c.settle()
}

func TestTrustedStateResumesWithoutItsPartners(t *testing.T) {
	c := founded(t, "a", "b")
	a := c.byName["a"]
	c.byName["b"].Ledger = nil
	c.start(a, a.disk)
	c.run(SilentTicks + 1)
	if a.held != testBudget/2 {
		t.Errorf("a holds %d", a.held)
	}
}

func TestBothEndsOfALinkLoseTheirStateAndThenOneIsRestored(t *testing.T) {
	for _, restored := range []string{"b", "c"} {
		c := newCluster(t, "a", "b", "c", "d")
		c.add("a", "b")
		c.add("b", "a", "c")
		c.add("c", "b", "d")
		c.add("d", "c")
		c.moveAllTo("d")
		backup := *c.byName[restored].disk
		c.moveAllTo("a") // so b has passed on what c gave it, and will be in debt
		c.start(c.byName["b"], nil)
		c.start(c.byName["c"], nil)
		c.settle()
		c.restore(c.byName[restored], backup) // it has totals that both ends have since done without
		c.settle()
	}
}

func TestBackupWithAnAccountThatWasNeverSent(t *testing.T) {
	c := newCluster(t, "a", "b", "c", "d", "e")
	c.add("a", "e")
	c.add("e", "a", "d")
	c.add("d", "e", "b")
	b := c.add("b", "d", "c")
	c.add("c", "b")
	c.settle()
	c.mute = "b"
	c.retire("a", "c")
	c.run(10)
	backup := *b.disk
	if backup.Account.Serial == 0 {
		t.Fatal("b has given no account")
	}
	c.mute = ""
	c.start(b, nil)
	c.moveAllTo("a")
	heir := c.byName["a"]
	heir.Ledger = nil // it keeps what it holds, and cannot hear of another account
	c.restore(b, backup)
	c.run(100)
	c.start(heir, heir.disk)
	c.settle()
}

func TestGrantFromAnEarlierRunIsFencedOff(t *testing.T) {
	c := founded(t, "a", "b")
	a, b := c.byName["a"], c.byName["b"]
	c.mute = "a"
	a.SetDraining(true)
	c.run(1)
	late, _ := a.Message(0)
	late.Funds = slices.Clone(late.Funds)
	c.mute = ""
	c.start(a, nil)
	c.settle()
	if fresh, err := b.Receive(0, &late); late.Funds[Whole].Granted == 0 || fresh || err != nil || b.Parts(Whole) != TotalParts/2 {
		t.Errorf("a late grant of %d leaves b with %d parts (fresh: %t, error: %v)", late.Funds[Whole].Granted, b.Parts(Whole), fresh, err)
	}
}

func TestNoGrantUntilTwoWitnessesStoreThePartner(t *testing.T) {
	c := founded(t, "a", "b", "c", "d", "e")
	a := c.byName["a"]
	joiner := c.add("cc") // its witnesses are d and e, and those of a are b and c
	joiner.ask = testBudget
	link := joiner.Peer("a")
	c.byName["b"].Ledger = nil
	c.run(100)
	if joiner.Phase() != Active || joiner.peers[link].flows[Whole].Received != 0 {
		t.Fatalf("the joiner is %v, and has %d parts from a", joiner.Phase(), joiner.peers[link].flows[Whole].Received)
	}
	c.start(c.byName["b"], c.byName["b"].disk)
	c.moveAllTo("a")
	c.moveAllTo("cc")
	if a.peers[a.Peer("cc")].flows[Whole].Granted == 0 {
		t.Error("a still grants the joiner nothing")
	}
}

func TestClusterOutlivesItsFounders(t *testing.T) {
	c := founded(t, "a", "b", "c")
	for _, name := range []string{"j", "k", "l"} {
		c.add(name)
	}
	for _, founder := range c.founders {
		c.moveAllTo(founder)
		c.retire("j", founder)
		c.settle()
		c.moveAllTo("l")
		c.start(c.byName["k"], nil)
		c.start(c.byName["j"], nil)
		c.settle()
	}
	c.add("m").Peer("k") // a neighbour
	c.moveAllTo("m")
}

func TestJoinerGetsNothingUntilFoundersKnowIt(t *testing.T) {
	c := founded(t, "a", "b")
	c.byName["a"].Ledger = nil
	j := c.add("j", "b")
	j.ask = testBudget
	c.run(100)
	if j.Parts(Whole) != 0 { // else a, as b's heir, would claim j's credit
		t.Fatalf("j has %d parts", j.Parts(Whole))
	}
	c.start(c.byName["a"], c.byName["a"].disk)
	c.moveAllTo("j")
}

func TestEstateWaitsForEveryAccount(t *testing.T) {
	c := founded(t, "a", "b", "c", "d")
	c.moveAllTo("d")
	a, b := c.byName["a"], c.byName["b"]
	b.Ledger = nil
	c.retire("a", "d")
	c.run(100)
	if !slices.Equal(a.Unsettled(), []string{"b"}) || a.held > testBudget/10 {
		t.Fatalf("a holds %d and needs the accounts of %v", a.held, a.Unsettled())
	}
	c.start(b, b.disk)
	c.settle()
}

func TestRetiringAgainNamesAnHeirWhenNoneIsLeft(t *testing.T) {
	c := founded(t, "a", "b", "c")
	c.byName["c"].learn(&Records{Budget: Budget{Bytes: testBudget}, Retired: []Retirement{{"a", "b"}, {"b", "a"}}})
	c.run(20)
	if a := c.byName["a"]; !a.Barred() || a.held != 0 || a.SetBudget(1) == nil || a.Retire("c") == nil {
		t.Fatal("a retired node still takes part")
	}
	c.retire("c", "a")
	c.retire("c", "b")
	c.settle()
}

func TestDrainEndsOnlyWhenTheCreditHasArrived(t *testing.T) {
	c := founded(t, "a", "b")
	a, b := c.byName["a"], c.byName["b"]
	b.Ledger = nil
	a.SetDraining(true)
	c.run(3 * SilentTicks)
	if a.Parts(Whole) != 0 || a.Drained() {
		t.Fatalf("a has %d parts, and Drained is %t", a.Parts(Whole), a.Drained())
	}
	c.start(b, b.disk)
	c.settle()
	if !a.Drained() || b.held != testBudget {
		t.Errorf("b holds %d, and Drained is %t", b.held, a.Drained())
	}
}

func TestSmallerOfTwoChangesAtOnceWins(t *testing.T) {
	c := founded(t, "a", "b", "c")
	if err := errors.Join(c.byName["a"].SetBudget(3000), c.byName["b"].SetBudget(600)); err != nil {
		t.Fatal(err)
	}
	c.settle()
	for _, n := range c.nodes {
		if n.Confirmed().Compare(Budget{Version: 1, Bytes: 600}) != 0 {
			t.Errorf("%s confirms %v", n.name, n.Confirmed())
		}
	}
}

// Averages stay whole only if both ends of a link forget it together.
func TestBothEndsSeeALinkGoDown(t *testing.T) {
	for name, disturb := range map[string]func(*cluster, *testNode){
		"restart": func(c *cluster, a *testNode) { c.start(a, a.disk) },
		"silence at one end": func(_ *cluster, a *testNode) {
			for range SilentTicks + 1 {
				a.Plan(0)
			}
		},
	} {
		c := founded(t, "a", "b")
		a, b := c.byName["a"], c.byName["b"]
		disturb(c, a)
		wentDown := false
		for range 20 {
			c.run(1)
			if a.Live(0) {
				break
			}
			wentDown = wentDown || !b.Live(0)
		}
		if !a.Live(0) || !wentDown {
			t.Errorf("%s: back up at a: %t; first down at b: %t", name, a.Live(0), wentDown)
		}
	}
}

func TestACallGathersCrumbsFromAfar(t *testing.T) {
	names := []string{"a", "b", "c", "d", "e", "f", "g", "h"}
	c := newCluster(t, names...)
	for i, name := range names {
		c.add(name, names[max(i-1, 0):min(i+2, len(names))]...)
	}
	c.settle()
	c.nodes[0].ask = testBudget - 1
	c.run(callAfter + 2*len(names) + 2)
	if c.nodes[0].held < testBudget-1 {
		t.Errorf("the end of the line has %d bytes of %d", c.nodes[0].held, testBudget)
	}
}

func TestCreditInLeasesStaysBackedToTheByte(t *testing.T) {
	const lease = 50_000
	c := founded(t, "a", "b", "c", "d", "e")
	first := c.nodes[0]
	if err := errors.Join(first.SetBudget(2*lease), first.SetTenant(tenancy.Tenant{Name: "x", Prefix: "\x08\x01x", Lease: lease}),
		first.SetTenant(tenancy.Tenant{Name: "y", Prefix: "\x08\x01y", Lease: lease})); err != nil {
		t.Fatal(err)
	}
	c.settle()
	for range 200 {
		for _, n := range c.nodes {
			n.leases = []int64{9000 + 1000*c.rng.Int64N(3), 9000 + 1000*c.rng.Int64N(3)}
		}
		for range 10 {
			c.run(1)
			for _, n := range c.nodes {
				if needed := min(n.Limit(1), n.leases[0]) + min(n.Limit(2), n.leases[1]); n.Limit(Whole) < needed {
					t.Fatalf("%s may hold %d bytes of the leases, but only %d in all", n.name, needed, n.Limit(Whole))
				}
			}
		}
	}
}
