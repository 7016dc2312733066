package optimum

import (
	"errors"
	"io"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/test/lptest"
)

func exported(s *scenario.Scenario, whole bool) func(io.Writer) error {
	return func(w io.Writer) error { return WriteLP(w, s, whole) }
}

func TestSolversAgreeWithTheBound(t *testing.T) {
	for _, solver := range []lptest.Solver{lptest.GLPK, lptest.CBC} {
		t.Run(solver.Program, func(t *testing.T) {
			for seed := range uint64(12) {
				d := draw{tenants: int(seed / 4 * 2), nodes: 25, items: 40, consumers: 10, requests: 200, zipf: 0.9, copies: 50, unequal: seed&1 == 1}
				tolerance := 1e-6
				if seed&2 != 0 {
					d.capacity, tolerance = 1.5, 1e-4
				}
				s := d.scenario(seed)
				want, _ := solver.Solve(t, exported(s, false))
				near(t, "Bound", Bound(s), want, tolerance)
				if Bound(s) < want*(1-1e-8) {
					t.Errorf("seed %d: bound %g is under the LP's optimum, %g", seed, Bound(s), want)
				}
			}
		})
	}
}

// Few copies of unequal sizes leave a gap that no placement can close, so the
// yardstick here is the integer optimum, which local search may miss.
func TestSolversAgreeWithThePlacement(t *testing.T) {
	for _, solver := range []lptest.Solver{lptest.GLPK, lptest.CBC} {
		t.Run(solver.Program, func(t *testing.T) {
			const runs = 12
			missed := 0
			for seed := range uint64(runs) {
				s := draw{tenants: int(seed / 4), nodes: 8, items: 12, consumers: 4, requests: 60, zipf: 1.2, copies: 12, unequal: true, capacity: 2}.scenario(seed)
				want, _ := solver.Solve(t, exported(s, true))
				gain := Solve(s).Gain
				near(t, "Gain", gain, want, 0.01)
				if shortfall(gain, want) > closeEnough {
					missed++
				}
			}
			if missed > 1 {
				t.Errorf("missed the optimum in %d of %d draws", missed, runs)
			}
		})
	}
}

func TestSolversReadCornerCases(t *testing.T) {
	for _, solver := range []lptest.Solver{lptest.GLPK, lptest.CBC} {
		for _, c := range cornerCases {
			t.Run(solver.Program+"/"+c.name, func(t *testing.T) {
				if c.bound > 1e12 {
					t.Skip("skipped: sizes of a petabyte are outside the solvers' tolerances")
				}
				relaxed, _ := solver.Solve(t, exported(c.scenario(), false))
				near(t, "the relaxed optimum", relaxed, c.bound, 1e-6)
				whole, _ := solver.Solve(t, exported(c.scenario(), true))
				near(t, "the whole optimum", whole, c.gain, 1e-6)
			})
		}
	}
}

func TestWriteLPReportsAFailedWrite(t *testing.T) {
	_, closed := io.Pipe()
	if err := closed.Close(); err != nil {
		t.Fatal(err)
	}
	if err := WriteLP(closed, line(10), false); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("WriteLP returned %v, want %v", err, io.ErrClosedPipe)
	}
}
