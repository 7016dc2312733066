package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/simulate/compare"
)

// inCompareFolder moves the test to a folder that holds a topology and a trace.
func inCompareFolder(t *testing.T) {
	t.Helper()
	var trace strings.Builder
	for i := range 2000 {
		fmt.Fprintln(&trace, i, i*i%41, 1000)
	}
	inFolder(t, map[string]string{
		"net.conf":  "[nodes]\na: _\nb: _\nc: _\n[links]\na:b delay=10ms\nb:c delay=5ms\n",
		"web.trace": trace.String(),
	})
}

func TestCompareWritesEveryFormat(t *testing.T) {
	inCompareFolder(t)
	out, _, err := runLine(t, "compare net.conf --trace web.trace --budget 8kB --rounds 40 --json --html r.html --csv r.csv")
	if err != nil {
		t.Fatal(err)
	}
	var c compare.Comparison
	if err := json.Unmarshal([]byte(out), &c); err != nil {
		t.Fatal(err)
	}
	first := c.Budgets[0]
	game, lru := first.Policies[0], first.Policies[1]
	if len(c.Budgets) != 5 || first.BudgetBytes != 8000 || len(game.Runs) != 1 || game.Series != nil || lru.Gain.Mean <= 0 {
		t.Errorf("got %.2000s", out)
	}
	if want := 1 - (1-game.Saved.Mean)/(1-lru.Saved.Mean); math.Abs(first.OverLRU.CostCut-want) > 1e-9 {
		t.Errorf("cost cut %v, want %v", first.OverLRU.CostCut, want)
	}
	html, _ := os.ReadFile("r.html")
	if !bytes.Contains(html, []byte(c.Answer[0])) || bytes.Count(html, []byte("<figure")) != 3 {
		t.Error("the report lacks the answer or a chart")
	}
	csv, _ := os.ReadFile("r.csv")
	if bytes.Count(csv, []byte("\n")) != 1+5*(len(compare.DefaultPolicies)+1) || bytes.Count(csv, []byte(",tuned,")) != 5 || !bytes.Contains(csv, fmt.Appendf(nil, ",8000,lru,equal,1,40,%v,", lru.Gain.Mean)) {
		t.Errorf("got CSV:\n%s", csv)
	}
}

func TestCompareOutput(t *testing.T) {
	inCompareFolder(t)
	for args, want := range map[string]string{
		"net.conf --budget 1GiB --rounds 10 --seeds 2":               "With 1.0 GiB, game ",
		"net.conf --budget 2MiB,1MiB --rounds 4 --policy lru":        "SAVED WITH",
		"net.conf --rounds 4 --policy lru --sizing all":              "lru by betweenness",
		"net.conf --rounds 4 --policy lru --csv -":                   "scenario,budget_bytes,policy,",
		"net.conf --rounds 4 --policy lru --json --series":           `"series"`,
		"--paper --rounds 6 --policy lru":                            "EQUAL-SIZE OPTIMUM",
		"net.conf --rounds 4 --policy lru --budget 1MB,1000kB,10%,0": "0 B",
	} {
		if out, _, err := runLine(t, "compare "+args); err != nil || !strings.Contains(out, want) {
			t.Errorf("%s: %v: want %q in:\n%s", args, err, want, out)
		}
	}
}

func TestCompareRefusesBeforeItRuns(t *testing.T) {
	inCompareFolder(t)
	expectRefusals(t, "compare --rounds 1000000", map[string]string{
		"":                                           "give either",
		"net.conf --paper":                           "give either",
		"--paper --budget 1GB":                       "--budget does not go with --paper",
		"--paper --rounds 5":                         "at least 6",
		"net.conf --policy lru,lur":                  `--policy: there is no "lur"`,
		"net.conf --sizing big":                      `--sizing: there is no "big"`,
		"net.conf --seeds 0":                         "--seeds cannot be 0",
		"net.conf --seeds 1001":                      "--seeds 1001 is out of range",
		"net.conf --jobs -1":                         "--jobs -1 is out of range",
		"net.conf --loss 1":                          "--loss",
		"net.conf --budget 1,5GiB":                   "a comma separates budgets",
		"net.conf --budget 1GiB,":                    "is not a size",
		"net.conf --html=":                           "--html cannot be empty",
		"net.conf --csv - --json":                    "both write to standard output",
		"net.conf --html none/r.html":                `--html "none/r.html": its folder does not exist`,
		"net.conf --csv net.conf/r.csv":              "choose another path",
		"net.conf --html .":                          "not a file's name",
		"net.conf --html ./net.conf":                 "already uses that file",
		"net.conf --trace web.trace --csv web.trace": "already uses that file",
		"net.conf --html r --csv ./r":                "already uses that file",
		"missing.conf --html r.html":                 "missing.conf",
	})
	if entries, _ := os.ReadDir("."); len(entries) != 2 {
		t.Errorf("left behind: %v", entries)
	}
}
