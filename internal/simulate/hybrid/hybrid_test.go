package hybrid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/vodmonth"
	"github.com/ndncache/ndncache/internal/test/browsertest"
)

const day = 24 * time.Hour

func run(t *testing.T, s *scenario.Scenario, o Options) *Comparison {
	t.Helper()
	c, err := Run(t.Context(), s, o)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// drawn is a ring of six nodes and a server, with four days of drifting demand.
func drawn(seed uint64) (*scenario.Scenario, Options) {
	rng := rand.New(rand.NewPCG(seed, 0))
	s := &scenario.Scenario{Name: "ring", Budget: 6 * 1200, Duration: 4 * day, Links: []scenario.Link{{A: 0, B: 6, Cost: 1}}}
	for v := range 7 {
		s.Nodes = append(s.Nodes, scenario.Node{Name: fmt.Sprint("n", v), Capacity: s.Budget})
		if v < 6 {
			s.Links = append(s.Links, scenario.Link{A: v, B: (v + 1) % 6, Cost: 1})
		}
	}
	s.Nodes[6].Capacity = 0
	for i := range 60 {
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprint("/film", i), Origin: 6, Size: 300})
	}
	var requests scenario.Recording
	for at := time.Duration(0); at < s.Duration; at += time.Duration(rng.IntN(600)) * time.Second {
		requests = append(requests, scenario.Request{At: at, Node: 1 + rng.IntN(5), Item: (int(8*rng.ExpFloat64()) + int(at/day)) % 60})
	}
	s.Trace, s.Demand = requests, demandOf(requests)
	o := Defaults()
	o.Pieces, o.PlayTime, o.Round = 3, time.Hour, time.Hour
	return s, o
}

// Nodes a and b hang off hub, which is two links from home. Only a can hold anything.
func TestWorkedExample(t *testing.T) {
	s := &scenario.Scenario{
		Budget: 1000, Duration: 2 * day,
		Nodes: []scenario.Node{{Name: "a", Capacity: 1000}, {Name: "b"}, {Name: "hub"}, {Name: "far"}, {Name: "home"}},
		Links: []scenario.Link{{A: 0, B: 2, Cost: 1}, {A: 1, B: 2, Cost: 1}, {A: 2, B: 3, Cost: 1}, {A: 3, B: 4, Cost: 1}},
		Items: []scenario.Item{{Name: "/old", Origin: 4, Size: 1000}, {Name: "/new", Origin: 4, Size: 1000}},
		Trace: scenario.Recording{
			{At: 0}, {At: 1}, {At: 2},
			{At: day}, {At: day + 1, Node: 1}, {At: day + 2, Item: 1}, {At: day + 3, Item: 1}, {At: day + 4, Item: 1},
		},
	}
	check := func(got Outcome, hits, hops, copies float64) {
		t.Helper()
		bandwidth := 8 * 1000 * (hops + 3*copies) / day.Seconds()
		if got.Requests != 5 || got.HitRatio != hits/5 || got.MeanHops != hops/5 || got.MigratedBytes != 1000*copies || math.Abs(got.Bandwidth-bandwidth) > 1e-9 {
			t.Errorf("got %+v, want %v hits, %v hops and %v copies", got, hits, hops, copies)
		}
	}
	s.Demand = demandOf(s.Trace.(scenario.Recording))
	o := Defaults()
	c := run(t, s, o)
	check(c.policy(Reactive), 3, 0+3+3+0+0, 0)
	check(c.policy(Proactive), 2, 0+2+3+3+3, 1) // b fetches from a, off its path
	o.Hints = 2
	check(run(t, s, o).policy(Proactive), 3, 3+3+0+0+0, 1)
}

func TestReactiveIsTheSimulatorsLRU(t *testing.T) {
	for seed := range uint64(5) {
		s, o := drawn(seed)
		e, err := newExperiment(t.Context(), s, o)
		if err != nil {
			t.Fatal(err)
		}
		options := e.simOptions()
		options.Policy = "lru"
		want, err := e.simulate(t.Context(), options)
		got, other := e.manage(t.Context(), e.s, 1)
		if err := errors.Join(err, other); err != nil || want.HitRatio == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("seed %d: %+v, and the simulator %+v: %v", seed, got, want, err)
		}
	}
}

func TestAllServeTheSameRequestsWithinTheLease(t *testing.T) {
	for seed := range uint64(3) {
		s, o := drawn(seed)
		rng := rand.New(rand.NewPCG(seed, 1))
		for i := range s.Items {
			s.Items[i].Size = 300 * (1 + rng.Int64N(2))
		}
		s.Nodes[2].Capacity, s.Nodes[3].Capacity, s.Items[0].Origin = 500, scenario.Unlimited, int(seed)
		vodmonth.Split(s, 1+int(seed)%3, seed)
		o.Alpha, o.Reactive, o.Sweep = rng.Float64(), rng.Float64(), false
		c := run(t, s, o)
		all := c.Policies
		for _, got := range all {
			if got.Requests != all[0].Requests || got.PeakBytes > s.Budget || got.HitRatio == 0 {
				t.Errorf("seed %d: %+v, beside %d requests and a lease of %d", seed, got, all[0].Requests, s.Budget)
			}
		}
		if seed == 0 && !reflect.DeepEqual(c, run(t, s, o)) {
			t.Errorf("seed %d: two runs differ", seed)
		}
	}
}

func TestEachTenantHasItsOwnRatio(t *testing.T) {
	s, o := drawn(1)
	s.Nodes[1].Capacity *= 3
	s.Tenants = []tenancy.Tenant{{Lease: 1600, Reactive: 0.25}, {Lease: 3200, Reactive: tenancy.ByTraffic}}
	for pool, want := range []int64{150, 50, 200} { // an eighth of each pool's reactive bytes
		if caches := reactiveCaches(s, 0.5)[pool]; caches[0].limit != want || caches[1].limit != 3*want || caches[6].limit != 0 {
			t.Errorf("pool %d: %+v, want %d at n0", pool, caches, want)
		}
	}
	vodmonth.Split(s, 2, 1)
	s.Tenants[0].Reactive, s.Tenants[1].Reactive = 1, 1
	if c := run(t, s, o); !reflect.DeepEqual(c.policy(Hybrid).Measures, c.policy(Reactive).Measures) || c.policy(Proactive).MigratedBytes == 0 {
		t.Errorf("the tenants' ratios must apply to hybrid alone: %+v", c.Policies)
	}
}

func TestPiecesPlayInOrder(t *testing.T) {
	p := pieces{[]scenario.Item{{Size: 11}, {Size: 3}}, scenario.Recording{{At: 0}, {At: 15, Item: 1}}, 3, 10, 35}
	got, err := scenario.Record(t.Context(), p)
	want := scenario.Recording{{At: 0}, {At: 10, Item: 1}, {At: 15, Item: 3}, {At: 20, Item: 2}, {At: 25, Item: 4}}
	if bytes := p.size(0) + p.size(1) + p.size(2); err != nil || !slices.Equal(got, want) || bytes != 11 {
		t.Errorf("got %v, of %d bytes: %v", got, bytes, err)
	}
}

func TestBestRatioFollowsEquation12(t *testing.T) {
	points := []Point{
		{Measures: Measures{HitRatio: 0.4, Bandwidth: 130, MeanHops: 2}},
		{Measures: Measures{HitRatio: 0.38, Bandwidth: 100, MeanHops: 2.2}},
	}
	if best := rate(points); best != &points[1] || math.Abs(points[0].Deviation-0.1)+math.Abs(best.Deviation-0.05) > 1e-12 {
		t.Errorf("got %+v", points)
	}
}

func TestCancel(t *testing.T) {
	s, o := drawn(1)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.Progress = func(float64) { cancel() }
	if _, err := Run(ctx, s, o); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestReportInABrowser(t *testing.T) {
	s, o := drawn(1)
	s.Name = "<script>alert(1)</script>"
	var page strings.Builder
	path := filepath.Join(t.TempDir(), "report.html")
	if err := errors.Join(run(t, s, o).WriteHTML(&page), os.WriteFile(path, []byte(page.String()), 0o600)); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(page.String(), "<script") {
		t.Error("the scenario's name became markup")
	}
	b := browsertest.OpenFile(t, path)
	if faults, charts := b.Faults(), browsertest.Eval[int](b, `all("svg[role=img]").length`); len(faults) > 0 || charts != 4 {
		t.Errorf("%d charts, with faults %q", charts, faults)
	}
}

// demandOf tells where requests enter, as a loaded trace's mean rates do.
func demandOf(requests scenario.Recording) (demand []scenario.Demand) {
	for _, r := range requests {
		demand = append(demand, scenario.Demand{Node: r.Node, Item: r.Item, Rate: 1 / day.Seconds()})
	}
	return demand
}
