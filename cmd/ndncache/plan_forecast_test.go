package main

import (
	"math"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

func TestForecastFromTheMonthsFile(t *testing.T) {
	inFolder(t, map[string]string{"hints.yaml": "hints: [{item: /vod/premiere, requests: 400}]"})
	written, read := commandResult[monthResult](t, "month --out month.csv"), commandResult[traceResult](t, "trace month.csv")
	if !written.Synthetic || read.Requests != 108_392 || read.Objects != 5644 || read.Malformed > 0 {
		t.Errorf("wrote %+v, and read %+v", written, read)
	}
	direct := commandResult[forecastResult](t, "plan forecast month --hints hints.yaml")
	got := commandResult[forecastResult](t, "plan forecast month --trace month.csv --budget 5% --hints hints.yaml --out next.json")
	if got.Top[0].Name != "/vod/premiere" || got.Top[1].Name != direct.Top[1].Name || got.Nodes != 12 || len(got.Accuracy.Periods) != 23 ||
		math.Abs(got.Accuracy.Mean-direct.Accuracy.Mean) > 0.01 || got.HintedAccuracy.Mean <= got.Accuracy.Mean {
		t.Errorf("from the file: %+v\ndirectly: %+v", got, direct)
	}
	next, err := scenario.Load("next.json")
	if err != nil {
		t.Fatal(err)
	}
	requests := 0.0
	for _, d := range next.Demand {
		requests += d.Rate * got.PeriodSeconds
	}
	if math.Abs(requests-got.Requests) > 1e-6 {
		t.Errorf("the scenario has %v requests, and the report %v", requests, got.Requests)
	}
}

func TestForecastPassesItsPeriodOn(t *testing.T) {
	inCompareFolder(t)
	_, notes, err := runLine(t, "plan forecast net.conf --trace web.trace --period 5m --out next.json")
	if err != nil || !strings.Contains(notes, "plan placement --period 5m") {
		t.Errorf("%v\n%s", err, notes)
	}
}

func TestForecastAndMonthRefuse(t *testing.T) {
	inCompareFolder(t)
	expectRefusals(t, "", map[string]string{
		"plan forecast net.conf":                                   "add --trace",
		"plan forecast month --period 7h":                          "--period",
		"plan forecast month --period 1m":                          "over the limit",
		"plan forecast month --budget 0":                           "above 0",
		"plan forecast month --zipf 1":                             "its own demand",
		"plan forecast month:65":                                   "up to 64",
		"plan forecast month:2 --trace web.trace":                  "month alone",
		"plan forecast net.conf --trace web.trace --out web.trace": "already uses",
		"plan forecast net.conf --trace web.trace --hints none":    "none",
		"month --tenants -1":                                       "--tenants",
		"month --out -":                                            "file's name",
	})
}
