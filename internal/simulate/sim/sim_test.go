package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
)

// line joins nodes in a row, with the origin of every item first.
func line(nodes, items int, budget int64) *scenario.Scenario {
	s := &scenario.Scenario{Budget: budget}
	for v := range nodes {
		s.Nodes = append(s.Nodes, scenario.Node{Name: fmt.Sprint("n", v), Capacity: scenario.Unlimited})
		if v > 0 {
			s.Links = append(s.Links, scenario.Link{A: v - 1, B: v, Cost: 1})
		}
	}
	for i := range items {
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprint("/", i), Size: 10})
	}
	return s
}

// script is a trace.
type script struct {
	requests []scenario.Request
	err      error
}

func (s script) Requests() (scenario.Stream, error) { return &s, nil }
func (*script) Close() error                        { return nil }
func (s *script) Err() error                        { return s.err }

func (s *script) Next() (r scenario.Request, more bool) {
	more = len(s.requests) > 0
	if more {
		r, s.requests = s.requests[0], s.requests[1:]
	}
	return r, more
}

// ask has the last node ask for one item a second.
func ask(s *scenario.Scenario, items ...int) *scenario.Scenario {
	var trace script
	for i, item := range items {
		trace.requests = append(trace.requests, scenario.Request{At: time.Duration(i) * time.Second, Node: len(s.Nodes) - 1, Item: item})
	}
	for _, item := range slices.Compact(slices.Sorted(slices.Values(items))) {
		s.Demand = append(s.Demand, scenario.Demand{Node: len(s.Nodes) - 1, Item: item, Rate: 1})
	}
	s.Trace, s.Duration = trace, time.Duration(len(items))*time.Second
	return s
}

func TestMeasuresWhereRequestsAreServed(t *testing.T) {
	// The copy comes one node down with each request: they take 3, 2, 1 and 0 hops.
	r := run(t, ask(line(4, 1, 40), 0, 0, 0, 0), Options{Policy: "lcd", Rounds: 4, Round: time.Second, Bounds: Bounds{{Gain: 50}}})
	if r.Gain != 25 || r.Ratio != 0.5 || r.UncachedCost != 30 || r.HitRatio != 1 || r.MeanHops != 0.5 || r.Requests != 4 || r.PeakBytes != 30 {
		t.Errorf("%+v", r)
	}
	for i, sample := range r.Series {
		if want := (Sample{i + 1, 10 * float64(i), 50, 30, 40, 10 * int64(min(i+1, 3))}); sample != want {
			t.Errorf("%+v, want %+v", sample, want)
		}
	}
}

func TestDataTakesTimeToArrive(t *testing.T) {
	s := ask(line(2, 1, 20), 0, 0, 0, 0)
	s.Links[0].Delay = 1200 * time.Millisecond
	if r := run(t, s, Options{Policy: "lru", Rounds: 10, Round: time.Second}); r.Requests != 4 || r.Nodes[1].Hits != 1 {
		t.Errorf("%d requests and %d hits", r.Requests, r.Nodes[1].Hits)
	}
}

func TestEviction(t *testing.T) {
	requests := []int{0, 0, 1, 2, 1, 3}
	for policy, want := range map[string][]string{
		"lru": {"/1", "/2", "/3"}, "lfu": {"/0", "/1", "/2"}, "sieve": {"/0", "/1", "/3"}, "s3-fifo": {"/0", "/1", "/3"},
	} {
		if got := run(t, ask(line(2, 6, 30), requests...), Options{Policy: policy}).Placement["n1"]; !slices.Equal(got, want) {
			t.Errorf("%s holds %v, want %v", policy, got, want)
		}
	}
	for policy, want := range map[string][]string{"fifo": {"/1", "/2"}, "lru": {"/0", "/2"}} {
		if got := run(t, ask(line(2, 3, 20), 0, 1, 0, 2), Options{Policy: policy}).Placement["n1"]; !slices.Equal(got, want) {
			t.Errorf("%s holds %v, want %v", policy, got, want)
		}
	}
}

func TestWhereCopiesAreLeft(t *testing.T) {
	const items = 4000
	each := make([]int, items)
	for i := range each {
		each[i] = i
	}
	for policy, want := range map[string][]float64{
		"lru": {0, 1, 1, 1, 1}, "lcd": {0, 1, 0, 0, 0}, "cl4m": {0, 0, 1, 0, 0}, "probcache": {0, 0.1, 0.15, 0.15, 0.1},
	} {
		r := run(t, ask(line(5, items, 40*items), each...), Options{Policy: policy, Rounds: 2})
		for v, n := range r.Nodes {
			if got := float64(n.StoredBytes) / (10 * items); math.Abs(got-want[v]) > 0.02 {
				t.Errorf("%s left %.3f of the items at node %d, want %v", policy, got, v, want[v])
			}
		}
	}
}

func TestGreedyHoldsNoItemTwice(t *testing.T) {
	s := line(3, 3, 20)
	s.Demand = []scenario.Demand{{Node: 2, Item: 0, Rate: 30}, {Node: 2, Item: 1, Rate: 10}, {Node: 2, Item: 2, Rate: 2}}
	want := map[string][]string{"n0": {}, "n1": {"/1"}, "n2": {"/0"}}
	if got := run(t, s, Options{Policy: "greedy"}).Placement; !reflect.DeepEqual(got, want) {
		t.Errorf("%v", got)
	}
}

func TestSizings(t *testing.T) {
	s := ask(line(4, 1, 125), 0)
	sizes := func(z Sizing) []int64 { return newFixed(newNetwork(s, Options{Sizing: z}), newLRU, nil).sizes[0] }
	for z, want := range map[Sizing][]int64{Equal: {0, 40, 40, 40}, ByDegree: {0, 50, 50, 20}, ByBetweenness: {0, 60, 60, 0}} {
		if got := sizes(z); !slices.Equal(got, want) {
			t.Errorf("%s: %v, want %v", z, got, want)
		}
	}
	s.Nodes[1].Capacity, s.Nodes[2].Capacity = 15, 50
	if got := sizes(ByBetweenness); !slices.Equal(got, []int64{0, 10, 50, 60}) {
		t.Errorf("within capacities: %v", got)
	}
}

func TestFollowsEvents(t *testing.T) {
	s := load(t, "paper:geant", workload.Options{})
	for i := range s.Links {
		s.Links[i].Delay = time.Duration(i%4) * 50 * time.Millisecond
	}
	cut := s.Budget * 2 / 3
	s.Events = []scenario.Event{
		{At: 50 * time.Second, Kind: scenario.Fail, Node: 3},
		{At: 60 * time.Second, Kind: scenario.SetBudget, Budget: cut},
		{At: 80 * time.Second, Kind: scenario.Recover, Node: 3},
		{At: 100 * time.Second, Kind: scenario.Reshuffle, Share: 1},
	}
	for policy, want := range map[string]float64{"game": 0.96, "lru": 0.6} {
		r := run(t, s, Options{Policy: policy, Rounds: 300})
		atLeast(t, policy+"'s ratio", r.Ratio, want)
		for _, sample := range r.Series[62:] { // the cut takes a moment to spread
			if sample.StoredBytes > cut || sample.BudgetBytes != cut {
				t.Fatalf("%s: %+v", policy, sample)
			}
		}
		if r.Series[59].Bound <= r.Series[60].Bound || r.Nodes[3].StoredBytes == 0 {
			t.Errorf("%s: the bound did not fall, or the node did not recover", policy)
		}
	}
}

func TestRunsAreReproducibleAndWithinLimits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := line(rapid.IntRange(1, 6).Draw(t, "nodes"), 8, rapid.Int64Range(0, 200).Draw(t, "budget"))
		anyNode := rapid.IntRange(0, len(s.Nodes)-1)
		for i := range s.Links {
			s.Links[i].A = rapid.IntRange(0, i).Draw(t, "parent")
			s.Links[i].Cost = float64(rapid.IntRange(0, 3).Draw(t, "cost"))
			s.Links[i].Delay = rapid.SampledFrom([]time.Duration{0, time.Millisecond, 350 * time.Millisecond}).Draw(t, "delay")
		}
		for i := range s.Items {
			s.Items[i].Origin, s.Items[i].Size = anyNode.Draw(t, "origin"), rapid.Int64Range(1, 60).Draw(t, "size")
			s.Demand = append(s.Demand, scenario.Demand{Node: anyNode.Draw(t, "entry"), Item: i, Rate: 8 / float64(i+1)})
		}
		s.Nodes[0].Capacity = rapid.Int64Range(0, 100).Draw(t, "capacity")
		for at := range time.Duration(rapid.IntRange(0, 4).Draw(t, "events")) {
			kind := rapid.SampledFrom([]scenario.EventKind{scenario.Fail, scenario.Recover, scenario.SetBudget}).Draw(t, "kind")
			s.Events = append(s.Events, scenario.Event{At: 4 * at * time.Second, Kind: kind, Node: anyNode.Draw(t, "node"), Budget: rapid.Int64Range(0, 200).Draw(t, "to")})
		}
		o := Options{
			Policy: rapid.SampledFrom(PolicyNames()).Draw(t, "policy"), Sizing: rapid.SampledFrom(Sizings()).Draw(t, "sizing"),
			Rounds: 30, Seed: rapid.Uint64().Draw(t, "seed"), Reactive: 0.1, Loss: 0.1, Reach: rapid.IntRange(0, 1).Draw(t, "reach"),
		}
		var results [2]Result
		var errs [2]error
		var group sync.WaitGroup
		for i := range results {
			group.Go(func() { results[i], errs[i] = Run(context.Background(), s, o) })
		}
		group.Wait()
		r := results[0]
		if err := errors.Join(errs[:]...); err != nil || !reflect.DeepEqual(r, results[1]) {
			t.Fatalf("the runs differ, or failed: %v", err)
		}
		mayLose := o.Policy == "hash" || o.Policy == "nearest" || r.SidewaysCost > 0 // by a detour
		if r.PeakBytes > r.BudgetBytes || r.Nodes[0].StoredBytes > s.Nodes[0].Capacity || !((mayLose || r.Saved >= 0) && r.Saved <= 1) {
			t.Fatalf("%+v", r)
		}
	})
}

func TestStopsOnCancellationAndOnABrokenTrace(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s, rounds := line(2, 1, 10), 0
	_, err := Run(ctx, s, Options{Progress: func(done, _ int) { rounds = done; cancel() }})
	if !errors.Is(err, context.Canceled) || rounds != 1 {
		t.Errorf("after %d rounds: %v", rounds, err)
	}
	broken := errors.New("cut short")
	s.Trace = script{err: broken}
	if _, err := Run(t.Context(), s, Options{}); !errors.Is(err, broken) {
		t.Errorf("got %v", err)
	}
}
