package placement

import (
	"context"
	"flag"
	"io"
	"testing"

	"github.com/ndncache/ndncache/internal/test/lptest"
)

var (
	background = context.Background()
	cbcDraws   = flag.Uint64("cbc-draws", 7, "how many problems to compare with CBC")
	cbcFirst   = flag.Uint64("cbc-first", 0, "the seed of the first")
)

func exported(p Problem) func(io.Writer) error {
	return func(w io.Writer) error { return WriteLP(background, w, p) }
}

func TestWithinOnePercentOfCBC(t *testing.T) {
	finished, optimal, worst, widest := 0, 0, 0.0, 0.0
	for seed := *cbcFirst; seed < *cbcFirst+*cbcDraws; seed++ {
		p := varied(seed).problem(seed)
		best, _, done := lptest.CBC.Within(t, 2, exported(p))
		if !done {
			continue
		}
		s := solveAndCheck(t, p)
		excess := (s.Cost - best) / max(best, 1)
		if bound := rawBound(t, p); excess > 0.01 || excess < -1e-6 || bound > best*(1+1e-7) {
			t.Errorf("seed %d: cost %.9g and bound %.9g, where CBC has %.9g: %+v", seed, s.Cost, bound, best, varied(seed))
		}
		finished++
		if excess < 1e-6 {
			optimal++
		}
		worst, widest = max(worst, excess), max(widest, s.Gap())
	}
	t.Logf("CBC finished %d of %d; %d plans were optimal, the worst cost %.3f%% more, and the widest gap was %.2f%%", finished, *cbcDraws, optimal, 100*worst, 100*widest)
	if finished == 0 {
		t.Error("nothing was compared")
	}
}

func TestSolversReadTheExport(t *testing.T) {
	films := draw{nodes: 10, cities: 5, items: 30, tenants: 2, requests: 300, lease: 0.5, capacity: 2, size: 675e6, present: true, alpha: 0.7, reactive: 0.1}
	idle, full, unasked := films, films, films
	idle.lease, full.reactive, unasked.requests = 0, 1, 0
	for _, solver := range []lptest.Solver{lptest.GLPK, lptest.CBC} {
		for name, d := range map[string]draw{"films": films, "no budget": idle, "all reactive": full, "no demand": unasked} {
			t.Run(solver.Program+"/"+name, func(t *testing.T) {
				p := d.problem(1)
				best, _ := solver.Solve(t, exported(p))
				near(t, "Cost", solveAndCheck(t, p).Cost, best, 1e-4)
			})
		}
	}
}
