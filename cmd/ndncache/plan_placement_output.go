package main

import (
	"fmt"
	"io"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

type placementResult struct {
	BudgetBytes    int64               `json:"budget_bytes"`
	PeriodSeconds  float64             `json:"period_seconds"`
	Alpha          float64             `json:"alpha"`
	UncachedCost   float64             `json:"uncached_cost"`
	Cost           float64             `json:"cost"`
	Bound          float64             `json:"bound"`
	Gap            float64             `json:"gap"`
	DeliveryCost   float64             `json:"delivery_cost"`
	MigrationCost  float64             `json:"migration_cost"`
	MigratedCopies int                 `json:"migrated_copies"`
	MigratedBytes  int64               `json:"migrated_bytes"`
	HitRatio       float64             `json:"hit_ratio"`
	Nodes          []placementUse      `json:"nodes"`
	Tenants        []placementUse      `json:"tenants"`
	Shared         placementUse        `json:"shared"`
	Placement      map[string][]string `json:"placement"`
}

// placementUse is what a node or a pool holds.
type placementUse struct {
	Name        string `json:"name,omitempty"`
	LeaseBytes  *int64 `json:"lease_bytes,omitempty"`
	LimitBytes  *int64 `json:"limit_bytes,omitempty"`
	StoredBytes int64  `json:"stored_bytes"`
}

func newPlacementResult(p placement.Problem, s *placement.Solution) placementResult {
	in := p.Scenario
	byNode, byPool := s.Placement.Uses(in)
	r := placementResult{
		BudgetBytes: in.Budget, PeriodSeconds: p.Period.Seconds(), Alpha: p.Alpha,
		UncachedCost: s.UncachedCost, Cost: s.Cost, Bound: s.Bound, Gap: s.Gap(), DeliveryCost: s.Delivery,
		MigrationCost: s.Migration, MigratedCopies: s.MigratedCopies, MigratedBytes: s.MigratedBytes, HitRatio: s.HitRatio,
		Tenants:   []placementUse{},
		Shared:    placementUse{LimitBytes: &s.Limits.Pools[tenancy.Shared], StoredBytes: byPool[tenancy.Shared].Bytes},
		Placement: s.Placement.Names(in),
	}
	for v, node := range in.Nodes {
		use := placementUse{Name: node.Name, StoredBytes: byNode[v].Bytes}
		if node.Capacity != scenario.Unlimited {
			use.LimitBytes = &s.Limits.Nodes[v]
		}
		r.Nodes = append(r.Nodes, use)
	}
	for k, t := range in.Tenants {
		r.Tenants = append(r.Tenants, placementUse{t.Name, &t.Lease, &s.Limits.Pools[k+1], byPool[k+1].Bytes})
	}
	return r
}

func printPlacement(w io.Writer, p placement.Problem, s *placement.Solution) {
	saved, counted := 0.0, ""
	if s.UncachedCost > 0 {
		saved = 1 - s.Cost/s.UncachedCost
	}
	if p.IgnoreMigration {
		counted = "; not in the cost"
	}
	fmt.Fprintf(w, "uncached cost\t%.7g\tlink weight × bytes in the period\n", s.UncachedCost)
	fmt.Fprintf(w, "delivery\t%.7g\tcopies serve %s of the requests\n", s.Delivery, words.Percent(s.HitRatio))
	fmt.Fprintf(w, "migration\t%.7g\t%s to fetch, %s%s\n", s.Migration, words.Count(s.MigratedCopies, "item"), units.FormatSize(s.MigratedBytes), counted)
	fmt.Fprintf(w, "cost\t%.7g\t%s is saved\n", s.Cost, words.Percent(saved))
	fmt.Fprintf(w, "lower bound\t%.7g\tgap %.3f%%\n", s.Bound, 100*s.Gap())
	printUses(w, p.Scenario, s.Placement, s.Limits.Pools)
}
