package vodmonth

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

func generate(t *testing.T, seed uint64) (*scenario.Scenario, scenario.Recording) {
	t.Helper()
	s, err := Generate(seed)
	if err != nil {
		t.Fatal(err)
	}
	return s, s.Trace.(scenario.Recording)
}

func TestMonthsHaveThePublishedStatistics(t *testing.T) {
	const seeds = 5
	var means []Statistic
	for seed := range uint64(seeds) {
		_, requests := generate(t, seed+1)
		for i, s := range Measure(requests) {
			if seed == 0 {
				means = append(means, Statistic{Meaning: s.Meaning, Published: s.Published})
			}
			means[i].Measured += s.Measured / seeds
			// These two count a handful of films a day.
			within := map[string]float64{"newcomers": 0.3, "dropouts": 0.3}[s.Name]
			if math.Abs(s.Measured/s.Published-1) > max(within, 0.12) {
				t.Errorf("seed %d: %s: %.4g, published %.4g", seed+1, s.Meaning, s.Measured, s.Published)
			}
		}
		checkShape(t, requests)
	}
	for _, s := range means {
		t.Logf("%-45s %.4g, published %.4g", s.Meaning, s.Measured, s.Published)
		if math.Abs(s.Measured/s.Published-1) > 0.09 {
			t.Errorf("%s is off by over 9%% on average", s.Meaning)
		}
	}
}

func checkShape(t *testing.T, requests scenario.Recording) {
	t.Helper()
	films, cities := map[int]bool{}, map[int]bool{}
	var halfHours [7][48]int
	var daily [7]float64
	for i, r := range requests {
		if r.At < 0 || r.At >= Days*day || i > 0 && r.At < requests[i-1].At {
			t.Fatalf("request %d at %v is out of order", i, r.At)
		}
		films[r.Item], cities[r.Node] = true, true
		on := start.Add(r.At).Weekday()
		if r.At < 28*day {
			halfHours[on][r.At%day/(30*time.Minute)]++
			daily[on]++
		}
	}
	if len(requests) != Requests || len(films) != Films || len(cities) != Cities {
		t.Errorf("%d requests for %d films in %d cities", len(requests), len(films), len(cities))
	}
	if min(daily[time.Friday], daily[time.Saturday], daily[time.Sunday]) < 1.1*slices.Max(daily[time.Monday:time.Friday]) {
		t.Errorf("weekends are not clearly the busiest: %v from Sunday", daily)
	}
	for on, counts := range halfHours {
		from, to := 20.0, 22.0
		if time.Weekday(on) == time.Wednesday || time.Weekday(on) == time.Sunday {
			from, to = 16.5, 18.5
		}
		if peak := float64(slices.Index(counts[:], slices.Max(counts[:]))) / 2; peak < from || peak >= to {
			t.Errorf("%v peaks at hour %v", time.Weekday(on), peak)
		}
	}
}

func TestSeedDecidesTheMonth(t *testing.T) {
	a, first := generate(t, 1)
	b, _ := generate(t, 1)
	if _, other := generate(t, 2); !reflect.DeepEqual(a, b) || slices.Equal(first, other) {
		t.Error("equal seeds must give equal months, and others different ones")
	}
}

func TestNetworkAndTenants(t *testing.T) {
	s, _ := generate(t, 1)
	s.Budget = s.CatalogueBytes() / 20
	Provision(s)
	capacities := map[int64]int{}
	for _, node := range s.Nodes {
		capacities[node.Capacity]++
	}
	if want := map[int64]int{0: 1, s.Budget / 2: 12, s.Budget: 10}; !reflect.DeepEqual(capacities, want) {
		t.Errorf("capacities %v, want %v", capacities, want)
	}
	Split(s, 3, 1)
	if problem := tenancy.Check(s.Tenants, s.Budget); problem != nil {
		t.Fatal(problem)
	}
	var films [4]float64
	for _, pool := range s.Pools() {
		films[pool]++
	}
	for pool, lease := range tenancy.Sizes(s.Tenants, s.Budget) {
		if math.Abs(float64(lease)-films[pool]*FilmBytes/20) > 3 || pool > 0 && math.Abs(films[pool]-Films/3) > 150 {
			t.Errorf("pool %d leases %d bytes for %v films", pool, lease, films[pool])
		}
	}
}
