// Package lptest runs GLPK and CBC on exported programs, for tests.
package lptest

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
)

// Solver is a program that reads an LP file and writes a solution file.
type Solver struct {
	Program       string
	debianPackage string
	args          func(problem, solution, seconds string) []string
	optimal       *regexp.Regexp // matches an optimal solution and captures its value
	timedOut      string         // in the log
}

// The solvers.
var (
	GLPK = Solver{
		"glpsol", "glpk-utils",
		func(problem, solution, seconds string) []string {
			return []string{"--lp", problem, "--tmlim", seconds, "-w", solution}
		},
		regexp.MustCompile(`(?m)^s (?:bas \d+ \d+ f f|mip \d+ \d+ o) (\S+)`), "TIME LIMIT EXCEEDED",
	}
	CBC = Solver{
		"cbc", "coinor-cbc",
		func(problem, solution, seconds string) []string {
			return []string{problem, "sec", seconds, "solve", "solu", solution}
		},
		regexp.MustCompile(`^Optimal - objective value (\S+)`), "Stopped on time",
	}
)

// Solve returns the optimum of the program that write writes, and the solver's
// CPU time. It skips the test if the solver is not installed.
func (s Solver) Solve(t testing.TB, write func(io.Writer) error) (float64, time.Duration) {
	t.Helper()
	value, spent, finished := s.Within(t, 60, write)
	if !finished {
		t.Fatalf("%s ran out of time", s.Program)
	}
	return value, spent
}

// Within is like Solve, but gives up after some seconds.
func (s Solver) Within(t testing.TB, seconds int, write func(io.Writer) error) (value float64, spent time.Duration, finished bool) {
	t.Helper()
	if _, err := exec.LookPath(s.Program); err != nil {
		t.Skipf("skipped: %s is not installed (Debian package %s)", s.Program, s.debianPackage)
	}
	dir := t.TempDir()
	problem, solution := filepath.Join(dir, "problem.lp"), filepath.Join(dir, "solution")
	var text bytes.Buffer
	if err := errors.Join(write(&text), os.WriteFile(problem, text.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), s.Program, s.args(problem, solution, strconv.Itoa(seconds))...)
	log, runErr := cmd.CombinedOutput()
	if bytes.Contains(log, []byte(s.timedOut)) {
		return 0, 0, false
	}
	answer, readErr := os.ReadFile(solution)
	match := s.optimal.FindSubmatch(answer)
	if err := errors.Join(runErr, readErr); err != nil || match == nil {
		t.Fatalf("%s found no optimum: %v\n%s", s.Program, err, log)
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	return value, cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime(), true
}
