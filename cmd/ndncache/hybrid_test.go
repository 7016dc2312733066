package main

import (
	"os"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/simulate/hybrid"
)

func TestHybridOnTheMonth(t *testing.T) {
	c := commandResult[hybrid.Comparison](t, "hybrid --sweep=false --pieces 1 --round 4h --budget 2.5%")
	if c.Tenants != 2 || c.MeasuredSeconds != 23*86400 || len(c.Policies) != 4 || c.Sweep != nil {
		t.Fatalf("got %+v", c)
	}
	if !strings.Contains(strings.Join(c.Notices, ""), "reactive fills only") {
		t.Errorf("LRU's idle room is not noted: %q", c.Notices)
	}
	for _, o := range c.Policies[1:] {
		if lru := c.Policies[0]; o.HitRatio <= lru.HitRatio || o.Bandwidth >= lru.Bandwidth || o.Requests != lru.Requests {
			t.Errorf("%+v is no better than %+v", o, lru)
		}
	}
}

func TestHybridOnAUsersTrace(t *testing.T) {
	inCompareFolder(t)
	out, notes, err := runLine(t, "hybrid net.conf --trace web.trace --origins c --budget 9kB --tenants 2 --period 5m --html r.html")
	page, _ := os.ReadFile("r.html")
	if err != nil || !strings.Contains(out, "The best reactive ratio") || !strings.Contains(notes, "nothing from a week before") ||
		!strings.Contains(string(page), "hybrid at 0.41") {
		t.Errorf("got %v:\n%s\n%s", err, out, notes)
	}
	expectRefusals(t, "hybrid", map[string]string{
		"--trace web.trace":          "needs a network",
		"net.conf":                   "add --trace",
		"net.conf --trace web.trace": "shorten --period",
		"net.conf --trace web.trace --pieces 999 --item-size 9": "smallest item",
		"month:2 --tenants 3": "of its own",
		"--reactive NaN":      "--reactive",
		"--alpha 2":           "--alpha",
		"--perfect-hints -1":  "--perfect-hints",
		"--pieces 0":          "--pieces",
		"--play-time -1s":     "--play-time",
		"--round 1s":          "lengthen",
		"--period 0":          "--period",
		"--budget 0":          "above 0",
		"--tenants 65":        "--tenants",
	})
}
