package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/simulate/sim"
)

func TestSimJSON(t *testing.T) {
	const args = "paper:abilene --policy game --rounds 200 --seed 3 --reactive 0 --json"
	out, _, err := runLine(t, "sim "+args)
	var keys map[string]json.RawMessage
	var r sim.Result
	if err := errors.Join(err, json.Unmarshal([]byte(out), &keys), json.Unmarshal([]byte(out), &r)); err != nil {
		t.Fatal(err)
	}
	for _, key := range strings.Fields("gain bound ratio hit_ratio peak_bytes budget_bytes requests placement") {
		if keys[key] == nil {
			t.Errorf("no key %s", key)
		}
	}
	if r.Ratio < 0.9 || r.Ratio != r.Gain/r.Bound || r.PeakBytes > r.BudgetBytes || len(r.Placement) != 9 || r.Series != nil {
		t.Errorf("unexpected result: %s", out)
	}
	if again, _, _ := runLine(t, "sim "+args); again != out {
		t.Error("the same seed gave another result")
	}
	if other, _, _ := runLine(t, "sim "+args+" --seed 4"); other == out {
		t.Error("another seed gave the same result")
	}
}

func TestSimText(t *testing.T) {
	out, notes, err := runLine(t, "sim paper:abilene --policy S3FIFO --sizing Degree --rounds 4 --series --loss 0.1")
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"s3-fifo", "sizing degree", "of the bound", "\nNODE ", "\nROUND ", "\n4 "} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in:\n%s", want, out)
		}
	}
	if !strings.Contains(notes, "loss has no effect") {
		t.Errorf("notes: %s", notes)
	}
}

func TestSimReplaysAWholeTrace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "requests.txt")
	if err := os.WriteFile(path, []byte(strings.Repeat("1 7 1000\n1 8 500\n", 150)), 0o600); err != nil {
		t.Fatal(err)
	}
	out, _, err := runLine(t, "sim grid:2x2 --budget 1MB --rounds 50 --json --trace "+path)
	var r sim.Result
	if err := errors.Join(err, json.Unmarshal([]byte(out), &r)); err != nil {
		t.Fatal(err)
	}
	if r.Requests != 300 || r.Saved < 0.99 {
		t.Errorf("%d requests, %.3f saved", r.Requests, r.Saved)
	}
}

func TestSimRefusesBadFlags(t *testing.T) {
	expectRefusals(t, "sim grid:2x2", map[string]string{
		"--policy lry":                "--policy: there is no \"lry\": choose from game, paper,",
		"--sizing big":                "equal, degree, betweenness",
		"--rounding up":               "hard, soft",
		"--weights none":              "degree, constant",
		"--rounds 0":                  "--rounds cannot be 0",
		"--rounds -1":                 "from 1 to 1000000",
		"--round 1us":                 "at least 1ms",
		"--reactive 10":               "from 0 to 1",
		"--reactive NaN":              "from 0 to 1",
		"--loss 1":                    "under 1",
		"--rate 1e7 --rounds 1000000": "over the limit",
	})
}
