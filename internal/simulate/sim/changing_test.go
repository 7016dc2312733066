package sim

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

// tree has an origin behind a transit link, a core, hubs, and edges where requests enter.
func tree(t testing.TB, hubs, leaves int, costs [3]int, o workload.Options) *scenario.Scenario {
	t.Helper()
	links := fmt.Sprintf("origin core %d\n", costs[0])
	var edges []string
	for h := range hubs {
		links += fmt.Sprintf("core hub%d %d\n", h, costs[1])
		for e := range leaves {
			edges = append(edges, fmt.Sprintf("edge%d-%d", h, e))
			links += fmt.Sprintf("hub%d %s %d\n", h, edges[len(edges)-1], costs[2])
		}
	}
	path := filepath.Join(t.TempDir(), "tree.txt")
	if err := os.WriteFile(path, []byte(links), 0o600); err != nil {
		t.Fatal(err)
	}
	o.Origins, o.Entries = "origin", strings.Join(edges, ",")
	return load(t, path, o)
}

// saved runs a policy with default settings.
func saved(t testing.TB, s *scenario.Scenario, policy string, sizing Sizing) float64 {
	t.Helper()
	o := Defaults()
	o.Policy, o.Sizing, o.Bounds = policy, sizing, Bounds{}
	return run(t, s, o).Saved
}

// rivals gives what stock stores save, and the best of the strongest baselines with tuned sizes.
func rivals(t testing.TB, s *scenario.Scenario) (stock float64, tuned *Tuning) {
	t.Helper()
	tuned, err := Tune(t.Context(), s, Defaults(), "lru", "lcd", "s3-fifo", "lfu", "greedy", "w-tinylfu")
	if err != nil {
		t.Fatal(err)
	}
	return saved(t, s, "lru", Equal), tuned
}

func TestGameFollowsChangingDemand(t *testing.T) {
	for _, kind := range []string{"news", "live", "bursts"} {
		s := tree(t, 2, 3, [3]int{5, 2, 1}, workload.Options{Demand: kind, Rate: 100, Budget: budget(t, "3%")})
		game := saved(t, s, "game", Equal)
		atLeast(t, kind+" against stock", game/saved(t, s, "lru", Equal), 0.98)
		atLeast(t, kind+" against tuned lru", game/saved(t, s, "lru", Tuned), 0.95)
	}
}

// evaluatedDemands are kinds of demand, and then public traces.
var evaluatedDemands = []string{"steady", "sun", "films", "news", "mix", "live", "bursts", "movietweetings-100k", "cache2k-web07", "nasa-19950801"}

func demandOptions(t *testing.T, demand string, draw uint64) workload.Options {
	t.Helper()
	if slices.Contains(workload.DemandKinds(), demand) {
		return workload.Options{Draw: draw, Demand: demand}
	}
	return workload.Options{Draw: draw, Trace: fixtures.Path(t, "data/traces/"+demand+".csv.gz")}
}

// TestEvaluateDemand prints a row for each kind of demand and budget, on three networks.
func TestEvaluateDemand(t *testing.T) {
	evaluation(t)
	networks := map[string]func(*testing.T, workload.Options) *scenario.Scenario{
		"tree":      func(t *testing.T, o workload.Options) *scenario.Scenario { return tree(t, 3, 4, [3]int{5, 2, 1}, o) },
		"flat-tree": func(t *testing.T, o workload.Options) *scenario.Scenario { return tree(t, 5, 2, [3]int{2, 3, 2}, o) },
		"geant": func(t *testing.T, o workload.Options) *scenario.Scenario {
			o.Entries, o.Origins = "12", "2"
			return load(t, "paper:geant", o)
		},
	}
	for _, network := range slices.Sorted(maps.Keys(networks)) {
		t.Run(network, func(t *testing.T) {
			var sum, rows float64
			for draw := range uint64(*draws) {
				for _, demand := range evaluatedDemands {
					s := networks[network](t, demandOptions(t, demand, draw+1))
					for _, share := range []string{"1%", "5%"} {
						s, err := budget(t, share).Apply(s)
						if err != nil {
							t.Fatal(err)
						}
						game := saved(t, s, "game", Equal)
						stock, tuned := rivals(t, s)
						t.Logf("%-20s %s: game %.3f, stock %.3f, tuned %.3f (%s), ratio %.3f", demand, share, game, stock, tuned.saved, tuned.Policy, game/tuned.saved)
						atLeast(t, demand+" against stock", game/stock, 0.98)
						atLeast(t, demand+" against tuned", game/tuned.saved, 0.95)
						sum += game / tuned.saved
						rows++
					}
				}
			}
			t.Logf("mean: %.3f", sum/rows)
			atLeast(t, "the mean against tuned", sum/rows, 1)
		})
	}
}

// fork is o –5– c, with a and b each a link of cost 1 from c. Its items are objects at o.
func fork(budget int64, objects int, size int64, content scenario.Content) *scenario.Scenario {
	s := &scenario.Scenario{Budget: budget, Links: []scenario.Link{{A: atO, B: atC, Cost: 5}, {A: atC, B: atA, Cost: 1}, {A: atC, B: atB, Cost: 1}}}
	for _, name := range []string{"a", "b", "c", "o"} {
		s.Nodes = append(s.Nodes, scenario.Node{Name: name, Capacity: scenario.Unlimited})
	}
	content.Segments = int(size / 8000)
	for i := range objects {
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprint("/v/", i), Origin: atO, Size: size, Content: content})
	}
	return s
}

// The nodes of a fork.
const (
	atA = iota
	atB
	atC
	atO
)

// fetches are requests at given times, which start once the agents have their credit.
type fetches struct{ requests scenario.Recording }

const firstFetch = 5 * time.Second

func (c *fetches) ask(seconds float64, node, item int) {
	c.requests = append(c.requests, scenario.Request{At: firstFetch + time.Duration(seconds*float64(time.Second)), Node: node, Item: item})
}

// costs plays the fetches, and gives the cost that is left in each round.
func (c *fetches) costs(t *testing.T, s *scenario.Scenario, policy string, seed uint64) (costs []float64) {
	t.Helper()
	s.Trace, s.Duration, s.Demand = c.requests, c.requests[len(c.requests)-1].At+time.Second, nil
	for _, r := range c.requests {
		s.Demand = append(s.Demand, scenario.Demand{Node: r.Node, Item: r.Item, Rate: 1})
	}
	o := Defaults()
	o.Policy, o.Round, o.Rounds, o.Bounds = policy, time.Second, int(s.Duration/time.Second)+1, Bounds{}
	o.Seed = seed
	for _, sample := range run(t, s, o).Series[firstFetch/time.Second:] {
		costs = append(costs, sample.UncachedCost-sample.Gain)
	}
	return costs
}

// phases is how many seeds are tried, each of which puts the nodes' rounds out of step differently.
const phases = 12

// nearStock compares the costs from a round on.
func (c *fetches) nearStock(t *testing.T, s *scenario.Scenario, from int) {
	t.Helper()
	stock := floats.Sum(c.costs(t, s, "lru", 0)[from:])
	for seed := range uint64(phases) {
		if game := floats.Sum(c.costs(t, s, "game", seed)[from:]); game > 1.1*stock {
			t.Errorf("seed %d: the cost is %.3f times stock's", seed, game/stock)
		}
	}
}

func TestLiveVideoCostsNoMoreThanStock(t *testing.T) {
	const chunks, viewers = 120, 4
	var c fetches
	for now := viewers; now < chunks; now++ {
		for behind := viewers; behind > 0; behind-- {
			c.ask(float64(now)+0.1*float64(viewers-behind), behind%2, now-behind)
		}
	}
	c.nearStock(t, fork(6e6, chunks, 200_000, scenario.Content{}), 0)
}

func TestNewVersionsCostNoMoreThanStock(t *testing.T) {
	var c fetches
	for version := range 6 {
		for fetch := range 20 {
			c.ask(10*float64(version)+0.25*float64(fetch), fetch%2, 0)
		}
	}
	s := fork(6.4e6, 1, 1.5e6, scenario.Content{Republish: 2 * firstFetch})
	for i := range c.requests {
		c.requests[i].At += firstFetch // a version's fetches start with it
	}
	c.nearStock(t, s, 0)
}

func TestCrowdsCostNoMoreThanStock(t *testing.T) {
	const objects = 8
	var c fetches
	for object := range objects {
		for fetch := range 8 {
			c.ask(6.3*float64(object)+0.1*float64(fetch), fetch%2, object)
		}
	}
	c.nearStock(t, fork(9e6, objects, 2e6, scenario.Content{}), 0)
}

func TestAnObjectThatFitsIsHeldByItsThirdFetch(t *testing.T) {
	const gap, size = 3, 10e6
	var c fetches
	for fetch := range 10 {
		c.ask(gap*float64(fetch)+0.5, atA, 0)
	}
	for seed := range uint64(phases) {
		// Held at c, a fetch costs its size. Later the object moves to a, which may fetch a part again.
		costs := c.costs(t, fork(15e6, 1, size, scenario.Content{}), "game", seed)
		if third, rest := costs[2*gap], floats.Sum(costs[3*gap:])/7; max(third, rest) > 1.001*size {
			t.Errorf("seed %d: the third fetch cost %.2f times its size, and the later ones %.2f", seed, third/size, rest/size)
		}
	}
}

func TestStaleCopiesServeNobody(t *testing.T) {
	var c fetches
	for fetch := range 40 {
		c.ask(0.3*float64(fetch), atA, 0)
	}
	s := fork(1e6, 1, 8000, scenario.Content{Freshness: 500 * time.Millisecond})
	for _, policy := range []string{"game", "lru"} {
		if cost := floats.Sum(c.costs(t, s, policy, 0)); cost != 20*6*8000 {
			t.Errorf("%s: every other request should reach the origin, but the cost is %v", policy, cost)
		}
	}
}

func TestBaselinesGiveNoRoomWhereItSavesNothing(t *testing.T) {
	s := fork(90_000, 20, 8000, scenario.Content{})
	for item := range s.Items {
		s.Demand = append(s.Demand, scenario.Demand{Node: atA, Item: item, Rate: 1})
	}
	for _, sizing := range Sizings() {
		nodes := run(t, s, Options{Policy: "lru", Sizing: sizing, Rounds: 20}).Nodes
		if nodes[atO].SizeBytes+nodes[atB].SizeBytes > 0 || nodes[atA].SizeBytes+nodes[atC].SizeBytes != 88_000 {
			t.Errorf("%s: %+v", sizing, nodes)
		}
	}
}

func TestTunedSizesBeatTheOthers(t *testing.T) {
	s := tree(t, 2, 3, [3]int{5, 2, 1}, workload.Options{Demand: "news", Rate: 30, Budget: budget(t, "2%")})
	tuned := saved(t, s, "w-tinylfu", Tuned)
	for _, sizing := range []Sizing{Equal, ByDegree, ByBetweenness} {
		atLeast(t, "tuned against "+string(sizing), tuned/saved(t, s, "w-tinylfu", sizing), 1.01)
	}
}

func TestTinyLFUFollowsFrequencyAndRecency(t *testing.T) {
	for kind, rival := range map[string]string{"steady": "s3-fifo", "bursts": "lru"} {
		s := tree(t, 1, 1, [3]int{1, 1, 1}, workload.Options{Demand: kind, Rate: 100, Budget: budget(t, "3%")})
		atLeast(t, kind+" against "+rival, saved(t, s, "w-tinylfu", Equal)/saved(t, s, rival, Equal), 0.9)
	}
}
