package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

const (
	squareTopology = "../../internal/model/topology/testdata/square.conf"
	sixRequestLog  = "../../internal/model/trace/testdata/six.log"
)

func TestTopologyAndTraceKeepTheirJSONKeys(t *testing.T) {
	for _, c := range []struct {
		command, path, notice string
		want                  map[string]string
	}{
		{"topology", squareTopology, "merged 1 parallel link", map[string]string{"nodes": "4", "links": "4", "components": "1"}},
		{"trace", sixRequestLog, "six.log:5", map[string]string{"requests": "6", "objects": "3", "bytes": "20545"}},
	} {
		stdout, stderr, err := runLine(t, c.command, c.path, "--json")
		var got map[string]json.RawMessage
		if err != nil || json.Unmarshal([]byte(stdout), &got) != nil || !strings.Contains(stderr, c.notice) {
			t.Fatalf("%v\n%s%s", err, stdout, stderr)
		}
		for key, want := range c.want {
			if string(got[key]) != want {
				t.Errorf("%s: %s is %s, want %s", c.command, key, got[key], want)
			}
		}
	}
}

func TestInputFlagsReachTheScenario(t *testing.T) {
	load := func(flags string) *scenario.Scenario {
		stdout, _, err := runLine(t, "scenario "+squareTopology+" "+flags)
		if err != nil {
			t.Fatal(err)
		}
		s, err := scenario.Parse("printed", []byte(stdout))
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	s := load("--budget 50% --items 4 --item-size 1KiB --zipf 0 --rate 8 --drift 5% --entries 2 --origins rome --cost unit --draw 9")
	if s.Budget != 2048 || len(s.Demand) != 8 || s.Demand[7].Rate != 1 || s.Drift.Share != 0.05 || s.Seed != 9 || s.Items[0].Name != "/Rome/item0" || s.Links[0].Cost != 1 {
		t.Errorf("%+v", s)
	}
	if s := load("--budget 100% --trace " + sixRequestLog + " --trace-format CLF --trace-span 3s --entries 1"); s.Budget != 16045 || s.Demand[0].Rate != 1 {
		t.Errorf("%+v", s)
	}
	for _, flag := range []string{"--items=0", "--rate=0", "--item-size=0", "--trace=", "--sample=2", "--budget=lots"} {
		name, _, _ := strings.Cut(flag, "=")
		if _, _, err := runLine(t, "scenario", squareTopology, flag); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", flag, err)
		}
	}
}
