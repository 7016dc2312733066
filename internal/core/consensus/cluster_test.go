package consensus

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

const testBudget = 1 << 30

// cluster runs ledgers in lockstep over perfect links. Random faults are the
// business of internal/test/faultsim.
type cluster struct {
	tb       testing.TB
	rng      *rand.Rand
	founders []string
	nodes    []*testNode
	byName   map[string]*testNode
	mute     string // the node whose messages are lost
}

type testNode struct {
	*Ledger // nil while it is down
	config  Config
	disk    *State
	ask     int64
	leases  []int64 // its asks in them
	held    int64
}

func newCluster(tb testing.TB, founders ...string) *cluster {
	return &cluster{tb: tb, rng: rand.New(rand.NewPCG(1, 2)), founders: founders, byName: map[string]*testNode{}}
}

// founded returns a cluster whose founders have all become active.
func founded(tb testing.TB, founders ...string) *cluster {
	c := newCluster(tb, founders...)
	for _, name := range founders {
		c.add(name)
	}
	c.settle()
	return c
}

func (c *cluster) add(name string, witnesses ...string) *testNode {
	n := &testNode{config: Config{Name: name, Founders: c.founders, Witnesses: witnesses, Budget: testBudget}}
	c.nodes, c.byName[name] = append(c.nodes, n), n
	c.start(n, nil)
	return n
}

func (c *cluster) start(n *testNode, state *State) {
	n.config.Boot = c.rng.Uint64() | 1
	n.Ledger, n.held = NewLedger(n.config, state), 0
}

func (c *cluster) restore(n *testNode, backup State) {
	backup.Unsure = true
	c.start(n, &backup)
}

func (c *cluster) retire(at, name string) {
	c.tb.Helper()
	c.byName[name].Ledger, c.byName[name].held = nil, 0
	if err := c.byName[at].Retire(name); err != nil {
		c.tb.Fatal(err)
	}
}

func (c *cluster) run(ticks int) {
	c.tb.Helper()
	type letter struct {
		from, to string
		message  Message
	}
	for range ticks {
		var letters []letter
		var held int64
		for _, n := range c.nodes {
			if n.Ledger != nil {
				n.Plan(append([]int64{n.ask}, n.leases...)...)
				if state := n.Unsaved(); state != nil {
					n.disk = state
					n.Saved()
				}
				n.held = n.Limit(Whole)
				for link, p := range n.peers {
					if m, send := n.Message(link); send && n.name != c.mute {
						letters = append(letters, letter{n.name, p.name, m})
					}
				}
			}
			held += n.held
		}
		if held > testBudget {
			c.tb.Fatalf("the nodes may hold %d bytes of %d", held, testBudget)
		}
		for _, l := range letters {
			if to := c.byName[l.to]; to != nil && to.Ledger != nil {
				if _, err := to.Receive(to.Peer(l.from), &l.message); err != nil {
					c.tb.Fatalf("%s refuses %s: %v", l.to, l.from, err)
				}
			}
		}
	}
}

// trouble says why the running nodes are not all active with all the credit.
func (c *cluster) trouble() error {
	var parts int64
	for _, n := range c.nodes {
		if n.Ledger == nil {
			continue
		}
		if n.Phase() != Active {
			return fmt.Errorf("%s is %v, and awaits %v", n.name, n.Phase(), n.Awaited())
		}
		parts += n.Parts(Whole)
	}
	if parts != TotalParts {
		return fmt.Errorf("the parts add up to %d, not %d", parts, TotalParts)
	}
	return nil
}

func (c *cluster) settle() {
	c.tb.Helper()
	c.run(4 * SilentTicks)
	if err := c.trouble(); err != nil {
		c.tb.Fatal(err)
	}
}

// moveAllTo lets one node ask for the whole budget, and checks that it gets nearly all.
func (c *cluster) moveAllTo(name string) {
	c.tb.Helper()
	for _, n := range c.nodes {
		n.ask = 0
	}
	c.byName[name].ask = testBudget
	c.settle()
	if held := c.byName[name].held; held < testBudget*9/10 {
		c.tb.Fatalf("%s holds only %d bytes of %d", name, held, testBudget)
	}
}

// startMany starts n founders on a random graph, with neighbours configured or
// discovered, and runs them until they are active and have the same records.
func startMany(tb testing.TB, n int, configured bool) (active, agreed int) {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprintf("router-%04d", i)
	}
	c, neighbours := newCluster(tb, names...), make([][]string, n)
	for i := 1; i < n; i++ {
		for range 2 {
			j := c.rng.IntN(i)
			neighbours[i], neighbours[j] = append(neighbours[i], names[j]), append(neighbours[j], names[i])
		}
	}
	for i, name := range names {
		if configured {
			c.add(name, neighbours[i]...)
			continue
		}
		node := c.add(name)
		for _, neighbour := range neighbours[i] {
			node.Peer(neighbour)
		}
	}
	for agreed = 1; agreed < 2*n; agreed++ {
		c.run(1)
		if active == 0 && c.trouble() == nil {
			active = agreed
		}
		if active > 0 && !slices.ContainsFunc(c.nodes, func(n *testNode) bool { return n.recordsDigest() != c.nodes[0].recordsDigest() }) {
			return active, agreed
		}
	}
	tb.Fatalf("no agreement after %d ticks: %v", agreed, c.trouble())
	return 0, 0
}

func TestTicksToStartDoNotGrowWithTheCluster(t *testing.T) {
	for _, configured := range []bool{true, false} {
		few, _ := startMany(t, 10, configured)
		if many, _ := startMany(t, 100, configured); many > few {
			t.Errorf("100 nodes take %d ticks to become active, and 10 take %d", many, few)
		}
	}
}

func BenchmarkStart1000(b *testing.B) {
	for _, configured := range []bool{true, false} {
		b.Run(fmt.Sprintf("configured=%t", configured), func(b *testing.B) {
			for b.Loop() {
				active, agreed := startMany(b, 1000, configured)
				b.ReportMetric(float64(active), "ticks-to-active")
				b.ReportMetric(float64(agreed), "ticks-to-agree")
			}
		})
	}
}
