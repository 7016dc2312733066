package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// optimumScenario has a small item that saves more for each byte, and a large
// one that saves more in all. The budget holds only one of them.
const optimumScenario = `
budget: 2000
links:
  - {a: origin, b: core, cost: 1}
  - {a: core, b: edge, cost: 1}
items:
  - {name: /small, origin: origin, size: 600}
  - {name: /large, origin: origin, size: 2000}
demand:
  - {node: edge, item: /small, rate: 3}
  - {node: edge, item: /large, rate: 2}
`

// runOptimum runs the command on a scenario file with the given text.
func runOptimum(t *testing.T, text string, flags ...string) (stdout, stderr string, err error) {
	t.Helper()
	return runSolver(t, "optimum", text, flags...)
}

func runSolver(t *testing.T, command, text string, flags ...string) (stdout, stderr string, err error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "scenario.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return runLine(t, command, append([]string{path}, flags...)...)
}

func TestOptimumJSON(t *testing.T) {
	for _, c := range []struct {
		flags              string
		gain, bound, tight float64
		edge               []string
	}{
		{"", 8000, 9200, 9200, []string{"/large"}},
		{"--method greedy", 3600, 9200, 9200, []string{"/small"}},
		{"--method pipage", 3600, 9200, 9200, []string{"/small"}}, // 0.7 of /large rounds down
		{"--equal-sizes", 3600, 5196, 3600, []string{"/small"}},
		{"--budget 1MB", 11600, 11600, 11600, []string{"/small", "/large"}},
	} {
		t.Run(c.flags, func(t *testing.T) {
			out, _, err := runOptimum(t, optimumScenario, strings.Fields("--json "+c.flags)...)
			var keys map[string]json.RawMessage
			if err := errors.Join(err, json.Unmarshal([]byte(out), &keys)); err != nil {
				t.Fatal(err)
			}
			for key, want := range map[string]float64{
				"uncached_cost": 11600, "gain": c.gain, "bound": c.bound, "tight_bound": c.tight,
				"gap": 1 - c.gain/c.bound, "tight_gap": 1 - c.gain/c.tight,
			} {
				var got float64
				if err := json.Unmarshal(keys[key], &got); err != nil || math.Abs(got-want) > 1e-4*max(want, 1) {
					t.Errorf("%s = %s, want %g", key, keys[key], want)
				}
			}
			var placement map[string][]string
			want := map[string][]string{"origin": {}, "core": {}, "edge": c.edge}
			if err := json.Unmarshal(keys["placement"], &placement); err != nil || !reflect.DeepEqual(placement, want) {
				t.Errorf("placement = %s, want %v", keys["placement"], want)
			}
		})
	}
}

func TestOptimumText(t *testing.T) {
	const want = `uncached cost  11600  link cost × bytes a second
gain           8000   69.0% of that is saved
bound          9200   gap 13.043%

NODE    ITEMS  SIZE
edge    1      2.0 KiB
in all  1      2.0 KiB of 2.0 KiB
`
	if out, notes, err := runOptimum(t, optimumScenario); out != want || notes != "" || err != nil {
		t.Errorf("got\n%s%s%v\nwant\n%s", out, notes, err, want)
	}
}

func TestOptimumHonoursLeases(t *testing.T) {
	text := optimumScenario + "tenants: [{name: a, prefix: /small, lease: 700}]\n"
	const want = `
TENANT    ITEMS  SIZE
a         1      600 B of 700 B
(shared)  0      0 B of 1.3 KiB
`
	if out, notes, err := runOptimum(t, text); !strings.HasSuffix(out, want) || notes != "" || err != nil {
		t.Errorf("got\n%s%s%v\nwant it to end in%s", out, notes, err, want)
	}
	out, _, err := runOptimum(t, text, "--json")
	var result optimumResult
	if err := errors.Join(err, json.Unmarshal([]byte(out), &result)); err != nil {
		t.Fatal(err)
	}
	if result.Gain != 3600 || math.Abs(result.Bound-8800) > 1e-6 || !reflect.DeepEqual(result.Tenants, []optimumTenant{{"a", 700, 600}}) {
		t.Errorf("got %+v", result)
	}
}

func TestOptimumSaysWhatItIgnores(t *testing.T) {
	text := optimumScenario + "events: [{at: 1s, budget: 10}]\n"
	_, notes, err := runOptimum(t, text)
	if err != nil || !strings.Contains(notes, "at its start") {
		t.Errorf("notes %q, error %v", notes, err)
	}
}

func TestOptimumWritesTheLP(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "problem.lp")
	for _, flag := range []string{"--equal-sizes", "--lp-whole"} {
		_, _, err := runOptimum(t, optimumScenario, "--lp", path, flag)
		text, readErr := os.ReadFile(path)
		if err := errors.Join(err, readErr); err != nil {
			t.Fatal(err)
		}
		whole, capped := bytes.Contains(text, []byte("Binaries")), bytes.Contains(text, []byte("<= 666\n"))
		if whole != (flag == "--lp-whole") || capped != (flag == "--equal-sizes") {
			t.Errorf("with %s:\n%s", flag, text)
		}
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != 1 {
		t.Errorf("the folder holds %v, error %v", entries, err)
	}
}

func TestOptimumRefusals(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing", "a.lp")
	for _, c := range []struct {
		flags []string
		want  string
	}{
		{[]string{"--method", "greddy"}, "greedy"},
		{[]string{"--lp", "scenario.yaml"}, "end the name in .lp"},
		{[]string{"--lp", ""}, "end the name in .lp"},
		{[]string{"--lp-whole"}, "add --lp"},
		{[]string{"--lp", missing}, missing + "\": its folder does not exist"},
	} {
		if out, _, err := runOptimum(t, optimumScenario, c.flags...); err == nil || !strings.Contains(err.Error(), c.want) || out != "" {
			t.Errorf("%q: output %q, error %v; want one with %q", c.flags, out, err, c.want)
		}
	}
}
