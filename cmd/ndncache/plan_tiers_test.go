package main

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/format/config"
)

type tiersJSON struct {
	K            int     `json:"k"`
	MeanHops     float64 `json:"mean_hops"`
	AccessCaches int     `json:"access_caches"`
	BudgetBytes  int64   `json:"budget_bytes"`
	// These are from optimum and sim.
	Gain         float64 `json:"gain"`
	UncachedCost float64 `json:"uncached_cost"`
}

func inTiersFolder(t *testing.T) {
	t.Helper()
	inFolder(t, map[string]string{
		"sized.csv":   "key,size\nc,100\n" + strings.Repeat("huge,5000\n", 6) + strings.Repeat("a,100\n", 5) + "b,300\nb,300\n",
		"unsized.csv": "key\nb\na\na\nc\na\nb\n",
	})
}

func TestPlanTiersJSON(t *testing.T) {
	inTiersFolder(t)
	const paper = "--items 20000 --item-size 6GB "
	for flags, want := range map[string]tiersJSON{
		paper + "--zipf 1 --budget 120TB --access 16 --hops 1.5,4.5,8":                      {K: 615, MeanHops: 16.2178 / 6, AccessCaches: 16, BudgetBytes: 120e12},
		paper + "--zipf 0.8 --budget 100% --access 32,16:1.5 --hops 1,4.5,8":                {K: 393, MeanHops: 21.777 / 6, AccessCaches: 16, BudgetBytes: 120e12},
		paper + "--zipf 0.9 --budget 120TB --access 32 --upper-caches 4,1 --hops 1,3,4.5,8": {K: 154, MeanHops: 18.0891 / 6, AccessCaches: 32, BudgetBytes: 120e12},
		paper + "--zipf 1 --target-hops 2.70297 --access 16 --hops 1.5,4.5,8":               {K: 615, MeanHops: 16.2178 / 6, AccessCaches: 16, BudgetBytes: 120e12},
		"--trace unsized.csv --item-size 1kB --budget 3kB --access 2 --hops 1,2,4":          {K: 1, MeanHops: (3*1 + 2*2 + 1*4) / 6.0, AccessCaches: 2, BudgetBytes: 3000},
		// The most popular object fits nowhere, and must not keep the others out.
		"--trace sized.csv --budget 600 --access 2 --hops 1,2,4": {K: 1, MeanHops: (500*1 + 700*2 + 30000*4) / 31200.0, AccessCaches: 2, BudgetBytes: 600},
	} {
		got := commandResult[tiersJSON](t, "plan tiers "+flags)
		if math.Abs(got.MeanHops-want.MeanHops) < 1e-4 {
			got.MeanHops = want.MeanHops
		}
		if got != want {
			t.Errorf("%s: got %+v, want %+v", flags, got, want)
		}
	}
}

func TestPlanTiersScenario(t *testing.T) {
	inTiersFolder(t)
	plan := commandResult[tiersJSON](t, "plan tiers --items 200 --zipf 0.9 --item-size 6GB --budget 1200GB --access 4 --hops 1,4.5,8 --out s.json --html s.html --simulate --sessions 100")
	for line, within := range map[string]float64{"optimum s.json": 0.001, "sim s.json --policy game --reactive 0 --rounds 300": 0.02} {
		r := commandResult[tiersJSON](t, line)
		if hops := 8 * (1 - r.Gain/r.UncachedCost); math.Abs(hops/plan.MeanHops-1) > within {
			t.Errorf("%s: %v hops, and the plan has %v", line, hops, plan.MeanHops)
		}
	}
	commandResult[tiersJSON](t, "init s.json --budget 1200GB --prefix /tiers --out cluster")
	if agent, err := config.LoadAgent("cluster/metro/agent.yaml"); err != nil || len(agent.Neighbours) != 5 || *agent.Neighbours[0].Cost != 3.5 {
		t.Errorf("got %+v, %v", agent, err)
	}
	if page, err := os.ReadFile("s.html"); err != nil || !strings.Contains(string(page), "Sessions blocked") {
		t.Errorf("the report lacks the simulation: %v", err)
	}
}

func TestPlanTiersSaysWhatToChange(t *testing.T) {
	inTiersFolder(t)
	const network = "--access 8 --hops 1,4.5,8 "
	const good = "--items 100 --item-size 1MB --budget 50MB " + network
	expectRefusals(t, "plan tiers", map[string]string{
		network + "--budget 1GB":                                  "give --items and --item-size",
		network + "--items 9 --item-size 1":                       "give either --budget",
		"--items 9 --item-size 1 --budget 5":                      "give --access and --hops",
		network + "--items 9 --item-size 1 --target-hops 0.5":     "even 72 B gives 1",
		network + "--items 9 --item-size 1 --target-hops 8":       "less than the origin's 8",
		network + "--trace unsized.csv --budget 1MB":              "add --item-size",
		network + "--trace sized.csv --budget 1 --html sized.csv": "already uses that file",
		good + "--hops 4.5,4.5,8":                                 "must increase, but metro at 4.5 is no farther than access",
		good + "--hops 1,9,8":                                     "origin at 8 is no farther than metro",
		good + "--hops 1,8":                                       "needs 3 to 9 values",
		good + "--hops 1,NaN,8":                                   "NaN is out of range",
		good + "--hops 1,x,8":                                     "such as 1,4.5,8",
		good + "--hops 1,2,3,8":                                   "--upper-caches needs a number for each of the 2",
		good + "--hops 1,2,3,8 --upper-caches 1,4":                "must not rise",
		good + "--upper-caches 9":                                 "lower --upper-caches",
		good + "--access 0":                                       "give 1 to",
		good + "--access 8,8":                                     "twice",
		good + "--access 64,2":                                    "write 2:HOPS",
		good + "--items 0":                                        "--items 0 is out of range",
		good + "--zipf -1":                                        "--zipf -1 is out of range",
		good + "--item-size 0":                                    "--item-size cannot be",
		good + "--items 9999 --item-size 1PB":                     "lower --item-size",
		good + "--budget 50":                                      "check its unit",
		good + "--trace sized.csv":                                "leave out one or the other",
		good + "--sample 1%":                                      "without --trace",
		good + "--arrivals 2":                                     "without --simulate",
		good + "--bitrates 3Mbit/s:0":                             "weight above 0",
		good + "--simulate --arrivals NaN":                        "--arrivals NaN is out of range",
		good + "--simulate --ring-capacity 1Mbit/s":               "at least the lowest bit rate",
		good + "--simulate --duration 2h,1h":                      "the shortest and then the longest",
		good + "--simulate --rings 9":                             "give 1 to 8",
		good + "--simulate --upper-caches 2":                      "one metro cache",
		good + "--out s.json --html s.json":                       "already uses that file",
		good + "--out s.json --items 1000000":                     "lower --items and --budget",
	})
	if _, err := os.Stat("s.json"); err == nil {
		t.Error("a refused command left a file")
	}
}
