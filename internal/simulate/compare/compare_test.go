package compare

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/simulate/sim"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

func load(t *testing.T, name string) *scenario.Scenario {
	t.Helper()
	s, err := workload.Load(t.Context(), name, workload.Options{Draw: 1})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func plan(rounds int, policies ...string) Plan {
	p := Plan{Policies: policies, Options: sim.Defaults()}
	p.Options.Rounds = rounds
	return p
}

func run(t *testing.T, s *scenario.Scenario, p Plan) *Comparison {
	t.Helper()
	c, err := Run(t.Context(), s, p)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var out strings.Builder
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// outputs is the comparison in every format.
func outputs(t *testing.T, c *Comparison) string {
	t.Helper()
	return written(t, func(w io.Writer) error {
		c.WriteText(w)
		return errors.Join(json.NewEncoder(w).Encode(c), c.WriteCSV(w), c.WriteHTML(w))
	})
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

func TestWorkersDoNotChangeTheResult(t *testing.T) {
	s, p := load(t, "paper:abilene"), plan(20, "all")
	p.Sizings, p.Sweep, p.Options.Loss, p.Jobs = []string{"all"}, true, 0.1, 1
	want := outputs(t, run(t, s, p))
	p.Jobs = 16
	if outputs(t, run(t, s, p)) != want {
		t.Error("16 workers gave other output than one")
	}
}

func TestRowsSumUpTheSimulatorsRuns(t *testing.T) {
	s, p := load(t, "paper:abilene"), plan(400, "LRU", "game", "lru")
	var mu sync.Mutex
	var furthest float64
	p.Progress = func(share float64) { mu.Lock(); furthest = max(furthest, share); mu.Unlock() }
	p.Sizings, p.Seeds, p.Options.Seed, p.Sweep = []string{"degree"}, 2, 7, true
	c := run(t, s, p)
	var budgets []int64
	for _, o := range c.Budgets {
		budgets = append(budgets, o.BudgetBytes)
	}
	if !slices.Equal(budgets, []int64{28000, 7000, 14000, 56000, 112000}) || len(c.Budgets[0].Policies) != 2 || furthest != 1 {
		t.Fatalf("budgets %v, %d rows, progress %v", budgets, len(c.Budgets[0].Policies), furthest)
	}
	for _, row := range c.Budgets[0].Policies {
		var gains [2]float64
		for i := range gains {
			o := p.Options
			o.Policy, o.Sizing, o.Seed = row.Policy, sim.ByDegree, 7+uint64(i)
			r, err := sim.Run(t.Context(), s, o)
			if err != nil {
				t.Fatal(err)
			}
			gains[i] = r.Gain
		}
		if !near(row.Gain.Mean, (gains[0]+gains[1])/2) || !near(row.Gain.SD, math.Abs(gains[0]-gains[1])/math.Sqrt2) {
			t.Errorf("%v: %+v from %v", row.Variant, row.Gain, gains)
		}
		var late float64
		for i := mostSamples / 2; i < len(row.Series); i++ {
			late += row.Series[i].Gain * (row.Series[i].Seconds - row.Series[i-1].Seconds) / 200
		}
		if len(row.Series) != mostSamples || !near(late, row.Gain.Mean) {
			t.Errorf("%v: %d samples, whose second half averages %v, not %v", row.Variant, len(row.Series), late, row.Gain.Mean)
		}
	}
}

func TestCancelStopsALongRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	p := plan(sim.MaxRounds)
	p.Progress = func(float64) { cancel() }
	if _, err := Run(ctx, load(t, "paper:abilene"), p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestDefaultsSuitTheScenario(t *testing.T) {
	s := &scenario.Scenario{Events: []scenario.Event{{At: 1000 * time.Second}}}
	if p := plan(0).withDefaults(s); p.Options.Rounds != 1500 {
		t.Errorf("%d rounds for an event at 1000s", p.Options.Rounds)
	}
	for demand, want := range map[int]int{0: 64, 1_000_000: 8} {
		if jobs := defaultJobs([]*trial{{s: &scenario.Scenario{Demand: make([]scenario.Demand, demand)}}}, 64); jobs != want {
			t.Errorf("%d jobs for %d demands, want %d", jobs, demand, want)
		}
	}
}

func TestNothingToSaveStaysFinite(t *testing.T) {
	for name, change := range map[string]func(*scenario.Scenario){
		"no budget": func(s *scenario.Scenario) { s.Budget = 0 },
		"no demand": func(s *scenario.Scenario) { s.Demand = nil },
	} {
		s, p := load(t, "paper:abilene"), plan(1)
		change(s)
		p.Sweep = true
		if text := outputs(t, run(t, s, p)); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") || strings.Contains(text, "cuts traffic") {
			t.Errorf("%s: %.1500s", name, text)
		}
	}
}

func TestAnswer(t *testing.T) {
	outcome := func(budget int64, game, lru, lfu float64) Outcome {
		row := func(v Variant, saved float64) Row {
			return Row{Variant: v, Saved: Stat{saved, 0.01}, Runs: []Measurement{{UncachedCost: 1}}}
		}
		o := Outcome{BudgetBytes: budget, Policies: []Row{row(Variant{"game", ""}, game), row(Variant{"lru", sim.Equal}, lru), row(Variant{"lfu", sim.Equal}, lfu)}}
		o.OverLRU = o.advantage()
		return o
	}
	rising := outcome(100, 0.6, 0.2, 0.3)
	for i := range 40 {
		rising.Policies[0].Series = append(rising.Policies[0].Series, Sample{Gain: float64(i)})
	}
	for want, budgets := range map[string][]Outcome{
		"game cuts traffic cost by 50.0% compared with lru":    {outcome(100, 0.6, 0.2, 0.3)},
		"game does worse than lru: traffic costs 100.0% more":  {outcome(100, 0.2, 0.6, 0.3)},
		"game and lru show no clear difference":                {outcome(100, 0.41, 0.4, 0.3)},
		"The best baseline, lfu, beats game here: it saves 70": {outcome(100, 0.6, 0.2, 0.7)},
		"lru needs more than 200 B":                            {outcome(100, 0.6, 0.2, 0.3), outcome(200, 0.8, 0.5, 0.6)},
		"lru needs between 200 B and 400 B":                    {outcome(100, 0.6, 0.2, 0.3), outcome(200, 0.8, 0.5, 0.6), outcome(400, 0.9, 0.7, 0.8)},
		"game was still improving":                             {rising},
	} {
		c := Comparison{Budgets: budgets, s: &scenario.Scenario{Budget: 100}}
		if got := strings.Join(c.answer(), "\n"); !strings.Contains(got, want) {
			t.Errorf("want %q in:\n%s", want, got)
		}
	}
}

func TestNamesStayTextInCSVAndOnATerminal(t *testing.T) {
	s := load(t, "paper:abilene")
	s.Name = "=1+1,\"\x1b[2J\n"
	c := run(t, s, plan(2, "lru"))
	lines, err := csv.NewReader(strings.NewReader(written(t, c.WriteCSV))).ReadAll()
	if err != nil || len(lines) != 1+defaultSeeds || !strings.HasPrefix(lines[1][0], `'=1+1,"`) {
		t.Errorf("%v: %q", err, lines)
	}
	if strings.Contains(outputs(t, c), "\x1b") {
		t.Error("an escape got through")
	}
}

func TestReproduceDrawsEachNetworkAfresh(t *testing.T) {
	p := plan(6, "lru")
	p.Seeds = 2
	r, err := Reproduce(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	for i, name := range topology.PaperNetworks {
		s, runs := load(t, "paper:"+name), r.Networks[i].Policies[0].Runs
		if r.Networks[i].Name != name || !near(runs[0].Bound, optimum.Bound(s)) || runs[1].Bound == runs[0].Bound ||
			!near(runs[0].EqualSizeBound, optimum.Bound(optimum.EqualSizes(s))) || r.Networks[i].EqualSizeRatio.Mean >= 1 {
			t.Errorf("%s: %+v", name, r.Networks[i])
		}
	}
	series := r.Changing.Budgets[0].Policies[0].Series
	if series[2].Bound <= series[1].Bound || series[3].BudgetBytes != 304_000 || series[4].BudgetBytes != 202_000 {
		t.Errorf("the phases are not thirds: %+v", series)
	}
	for i, phase := range r.Phases {
		if last := series[2*i+1]; !near(phase.Ratios[0], last.Gain/last.Bound) {
			t.Errorf("%+v from %+v", phase, last)
		}
	}
}
