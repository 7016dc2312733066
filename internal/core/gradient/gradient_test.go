package gradient

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

var (
	roomy = Limits{Items: 1 << 21, Probes: 1 << 16}
	item  = Item{Key: 1, Name: []byte("/a")}
	terms = Step{Price: 0.1, Blend: 0.05, Capacity: math.Inf(1), Evidence: 3}
	alone = Route{Link: PathEnd, Cost: 2}
)

// round plays one with a single pool.
func round(t *Table, step Step, store Ranker) Outcome {
	for range TicksPerRound {
		t.Tick(store)
	}
	t.Round([]Step{step}, math.Inf(1), store)
	return t.Outcome(0)
}

type ranks map[uint64]float32

func (r ranks) SetRank(key uint64, rank float32) { r[key] = rank }

func see(t *Table, key uint64, packet int, size int64) {
	t.Saw(&Sighting{Item: Item{Key: key}, Packet: packet, Bytes: size, Nearest: NoCopy}, ranks{})
}

// tree joins tables. Node 0 is the origin, and a node's link to u is numbered u.
type tree struct {
	tables []*Table
	parent []int
	cost   []float64
	lose   func() bool
}

func newTree(parent []int, cost []float64) *tree {
	n := &tree{parent: parent, cost: cost, lose: func() bool { return false }}
	for range parent {
		n.tables = append(n.tables, NewTable(roomy))
	}
	return n
}

func (n *tree) route(v int) Route {
	if v == 0 {
		return Origin
	}
	return Route{Link: n.parent[v], Cost: n.cost[v]}
}

// hold gives node v the item, of 100 bytes, at a chosen y.
func (n *tree) hold(v int, y float32) {
	t := n.tables[v]
	t.entries.At(t.track(item)).y = y
	see(t, item.Key, 0, 100)
}

// flush carries probes and replies until none is left, and counts the probes by sender.
func (n *tree) flush() []int {
	sent := make([]int, len(n.tables))
	for _, t := range n.tables {
		t.Release()
	}
	for busy := true; busy; {
		busy = false
		for v := len(n.tables) - 1; v >= 0; v-- {
			for u, peer := range n.tables {
				probes, replies := n.tables[v].Drain(u, math.MaxInt, nil, nil)
				for _, p := range probes {
					sent[v]++
					if p.Valid() && !n.lose() {
						peer.Probe(v, p, n.route(u))
					}
				}
				for _, r := range replies {
					if r.Valid() && !n.lose() {
						peer.Reply(v, r)
					}
				}
				busy = busy || len(probes)+len(replies) > 0
			}
		}
	}
	return sent
}

func (n *tree) gradient(v int) float64 {
	e, _ := n.tables[v].Estimate(item.Key)
	return e.Gradient
}

func TestMeasuredGradientEqualsTheFormula(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 7).Draw(t, "nodes")
		n, y := newTree(make([]int, size), make([]float64, size)), make([]float64, size)
		for v := 1; v < size; v++ {
			n.parent[v] = rapid.IntRange(0, v-1).Draw(t, "parent")
			n.cost[v] = rapid.Float64Range(0, 3).Draw(t, "cost")
			y[v] = float64(rapid.IntRange(0, 20).Draw(t, "y")) / 20
			n.hold(v, float32(y[v]))
		}
		want := make([]float64, size)
		for range rapid.IntRange(1, 30).Draw(t, "requests") {
			entry := rapid.IntRange(1, size-1).Draw(t, "entry")
			n.tables[entry].Request(item, n.route(entry), rapid.Bool().Draw(t, "forwarded"))
			if rapid.Bool().Draw(t, "flush") {
				n.flush()
			}
			var sum float64
			for k := entry; k != 0; k = n.parent[k] {
				sum += y[k]
				for j := entry; j != n.parent[k]; j = n.parent[j] {
					want[j] += 100 * n.cost[k] * min(max((1+Alpha/2-sum)/Alpha, 0), 1)
				}
			}
		}
		n.flush()
		for v := 1; v < size; v++ {
			if got := n.gradient(v); math.Abs(got-want[v]) > 0.1 {
				t.Errorf("node %d measured %v, want %v", v, got, want[v])
			}
		}
	})
}

func TestProbesMerge(t *testing.T) {
	n := newTree([]int{0, 0, 1, 1}, []float64{0, 1, 1, 1})
	n.hold(1, 0)
	for range 1000 {
		n.tables[2].Request(item, n.route(2), true)
		n.tables[3].Request(item, n.route(3), false)
	}
	if sent := n.flush(); sent[1] != 1 || sent[2] != 1 || sent[3] != 1 {
		t.Errorf("probes sent by each node: %v", sent)
	}
	if got := n.gradient(1); got != 2000*100 {
		t.Errorf("the merged probes are worth %v", got)
	}
}

func TestAProbeStopsWhereNothingMoreCanBeSaved(t *testing.T) {
	n := newTree([]int{0, 0, 1, 2}, []float64{0, 1, 1, 1})
	n.hold(3, 1)
	n.hold(2, 0.2)
	n.tables[3].Request(item, n.route(3), false)
	if sent := n.flush(); sent[3] != 1 || sent[2] != 0 {
		t.Errorf("probes sent by each node: %v", sent)
	}
}

func TestLossDoesNotBiasTheGradient(t *testing.T) {
	n := newTree([]int{0, 0, 1, 2, 3}, []float64{0, 1, 1, 1, 1})
	state := uint64(1)
	n.lose = func() bool {
		state = state*6364136223846793005 + 1442695040888963407
		return state>>33%5 == 0
	}
	for v := 1; v <= 4; v++ {
		n.hold(v, 0)
	}
	const requests = 10_000
	for range requests {
		n.tables[4].Request(item, n.route(4), false)
		n.flush()
	}
	for v := 1; v <= 4; v++ {
		if got := n.gradient(v) / (100 * requests * float64(v)); math.Abs(got-1) > 0.05 {
			t.Errorf("node %d measured %.3f of its gradient", v, got)
		}
	}
}

func TestALostReplyIsAnsweredForAndGivenUp(t *testing.T) {
	table, up := NewTable(roomy), Route{Link: 1, Cost: 2}
	table.Probe(0, Probe{Item: item, ID: 9, Interests: 1}, up)
	probes, _ := table.Drain(1, 10, nil, nil)
	for range replyRounds + 2 {
		round(table, terms, ranks{})
	}
	if _, replies := table.Drain(0, 10, nil, nil); len(replies) != 1 || replies[0] != (Reply{9, 2, 2, replies[0].Nearest}) {
		t.Errorf("replies: %v", replies)
	}
	table.Reply(1, Reply{ID: probes[0].ID, Value: 5, Distance: 5})
	if table.Active(0) || len(table.freeFlights) != 1 {
		t.Error("the probe is still awaited")
	}
}

func TestALateFirstReplyCountsOnce(t *testing.T) {
	y := func(late bool) float64 {
		table, free := NewTable(roomy), terms
		free.Price = 0
		table.Request(item, Route{Link: 0, Cost: 1}, true)
		probes, _ := table.Drain(0, 1, nil, nil)
		if late {
			round(table, free, ranks{})
		}
		table.Reply(0, Reply{ID: probes[0].ID, Value: 4, Distance: 4})
		round(table, free, ranks{})
		e, _ := table.Estimate(item.Key)
		return e.Y
	}
	if prompt, late := y(false), y(true); prompt == 0 || math.Abs(late-prompt) > 0.01 {
		t.Errorf("y is %v after a prompt reply, and %v after a late one", prompt, late)
	}
}

func TestAProbeInALoopDies(t *testing.T) {
	table, loop := NewTable(roomy), Route{Link: 0, Cost: 1}
	table.Request(item, loop, true)
	for hops := 0; table.Queued(0); hops++ {
		if hops > MaxHops {
			t.Fatal("it is still going round")
		}
		probes, _ := table.Drain(0, 1, nil, nil)
		table.Probe(0, probes[0], loop)
	}
}

// fetch asks a lone node for an item of one packet.
func fetch(t *Table, key uint64, size int64) {
	t.Request(Item{Key: key}, alone, true)
	see(t, key, 0, size)
}

func TestRankCountsRequestsAtOnceAndNotPackets(t *testing.T) {
	table := NewTable(roomy)
	fetch(table, 1, 10)
	for packet := range MaxPackets {
		table.Request(Item{Key: 2}, alone, true)
		see(table, 2, packet, 10)
	}
	once := table.Rank(1)
	if e, _ := table.Estimate(2); once <= 0 || table.Rank(2) != once || e.Size != 10*MaxPackets || e.Gradient != 2*10*MaxPackets {
		t.Errorf("ranks %v and %v; %+v", once, table.Rank(2), e)
	}
	fetch(table, 1, 10)
	if table.Rank(1) <= once || table.Rank(1) >= firm {
		t.Errorf("a second request took the rank from %v to %v", once, table.Rank(1))
	}
}

func TestAnItemIsClaimedWhileItPaysItsRentAndThenForgotten(t *testing.T) {
	table, told := NewTable(roomy), ranks{}
	var outcome Outcome
	for range 50 {
		fetch(table, 1, 10)
		outcome = round(table, terms, told)
	}
	if outcome.Ask != 10 || told[1] < firm {
		t.Errorf("in demand: %+v, rank %v", outcome, told[1])
	}
	for range 2000 {
		outcome = round(table, terms, told)
	}
	if outcome != (Outcome{}) || told[1] != 0 || table.Len() != 0 {
		t.Errorf("out of demand: %+v, rank %v, %d tracked", outcome, told[1], table.Len())
	}
}

func TestAnItemOverTheCapacityClaimsNothing(t *testing.T) {
	table, step := NewTable(roomy), terms
	step.Capacity = 100
	for range 50 {
		fetch(table, 1, 101)
		fetch(table, 2, 60)
		round(table, step, ranks{})
	}
	if large, small := table.Rank(1), table.Rank(2); large >= firm || small < firm {
		t.Errorf("ranks %v and %v", large, small)
	}
}

func TestRentRecoversFromAWildPrice(t *testing.T) {
	table, wild := NewTable(roomy), terms
	wild.Price = 1e40
	round(table, wild, ranks{})
	fetch(table, 1, 10)
	for range 2000 {
		round(table, terms, ranks{})
	}
	if table.Len() != 0 {
		t.Error("an idle item no longer pays")
	}
}

func TestARoundVisitsFewIdleItems(t *testing.T) {
	table, cheap := NewTable(roomy), terms
	cheap.Price = 1e-6
	for key := range uint64(20_000) {
		fetch(table, key, 10)
	}
	round(table, cheap, ranks{})
	told := ranks{}
	fetch(table, 7, 10)
	table.Round([]Step{cheap}, math.Inf(1), told)
	if len(told) > minSweep+1 || table.Rank(7) == 0 {
		t.Errorf("%d ranks were set", len(told))
	}
}

func TestBooksBalanceWithinTheLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limits := Limits{Items: rapid.IntRange(1, 12).Draw(t, "items"), Probes: rapid.IntRange(1, 8).Draw(t, "probes")}
		table, told, step := NewTable(limits), ranks{}, terms
		step.Capacity = rapid.SampledFrom([]float64{0, 50, 300, math.Inf(1)}).Draw(t, "capacity")
		key := rapid.Uint64Range(0, 15)
		route := rapid.SampledFrom([]Route{alone, Origin, {Link: 1, Cost: 1}, {Link: 2}})
		step.Market, step.Size = rapid.Bool().Draw(t, "market"), 1000
		var awaited []Probe
		t.Repeat(map[string]func(*rapid.T){
			"request": func(t *rapid.T) {
				k := key.Draw(t, "key")
				table.Request(Item{Key: k}, route.Draw(t, "route"), rapid.Bool().Draw(t, "forwarded"))
				told[k] = table.Saw(&Sighting{Item: Item{Key: k}, Bytes: int64(10 + 10*k), Nearest: NoCopy}, told).Rank
			},
			"probe": func(t *rapid.T) {
				table.Probe(0, Probe{
					Item: Item{Key: key.Draw(t, "key")}, ID: rapid.Uint32().Draw(t, "id"),
					Interests: rapid.Uint32Min(1).Draw(t, "interests"), Sum: rapid.Float32Range(0, 1.1).Draw(t, "sum"),
				}, route.Draw(t, "route"))
			},
			"drain": func(t *rapid.T) {
				table.Release()
				var replies []Reply
				awaited, replies = table.Drain(rapid.IntRange(0, 2).Draw(t, "link"), 3, awaited, nil)
				for _, r := range replies {
					if !r.Valid() {
						t.Fatalf("sent %+v", r)
					}
				}
			},
			"reply": func(t *rapid.T) {
				if len(awaited) == 0 {
					t.Skip()
				}
				far := rapid.Float32Range(0, 1e6)
				table.Reply(1, Reply{rapid.SampledFrom(awaited).Draw(t, "probe").ID, far.Draw(t, "value"), far.Draw(t, "distance"), far.Draw(t, "nearest")})
			},
			"round": func(t *rapid.T) {
				step.Price = rapid.Float64Range(0, 5).Draw(t, "price")
				outcome := round(table, step, told)
				var want, known float64
				for i := range int32(table.entries.Len()) {
					e := table.entries.At(i)
					want, known = want+float64(e.claim), known+float64(e.size)
					if e.live && (!(e.y >= 0 && e.y <= 1) || told[e.key] != table.Rank(e.key)) {
						t.Fatalf("item %d has y %v and rank %v; the store has %v", e.key, e.y, table.Rank(e.key), told[e.key])
					}
				}
				if !(math.Abs(outcome.Want-want) < 1e-3) || want > step.Capacity+1e-3 || outcome.Known != known {
					t.Fatalf("%+v, but the items claim %v of %v", outcome, want, known)
				}
			},
			"": func(t *rapid.T) {
				if table.Len() > limits.Items || len(table.flights) > limits.Probes {
					t.Fatalf("%d items and %d probes", table.Len(), len(table.flights))
				}
			},
		})
	})
}
