package optimum

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// closeEnough is the gap at which the search stops.
const closeEnough = 1e-4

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
		runs++
		if shortfall(Solve(s).Gain, best) > closeEnough {
			missed++
		}
		// The raw bounds, as those of a Result are raised to its gain.
		tight, _ := newProblem(s).Tightened()
		if bound := min(Bound(s), relax(tight).Bound); bound < best*(1-1e-12) {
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

// loads returns the bytes that shares put in each row.
func loads(p *packing.Problem, shares []float64) []float64 {
	loads := make([]float64, len(p.Limits))
	for j, s := range p.Slots {
		it := p.Items[s.Item]
		loads[it.Pool] += shares[j] * float64(it.Size)
		loads[p.Pools+s.Node] += shares[j] * float64(it.Size)
	}
	return loads
}

func TestPipageLosesNothingInExpectation(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, _ := newProblem(tiny(t, 2)).Tightened()
		shares := rapid.SliceOfN(rapid.Float64Range(0, 1), len(p.Slots), len(p.Slots)).Draw(t, "shares")
		drawn := loads(p, shares)
		for j, s := range p.Slots {
			row := p.Pools + s.Node
			if shares[j] > 0 {
				shares[j] *= min(1, float64(p.Limits[0])/drawn[0], float64(p.Limits[row])/drawn[row])
			}
			if !p.Usable(s) {
				shares[j] = 0
			}
		}
		expected := 0.0
		for i, it := range p.Items {
			expected += p.Model.ExpectedGain(int32(i), shares[it.First:it.End]) * float64(it.Size)
		}
		if gain := packing.Round(p, shares).Gain(); gain < expected-1e-6 {
			t.Fatalf("rounding took the gain from %g to %g", expected, gain)
		}
	})
}

// A feasible fractional solution as good as the bound proves the bound is L*.
func TestRelaxationMeetsItsBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newProblem(leased(t, 2, 3, 4, 5, 8, 1)).Problem
		r := relax(p)
		near(t, "the relaxed gain", p.RelaxedGain(r.Shares), r.Bound, 1e-3)
		for row, load := range loads(p, r.Shares) {
			if load > float64(p.Limits[row])*(1+1e-9) {
				t.Fatalf("row %d holds %g bytes of %d", row, load, p.Limits[row])
			}
		}
	})
}

func TestBestFindsTheBestLayout(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newProblem(draw{nodes: 11, items: 1, consumers: 7, zipf: 1, copies: 20}.scenario(rapid.Uint64().Draw(t, "seed")))
		rents := rapid.SliceOfN(rapid.Float64Range(0, 300), len(p.slots), len(p.slots)).Draw(t, "rents")
		best, held := 0.0, make([]bool, len(p.slots))
		profit := func(holds func(j int) bool) float64 {
			rent := 0.0
			for j := range held {
				held[j] = holds(j)
				if held[j] {
					rent += rents[j]
				}
			}
			return p.Gain(0, held) - rent
		}
		for subset := range 1 << len(held) {
			best = max(best, profit(func(j int) bool { return subset>>j&1 == 1 }))
		}
		offer := p.Best(0, rents, true)
		near(t, "profit", profit(func(j int) bool { return slices.Contains(offer.Slots, int32(j)) }), best, 1e-9)
		near(t, "gain", offer.Gain, p.Gain(0, held), 1e-12)
	})
}
