package optimum

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/scenario"
)

// lpSolver is a program that reads an LP file and writes a solution file.
type lpSolver struct {
	program, debianPackage string
	args                   func(problem, solution string) []string
	optimal                *regexp.Regexp // matches an optimal solution and captures its value
}

var (
	glpk = lpSolver{
		"glpsol", "glpk-utils",
		func(problem, solution string) []string { return []string{"--lp", problem, "-w", solution} },
		regexp.MustCompile(`(?m)^s (?:bas \d+ \d+ f f|mip \d+ \d+ o) (\S+)`),
	}
	cbc = lpSolver{
		"cbc", "coinor-cbc",
		func(problem, solution string) []string { return []string{problem, "solve", "solu", solution} },
		regexp.MustCompile(`^Optimal - objective value (\S+)`),
	}
)

// solve returns the optimum of s's exported problem, and the program's CPU time.
func (solver lpSolver) solve(t testing.TB, s *scenario.Scenario, whole bool) (float64, time.Duration) {
	t.Helper()
	if _, err := exec.LookPath(solver.program); err != nil {
		t.Skipf("skipped: %s is not installed (Debian package %s)", solver.program, solver.debianPackage)
	}
	dir := t.TempDir()
	problem, solution := filepath.Join(dir, "problem.lp"), filepath.Join(dir, "solution")
	var text bytes.Buffer
	if err := errors.Join(WriteLP(&text, s, whole), os.WriteFile(problem, text.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), solver.program, solver.args(problem, solution)...)
	log, runErr := cmd.CombinedOutput()
	answer, readErr := os.ReadFile(solution)
	match := solver.optimal.FindSubmatch(answer)
	if err := errors.Join(runErr, readErr); err != nil || match == nil {
		t.Fatalf("%s found no optimum: %v\n%s", solver.program, err, log)
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return value, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
}

func TestSolversAgreeWithTheBound(t *testing.T) {
	for _, solver := range []lpSolver{glpk, cbc} {
		t.Run(solver.program, func(t *testing.T) {
			for seed := range uint64(12) {
				d := draw{tenants: int(seed / 4 * 2), nodes: 25, items: 40, consumers: 10, requests: 200, zipf: 0.9, copies: 50, unequal: seed&1 == 1}
				tolerance := 1e-6
				if seed&2 != 0 {
					d.capacity, tolerance = 1.5, 1e-4
				}
				s := d.scenario(seed)
				want, _ := solver.solve(t, s, false)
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
	for _, solver := range []lpSolver{glpk, cbc} {
		t.Run(solver.program, func(t *testing.T) {
			const runs = 12
			missed := 0
			for seed := range uint64(runs) {
				s := draw{tenants: int(seed / 4), nodes: 8, items: 12, consumers: 4, requests: 60, zipf: 1.2, copies: 12, unequal: true, capacity: 2}.scenario(seed)
				want, _ := solver.solve(t, s, true)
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
	for _, solver := range []lpSolver{glpk, cbc} {
		for _, c := range cornerCases {
			t.Run(solver.program+"/"+c.name, func(t *testing.T) {
				if c.bound > 1e12 {
					t.Skip("skipped: sizes of a petabyte are outside the solvers' tolerances")
				}
				relaxed, _ := solver.solve(t, c.scenario(), false)
				near(t, "the relaxed optimum", relaxed, c.bound, 1e-6)
				whole, _ := solver.solve(t, c.scenario(), true)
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
