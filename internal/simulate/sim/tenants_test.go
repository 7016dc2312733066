package sim

import (
	"fmt"
	"slices"
	"testing"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

// leased deals a scenario's items in turn to tenants with the given shares of the
// budget, and to the shared pool if they leave it any. Where items are of one size
// the leases are whole items, as the bound would count a fraction that nobody can hold.
func leased(s *scenario.Scenario, percents ...int64) *scenario.Scenario {
	c := *s
	c.Items = slices.Clone(s.Items)
	unit := s.Items[0].Size
	if slices.ContainsFunc(s.Items, func(item scenario.Item) bool { return item.Size != unit }) {
		unit = 1
	}
	pools, left := len(percents), int64(100)
	for i, percent := range percents {
		prefix, _ := ndn.ParseName(fmt.Sprintf("/t%d", i))
		lease := s.Budget * percent / 100
		c.Tenants = append(c.Tenants, tenancy.Tenant{Name: prefix.String(), Prefix: string(prefix), Lease: lease - lease%unit, Reactive: tenancy.ByTraffic})
		left -= percent
	}
	if left > 0 {
		pools++
	}
	for i := range c.Items {
		c.Items[i].Name = fmt.Sprintf("/t%d/%d", i%pools, i)
	}
	return &c
}

func TestGameNearsTheOptimumWithinLeases(t *testing.T) {
	s := leased(load(t, "paper:geant", workload.Options{Draw: 3}), 20, 50)
	atLeast(t, "the ratio", run(t, s, Options{Rounds: 400}).Ratio, 0.98)
}

func TestAFloodingTenantTakesNothingFromAnother(t *testing.T) {
	calm := leased(load(t, "grid:2x3", workload.Options{Items: 600, Rate: 200, Budget: budget(t, "20%")}), 50, 50)
	flood := *calm
	flood.Demand = slices.Clone(calm.Demand)
	for i, d := range flood.Demand {
		if d.Item%2 == 1 {
			flood.Demand[i].Rate = 1 // thirty times the traffic, with nothing to learn from it
		}
	}
	for _, policy := range []string{"game", "lru"} {
		o := Options{Policy: policy, Rounds: 1000, Reactive: 0.1}
		before, during := run(t, calm, o).Tenants, run(t, &flood, o).Tenants
		atLeast(t, policy+": the other's hit ratio", during[0].HitRatio, 0.98*before[0].HitRatio)
		atLeast(t, policy+": the flooder's use of its lease", float64(during[1].PeakBytes), 0.9*float64(during[1].LeaseBytes))
	}
}

func TestEvaluateTenants(t *testing.T) {
	evaluation(t)
	for _, network := range append(slices.Clone(paperNetworks), "dtelekom_capped", "geant_long_tail") {
		line := fmt.Sprintf("%-16s", network)
		for _, percents := range [][]int64{{50, 50}, {10, 30, 40}} {
			r := run(t, leased(load(t, fixtures.Path(t, "scenarios/"+network+".json"), workload.Options{}), percents...), Options{})
			line += fmt.Sprintf("  %v: ratio %.3f, placement %.3f", percents, r.Ratio, r.PlacementRatio)
			atLeast(t, fmt.Sprint(network, " with leases of ", percents), r.Ratio, 0.97)
		}
		t.Log(line)
	}
}
