package placement

import (
	"context"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// This file solves package optimum's problem with a reach of one hop: a request takes the
// cheapest copy on its path, or at a neighbour of a node on its path. Gains are in that
// package's units, link cost × bytes a second.

// evenAlpha weighs all links alike, and halves every cost. A period of evenPeriod makes up for that.
const (
	evenAlpha  = 0.5
	evenPeriod = 2 * time.Second
)

func reachProblem(s *scenario.Scenario) Problem {
	return Problem{Scenario: s, Period: evenPeriod, Alpha: evenAlpha, IgnoreMigration: true, besideOnly: true}
}

func newReachModel(ctx context.Context, s *scenario.Scenario) (*model, error) {
	limits := Limits{Pools: tenancy.Sizes(s.Tenants, s.Budget)}
	for _, node := range s.Nodes {
		limits.Nodes = append(limits.Nodes, node.Capacity)
	}
	return newModelWithin(ctx, reachProblem(s), limits)
}

// SolveReach returns the best placement that it finds. Its Bound and TightBound are equal,
// and hold for placements of whole items.
func SolveReach(ctx context.Context, s *scenario.Scenario) (optimum.Result, error) {
	m, err := newReachModel(ctx, s)
	if err != nil {
		return optimum.Result{}, err
	}
	solution, err := m.solve(ctx)
	if err != nil {
		return optimum.Result{}, err
	}
	bound := solution.UncachedCost - solution.Bound
	return optimum.Result{
		UncachedCost: solution.UncachedCost, Gain: solution.UncachedCost - solution.Cost,
		Bound: bound, TightBound: bound, Placement: solution.Placement,
	}, nil
}

// ReachBound returns a gain that no placement of whole items can exceed.
func ReachBound(ctx context.Context, s *scenario.Scenario) (float64, error) {
	m, err := newReachModel(ctx, s)
	if err != nil {
		return 0, err
	}
	tight, _ := m.Tightened()
	bound := packing.Relax(ctx, tight).Bound
	return bound, context.Cause(ctx)
}

// ReachGain returns the cost that a placement saves, whether or not it is within the limits.
func ReachGain(s *scenario.Scenario, placement optimum.Placement) (gain float64) {
	network, holders := newNetwork(reachProblem(s)), byItem(placement, len(s.Items))
	for _, d := range s.Demand {
		item := &s.Items[d.Item]
		if len(holders[d.Item]) == 0 || d.Rate == 0 {
			continue
		}
		c := client{ranking: network.choices(d.Node, item.Origin), requests: d.Rate * evenPeriod.Seconds()}
		gain += float64(item.Size) * c.saving(c.nearest(holders[d.Item]))
	}
	return gain
}
