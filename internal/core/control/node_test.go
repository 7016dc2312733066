package control

import (
	"errors"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// member is a node that has no agent upstream, so it needs no probes carried.
type member struct {
	*Node
	table *gradient.Table
	store *pooled
}

// keysAPool is how many keys in turn belong to each pool.
const keysAPool = 1 << 20

type pooled struct{ contentstore.Pools }

func (p *pooled) of(key uint64) *contentstore.Policy { return p.Pool(int(key / keysAPool)) }
func (p *pooled) SetRank(key uint64, rank float32)   { p.of(key).SetRank(key, rank) }
func (p *pooled) SetTenants([]tenancy.Tenant)        {}

// cluster is members in a line.
type cluster struct {
	members         []member
	names           []string
	now             time.Duration
	lose            func() bool
	saves, messages int
	offers          int // the messages that had any
}

func newCluster(size int, budget int64, settings Settings) *cluster {
	c := &cluster{names: []string{"a", "b", "c", "d", "e"}[:size], lose: func() bool { return false }}
	for v, name := range c.names {
		config := consensus.Config{Name: name, Founders: c.names, Witnesses: c.names[max(v-1, 0):min(v+2, size)], Budget: budget, Boot: uint64(v + 1)}
		c.members = append(c.members, member{New(settings, config, nil), gradient.NewTable(gradient.Limits{Items: 4096, Probes: 64}), &pooled{}})
	}
	return c
}

func (c *cluster) play(rounds int) {
	for range rounds * TicksPerRound {
		c.now += time.Second / TicksPerRound
		for v, m := range c.members {
			if err := m.Tick(lineDriver{c, v}); err != nil {
				panic(err)
			}
		}
	}
}

// lineDriver drives one member of a cluster.
type lineDriver struct {
	*cluster
	v int
}

func (d lineDriver) Lend(plan func(time.Duration, *gradient.Table, Store)) {
	plan(d.now, d.members[d.v].table, d.members[d.v].store)
}

func (lineDriver) Evicted() error { return nil }

func (d lineDriver) Save(*consensus.State) error {
	d.saves++
	return nil
}

func (d lineDriver) Send(link int, m Message) {
	d.messages++
	d.offers += min(len(m.Pools), 1)
	for u := max(d.v-1, 0); u < min(d.v+2, len(d.names)); u++ {
		peer := d.members[u]
		if u != d.v && d.members[d.v].Ledger.Peer(d.names[u]) == link && !d.lose() {
			if err := peer.Receive(peer.Ledger.Peer(d.names[d.v]), &m); err != nil {
				panic(err)
			}
		}
	}
}

// fetch reports whether the request hit.
func (m member) fetch(key uint64, size int64) bool {
	hit := m.store.of(key).Touch(key)
	item := gradient.Item{Key: key, Pool: uint8(key / keysAPool)}
	m.table.Request(item, gradient.Route{Link: gradient.PathEnd, Cost: 1}, !hit)
	verdict := m.table.Saw(&gradient.Sighting{Item: item, Bytes: size, Hit: hit, Cost: 1}, m.store)
	m.store.of(key).Admit(key, size, verdict.Rank)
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
	if len(busy.store.Keys()) != 80 || math.Abs(float64(busy.Standings()[0].Want)-80_000) > 4000 {
		t.Fatalf("the busy node holds %d items and wants %d bytes", len(busy.store.Keys()), busy.Standings()[0].Want)
	}
	c.play(30)
	rounds, saves := busy.Standings()[0].Rounds, c.saves
	c.play(1000)
	if len(busy.store.Keys()) != 80 || busy.Standings()[0].Rounds != rounds || c.saves != saves {
		t.Errorf("idle: %d items, %d more rounds, %d more saves", len(busy.store.Keys()), busy.Standings()[0].Rounds-rounds, c.saves-saves)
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
	for _, offer := range []Offer{
		{Rule: Signal{Value: math.NaN()}}, {Rule: Signal{Sent: -1}},
		{Averages: consensus.Flow{Mean: consensus.Vector{math.Inf(1)}}},
	} {
		m := Message{Ledger: consensus.Message{Boot: 2}, Pools: []Offer{{}, offer}}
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
			Reactive: rapid.SampledFrom([]float64{Automatic, 0, 0.1, 1}).Draw(t, "reactive"),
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
				if m.store.Limit() > settings.Capacity || m.Standings()[0].Want < 0 || !(m.Standings()[0].Price >= 0) || math.IsInf(m.Standings()[0].Price, 0) {
					t.Fatalf("limit %d, want %d, price %v", m.store.Limit(), m.Standings()[0].Want, m.Standings()[0].Price)
				}
			}
			if total > budget {
				t.Fatalf("the limits add up to %d", total)
			}
		}
	})
}

func TestAnIdleNetworkSendsFewMessagesAndWakesAtOnce(t *testing.T) {
	c := newCluster(5, 100_000, Defaults())
	for range 30 {
		c.members[0].fetch(1, 1000)
		c.play(1)
	}
	c.play(100)
	before := c.messages
	c.play(100)
	if c.messages-before != 8*100*TicksPerRound/quietTicks {
		t.Errorf("four links carried %d messages in 100 rounds", c.messages-before)
	}
	rounds := c.members[4].Standings()[0].Rounds
	for range 5 {
		c.members[0].fetch(1, 1000)
		c.play(1)
	}
	if c.members[4].Standings()[0].Rounds == rounds {
		t.Error("the far end has not heard of the traffic")
	}
}

func (c *cluster) lease(t *testing.T, name string, bytes int64, reactive float64) {
	t.Helper()
	if err := c.members[0].Ledger.SetTenant(tenancy.Tenant{Name: name, Prefix: "\x08\x01" + name, Lease: bytes, Reactive: reactive}); err != nil {
		t.Fatal(err)
	}
}

func TestTheReactiveShareSpreadsByCapacity(t *testing.T) {
	c := newCluster(3, 100_000, Defaults())
	for v, capacity := range []int64{70_000, 10_000, 20_000} {
		c.members[v].settings.Capacity = capacity
	}
	c.play(5)
	c.lease(t, "t", 50_000, 0.4)
	for range 300 { // all demand is at one node, which would take the whole lease
		for key := range uint64(100) {
			for range 1 + 20/(key+1) {
				c.members[0].fetch(keysAPool+key, 1000)
			}
		}
		c.play(1)
	}
	for v, want := range map[int]int64{1: 2000, 2: 4000} {
		if got := c.members[v].store.Pool(1).Limit(); got < want*95/100 || got > want+1500 {
			t.Errorf("node %d has %d bytes of the lease, want about %d", v, got, want)
		}
	}
}

// No price moves in an idle network, and no part of the lease is to spare.
func TestPinsThatFillALeaseExactlyGetTheirCreditInAnIdleNetwork(t *testing.T) {
	c := newCluster(5, 100_000, Defaults())
	for range 60 {
		for key := range uint64(200) {
			c.members[2].fetch(key, 1000)
		}
		c.play(1)
	}
	c.lease(t, "t", 70_001, tenancy.ByTraffic)
	c.play(3)
	pins := map[int]int64{0: 60_000, 4: 10_001}
	for v, bytes := range pins {
		c.members[v].SetPinned([]int64{0, bytes})
	}
	c.play(100)
	for v, bytes := range pins {
		if got := c.members[v].store.Pool(1).Limit(); got != bytes {
			t.Errorf("node %d may hold %d bytes of its %d", v, got, bytes)
		}
	}
	saves := c.saves
	c.play(50)
	if c.saves != saves || c.members[2].store.Pool(0).Bytes() < 20_000 {
		t.Errorf("%d more saves; %d bytes are left of the shared pool's content", c.saves-saves, c.members[2].store.Pool(0).Bytes())
	}
}
