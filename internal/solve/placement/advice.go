package placement

import (
	"context"
	"slices"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

const (
	// WorthReaching is the cut in the cost that is left from which a reach of one hop is advised.
	WorthReaching = 0.02
	// binding is the share of the bound that the capacities must cost, to count as binding.
	binding = 0.001
)

// CapacitiesBind reports whether the paths' nodes could save more if each might hold the whole budget.
func CapacitiesBind(s *scenario.Scenario) bool {
	free := *s
	free.Nodes = slices.Clone(s.Nodes)
	capped := false
	for v, node := range s.Nodes {
		capped = capped || node.Capacity < s.Budget
		free.Nodes[v].Capacity = scenario.Unlimited
	}
	return capped && optimum.Bound(s) < (1-binding)*optimum.Bound(&free)
}

// ReachCut is the share of the cost that the best placement on the paths leaves, which a
// reach of one hop could save at most. It is zero where no capacity binds, since the agents
// then place items as they do without.
func ReachCut(ctx context.Context, s *scenario.Scenario) (float64, error) {
	if !CapacitiesBind(s) {
		return 0, nil
	}
	onPaths := optimum.Bound(s)
	beside, err := ReachBound(ctx, s)
	return max(beside-onPaths, 0) / (s.UncachedCost() - onPaths), err
}
