package optimum

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

var methods = map[string]func(*scenario.Scenario) Result{"Solve": Solve, "Greedy": Greedy, "Pipage": Pipage}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func near(t failer, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)+1e-9) {
		t.Fatalf("%s = %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

// checkResult verifies from the scenario alone what every result promises.
func checkResult(t failer, s *scenario.Scenario, r Result) {
	t.Helper()
	if len(r.Placement) != len(s.Nodes) {
		t.Fatalf("the placement has %d nodes, want %d", len(r.Placement), len(s.Nodes))
	}
	for v, items := range r.Placement {
		if items == nil || !slices.IsSorted(items) || len(slices.Compact(slices.Clone(items))) != len(items) {
			t.Fatalf("node %d holds %#v, want an ascending list", v, items)
		}
	}
	if !feasible(s, r.Placement) {
		t.Fatalf("placement %v is over a limit", r.Placement)
	}
	near(t, "Gain", r.Gain, Gain(s, r.Placement), 1e-9)
	near(t, "UncachedCost", r.UncachedCost, s.UncachedCost(), 1e-9)
	if ordered := r.Gain <= r.TightBound && r.TightBound <= r.Bound && r.Bound <= r.UncachedCost*(1+1e-9); !ordered {
		t.Fatalf("gain %g, tight bound %g, bound %g and uncached cost %g are out of order", r.Gain, r.TightBound, r.Bound, r.UncachedCost)
	}
}

func feasible(s *scenario.Scenario, placement Placement) bool {
	room, pools := tenancy.Sizes(s.Tenants, s.Budget), s.Pools()
	for v, items := range placement {
		bytes := int64(0)
		for _, i := range items {
			bytes += s.Items[i].Size
			room[pools[i]] -= s.Items[i].Size
		}
		if bytes > s.Nodes[v].Capacity || slices.Min(room) < 0 {
			return false
		}
	}
	return true
}

func TestSharedScenarios(t *testing.T) {
	text, err := os.ReadFile(fixtures.Path(t, "scenarios/expected.json"))
	if err != nil {
		t.Fatal(err)
	}
	var expected map[string]struct {
		UncachedCost float64 `json:"uncached_cost"`
		Bound        float64 `json:"bound"`
		EqualSizes   float64 `json:"bound_equal_sizes"`
	}
	if err := json.Unmarshal(text, &expected); err != nil || len(expected) == 0 {
		t.Fatalf("read %d expectations: %v", len(expected), err)
	}
	for name, want := range expected {
		t.Run(name, func(t *testing.T) {
			s, err := scenario.Load(fixtures.Path(t, "scenarios/"+name+".json"))
			if err != nil {
				t.Fatal(err)
			}
			tolerance := 1e-6
			if slices.ContainsFunc(s.Nodes, func(n scenario.Node) bool { return n.Capacity != scenario.Unlimited }) {
				tolerance = 1e-4
			}
			r := Solve(s)
			checkResult(t, s, r)
			near(t, "UncachedCost", r.UncachedCost, want.UncachedCost, 1e-6)
			near(t, "Result.Bound", r.Bound, want.Bound, tolerance)
			near(t, "Bound", Bound(s), want.Bound, tolerance)
			near(t, "Gain", r.Gain, want.Bound, 0.005)

			equal := EqualSizes(s)
			r = Solve(equal)
			checkResult(t, equal, r)
			near(t, "Bound with equal sizes", r.Bound, want.EqualSizes, 1e-4)
			near(t, "Gain with equal sizes", r.Gain, r.TightBound, 0.005)
		})
	}
}

// draws resemble the paper's networks, and a catalogue with a long tail.
var draws = map[string]draw{
	"equal":            {nodes: 100, items: 100, consumers: 20, requests: 1000, zipf: 1.2, copies: 400},
	"equal capped":     {nodes: 68, items: 100, consumers: 20, requests: 1000, zipf: 1.2, copies: 304, capacity: 1.5},
	"unequal":          {nodes: 22, items: 600, consumers: 20, zipf: 0.8, copies: 130, unequal: true},
	"unequal capped":   {nodes: 22, items: 600, consumers: 20, zipf: 0.8, copies: 500, unequal: true, capacity: 1.2},
	"leased":           {nodes: 22, items: 600, consumers: 20, zipf: 0.8, copies: 500, unequal: true, tenants: 4},
	"leased capped":    {nodes: 22, items: 600, consumers: 20, zipf: 0.8, copies: 500, unequal: true, capacity: 1.2, tenants: 4},
	"unequal and thin": {nodes: 100, items: 100, consumers: 20, requests: 1000, zipf: 1.2, copies: 400, unequal: true},
}

func TestRandomDrawsComeNearTheirBound(t *testing.T) {
	for name, d := range draws {
		for seed := range uint64(2) {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				s := d.scenario(seed)
				r := Solve(s)
				checkResult(t, s, r)
				near(t, "Gain", r.Gain, r.Bound, 0.005)
			})
		}
	}
}

func TestResultsRepeatAndLeaveTheScenarioAlone(t *testing.T) {
	d := draw{nodes: 10, items: 20, consumers: 5, requests: 100, zipf: 1.2, copies: 28, unequal: true, capacity: 2}
	s := d.scenario(1)
	for name, method := range methods {
		var results [3]Result
		var group sync.WaitGroup
		for k := range results {
			group.Go(func() { results[k] = method(s) })
		}
		group.Wait()
		if !reflect.DeepEqual(results[0], results[1]) || !reflect.DeepEqual(results[0], results[2]) {
			t.Errorf("%s gave different results: %v", name, results)
		}
	}
	EqualSizes(s)
	if !reflect.DeepEqual(s, d.scenario(1)) {
		t.Error("the scenario was changed")
	}
}

// line is origin 0 - 1 - 2 with links of cost 1. Node 2 asks for an item of 10
// bytes three times a second, and for one of 20 bytes once.
func line(budget int64) *scenario.Scenario {
	return &scenario.Scenario{
		Budget: budget,
		Nodes:  slices.Repeat([]scenario.Node{{Capacity: scenario.Unlimited}}, 3),
		Links:  []scenario.Link{{A: 0, B: 1, Cost: 1}, {A: 1, B: 2, Cost: 1}},
		Items:  []scenario.Item{{Size: 10}, {Size: 20}},
		Demand: []scenario.Demand{{Node: 2, Item: 0, Rate: 3}, {Node: 2, Item: 1, Rate: 1}},
	}
}

type cornerCase struct {
	name               string
	budget             int64
	change             func(*scenario.Scenario)
	gain, tight, bound float64
	copies             int
}

func (c cornerCase) scenario() *scenario.Scenario {
	s := line(c.budget)
	if c.change != nil {
		c.change(s)
	}
	return s
}

// lease gives one of line's items to a tenant.
func lease(item int, bytes int64) func(*scenario.Scenario) {
	return func(s *scenario.Scenario) {
		s.Items[item].Name, s.Tenants = "/t0/item", []tenancy.Tenant{tenant(0, bytes)}
	}
}

var cornerCases = []cornerCase{
	{"zero budget", 0, nil, 0, 0, 0, 0},
	{"budget under every item", 5, nil, 0, 0, 30, 0},
	{"budget under one item", 15, nil, 60, 60, 70, 1},
	{"budget over everything", 1 << 50, nil, 100, 100, 100, 2},
	{"no demand", 30, func(s *scenario.Scenario) { s.Demand = nil }, 0, 0, 0, 0},
	{"no items", 30, func(s *scenario.Scenario) { s.Items, s.Demand = nil, nil }, 0, 0, 0, 0},
	{"no nodes", 30, func(s *scenario.Scenario) { *s = scenario.Scenario{} }, 0, 0, 0, 0},
	{"zero rate", 30, func(s *scenario.Scenario) { s.Demand[0].Rate = 0 }, 40, 40, 40, 1},
	{"demand at the origin", 30, func(s *scenario.Scenario) { s.Demand[0].Node = 0 }, 40, 40, 40, 1},
	{"every link free", 30, func(s *scenario.Scenario) { s.Links[0].Cost, s.Links[1].Cost = 0, 0 }, 0, 0, 0, 0},
	{"one link free", 100, func(s *scenario.Scenario) { s.Links[1].Cost = 0 }, 50, 50, 50, 2},
	{"zero capacity", 30, func(s *scenario.Scenario) { s.Nodes[2].Capacity = 0 }, 50, 50, 50, 2},
	{"capacity under every item", 30, func(s *scenario.Scenario) { s.Nodes[2].Capacity = 5 }, 50, 50, 65, 2},
	{"tied items", 10, func(s *scenario.Scenario) { s.Items[1].Size, s.Demand[1].Rate = 10, 3 }, 60, 60, 60, 1},
	{"a lease keeps room for the worse item", 20, lease(1, 20), 40, 40, 40, 1},
	{"a lease of nothing", 100, lease(0, 0), 40, 40, 40, 1},
	{"an unused lease is not lent", 30, lease(0, 25), 60, 60, 70, 1},
	{"pools share a capacity", 30, func(s *scenario.Scenario) { lease(0, 10)(s); s.Nodes[2].Capacity = 10 }, 80, 80, 80, 2},
	{"islands", 20, func(s *scenario.Scenario) {
		s.Nodes = slices.Repeat(s.Nodes, 2)
		s.Links = append(s.Links, scenario.Link{A: 3, B: 4, Cost: 5})
		s.Items = append(s.Items, scenario.Item{Origin: 3, Size: 10})
		s.Demand = append(s.Demand, scenario.Demand{Node: 4, Item: 2, Rate: 1})
	}, 110, 110, 110, 2},
	{"sizes that overflow when summed", 1 << 50, func(s *scenario.Scenario) {
		s.Items, s.Demand = slices.Repeat([]scenario.Item{{Size: 1 << 50}}, 10_000), nil
		for i := range s.Items {
			s.Demand = append(s.Demand, scenario.Demand{Node: 2, Item: i, Rate: 1})
		}
	}, 1 << 51, 1 << 51, 1 << 51, 1},
}

func TestCornerCases(t *testing.T) {
	for _, c := range cornerCases {
		for name, method := range methods {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				s := c.scenario()
				r := method(s)
				checkResult(t, s, r)
				near(t, "Gain", r.Gain, c.gain, 1e-9)
				near(t, "TightBound", r.TightBound, c.tight, 1e-4)
				near(t, "Bound", r.Bound, c.bound, 1e-4)
				if copies := len(slices.Concat(r.Placement...)); copies != c.copies {
					t.Errorf("placement %v has %d copies, want %d", r.Placement, copies, c.copies)
				}
				if gap := r.Gap(); !(gap >= r.TightGap() && gap <= 1) {
					t.Errorf("Gap = %g with a TightGap of %g", gap, r.TightGap())
				}
			})
		}
	}
}

func TestSolveAvoidsGreedysTrap(t *testing.T) {
	s := line(20) // the small item is worth more a byte, but shuts the large one out
	s.Demand[1].Rate = 2
	near(t, "Greedy's gain", Greedy(s).Gain, 60, 0)
	near(t, "Solve's gain", Solve(s).Gain, 80, 0)
}

func TestGainCountsOnlyTheNearestCopy(t *testing.T) {
	s := line(0)
	near(t, "no placement", Gain(s, nil), 0, 0)
	near(t, "a copy at the origin", Gain(s, Placement{{0, 1}}), 0, 0)
	near(t, "copies one hop away", Gain(s, Placement{nil, {1, 0, 1}}), 50, 0)
	near(t, "copies at both hops", Gain(s, Placement{nil, {0, 1}, {0}}), 80, 0)
}

func TestCheckSizeCountsSlots(t *testing.T) {
	s := draws["equal"].scenario(1)
	slots := len(newProblem(s).slots)
	if err := checkSize(s, slots); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if checkSize(s, slots-1) == nil {
		t.Error("past the limit: no error")
	}
}
