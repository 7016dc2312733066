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

// Capped reports whether any node may hold some of the budget, but not all.
func Capped(s *scenario.Scenario) bool {
	return slices.ContainsFunc(s.Nodes, func(n scenario.Node) bool { return n.Capacity > 0 && n.Capacity < s.Budget })
}

// ReachCut is the share of the cost that the best placement on the paths leaves, which a
// reach of one hop could save at most. It is zero where no capacity binds, since the agents
// then place items as they do without.
func ReachCut(ctx context.Context, s *scenario.Scenario) (float64, error) {
	if !Capped(s) {
		return 0, nil
	}
	free := *s
	free.Nodes = slices.Clone(s.Nodes)
	for v, node := range free.Nodes {
		if node.Capacity > 0 {
			free.Nodes[v].Capacity = scenario.Unlimited
		}
	}
	onPaths := optimum.Bound(s)
	left := s.UncachedCost() - onPaths
	if left <= 0 || onPaths >= (1-binding)*optimum.Bound(&free) {
		return 0, nil
	}
	beside, err := ReachBound(ctx, s)
	return max(beside-onPaths, 0) / left, err
}
