package node

import (
	"errors"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/consensus"
	"github.com/ndncache/ndncache/internal/contentstore"
	"github.com/ndncache/ndncache/internal/gradient"
)

// member is a node that has no agent upstream, so it needs no probes carried.
type member struct {
	*Node
	table *gradient.Table
	store *contentstore.Policy
}

// cluster is members in a line.
type cluster struct {
	members []member
	names   []string
	now     time.Duration
	lose    func() bool
	saves   int
}

func newCluster(size int, budget int64, settings Settings) *cluster {
	c := &cluster{names: []string{"a", "b", "c", "d", "e"}[:size], lose: func() bool { return false }}
	for v, name := range c.names {
		config := consensus.Config{Name: name, Founders: c.names, Witnesses: c.names[max(v-1, 0):min(v+2, size)], Budget: budget, Boot: uint64(v + 1)}
		c.members = append(c.members, member{New(settings, config, nil), gradient.NewTable(gradient.Limits{Items: 4096, Probes: 64}), contentstore.NewPolicy(nil)})
	}
	return c
}

func (c *cluster) play(rounds int) {
	for range rounds * TicksPerRound {
		c.now += time.Second / TicksPerRound
		for v, m := range c.members {
			m.Tick(c.now, m.table, m.store)
			if m.Ledger.Unsaved() != nil {
				c.saves++
			}
			m.Ledger.Saved()
			for _, e := range m.Messages() {
				for u := max(v-1, 0); u < min(v+2, len(c.names)); u++ {
					if peer := c.members[u]; u != v && m.Ledger.Peer(c.names[u]) == e.Link && !c.lose() {
						if err := peer.Receive(peer.Ledger.Peer(c.names[v]), &e.Message); err != nil {
							panic(err)
						}
					}
				}
			}
		}
	}
}

// fetch reports whether the request hit.
func (m member) fetch(key uint64, size int64) bool {
	hit := m.store.Touch(key)
	m.table.Request(gradient.Item{Key: key}, gradient.Route{Link: gradient.PathEnd, Cost: 1}, !hit)
	if m.table.Saw(key, 0, size); !hit {
		m.store.Admit(key, size, m.table.Rank(key))
	}
	return hit
}

func TestCreditMovesToDemandAndStaysWhileIdle(t *testing.T) {
	c := newCluster(4, 100_000, Defaults())
	busy := c.members[3]
	for range 150 {
		for key := range uint64(80) {
			busy.fetch(key, 1000)
		}
		c.play(1)
	}
	if busy.store.Len() != 80 || busy.Want() != 80_000 {
		t.Fatalf("the busy node holds %d items and wants %d bytes", busy.store.Len(), busy.Want())
	}
	c.play(30)
	rounds, saves := busy.Rounds(), c.saves
	if c.play(1000); busy.store.Len() != 80 || busy.Rounds() != rounds || c.saves != saves {
		t.Errorf("idle: %d items, %d more rounds, %d more saves", busy.store.Len(), busy.Rounds()-rounds, c.saves-saves)
	}
}

func TestOneObjectInARoomyNetworkStaysCached(t *testing.T) {
	for _, size := range []int{1, 5} {
		c := newCluster(size, 32<<20, Defaults())
		c.play(5) // until the ledgers are active
		for fetches, pause := range []int{0, 1, 30, 600, 0} {
			for run := range uint64(16) {
				if hit := c.members[0].fetch(run, 256<<10); hit != (fetches > 0) {
					t.Fatalf("%d nodes, fetch %d, run %d: hit is %v", size, fetches, run, hit)
				}
			}
			c.play(pause)
		}
	}
}

func TestReceiveRefusesWildNumbers(t *testing.T) {
	n := newCluster(2, 1000, Defaults()).members[0]
	for _, m := range []Message{
		{Rule: Signal{Value: math.NaN()}}, {Rule: Signal{Sent: -1}},
		{Averages: consensus.Flow{Mean: consensus.Vector{math.Inf(1)}}},
	} {
		m.Ledger.Boot = 2
		if err := n.Receive(0, &m); !errors.Is(err, consensus.ErrInvalid) {
			t.Errorf("%+v: %v", m, err)
		}
	}
}

func TestLimitsHoldUnderAnySettings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		settings := Settings{
			Rule:     rapid.SampledFrom([]Rule{Game, Paper}).Draw(t, "rule"),
			Rounding: rapid.SampledFrom([]Rounding{Hard, Soft}).Draw(t, "rounding"),
			Weights:  rapid.SampledFrom([]Weights{ByDegree, Constant}).Draw(t, "weights"),
			Reactive: rapid.SampledFrom([]float64{0, 0.1, 1}).Draw(t, "reactive"),
			Capacity: rapid.SampledFrom([]int64{0, 250, Unlimited}).Draw(t, "capacity"),
			Round:    time.Second,
		}
		budget := rapid.SampledFrom([]int64{0, 1, 1000, 1 << 60}).Draw(t, "budget")
		c := newCluster(rapid.IntRange(1, 4).Draw(t, "nodes"), budget, settings)
		period, count := rapid.SampledFrom([]int{3, 7, 1 << 30}).Draw(t, "loss period"), 0
		c.lose = func() bool { count++; return count%period == 0 }
		for range 30 {
			m := c.members[rapid.IntRange(0, len(c.members)-1).Draw(t, "node")]
			for _, key := range rapid.SliceOfN(rapid.Uint64Range(0, 12), 0, 20).Draw(t, "keys") {
				m.fetch(key, int64(50+10*key))
			}
			c.play(1)
			var total int64
			for _, m := range c.members {
				total += m.store.Limit()
				if m.store.Limit() > settings.Capacity || m.Want() < 0 || !(m.Price() >= 0) || math.IsInf(m.Price(), 0) {
					t.Fatalf("limit %d, want %d, price %v", m.store.Limit(), m.Want(), m.Price())
				}
			}
			if total > budget {
				t.Fatalf("the limits add up to %d", total)
			}
		}
	})
}
