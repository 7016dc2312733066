package scenario

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/test/fixtures"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

const sample = `version: 1
Budget: 2 KiB
nodes:
  - {name: edge, capacity: 1kB, latitude: 52.4, longitude: 4.9}
links:
  - {a: edge, b: core, cost: 2, delay: 5ms}
  - {a: core, b: home}
items:
  - {name: /home/a, origin: home, size: 1000}
  - {name: /home/b, origin: home, size: 500}
  - {name: /core/c, origin: core, size: 500}
demand:
  - {node: edge, item: /home/a, rate: 600}
  - {node: core, item: /home/b, rate: 300}
  - {node: edge, item: /home/a, rate: 100}
  - {node: edge, item: /core/c, rate: 0}
tenants:
  - {name: films, prefix: /home, lease: 1KiB}
events:
  - {at: 30s, scale: 2, budget: 1KiB, fail: core}
  - {at: 10s, reshuffle: 1}
  - {at: 40s, scale: 0}
  - at: 50s
    recover: core
    demand: [{node: home, item: /core/c, rate: 200}]
`

func parse(t testing.TB, text string) *Scenario {
	t.Helper()
	s, err := Parse("s.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestParse(t *testing.T) {
	want := &Scenario{
		Name: "s", Budget: 2048,
		Nodes:   []Node{{"edge", 1000, &Place{52.4, 4.9}}, {"core", Unlimited, nil}, {"home", Unlimited, nil}},
		Links:   []Link{{0, 1, 2, 5 * time.Millisecond}, {1, 2, 1, 0}},
		Items:   []Item{{"/home/a", 2, 1000, Content{}}, {"/home/b", 2, 500, Content{}}, {"/core/c", 1, 500, Content{}}},
		Demand:  []Demand{{0, 0, 700}, {1, 1, 300}},
		Notices: []string{"gave cost 1 to 1 link without one"},
		Tenants: []tenancy.Tenant{{Name: "films", Prefix: "\x08\x04home", Lease: 1024, Reactive: tenancy.ByTraffic}},
		Events: []Event{
			{At: 10 * time.Second, Kind: Reshuffle, Share: 1},
			{At: 30 * time.Second, Kind: ScaleDemand, Factor: 2},
			{At: 30 * time.Second, Kind: SetBudget, Budget: 1024},
			{At: 30 * time.Second, Kind: Fail, Node: 1},
			{At: 40 * time.Second, Kind: ScaleDemand},
			{At: 50 * time.Second, Kind: ReplaceDemand, Demand: []Demand{{2, 2, 200}}},
			{At: 50 * time.Second, Kind: Recover, Node: 1},
		},
	}
	if got := parse(t, sample); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestParallelLinksAndLoopsAreRepaired(t *testing.T) {
	s := parse(t, strings.Replace(sample, "links:\n", "links:\n  - {a: core, b: edge, cost: 9}\n  - {a: core, b: core}\n", 1))
	if len(s.Links) != 2 || s.Links[0].Cost != 2 || len(s.Notices) != 3 {
		t.Errorf("links %v, notices %q", s.Links, s.Notices)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"version: 1", "version: 2", "s.yaml:1: version: this program reads version 1"},
		{"Budget: 2 KiB", "", "s.yaml:1: budget: missing"},
		{"name: edge", "name: egde", `s.yaml:4: nodes[0].name: no link reaches "egde"`},
		{", longitude: 4.9", "", "s.yaml:4: nodes[0].latitude: not a place"},
		{"b: home", "b: ../x", `s.yaml:7: links[1].b: "../x" is not safe`},
		{"b: home", "b: ..", `s.yaml:7: links[1].b: ".." is not safe`},
		{"b: home", "b: EDGE", "only in letter case"},
		{"cost: 2", "cost: -2", "s.yaml:6: links[0].cost: -2 is out of range"},
		{"delay: 5ms", "delay: 5", `s.yaml:6: links[0].delay: "5" is not a length of time`},
		{"{a: core, b: home}", "{a: far, b: home}", `s.yaml:13: demand[0].node: "edge" has no path`},
		{"name: /home/b", "name: /home/%61", "s.yaml:10: items[1].name: \"/home/%61\" is already items[0]"},
		{"name: /home/b", "name: b", "is not an NDN name"},
		{"origin: core", "origin: cor", `s.yaml:11: items[2].origin: there is no node "cor": did you mean "core"?`},
		{", size: 1000", "", "s.yaml:9: items[0].size: missing"},
		{"item: /home/b", "item: /hom/b", `did you mean "/home/b"?`},
		{", rate: 300", "", "s.yaml:14: demand[1].rate: missing"},
		{"rate: 300", "rate: 1e30", "passes the limit"},
		{"lease: 1KiB", "lease: 3KiB", "s.yaml:18: tenants[0].lease: the leases add up"},
		{"at: 10s, ", "", "s.yaml:21: events[1].at: missing"},
		{", reshuffle: 1", "", "s.yaml:21: events[1]: nothing happens"},
		{"recover: core", "fail: core", `s.yaml:24: events[3].fail: "core" is already down`},
		{"rate: 200", "rate: -1", "s.yaml:25: events[3].demand[0].rate"},
		{"version: 1", "drift: {share: 0.1}", "s.yaml:1: drift.every: missing"},
	} {
		_, err := Parse("s.yaml", []byte(strings.Replace(sample, c.old, c.new, 1)))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q for %q: got %v, want %s", c.new, c.old, err, c.want)
		}
	}
}

func TestSharedScenariosHaveTheirUncachedCost(t *testing.T) {
	text, err := os.ReadFile(fixtures.Path(t, "scenarios/expected.json"))
	var expected map[string]map[string]float64
	if err != nil || json.Unmarshal(text, &expected) != nil || len(expected) == 0 {
		t.Fatal("cannot read expected.json", err)
	}
	for name, figures := range expected {
		s, err := Load(fixtures.Path(t, "scenarios/"+name+".json"))
		if err != nil {
			t.Fatal(err)
		}
		if got, want := s.UncachedCost(), figures["uncached_cost"]; math.Abs(got/want-1) > 1e-6 {
			t.Errorf("%s: uncached cost %v, want %v", name, got, want)
		}
	}
}

// FuzzParse checks that whatever is accepted survives Write and Parse.
func FuzzParse(f *testing.F) {
	var asJSON bytes.Buffer
	if err := parse(f, sample+"drift: {every: 2s, share: 0.5}\nseed: 7\n").Write(&asJSON); err != nil {
		f.Fatal(err)
	}
	f.Add(sample)
	f.Add("{budget: 1, links: [{a: a, b: b, cost: 1}], items: [{name: /=, origin: a, size: 1}]}")
	f.Add(asJSON.String())
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse("s.yaml", []byte(strings.ToValidUTF8(text, "?")))
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := s.Write(&out); err != nil || !json.Valid(out.Bytes()) {
			t.Fatalf("%v\n%s", err, &out)
		}
		again := parse(t, out.String())
		s.Notices, again.Notices = nil, nil
		if len(s.Demand) == 0 {
			s.Demand = nil
		}
		if fmt.Sprint(s.Events) == fmt.Sprint(again.Events) { // an empty list and none are the same
			s.Events = again.Events
		}
		if !reflect.DeepEqual(s, again) && len(s.Links) > 0 {
			t.Errorf("wrote %+v\nread  %+v", s, again)
		}
	})
}

func BenchmarkParse100000Items(b *testing.B) {
	s := parse(b, sample)
	s.Items, s.Demand, s.Events = nil, nil, nil
	for i := range 100_000 {
		s.Items = append(s.Items, Item{Name: fmt.Sprint("/home/item", i), Origin: 2, Size: 1000})
		s.Demand = append(s.Demand, Demand{0, i, 1 / float64(i+1)}, Demand{1, i, 1 / float64(i+1)})
	}
	var text bytes.Buffer
	if err := s.Write(&text); err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(text.Len()))
	for b.Loop() {
		if _, err := Parse("s.json", text.Bytes()); err != nil {
			b.Fatal(err)
		}
	}
}
