package consensus

import (
	"flag"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var modelFlags = flag.String("model", "", "definitions for a larger model, such as -DFENCES=2")

// explore has spin search every state of ledger.pml, and returns its report.
func explore(t *testing.T, definitions ...string) string {
	for _, tool := range []string{"spin", "gcc"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("skipped: %s is not installed", tool)
		}
	}
	model, err := filepath.Abs("ledger.pml")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	var report []byte
	for _, step := range [][]string{
		append(append([]string{"spin"}, definitions...), "-a", model),
		{"gcc", "-O1", "-w", "-DSAFETY", "-DCOLLAPSE", "-DMEMLIM=8000", "-o", "pan", "pan.c"},
		{filepath.Join(dir, "pan"), "-w24"},
	} {
		cmd := exec.CommandContext(t.Context(), step[0], step[1:]...)
		cmd.Dir = dir
		if report, err = cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", step, err, report)
		}
	}
	return string(report)
}

func TestModelKeepsTheBudget(t *testing.T) {
	t.Parallel()
	report := explore(t, strings.Fields(*modelFlags)...)
	if !strings.Contains(report, "errors: 0") || regexp.MustCompile("not completed|depth too small").MatchString(report) {
		t.Fatal(report)
	}
	t.Log(regexp.MustCompile(`\d\S* states, stored`).FindString(report))
}

func TestModelFailsOnPlantedBugs(t *testing.T) {
	t.Parallel()
	bugs := []string{"SHORT_WAIT"}
	if *modelFlags != "" { // each takes seconds to compile
		bugs = append(bugs, "NO_QUORUM", "KEEP_CREDIT", "LATE_EVICTION")
	}
	for _, bug := range bugs {
		if report := explore(t, "-D"+bug); !strings.Contains(report, "assertion violated") {
			t.Errorf("%s was not caught:\n%s", bug, report)
		}
	}
}
