package sim

import (
	"cmp"
	"slices"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Sizing is how a baseline divides the budget among the nodes.
type Sizing string

// The sizings.
const (
	Equal         Sizing = "equal"
	ByDegree      Sizing = "degree"
	ByBetweenness Sizing = "betweenness"
	Tuned         Sizing = "tuned" // the best that Tune finds
)

// Sizings lists the sizings.
func Sizings() []Sizing { return []Sizing{Equal, ByDegree, ByBetweenness, Tuned} }

func (z Sizing) weights(n *network) []float64 {
	switch z {
	case ByBetweenness:
		return betweenness(n.s)
	case Tuned:
		return n.options.Tuning.weights
	}
	weights := make([]float64, len(n.s.Nodes))
	for v := range weights {
		weights[v] = 1
		if z == ByDegree {
			weights[v] = float64(len(n.portsOf[v]))
		}
	}
	return weights
}

// betweenness counts, for each node, the routes between two others that pass it.
func betweenness(s *scenario.Scenario) []float64 {
	routes, behind := make([]float64, len(s.Nodes)), make([]float64, len(s.Nodes))
	for origin := range s.Nodes {
		tree := s.Router().To(origin) // a router of its own, so that the trees are not all kept
		clear(behind)
		for _, v := range slices.Backward(tree.Order[1:]) {
			routes[v] += behind[v]
			behind[tree.Next[v]] += behind[v] + 1
		}
	}
	return routes
}

// divide shares out a budget in proportion to weights. What a node's capacity
// leaves goes to the others, and to those of no weight last. Shares are whole
// multiples of the packets' common divisor, so that no room is lost to rounding.
func divide(s *scenario.Scenario, budget int64, capacity []int64, weights []float64) []int64 {
	var unit int64
	for _, item := range s.Items {
		segments := int64(max(item.Segments, 1))
		for _, size := range []int64{item.Size / segments, (item.Size + segments - 1) / segments} {
			for size > 0 {
				unit, size = size, unit%size
			}
		}
	}
	unit = max(unit, 1)
	weight := func(v int) float64 { return max(weights[v], 1e-12) }
	room := func(v int) int64 { return capacity[v] / unit }

	// Nodes that fill up come first, so each share is final when it is given.
	order := make([]int, len(s.Nodes))
	for v := range order {
		order[v] = v
	}
	slices.SortStableFunc(order, func(u, v int) int { return cmp.Compare(float64(room(u))/weight(u), float64(room(v))/weight(v)) })
	rest := make([]float64, len(order)+1)
	for i, v := range slices.Backward(order) {
		rest[i] = rest[i+1] + weight(v)
	}
	sizes, left := make([]int64, len(order)), budget/unit
	for i, v := range order {
		units := min(room(v), left)
		if fair := float64(left)*(weight(v)/rest[i]) + 0.5; fair < float64(units) {
			units = int64(fair)
		}
		sizes[v], left = units*unit, left-units
	}
	return sizes
}
