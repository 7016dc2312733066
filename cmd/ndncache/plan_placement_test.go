package main

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/format/planfile"
)

// placementScenario has room for one copy, which is best at east. That is off
// the path from west to the origin.
const placementScenario = `
budget: 2000
links:
  - {a: origin, b: core, cost: 4}
  - {a: core, b: east, cost: 1}
  - {a: core, b: west, cost: 2}
tenants: [{name: films, prefix: /films, lease: 1200}]
items:
  - {name: /films/a, origin: origin, size: 1000}
  - {name: /films/b, origin: origin, size: 1000}
demand:
  - {node: east, item: /films/a, rate: 0.5}
  - {node: west, item: /films/a, rate: 0.1}
  - {node: west, item: /films/b, rate: 0.4}
`

func runPlacement(t *testing.T, flags ...string) (stdout, stderr string, err error) {
	t.Helper()
	return runSolver(t, "plan placement", placementScenario, append([]string{"--period", "10s"}, flags...)...)
}

func writePlanFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "present.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestPlanPlacementText(t *testing.T) {
	const want = `uncached cost  27500  link weight × bytes in the period
delivery       13500  copies serve 60.0% of the requests
migration      2500   1 item to fetch, 1000 B
cost           16000  41.8% is saved
lower bound    16000  gap 0.000%

NODE    ITEMS  SIZE
east    1      1000 B
in all  1      1000 B of 1.8 KiB

TENANT    ITEMS  SIZE
films     1      1000 B of 1.1 KiB
(shared)  0      0 B of 720 B
`
	if out, notes, err := runPlacement(t); out != want || notes != "" || err != nil {
		t.Errorf("got\n%s%s%v\nwant\n%s", out, notes, err, want)
	}
}

func TestPlanPlacementJSON(t *testing.T) {
	present := writePlanFile(t, "items: [{name: /films/%62, holders: [{node: WEST}]}]")
	for _, c := range []struct {
		flags           []string
		cost, migration float64
		node, item      string
	}{
		{nil, 16000, 2500, "east", "/films/a"},
		{[]string{"--current", present}, 15500, 0, "west", "/films/b"},
		{[]string{"--ignore-migration"}, 13500, 2500, "east", "/films/a"},
		{[]string{"--alpha", "0", "--period", "5s"}, 5500, 2000, "west", "/films/b"}, // the origin is as good as the core
		{[]string{"--alpha", "1", "--ingress", "west:core"}, 4000, 2000, "west", "/films/b"},
		{[]string{"--reactive", "0.2"}, 27500, 0, "", ""},
	} {
		out, _, err := runPlacement(t, append(c.flags, "--json")...)
		var got struct {
			Cost, Bound float64
			Migration   float64 `json:"migration_cost"`
			Placement   map[string][]string
			Tenants     []map[string]json.RawMessage
		}
		if err := errors.Join(err, json.Unmarshal([]byte(out), &got)); err != nil {
			t.Fatal(err)
		}
		want, stored := map[string][]string{"origin": {}, "core": {}, "east": {}, "west": {}}, "0"
		if c.node != "" {
			want[c.node], stored = []string{c.item}, "1000"
		}
		if math.Abs(got.Cost-c.cost)+math.Abs(got.Bound-c.cost)+math.Abs(got.Migration-c.migration) > 1e-6 ||
			!reflect.DeepEqual(got.Placement, want) || string(got.Tenants[0]["stored_bytes"]) != stored {
			t.Errorf("%v: want %+v, got\n%s", c.flags, c, out)
		}
	}
}

func TestPlanPlacementWritesAPlanAndReadsItBack(t *testing.T) {
	dir := t.TempDir()
	first, second, lp := filepath.Join(dir, "monday.json"), filepath.Join(dir, "tuesday.json"), filepath.Join(dir, "p.lp")
	want := &planfile.Plan{Name: "monday", Items: []planfile.Item{
		{Name: "/films/a", Size: 1000, Holders: []planfile.Holder{{Node: "east", Serves: map[string]float64{"west": 3}}}},
	}}
	for _, c := range []struct {
		flags       []string
		name, fetch string
	}{
		{[]string{"--out", first, "--lp", lp}, "monday", "1 item to fetch"},
		{[]string{"--out", second, "--current", first}, "monday", "0 items to fetch"},
		{[]string{"--out", first, "--current", first, "--name", "films"}, "films", "0 items to fetch"},
	} {
		out, _, err := runPlacement(t, c.flags...)
		got, loadErr := planfile.Load(c.flags[1])
		want.Name = c.name
		if errors.Join(err, loadErr) != nil || !reflect.DeepEqual(got, want) || !strings.Contains(out, c.fetch) {
			t.Errorf("%v: plan %+v, errors %v and %v, output\n%s", c.flags, got, err, loadErr, out)
		}
	}
	if text, err := os.ReadFile(lp); err != nil || !strings.Contains(string(text), "lease0:") {
		t.Errorf("the program is %q, error %v", text, err)
	}
}

func TestPlanPlacementNotesWhatThePresentPlanLoses(t *testing.T) {
	present := writePlanFile(t, "items: [{name: /gone, holders: [{node: east}]}, {name: /films/a, segments: 0-3, holders: [{node: east}]}]")
	out, notes, err := runPlacement(t, "--current", present)
	if err != nil || !strings.Contains(notes, `"/gone"`) || !strings.Contains(notes, "only in part") || !strings.Contains(out, "1 item to fetch") {
		t.Errorf("output %q, notes %q, error %v", out, notes, err)
	}
}

func TestPlanPlacementFromATraceKeepsItsNamesAndTimes(t *testing.T) {
	// Over two days, /films/new is asked for often and /films/old too seldom to repay a copy.
	trace := "time,key,size,node\n0,/films/old,100,east\n" + strings.Repeat("9,/films/new,100,east\n", 20) + "172799,/films/new,100,east\n"
	inFolder(t, map[string]string{"net.yaml": placementScenario, "log.csv": trace, "untimed.csv": "key,size\na,1\n"})
	r := commandResult[placementResult](t, "plan placement net.yaml --trace log.csv --origins origin")
	if !slices.Equal(r.Placement["east"], []string{"/films/new"}) || r.MigratedCopies != 1 || len(r.Tenants) != 1 || r.Tenants[0].StoredBytes != 100 {
		t.Errorf("%+v", r)
	}
	expectRefusals(t, "plan placement net.yaml", map[string]string{"--trace untimed.csv": "--trace-span"})
	commandResult[placementResult](t, "plan placement net.yaml --trace untimed.csv --trace-span 1h")
}

func TestPlanPlacementRefusals(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "out.lp")
	stranger := writePlanFile(t, "items: [{name: /films/a, holders: [{node: eest}]}]")
	for _, c := range []struct {
		flags []string
		want  string
	}{
		{[]string{"--alpha", "NaN"}, "--alpha NaN is out of range"},
		{[]string{"--alpha", "1.5"}, "give 0 to 1"},
		{[]string{"--reactive", "-1"}, "--reactive -1 is out of range"},
		{[]string{"--period", "0"}, "--period 0s is out of range"},
		{[]string{"--budget", "1000"}, "1200 bytes"},
		{[]string{"--ingress", "east:west"}, `no link "east:west"`},
		{[]string{"--ingress", "cor"}, `did you mean "core"`},
		{[]string{"--ingress", ""}, "--ingress is empty"},
		{[]string{"--current", ""}, "--current is empty"},
		{[]string{"--current", stranger, "--out", file}, `items[0].holders[0].node: the scenario has no node "eest"`},
		{[]string{"--current", file}, "check the path"},
		{[]string{"--name", "a"}, "add --out"},
		{[]string{"--name", "a/b", "--out", file}, "--name"},
		{[]string{"--out", "-"}, "needs a file's name"},
		{[]string{"--out", file, "--lp", file}, "already uses that file"},
		{[]string{"--out", filepath.Join(dir, "none", "a")}, "folder does not exist"},
		{[]string{"--lp", filepath.Join(dir, "a.txt")}, "end the name in .lp"},
	} {
		if out, _, err := runPlacement(t, c.flags...); err == nil || !strings.Contains(err.Error(), c.want) || out != "" {
			t.Errorf("%q: output %q, error %v; want one with %q", c.flags, out, err, c.want)
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("refusals left %v, error %v", left, err)
	}
}
