package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/placement"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

// mostHarm is the most cost that reach may leave, as a multiple of what is left without it.
const mostHarm = 1.01

// capped limits each node to twice an equal share of the budget.
func capped(s *scenario.Scenario) *scenario.Scenario {
	limited := *s
	limited.Nodes = slices.Clone(s.Nodes)
	for v := range limited.Nodes {
		limited.Nodes[v].Capacity = 2 * s.Budget / int64(len(s.Nodes))
	}
	return &limited
}

func uncapped(s *scenario.Scenario) *scenario.Scenario {
	free := *s
	free.Nodes = slices.Clone(s.Nodes)
	for v := range free.Nodes {
		free.Nodes[v].Capacity = scenario.Unlimited
	}
	return &free
}

func reaching(t testing.TB, s *scenario.Scenario, reach, rounds int, seed uint64) Result {
	t.Helper()
	o := Defaults()
	o.Reach, o.Rounds, o.Seed, o.Bounds = reach, rounds, seed, Bounds{}
	return run(t, s, o)
}

func atMost(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(got <= want) {
		t.Errorf("%s is %.4f, want at most %.4f", what, got, want)
	}
}

// On these rows the seed alone moves the cost by several percent, with or without reach. So
// they are judged by the mean of noisySeeds.
var noisyRows = []string{"abilene", "live 1%", "live 5%"}

const noisySeeds = 10

// harm checks and logs the cost that reach leaves, as a multiple of what is left without it.
func harm(t *testing.T, row string, s *scenario.Scenario, rounds int) {
	t.Helper()
	seeds := uint64(1)
	if slices.Contains(noisyRows, strings.TrimSuffix(row, ", capped")) {
		seeds = noisySeeds
	}
	var without, with []float64
	for seed := range seeds {
		without = append(without, 1-reaching(t, s, 0, rounds, seed+1).Saved)
		with = append(with, 1-reaching(t, s, 1, rounds, seed+1).Saved)
	}
	ratio := floats.Sum(with) / floats.Sum(without)
	t.Logf("%-42s %.4f, from %.4f against %.4f", row, ratio, with, without)
	atMost(t, row, ratio, mostHarm)
}

func TestReachBeatsTheBestPlacementOnThePaths(t *testing.T) {
	s := capped(tree(t, 3, 2, [3]int{10, 1, 1}, workload.Options{Items: 500, Rate: 300, Budget: budget(t, "10%")}))
	onPath := optimum.Solve(s)
	best, err := placement.SolveReach(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	r := reaching(t, s, 1, 200, 1)
	atMost(t, "the cost left against the optimum on the paths", (1-r.Saved)/(1-onPath.Bound/onPath.UncachedCost), 0.95)
	atMost(t, "the final placement against the bound", r.PlacementGain/best.Bound, 1)
	atLeast(t, "the final placement against the bound", r.PlacementGain/best.Bound, 0.9)
	atLeast(t, "the share served sideways", r.SidewaysRatio, 0.05)
	atMost(t, "the overhead", r.SidewaysCost/r.UncachedCost, 0.005)
}

func TestReachDoesNoHarm(t *testing.T) {
	for _, kind := range []string{"steady", "bursts"} {
		s := tree(t, 2, 3, [3]int{5, 2, 1}, workload.Options{Demand: kind, Rate: 100, Budget: budget(t, "3%")})
		harm(t, kind, s, 300)
		harm(t, kind+", capped", capped(s), 300)
	}
}

// Items of several segments go sideways whole, links take time, and the holders fail in turn.
func TestReachUnderDelayAndFailure(t *testing.T) {
	s := capped(tree(t, 3, 1, [3]int{10, 1, 1}, workload.Options{Items: 200, Rate: 60, Budget: budget(t, "20%")}))
	for i := range s.Items {
		s.Items[i].Segments = 3
	}
	for i := range s.Links {
		s.Links[i].Delay = 30 * time.Millisecond
	}
	for v, node := range s.Nodes {
		if strings.HasPrefix(node.Name, "hub") {
			at := time.Duration(10+5*len(s.Events)) * time.Second
			s.Events = append(s.Events, scenario.Event{At: at, Kind: scenario.Fail, Node: v}, scenario.Event{At: at + 5*time.Second, Kind: scenario.Recover, Node: v})
		}
	}
	without, with := reaching(t, s, 0, 200, 1), reaching(t, s, 1, 200, 1)
	atMost(t, "the cost left against reach 0", (1-with.Saved)/(1-without.Saved), 0.97)
	atLeast(t, "the requests served", float64(with.Requests), 0.999*float64(without.Requests))
}

func TestFreshInterestsNeverGoSideways(t *testing.T) {
	s := capped(tree(t, 3, 1, [3]int{10, 1, 1}, workload.Options{Items: 200, Rate: 60, Budget: budget(t, "20%")}))
	for i := range s.Items {
		s.Items[i].Freshness = time.Hour
	}
	if without, with := reaching(t, s, 0, 60, 1), reaching(t, s, 1, 60, 1); with.SidewaysRatio > 0 || with.HitRatio != without.HitRatio {
		t.Errorf("%v went sideways, and the hit ratio went from %v to %v", with.SidewaysRatio, without.HitRatio, with.HitRatio)
	}
}

// In fork, a and b hang from c, which is 5 from the origin. Only b has room, and only a asks.
func TestRoutingBaselinesPayForTheirDetours(t *testing.T) {
	s := fork(1000, 1, 1000, scenario.Content{})
	index := func(name string) int {
		return slices.IndexFunc(s.Nodes, func(n scenario.Node) bool { return n.Name == name })
	}
	for v := range s.Nodes {
		s.Nodes[v].Capacity = 0
	}
	s.Nodes[index("b")].Capacity = 1000
	s.Demand = []scenario.Demand{{Node: index("a"), Rate: 10}, {Node: index("b"), Rate: 1e-9}}
	for policy, want := range map[string]float64{"hash": 4.0 / 6, "nearest": 0} {
		if got := saved(t, s, policy, Equal); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s saves %v, want %v", policy, got, want)
		}
	}
	s.Demand[1].Rate = 10 // b now fetches a copy, which saves it 6 and a 4
	if got := saved(t, s, "nearest", Equal); math.Abs(got-5.0/6) > 0.01 {
		t.Errorf("nearest saves %v, want five sixths", got)
	}
}

// TestEvaluateReachGains sets the cost that reach leaves beside the optima and the routing baselines.
func TestEvaluateReachGains(t *testing.T) {
	evaluation(t)
	drawn := func(topology string) *scenario.Scenario {
		path := fixtures.Path(t, "data/topologies/"+topology)
		return capped(load(t, path, workload.Options{Origins: "1", Items: 2000, Rate: 1000, Budget: budget(t, "10%")}))
	}
	networks := []struct {
		name string
		s    *scenario.Scenario
		most float64 // against the optimum on the paths
	}{
		{"geant45_capped", load(t, fixtures.Path(t, "scenarios/geant45_capped.json.gz"), workload.Options{}), 0.9},
		{"dtelekom_capped", load(t, fixtures.Path(t, "scenarios/dtelekom_capped.json"), workload.Options{}), 1},
		{"testbed", drawn("testbed.conf"), 1},
	}
	for _, network := range networks {
		s := network.s
		best, err := placement.SolveReach(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		onPath := 1 - optimum.Solve(s).Gain/best.UncachedCost
		left := 1 - reaching(t, s, 1, 600, 1).Saved
		line := fmt.Sprintf("%-16s reach %.4f; optimum on the paths %.4f, with reach %.4f (bound %.4f)",
			network.name, left, onPath, 1-best.Gain/best.UncachedCost, 1-best.Bound/best.UncachedCost)
		atMost(t, network.name+" against the optimum on the paths", left/onPath, network.most)
		for _, baseline := range []string{"nearest", "hash"} {
			rival := 1 - max(saved(t, s, baseline, Equal), saved(t, s, baseline, Tuned))
			line += fmt.Sprintf("; %s %.4f", baseline, rival)
			atMost(t, network.name+" against "+baseline, left/rival, 1)
		}
		t.Log(line)
	}
}

// TestEvaluateReachScenarios runs every shared scenario with and without capacities.
func TestEvaluateReachScenarios(t *testing.T) {
	evaluation(t)
	for _, name := range append(slices.Clone(paperNetworks), "geant_long_tail") {
		s := load(t, fixtures.Path(t, "scenarios/"+name+".json"), workload.Options{})
		harm(t, name, s, 600)
		harm(t, name+", capped", capped(s), 600)
	}
	for _, file := range []string{"dtelekom_capped.json", "geant45_capped.json.gz", "geant45_one_item_each.json.gz"} {
		s := load(t, fixtures.Path(t, "scenarios/"+file), workload.Options{})
		harm(t, file, s, 600)
		harm(t, file+", uncapped", uncapped(s), 600)
	}
}

// TestEvaluateReachDemand runs every kind of demand with and without capacities.
func TestEvaluateReachDemand(t *testing.T) {
	evaluation(t)
	for _, demand := range evaluatedDemands {
		for _, share := range []string{"1%", "5%"} {
			s, err := budget(t, share).Apply(tree(t, 3, 4, [3]int{5, 2, 1}, demandOptions(t, demand, 1)))
			if err != nil {
				t.Fatal(err)
			}
			harm(t, demand+" "+share, s, 600)
			harm(t, demand+" "+share+", capped", capped(s), 600)
		}
	}
}
