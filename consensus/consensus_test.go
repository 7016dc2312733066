package consensus_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/consensus"
	"github.com/ndncache/ndncache/internal/test/testkit"
)

const (
	budget = 9000
	// settling is enough ticks for any change to have run its course.
	settling = 150
)

var (
	founders = []string{"a", "b", "c"}
	errFault = errors.New("the disk has failed")
)

// cluster runs nodes in turn, and checks the budget at every change of a limit.
type cluster struct {
	t       *testing.T
	rng     *rand.Rand
	faults  float64 // the chance of each fault at each opportunity
	members []*member
	inboxes map[string][][]byte
}

type member struct {
	*consensus.Node
	cluster     *cluster
	config      consensus.Config
	want, limit int64
	disk        []byte
}

func newCluster(t *testing.T, seed uint64) *cluster {
	c := &cluster{t: t, rng: rand.New(rand.NewPCG(seed, 0)), inboxes: map[string][][]byte{}}
	for _, name := range founders {
		c.add(name)
	}
	c.run(settling)
	return c
}

func (c *cluster) add(name string, neighbours ...string) {
	m := &member{cluster: c, config: consensus.Config{Name: name, Founders: founders, Neighbours: neighbours, Budget: budget}}
	m.restart()
	c.members = append(c.members, m)
}

func (m *member) restart() {
	var err error
	m.Node, err = consensus.New(m.config, m.disk)
	testkit.Check(m.cluster.t, err)
	m.limit = 0
}

func (c *cluster) fault() bool { return c.rng.Float64() < c.faults }

func (c *cluster) limits() (limits []int64, sum int64) {
	for _, m := range c.members {
		limits = append(limits, m.limit)
		sum += m.limit
	}
	return limits, sum
}

func (m *member) SetLimit(bytes int64) error {
	if m.cluster.fault() {
		return errFault
	}
	m.limit = bytes
	if limits, sum := m.cluster.limits(); sum > budget {
		m.cluster.t.Fatalf("the limits %v are over the budget", limits)
	}
	return nil
}

func (m *member) Save(state []byte) error {
	if m.cluster.fault() {
		return errFault
	}
	m.disk = state
	return nil
}

func (m *member) Send(to string, message []byte) {
	if c := m.cluster; !c.fault() {
		c.inboxes[to] = append(c.inboxes[to], message)
	}
}

func (c *cluster) run(ticks int) {
	for range ticks {
		for _, m := range c.members {
			var again [][]byte // which then come late, and out of order
			for _, message := range slices.Backward(c.inboxes[m.config.Name]) {
				testkit.Check(c.t, m.Receive(message))
				if c.fault() {
					again = append(again, message)
				}
			}
			c.inboxes[m.config.Name] = again
			if err := m.Tick(m.want, m); err != nil && !errors.Is(err, errFault) {
				c.t.Fatal(err)
			}
		}
	}
}

// expect has each node want the given bytes, and checks that it gets them.
func (c *cluster) expect(wants ...int64) {
	c.t.Helper()
	for i, m := range c.members {
		m.want = wants[i]
	}
	c.run(settling)
	if limits, _ := c.limits(); !slices.Equal(limits, wants) {
		c.t.Errorf("the limits are %v, want %v", limits, wants)
	}
}

func TestTheBudgetHoldsThroughFaultsAndNoCreditIsLost(t *testing.T) {
	for seed := range uint64(3) {
		c := newCluster(t, seed)
		c.faults = 0.2
		for range 60 {
			m := c.members[c.rng.IntN(len(c.members))]
			m.want = c.rng.Int64N(budget)
			if c.fault() {
				m.restart()
			}
			c.run(5)
		}
		c.faults = 0
		c.expect(1000, 2000, 6000)
	}
}

func TestANodeResumesAloneFromItsStateAndWithItsPartnersFromNone(t *testing.T) {
	c := newCluster(t, 1)
	c.expect(7000, 1000, 1000)
	all, a := c.members, c.members[0]

	c.members, c.inboxes["a"] = all[:1], nil
	a.restart()
	c.expect(7000)

	a.disk = nil
	a.restart()
	c.run(settling)
	if a.Active() || a.limit != 0 {
		t.Errorf("alone and with no state, it may hold %d bytes", a.limit)
	}
	c.members = all
	c.expect(7000, 1000, 1000)
}

func TestANodeJoinsAndARetiredOnesCreditReturns(t *testing.T) {
	c := newCluster(t, 1)
	c.add("d", "a")
	c.expect(1000, 1000, 1000, 6000)

	c.members = c.members[:3]
	c.members[0].want = 7000
	c.run(settling)
	if limits, sum := c.limits(); sum > 3000 {
		t.Errorf("the limits are %v, while d is silent with 6000", limits)
	}
	testkit.Check(t, c.members[1].Retire("d"))
	c.expect(7000, 1000, 1000)
}

func TestANewBudgetReachesEveryNode(t *testing.T) {
	c := newCluster(t, 1)
	testkit.Check(t, c.members[2].SetBudget(600))
	c.expect(300, 200, 100)
	if a := c.members[0]; a.Budget() != 600 || !a.Active() {
		t.Errorf("a has a budget of %d", a.Budget())
	}
}

func TestWhatIsAnothersOrDamagedIsRefused(t *testing.T) {
	c := newCluster(t, 1)
	a, b, toA := c.members[0], c.members[1], c.inboxes["a"][0]
	failure := func(config consensus.Config, state []byte) error {
		_, err := consensus.New(config, state)
		return err
	}
	elsewhere := consensus.Config{Name: "a", Founders: []string{"a", "b"}}
	stranger, err := consensus.New(elsewhere, nil)
	testkit.Check(t, err)
	for _, refusal := range []struct {
		err  error
		want string
	}{
		{b.Receive(toA), `for node "a"`},
		{a.Receive(toA[1:]), "refuses a message"},
		{stranger.Receive(toA), "other founders"},
		{failure(b.config, a.disk), `for node "a"`},
		{failure(a.config, a.disk[:len(a.disk)/2]), "the state of a"},
		{failure(elsewhere, a.disk), "other founders"},
		{failure(consensus.Config{Name: "a"}, nil), "founders"},
		{failure(consensus.Config{Founders: founders}, nil), "name"},
		{a.SetBudget(-1), "negative"},
		{a.Retire("a"), "itself"},
	} {
		if refusal.err == nil || !strings.Contains(refusal.err.Error(), refusal.want) {
			t.Errorf("got %v, want %s", refusal.err, refusal.want)
		}
	}
}
