package tiers

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// draw makes a problem of up to so many items and caches. Whole hops and small
// counts of requests make ties, and tiers that are off the hull, common.
func draw(rng *rand.Rand, items, tiers int, caches int64, equal bool) problem {
	requests := make([]float64, 1+rng.IntN(items))
	zipf, counted := 2*rng.Float64(), rng.IntN(3) == 0
	for i := range requests {
		requests[i] = math.Pow(float64(i+1), -zipf)
		if counted {
			requests[i] = math.Ceil(5 * requests[i])
		}
	}
	c, _ := newCatalogue(len(requests), func(i int) (float64, int64) {
		if equal {
			return requests[i], 3
		}
		return requests[i], 1 + rng.Int64N(9)
	})
	levels, hops := make([]tier, tiers), float64(rng.IntN(2))
	for t := range levels {
		caches = 1 + rng.Int64N(caches)
		levels[t] = tier{caches, hops}
		hops += float64(1+rng.IntN(4)) + float64(rng.IntN(2))*rng.Float64()
	}
	return newProblem(c, levels, hops, int64(math.Pow(rng.Float64(), 2)*1.1*float64(c.Bytes()*levels[0].caches)))
}

// bruteForce tries every tier for every item from i on.
func bruteForce(p problem, i int, room int64) float64 {
	if i == p.Items() {
		return 0
	}
	share := p.density[i] * float64(p.size(i))
	best := share*p.origin + bruteForce(p, i+1, room)
	for _, t := range p.tiers {
		if need := t.caches * p.size(i); need <= room {
			best = min(best, share*t.hops+bruteForce(p, i+1, room-need))
		}
	}
	return best
}

// knapsack is bruteForce by dynamic programming over the budget, for equal sizes.
func knapsack(p problem) float64 {
	saved := make([]float64, p.budget/p.size(0)+1)
	for i := range p.Items() {
		for room := int64(len(saved) - 1); room > 0; room-- {
			for _, t := range p.tiers {
				if t.caches <= room {
					saved[room] = max(saved[room], saved[room-t.caches]+p.share(i, i+1)*(p.origin-t.hops))
				}
			}
		}
	}
	return p.origin - saved[len(saved)-1]
}

// check holds a solution against the true optimum.
func check(t *testing.T, p problem, s solution, optimum float64) {
	t.Helper()
	const slack = 1e-10
	used, hops := int64(0), p.origin
	for tier, h := range s.held {
		used += p.tiers[tier].caches * h.bytes
		hops -= h.share * (p.origin - p.tiers[tier].hops)
	}
	switch {
	case used > p.budget || math.Abs(hops-s.hops) > slack:
		t.Errorf("the split takes %d bytes and %v hops", used, hops)
	case !slices.IsSorted([]float64{s.bound - slack, optimum, s.hops + slack, s.greedy + 2*slack}):
		t.Error("the bound, the optimum, the plan and greedy are out of order")
	case p.equal && !s.exact, s.exact && s.hops > optimum+slack:
		t.Error("the plan is not exact")
	}
	if t.Failed() {
		t.Fatalf("%d items, tiers %v, origin %v, budget %d: got %+v; the optimum is %v", p.Items(), p.tiers, p.origin, p.budget, s, optimum)
	}
}

func TestSolveAgainstBruteForce(t *testing.T) {
	rng, beaten := rand.New(rand.NewPCG(1, 1)), 0
	for i := range 3000 {
		p := draw(rng, 6, 2+rng.IntN(3), 12, i%2 == 0)
		s := p.solve()
		check(t, p, s, bruteForce(p, 0, p.budget))
		if s.hops < s.greedy-1e-9 {
			beaten++
		}
	}
	if beaten < 100 {
		t.Errorf("only %d cases needed more than greedy", beaten)
	}
}

func TestSolveAgainstDynamicProgramming(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 400 {
		p := draw(rng, 150, 2+rng.IntN(4), 60, true)
		check(t, p, p.solve(), knapsack(p))
	}
}

func TestFormulasAgainstAScan(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 5000 {
		c, _ := Zipf(1+rng.IntN(400), 0.05+2.5*rng.Float64(), 1)
		n, access := 2+rng.Int64N(63), 3*rng.Float64()
		metro := access + 0.01 + 6*rng.Float64()
		slots := 1 + int64(math.Pow(rng.Float64(), 3)*1.1*float64(n*c.Bytes()))
		p := newProblem(c, []tier{{n, access}, {1, metro}}, metro+0.01+6*rng.Float64(), slots)
		k, hops := 0, math.Inf(1)
		for try := range min(c.Bytes(), slots/n) + 1 {
			if s := p.splitAt(int(try), int(min(c.Bytes(), slots-(n-1)*try))); s.hops < hops {
				k, hops = int(try), s.hops
			}
		}
		m, _ := p.margin()
		s, closed, newton := p.solve(), p.estimate(m.closedForm(), 0), p.estimate(m.newton())
		if s.held[0].items != k || closed.K != k || newton.K != k || math.Abs(s.hops-hops) > 1e-12 || math.Abs(closed.Root-newton.Root) > 1e-6 {
			t.Fatalf("%+v: the scan gives %d and %v; got %+v, %+v and %+v", m, k, hops, s, closed, newton)
		}
	}
}

func TestTheMarginsDerivative(t *testing.T) {
	m, _ := paper(0.9, 32, 20000).plan(t).problem.margin()
	for _, k := range []float64{0, 100, 261, 600} {
		const h = 1e-4
		before, _ := m.at(k - h)
		after, _ := m.at(k + h)
		if _, slope := m.at(k); math.Abs((after-before)/(2*h)/slope-1) > 1e-6 {
			t.Errorf("at %v: got %v, want %v", k, slope, (after-before)/(2*h))
		}
	}
}
