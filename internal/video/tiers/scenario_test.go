package tiers

import (
	"flag"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/simulate/sim"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

var evaluate = flag.Bool("evaluate", false, "run the agents on the larger scenarios, for some minutes")

func scenarioOf(t *testing.T, p *Plan) *scenario.Scenario {
	t.Helper()
	s, err := p.Scenario(0)
	if err != nil {
		t.Fatal(err)
	}
	for _, n := range s.Nodes {
		if cache := n.Name != "origin" && !strings.HasPrefix(n.Name, "users"); n.Capacity != map[bool]int64{true: scenario.Unlimited}[cache] {
			t.Fatalf("%s has a capacity of %d", n.Name, n.Capacity)
		}
	}
	return s
}

// The solver knows nothing of tiers, and may hold an item in only some caches of
// one. Its linear program must still have the plan's bound as its optimum.
func TestTheSolverAgrees(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for i := range 200 {
		q := draw(rng, 60, 2+rng.IntN(2), 1, i%2 == 0)
		n := Network{Hops: []float64{q.origin}}
		caches := 1
		for t := len(q.tiers) - 1; t >= 0; t-- {
			caches *= 1 + rng.IntN(3)
			n.Upper, n.Hops = append([]int{caches}, n.Upper...), append([]float64{q.tiers[t].hops}, n.Hops...)
		}
		n.Access, n.Upper = []Access{{Caches: caches}}, n.Upper[1:]
		p, err := New(t.Context(), q.Catalogue, n, 27+rng.Int64N(int64(caches)*q.Bytes()), 1)
		if err != nil {
			t.Fatal(err)
		}
		s := scenarioOf(t, p)
		if hops := q.origin * (1 - optimum.Bound(s)/s.UncachedCost()); math.Abs(hops-p.BoundHops) > 1e-4*q.origin {
			t.Fatalf("case %d, %+v: the solver's bound is %v hops, and the plan's %v", i, n, hops, p.BoundHops)
		}
	}
}

func TestScenarioScalesItemsAndBudgetAlike(t *testing.T) {
	p := question{50, 1, 30, []int{4, 1}, []float64{1, 4.5, 8}}.plan(t)
	for size, want := range map[int64]int64{0: PacketSize, 1000: 1000, itemSize: itemSize} {
		if s, err := p.Scenario(size); err != nil || s.Budget != 30*want || s.CatalogueBytes() != 50*want {
			t.Errorf("size %d: got %+v, %v", size, s, err)
		}
	}
}

// excess runs the agents from empty stores, and returns how far the hops that
// their requests travelled are over the plan's, as a share of it.
func excess(t *testing.T, p *Plan, s *scenario.Scenario, o sim.Options) (over, ratio float64) {
	t.Helper()
	r, err := sim.Run(t.Context(), s, o)
	if err != nil {
		t.Fatal(err)
	}
	return p.problem.origin*(1-r.Saved)/p.MeanHops - 1, r.Ratio
}

func TestTheAgentsFindThePlan(t *testing.T) {
	p, o := question{500, 0.9, 500, []int{8, 1}, []float64{1, 4.5, 8}}.plan(t), sim.Defaults()
	o.Reactive = 0
	if over, _ := excess(t, p, scenarioOf(t, p), o); math.Abs(over) > 0.02 {
		t.Errorf("the agents are %.2f%% over the plan", 100*over)
	}
}

func TestEvaluateAgents(t *testing.T) {
	if !*evaluate {
		t.Skip("needs -evaluate")
	}
	for _, q := range []question{
		{500, 0.9, 500, []int{8, 1}, []float64{1, 4.5, 8}},
		{1000, 0.6, 200, []int{4, 1}, []float64{1, 3, 10}},
		{2000, 1, 2000, []int{16, 1}, []float64{1.5, 4.5, 8}},
		{2000, 1.1, 2000, []int{32, 1}, []float64{1, 4.5, 8}},
		{1000, 0.8, 3000, []int{8, 1}, []float64{2, 7.5, 8}},
		{2000, 0.9, 2000, []int{16, 4, 1}, []float64{1, 3, 4.5, 8}},
		paper(0.9, 32, 20000),
	} {
		t.Run(q.String(), func(t *testing.T) {
			p, o := q.plan(t), sim.Defaults()
			s := scenarioOf(t, p)
			r := optimum.Solve(s)
			over, ratio := excess(t, p, s, o)
			o.Reactive = 0
			overClaimed, _ := excess(t, p, s, o)
			t.Logf("plan %.4f, optimum %.4f; game %+.1f%% (ratio %.3f), with reactive 0 %+.1f%%",
				p.MeanHops, p.problem.origin*(1-r.Gain/r.UncachedCost), 100*over, ratio, 100*overClaimed)
			if overClaimed > 0.02 {
				t.Error("the agents are over 2% from the plan")
			}
		})
	}
}
