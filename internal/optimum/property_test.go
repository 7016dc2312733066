package optimum

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/scenario"
)

// TestMain fixes rapid's seed; -rapid.seed=0 on the command line draws a new one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// tiny draws a scenario small enough for brute force, rich in zeros and ties.
func tiny(t *rapid.T, sizes ...int64) *scenario.Scenario {
	nodes := rapid.IntRange(2, 6).Draw(t, "nodes")
	s := &scenario.Scenario{Budget: rapid.Int64Range(0, 30).Draw(t, "budget")}
	for v := range nodes {
		capacity := rapid.SampledFrom([]int64{scenario.Unlimited, 4, 7, 10, 3, 0}).Draw(t, "capacity")
		s.Nodes = append(s.Nodes, scenario.Node{Capacity: capacity})
		for u := range v {
			if u == v-1 || rapid.IntRange(0, 2).Draw(t, "link") == 2 {
				s.Links = append(s.Links, scenario.Link{A: u, B: v, Cost: rapid.SampledFrom([]float64{1, 0.3, 2.5, 0}).Draw(t, "cost")})
			}
		}
	}
	for i := range 12 / (nodes - 1) {
		s.Items = append(s.Items, scenario.Item{
			Origin: rapid.IntRange(0, nodes-1).Draw(t, "origin"),
			Size:   rapid.SampledFrom(sizes).Draw(t, "size"),
		})
		for v := range nodes {
			s.Demand = append(s.Demand, scenario.Demand{Node: v, Item: i, Rate: rapid.SampledFrom([]float64{1, 0, 0.7, 4}).Draw(t, "rate")})
		}
	}
	return s
}

// leased is tiny with up to two tenants.
func leased(t *rapid.T, sizes ...int64) *scenario.Scenario {
	s := tiny(t, sizes...)
	left := s.Budget
	for k := range rapid.IntRange(0, 2).Draw(t, "tenants") {
		s.Tenants = append(s.Tenants, tenant(k, rapid.Int64Range(0, left).Draw(t, "lease")))
		left -= s.Tenants[k].Lease
	}
	for i := range s.Items {
		s.Items[i].Name = fmt.Sprintf("/t%d/%d", i%3, i)
	}
	return s
}

// bruteForce returns the best gain of any placement.
func bruteForce(s *scenario.Scenario) float64 {
	placement := make(Placement, len(s.Nodes))
	var try func(pair int) float64
	try = func(pair int) float64 {
		if pair == len(s.Nodes)*len(s.Items) {
			return Gain(s, placement)
		}
		v, i := pair%len(s.Nodes), pair/len(s.Nodes)
		best := try(pair + 1)
		placement[v] = append(placement[v], i)
		if v != s.Items[i].Origin && feasible(s, placement) {
			best = max(best, try(pair+1))
		}
		placement[v] = placement[v][:len(placement[v])-1]
		return best
	}
	return try(0)
}

func TestAgainstBruteForce(t *testing.T) {
	runs, missed := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		s := leased(t, 2, 3, 4, 5, 8, 1)
		best := bruteForce(s)
		for _, method := range methods {
			checkResult(t, s, method(s))
		}
		if runs++; shortfall(Solve(s).Gain, best) > closeEnough {
			missed++
		}
		// The raw bounds, as those of a Result are raised to its gain.
		tight, _ := newProblem(s).tightened()
		if bound := min(Bound(s), relax(tight).bound); bound < best*(1-1e-12) {
			t.Fatalf("bound %g is under the best gain, %g", bound, best)
		}
	})
	t.Logf("Solve missed the optimum in %d of %d draws", missed, runs)
	if missed*100 > runs {
		t.Error("that is over 1%")
	}
}

func TestPublishedGuarantees(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := tiny(t, 2)
		if greedy, best := Greedy(s).Gain, bruteForce(s); greedy < best/2*(1-1e-12) {
			t.Fatalf("greedy gains %g, under half of %g", greedy, best)
		}
		if r := Pipage(s); r.Gain < (1-1/math.E)*r.TightBound {
			t.Fatalf("pipage gains %g, under 1 - 1/e of %g", r.Gain, r.TightBound)
		}
	})
}

func TestPipageLosesNothingInExpectation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, _ := newProblem(tiny(t, 2)).tightened()
		blends := make([]blend, len(p.items))
		for j, s := range p.slots {
			if !p.usable(&s) {
				continue
			}
			blends[s.item] = append(blends[s.item], part{layout{slots: []int32{int32(j)}}, rapid.Float64Range(0, 1).Draw(t, "share")})
		}
		r := &relaxation{shares: make([]float64, len(p.slots))}
		p.share(blends, r.shares)
		expected, before := 0.0, pipage{problem: p, shares: r.shares, saved: make([]float64, p.widest)}
		for _, it := range p.items {
			if it.first < it.end {
				expected += before.expectedGain(it.first, it.first)
			}
		}
		if gain := p.gain(r.roundByPipage(p).held); gain < expected-1e-6 {
			t.Fatalf("rounding took the gain from %g to %g", expected, gain)
		}
	})
}

// A feasible fractional solution as good as the bound proves the bound is L*.
func TestRelaxationMeetsItsBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newProblem(leased(t, 2, 3, 4, 5, 8, 1))
		r := relax(p)
		near(t, "the relaxed gain", p.relaxedGain(r.shares), r.bound, enoughAccuracy)
		loads := make([]float64, len(p.limits))
		for j, share := range r.shares {
			for _, row := range p.rows(&p.slots[j]) {
				if loads[row] += share * float64(p.sizeAt(int32(j))); loads[row] > float64(p.limits[row])*(1+1e-9) {
					t.Fatalf("row %d holds %g bytes of %d", row, loads[row], p.limits[row])
				}
			}
		}
	})
}

func TestPricerFindsTheBestLayout(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := draw{nodes: 11, items: 1, consumers: 7, zipf: 1, copies: 20}.scenario(rapid.Uint64().Draw(t, "seed"))
		p := newProblem(s)
		prices := rapid.SliceOfN(rapid.Float64Range(0, 150), len(p.limits), len(p.limits)).Draw(t, "prices")
		best, held := 0.0, make([]bool, len(p.slots))
		for subset := range 1 << len(held) {
			var l layout
			for j := range held {
				if held[j] = subset>>j&1 == 1; held[j] {
					l.slots = append(l.slots, int32(j))
				}
			}
			best = max(best, p.gain(held)-p.rent(0, l, prices))
		}
		l := newPricer(p).best(0, prices)
		near(t, "profit", l.gain-p.rent(0, l, prices), best, 1e-9)
		for j := range held {
			held[j] = slices.Contains(l.slots, int32(j))
		}
		near(t, "gain", l.gain, p.gain(held), 1e-12)
	})
}
