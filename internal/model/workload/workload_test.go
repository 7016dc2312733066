package workload

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/trace"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func budget(t *testing.T, text string) Budget {
	t.Helper()
	b, err := ParseBudget(text)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// load also checks that the scenario passes the validation that a file gets.
func load(t *testing.T, arg string, o Options) *scenario.Scenario {
	t.Helper()
	s, err := Load(t.Context(), arg, o)
	if err != nil {
		t.Fatal(err)
	}
	var text bytes.Buffer
	if err := s.Write(&text); err != nil {
		t.Fatal(err)
	}
	if again, err := scenario.Parse("written", text.Bytes()); err != nil || again.UncachedCost() != s.UncachedCost() {
		t.Fatalf("%s does not read back: %v", arg, err)
	}
	for _, item := range s.Items {
		if !strings.HasPrefix(item.Name, "/"+s.Nodes[item.Origin].Name+"/") {
			t.Fatalf("%s is not under its origin", item.Name)
		}
	}
	return s
}

func rateAndEntries(s *scenario.Scenario) (rate float64, entries []int) {
	for _, d := range s.Demand {
		rate, entries = rate+d.Rate, append(entries, d.Node)
	}
	slices.Sort(entries)
	return math.Round(rate*1e3) / 1e3, slices.Compact(entries)
}

func TestCatalogueSuitsTheBudget(t *testing.T) {
	for _, o := range []Options{
		{}, {Budget: budget(t, "1GiB")}, {Budget: budget(t, "20kB")}, {Budget: budget(t, "100")}, {Budget: budget(t, "1PiB")},
		{Budget: budget(t, "1GiB"), Items: 200}, {Budget: budget(t, "1MiB"), ItemSize: 4096}, {Budget: budget(t, "10%"), Items: 50},
	} {
		s := load(t, "ring:4", o)
		if share := float64(s.Budget) / float64(s.CatalogueBytes()); math.Abs(share-0.1) > 0.001 || s.Items[0].Size > s.Budget {
			t.Errorf("%+v: the budget is %v of %d items of %d bytes", o, share, len(s.Items), s.Items[0].Size)
		}
	}
}

func TestZipfOnATree(t *testing.T) {
	s := load(t, "tree:2x2", Options{Items: 3, Zipf: new(1.0), Rate: 44, Drift: 0.5})
	rate, entries := rateAndEntries(s)
	if rate != 44 || !slices.Equal(entries, []int{3, 4, 5, 6}) || s.Items[2].Origin != 0 || s.Drift.Share != 0.5 ||
		math.Abs(s.Demand[0].Rate-6) > 1e-9 || math.Abs(s.Demand[11].Rate-2) > 1e-9 {
		t.Errorf("%+v", s)
	}
	s = load(t, "tree:2x2", Options{Items: 3, Entries: "N2, n1", Origins: "n6", Cost: topology.Random})
	if _, entries := rateAndEntries(s); !slices.Equal(entries, []int{1, 2}) || s.Items[0].Origin != 6 || s.Links[0].Cost == 1 {
		t.Errorf("%+v", s)
	}
}

func TestDrawDecidesTheScenario(t *testing.T) {
	first := load(t, "paper:changing", Options{Draw: 1})
	if !reflect.DeepEqual(first, load(t, "paper:changing", Options{Draw: 1})) || slices.Equal(first.Demand, load(t, "paper:changing", Options{Draw: 2}).Demand) {
		t.Error("equal draws must give equal scenarios, and other draws other demand")
	}
	var got []string
	for phase := range first.Phases(0, 600*time.Second) {
		rate, _ := rateAndEntries(phase.Scenario)
		got = append(got, fmt.Sprint(phase.Start, phase.Scenario.Budget, rate == 1000))
	}
	if want := []string{"0s 304000 false", "3m20s 304000 true", "6m40s 202000 true"}; !slices.Equal(got, want) {
		t.Errorf("phases %q", got)
	}
}

func TestPaperDrawsAreLikeTheSharedOnes(t *testing.T) {
	for _, name := range topology.PaperNetworks {
		shared, err := scenario.Load(fixtures.Path(t, "scenarios/"+name+".json"))
		if err != nil {
			t.Fatal(err)
		}
		outline := func(s *scenario.Scenario) string {
			rate, entries := rateAndEntries(s)
			return fmt.Sprint(s.Budget, len(s.Nodes), len(s.Items), s.CatalogueBytes(), rate, len(entries))
		}
		drawn := load(t, "paper:"+name, Options{Draw: 1})
		if outline(drawn) != outline(shared) || math.Abs(float64(len(drawn.Demand))/float64(len(shared.Demand))-1) > 0.25 {
			t.Errorf("%s: drew %s with %d pairs, want %s with about %d", name, outline(drawn), len(drawn.Demand), outline(shared), len(shared.Demand))
		}
	}
}

const explicit = `budget: 3000
links: [{a: a, b: b}, {a: b, b: c}, {a: x, b: y}]
items: [{name: /a/film, origin: a, size: 2000}]
demand: [{node: c, item: /a/film, rate: 5}]
tenants: [{name: t, prefix: /a, lease: 500}]
events: [{at: 5s, budget: 2000}, {at: 6s, scale: 2}]
`

func TestFlagsAdjustAScenarioFile(t *testing.T) {
	path := save(t, explicit)
	s := load(t, path, Options{Budget: budget(t, "75%"), Rate: 50})
	if s.Budget != 1500 || s.Events[0].Budget != 1000 || s.Demand[0].Rate != 50 {
		t.Errorf("%+v", s)
	}
	if larger, err := budget(t, "6kB").Apply(s); err != nil || larger.Events[0].Budget != 4000 || s.Events[0].Budget != 1000 {
		t.Errorf("%+v, %v", larger, err)
	}
	s = load(t, path, Options{Trace: save(t, "1 7 100\n2 8 300\n3 7 0\n"), Budget: budget(t, "50%")})
	want := []scenario.Item{{Name: "/a/item0", Size: 100}, {Name: "/a/item1", Size: 300}}
	if _, entries := rateAndEntries(s); s.Budget != 200 || !slices.Equal(s.Items, want) || !slices.Equal(entries, []int{2}) || len(s.Events) != 1 {
		t.Errorf("%+v", s)
	}
}

func TestIslandsAreLeftOut(t *testing.T) {
	s := load(t, save(t, "x y\na b\nb c\n"), Options{})
	if len(s.Nodes) != 3 || !strings.Contains(s.Notices[0], "3 of the 5 nodes") {
		t.Errorf("%v, %q", s.Nodes, s.Notices)
	}
}

func drain(t *testing.T, s *scenario.Scenario) ([]scenario.Request, error) {
	t.Helper()
	stream, err := s.Requests(1)
	if err != nil {
		t.Fatal(err)
	}
	var requests []scenario.Request
	for r, ok := stream.Next(); ok; r, ok = stream.Next() {
		requests = append(requests, r)
	}
	if err := stream.Close(); err != nil {
		t.Error(err)
	}
	return requests, stream.Err()
}

func TestReplayMatchesItsDemand(t *testing.T) {
	for _, clients := range []int{2, 100} {
		var text strings.Builder
		text.WriteString("client,key,size\n")
		for i := range 3000 {
			fmt.Fprintf(&text, "c%d,k%d,10\n", i%clients, i*i%101)
		}
		s := load(t, save(t, "a b\nb c\nc d\n"), Options{Trace: save(t, text.String())})
		requests, err := drain(t, s)
		if err != nil || len(requests) != 3000 || s.Duration != 150*time.Second {
			t.Fatalf("%d requests in %v, %v", len(requests), s.Duration, err)
		}
		counts, atNode, settled := map[[2]int32]float64{}, [4]int{}, true
		for i, r := range requests {
			counts[[2]int32{int32(r.Node), int32(r.Item)}]++
			atNode[r.Node]++
			settled = settled && r.Node == requests[i%clients].Node
			if r.At != time.Duration(i)*50*time.Millisecond {
				t.Fatalf("request %d is at %v", i, r.At)
			}
		}
		if !slices.Equal(listDemand(counts, 150), s.Demand) || settled != (clients == 100) || slices.Min(atNode[:]) < 400 {
			t.Errorf("%d clients: requests by node %v; each client at one node: %v", clients, atNode, settled)
		}
	}
}

func TestTraceClock(t *testing.T) {
	path := save(t, "1000 a 1\n1004 b 1\n1003 a 1\n1010 c 1\n")
	for want, o := range map[string]Options{
		"11s [0s 4s 4s 10s]":             {TraceClock: true},
		"5s [0s 2s 2s 4.999999999s]":     {TraceClock: true, TraceSpan: 5 * time.Second},
		"2s [0s 500ms 1s 1.5s]":          {Rate: 2},
		"2m30s [0s 37.5s 1m15s 1m52.5s]": {},
	} {
		o.Trace = path
		s := load(t, "ring:3", o)
		requests, err := drain(t, s)
		var times []time.Duration
		for _, r := range requests {
			times = append(times, r.At)
		}
		if got := fmt.Sprint(s.Duration, times); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestReplayNoticesAChangedFile(t *testing.T) {
	path := save(t, "1 a 1\n2 b 1\n")
	s := load(t, "ring:3", Options{Trace: path})
	for content, fails := range map[string]bool{"1 a 1\n2 b 1\n3 c 1\n": false, "1 a 1\n": true, "1 a 1\n2 z 1\n": true} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if requests, err := drain(t, s); (err != nil) != fails || !fails && len(requests) != 2 {
			t.Errorf("%q: %d requests, %v", content, len(requests), err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, o := range map[string]Options{
		"--zipf NaN is out of range":      {Zipf: new(math.NaN())},
		"--rate -1 is out of range":       {Rate: -1},
		"--items -1 is out of range":      {Items: -1},
		"--entries: 9 is out of range":    {Entries: "9"},
		`--origins: there is no node "x"`: {Origins: "x"},
		"--cost: the links of input":      {Cost: topology.Delay},
		`did you mean "unit"?`:            {Cost: "units"},
		"add --trace FILE":                {Reading: trace.Options{Sample: 0.5}},
		"leave out one or the other":      {Trace: "t", Items: 5},
		"the leases add up to 500 bytes":  {Budget: budget(t, "499")},
		"cannot be a pipe":                {Trace: os.DevNull},
		"has no column of times":          {Trace: save(t, "key,size\na,1\n"), TraceClock: true},
		`:2: "noon" is not a time`:        {Trace: save(t, "time,key,size\nnoon,a,1\n"), TraceClock: true},
	} {
		if _, err := Load(t.Context(), save(t, explicit), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	for _, text := range []string{"", "%", "-1%", "NaN%", "ten", "1e99%"} {
		if _, err := ParseBudget(text); err == nil {
			t.Errorf("accepted the budget %q", text)
		}
	}
}
