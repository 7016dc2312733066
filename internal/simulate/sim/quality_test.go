package sim

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

var draws = flag.Int("draws", 0, "run the full evaluation, on this many draws of each network")

var paperNetworks = []string{
	"grid_2d", "expander", "barabasi_albert", "small_world", "watts_strogatz", "erdos_renyi", "geant", "abilene", "dtelekom",
}

func load(t testing.TB, arg string, o workload.Options) *scenario.Scenario {
	t.Helper()
	s, err := workload.Load(t.Context(), arg, o)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func budget(t testing.TB, text string) workload.Budget {
	t.Helper()
	b, err := workload.ParseBudget(text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// run fails if the stores ever held more than the budget or a lease.
func run(t testing.TB, s *scenario.Scenario, o Options) Result {
	t.Helper()
	r, err := Run(t.Context(), s, o)
	if err != nil {
		t.Fatal(err)
	}
	if r.PeakBytes > r.BudgetBytes {
		t.Fatalf("%s held %d bytes of a budget of %d", r.Policy, r.PeakBytes, r.BudgetBytes)
	}
	for _, tenant := range r.Tenants {
		if tenant.PeakBytes > tenant.LeaseBytes {
			t.Fatalf("%s let a tenant pass its lease: %+v", r.Policy, tenant)
		}
	}
	return r
}

func atLeast(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(got >= want) {
		t.Errorf("%s is %.4f, want at least %.4f", what, got, want)
	}
}

func evaluation(t *testing.T) {
	t.Helper()
	if *draws == 0 {
		t.Skip("takes minutes: add -draws 1")
	}
}

func TestGameNearsTheOptimum(t *testing.T) {
	s := load(t, "paper:geant", workload.Options{Draw: 7})
	for _, loss := range []float64{0, 0.2} {
		r := run(t, s, Options{Rounds: 300, Loss: loss})
		atLeast(t, fmt.Sprint("the placement at loss ", loss), r.PlacementRatio, 0.985)
		atLeast(t, fmt.Sprint("the ratio at loss ", loss), r.Ratio, 0.97)
	}
	atLeast(t, "the placement at round 100", run(t, s, Options{Rounds: 100}).PlacementRatio, 0.96)
}

func TestDefaultsAreGoodWithin200Rounds(t *testing.T) {
	o := Defaults()
	o.Rounds = 200
	atLeast(t, "abilene", run(t, load(t, "paper:abilene", workload.Options{}), o).Ratio, 0.95)
	catalogue := load(t, "grid:2x5", workload.Options{Items: 2000, Rate: 500, Budget: budget(t, "10%")})
	atLeast(t, "a catalogue of 2,000", run(t, catalogue, o).Ratio, 0.93)
}

func TestPaperRuleConverges(t *testing.T) {
	s := load(t, "paper:abilene", workload.Options{})
	for _, o := range []Options{{Rounding: control.Hard, Weights: control.ByDegree}, {Rounding: control.Soft, Weights: control.Constant}} {
		o.Policy, o.Rounds = "paper", 1000
		atLeast(t, string(o.Rounding), run(t, s, o).Ratio, 0.85)
	}
}

func TestALoneNodeCachesWell(t *testing.T) {
	for _, capacity := range []int64{scenario.Unlimited, 100_000} {
		s := load(t, "grid:1x2", workload.Options{Items: 2000, ItemSize: 1000, Rate: 300, Entries: "1", Origins: "1", Budget: budget(t, "200kB")})
		origin := s.Items[0].Origin
		for i := range s.Demand {
			s.Demand[i].Node = 1 - origin
		}
		// With the origin's agent down, the other's route is PathEnd.
		s.Nodes[1-origin].Capacity = capacity
		s.Events = []scenario.Event{{At: 30 * time.Second, Kind: scenario.Fail, Node: origin}}
		o := Defaults()
		o.Rounds = 300
		atLeast(t, fmt.Sprint("the ratio at capacity ", capacity), run(t, s, o).Ratio, 0.9)
	}
}

func TestGameBeatsTheBaselinesOnATrace(t *testing.T) {
	s := traceScenario(t, "calgary-http-first9000.log", "scenarios/geant.json")
	game, best := contest(t, s, "2%", []Sizing{ByDegree})
	atLeast(t, "game's saving against "+best.Policy, game.Saved, best.Saved)
}

func traceScenario(t *testing.T, trace, topology string) *scenario.Scenario {
	return load(t, fixtures.Path(t, topology), workload.Options{Draw: 1, Trace: fixtures.Path(t, "data/traces/"+trace)})
}

// contest returns the results of game and of the best baseline.
func contest(t *testing.T, s *scenario.Scenario, share string, sizings []Sizing) (game, best Result) {
	s, err := budget(t, share).Apply(s)
	if err != nil {
		t.Fatal(err)
	}
	o := Defaults()
	o.Bounds = Bounds{}
	game = run(t, s, o)
	for _, p := range Policies() {
		for _, o.Sizing = range sizings {
			o.Policy = p.Name
			if p.Adaptive {
				break
			}
			if r := run(t, s, o); r.Saved > best.Saved {
				best = r
			}
		}
	}
	return game, best
}

// TestEvaluateNetworks prints a row for each network: the mean and the worst of
// its draws, the first of which is the shared scenario.
func TestEvaluateNetworks(t *testing.T) {
	evaluation(t)
	var early float64
	for i, name := range append(paperNetworks, "dtelekom_capped", "geant_long_tail") {
		count, want := *draws, 0.985
		if i >= len(paperNetworks) {
			count, want = 1, 0.98
		}
		mean, worst := [5]float64{}, [5]float64{1, 1, 1, 1, 1}
		for draw := range uint64(count) {
			arg := "paper:" + name
			if draw == 0 {
				arg = fixtures.Path(t, "scenarios/"+name+".json")
			}
			s := load(t, arg, workload.Options{Draw: draw})
			clean, lossy := run(t, s, Options{Seed: draw + 1}), run(t, s, Options{Seed: draw + 1, Loss: 0.2})
			first := run(t, s, Options{Seed: draw + 1, Rounds: 100})
			for k, figure := range [5]float64{first.PlacementRatio, clean.PlacementRatio, clean.Ratio, lossy.PlacementRatio, lossy.Ratio} {
				mean[k], worst[k] = mean[k]+figure/float64(count), math.Min(worst[k], figure)
			}
		}
		t.Logf("%-16s round 100, placement, ratio, and both with loss: mean %.3f, worst %.3f", name, mean, worst)
		atLeast(t, name+"'s worst placement", min(worst[1], worst[3]), want)
		if i < len(paperNetworks) {
			atLeast(t, name+"'s worst ratio", min(worst[2], worst[4]), 0.97)
			early += mean[0] / float64(len(paperNetworks))
		}
	}
	atLeast(t, "the mean placement at round 100", early, 0.96)
}

// TestEvaluateDefaults runs the shared scenarios with default settings.
func TestEvaluateDefaults(t *testing.T) {
	evaluation(t)
	wanted := map[string]float64{"dtelekom_capped.json": 0.98, "geant_long_tail.json": 0.97, "geant45_capped.json.gz": 0.97, "geant45_one_item_each.json.gz": 0.85}
	for _, name := range paperNetworks {
		wanted[name+".json"] = 0.98
	}
	for _, file := range slices.Sorted(maps.Keys(wanted)) {
		r := run(t, load(t, fixtures.Path(t, "scenarios/"+file), workload.Options{}), Defaults())
		t.Logf("%-30s %.3f", file, r.Ratio)
		atLeast(t, file, r.Ratio, wanted[file])
	}
}

func TestEvaluateTraces(t *testing.T) {
	evaluation(t)
	for _, trace := range []string{"calgary-http-first9000.log", "adaptsize-request.trace", "cloudPhysicsIO.oracleGeneral.bin"} {
		s := traceScenario(t, trace, "data/topologies/geant.conf")
		for _, share := range []string{"2%", "10%", "50%"} {
			game, best := contest(t, s, share, []Sizing{Equal, ByDegree, ByBetweenness})
			t.Logf("%s at %s: game saves %.4f, and %s sized by %s %.4f", trace, share, game.Saved, best.Policy, best.Sizing, best.Saved)
			want := best.Saved
			if strings.HasPrefix(trace, "cloudPhysics") && share == "50%" {
				want *= 0.95 // the known loss, which doc.go explains
			}
			atLeast(t, "game's saving", game.Saved, want)
		}
	}
}

func BenchmarkRun(b *testing.B) {
	for _, arg := range []string{"paper:geant", "paper:erdos_renyi"} {
		for _, policy := range []string{"lru", "game"} {
			b.Run(arg+"/"+policy, func(b *testing.B) {
				s, o, requests := load(b, arg, workload.Options{}), Defaults(), int64(0)
				o.Policy, o.Bounds = policy, Bounds{}
				for b.Loop() {
					requests += run(b, s, o).Requests
				}
				b.ReportMetric(float64(requests)/b.Elapsed().Seconds(), "requests/s")
			})
		}
	}
}
