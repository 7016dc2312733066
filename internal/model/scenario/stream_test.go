package scenario

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"
)

func take(t testing.TB, s *Scenario, seed uint64, until time.Duration) (requests []Request) {
	t.Helper()
	stream, err := s.Requests(seed)
	if err != nil {
		t.Fatal(err)
	}
	for r, ok := stream.Next(); ok && r.At < until; r, ok = stream.Next() {
		requests = append(requests, r)
	}
	if stream.Err() != nil || stream.Close() != nil {
		t.Fatal("the stream failed")
	}
	return requests
}

func TestStreamFollowsEveryPhase(t *testing.T) {
	for _, extra := range []string{"", "drift: {every: 7s, share: 0.9}"} {
		s := parse(t, sample+extra)
		requests, covered := take(t, s, 1, time.Minute), time.Duration(0)
		if !slices.IsSortedFunc(requests, func(a, b Request) int { return int(a.At - b.At) }) {
			t.Error("requests are out of order")
		}
		for phase := range s.Phases(0, time.Minute) {
			if phase.Start != covered || !reflect.DeepEqual(phase.Scenario, s.At(phase.End-1)) {
				t.Errorf("the phase from %v leaves a gap or differs from At", phase.Start)
			}
			covered = phase.End
			counts := map[[2]int]float64{}
			for ; len(requests) > 0 && requests[0].At < phase.End; requests = requests[1:] {
				counts[[2]int{requests[0].Node, requests[0].Item}]++
			}
			for _, d := range phase.Scenario.Demand {
				pair, want := [2]int{d.Node, d.Item}, d.Rate*(phase.End-phase.Start).Seconds()
				if math.Abs(counts[pair]-want) > 4*math.Sqrt(want) {
					t.Errorf("from %v: %v requests for %v, want about %v", phase.Start, counts[pair], pair, want)
				}
				delete(counts, pair)
			}
			if len(counts) > 0 {
				t.Errorf("from %v: requests without demand: %v", phase.Start, counts)
			}
		}
		if covered != time.Minute {
			t.Errorf("phases end at %v", covered)
		}
	}
}

func TestAt(t *testing.T) {
	s := parse(t, sample)
	if now := s.At(30 * time.Second); now.Budget != 1024 || now.Nodes[1].Capacity != 0 || totalRate(now.Demand) != 2000 || now.Demand[0].Item == 0 {
		t.Errorf("at 30s: %+v", now)
	}
	if now := s.At(time.Hour); now.Nodes[1].Capacity != Unlimited || !slices.Equal(now.Demand, []Demand{{2, 2, 200}}) {
		t.Errorf("at the end: %+v", now)
	}
	if !reflect.DeepEqual(s, parse(t, sample)) {
		t.Error("At changed the scenario")
	}
}

func TestSeedDecidesTheStream(t *testing.T) {
	s := parse(t, sample)
	first := take(t, s, 1, time.Second)
	if !slices.Equal(first, take(t, s, 1, time.Second)) || slices.Equal(first, take(t, s, 2, time.Second)) {
		t.Error("equal seeds must give equal streams, and other seeds other streams")
	}
}

func TestStreamEndsWhenDemandStops(t *testing.T) {
	s := parse(t, sample+"drift: {every: 1s, share: 1}")
	s.Events = []Event{{At: time.Second, Kind: ScaleDemand}}
	if requests := take(t, s, 1, never); len(requests) < 800 || requests[len(requests)-1].At >= time.Second {
		t.Errorf("%d requests", len(requests))
	}
}

// islands has two separate links, with Zipf demand across each.
func islands(items int) *Scenario {
	s := &Scenario{Nodes: make([]Node, 4), Links: []Link{{A: 0, B: 1, Cost: 1}, {A: 2, B: 3, Cost: 1}}}
	for i := range items {
		s.Items = append(s.Items, Item{Name: fmt.Sprint("/o/", i), Origin: i % 2 * 2, Size: 1})
		s.Demand = append(s.Demand, Demand{i%2*2 + 1, i, 100 / float64(i+1)})
	}
	return s
}

func TestDriftMovesItsShareWithinComponents(t *testing.T) {
	s := islands(1000)
	s.Drift = Drift{time.Second, 0.1}
	now, moved, seen := s.At(time.Second), 0, map[int]bool{}
	for i, d := range now.Demand {
		seen[d.Item] = true
		if d.Item != i {
			moved++
		}
	}
	if moved != 100 || len(seen) != 1000 || math.IsInf(now.UncachedCost(), 0) {
		t.Errorf("%d of %d items moved; cost %v", moved, len(seen), now.UncachedCost())
	}
}

func TestNextDoesNotAllocate(t *testing.T) {
	stream, _ := islands(1000).Requests(1)
	if allocations := testing.AllocsPerRun(1000, func() { stream.Next() }); allocations != 0 {
		t.Errorf("%v allocations a request", allocations)
	}
}

func BenchmarkNext(b *testing.B) {
	stream, _ := islands(100_000).Requests(1)
	for b.Loop() {
		stream.Next()
	}
}
