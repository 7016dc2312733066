package placement

import (
	"math"
	"testing"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

// walkedGain follows each request up its path, looks beside it, and shares no code with the solver.
func walkedGain(s *scenario.Scenario, holds func(node, item int) bool) (gain float64) {
	router := s.Router()
	for _, d := range s.Demand {
		item := s.Items[d.Item]
		tree := router.To(item.Origin)
		var saved float64
		for v := d.Node; v != item.Origin; v = tree.Next[v] {
			if holds(v, d.Item) {
				saved = max(saved, tree.Distance[v])
			}
			for _, link := range s.Links {
				if link.A == v && holds(link.B, d.Item) || link.B == v && holds(link.A, d.Item) {
					saved = max(saved, tree.Distance[v]-link.Cost)
				}
			}
		}
		gain += d.Rate * float64(item.Size) * saved
	}
	return gain
}

// bestByTrial tries every placement of a tiny scenario with no tenants.
func bestByTrial(s *scenario.Scenario) (best float64) {
	for choice := range 1 << (len(s.Nodes) * len(s.Items)) {
		holds := func(node, item int) bool { return choice>>(node*len(s.Items)+item)&1 == 1 }
		total, fits := int64(0), true
		for v, node := range s.Nodes {
			var bytes int64
			for i, item := range s.Items {
				if holds(v, i) {
					bytes += item.Size
				}
			}
			total += bytes
			fits = fits && bytes <= node.Capacity
		}
		if fits && total <= s.Budget {
			best = max(best, walkedGain(s, holds))
		}
	}
	return best
}

func solveReach(t *testing.T, s *scenario.Scenario) optimum.Result {
	t.Helper()
	r, err := SolveReach(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestReachFindsTheBestOfAllPlacements(t *testing.T) {
	for seed := range uint64(20) {
		tiny := draw{nodes: 5, cities: 3, items: 3, origins: 1, requests: 100, dense: true, lease: 1, capacity: 1.7, size: 1000, priced: true}
		s := tiny.problem(seed).Scenario
		best, r := bestByTrial(s), solveReach(t, s)
		near(t, "the gain", r.Gain, best, 1e-9)
		if r.Bound < best*(1-1e-9) {
			t.Errorf("seed %d: the bound is %v, and a placement gains %v", seed, r.Bound, best)
		}
	}
}

func TestReachKeepsItsLimitsAndNeverLosesToThePaths(t *testing.T) {
	for seed := range uint64(15) {
		s := varied(seed).problem(seed).Scenario
		r := solveReach(t, s)
		held := map[[2]int]bool{}
		for v, items := range r.Placement {
			for _, i := range items {
				held[[2]int{v, i}] = true
			}
		}
		near(t, "the gain", r.Gain, walkedGain(s, func(node, item int) bool { return held[[2]int{node, item}] }), 1e-9)
		near(t, "ReachGain", ReachGain(s, r.Placement), r.Gain, 1e-9)
		near(t, "the uncached cost", r.UncachedCost, s.UncachedCost(), 1e-9)
		byNode, byPool := r.Placement.Uses(s)
		for v, use := range byNode {
			if use.Bytes > s.Nodes[v].Capacity {
				t.Errorf("seed %d: node %d holds %d bytes of %d", seed, v, use.Bytes, s.Nodes[v].Capacity)
			}
		}
		for pool, size := range tenancy.Sizes(s.Tenants, s.Budget) {
			if byPool[pool].Bytes > size {
				t.Errorf("seed %d: pool %d holds %d bytes of %d", seed, pool, byPool[pool].Bytes, size)
			}
		}
		if onPaths := optimum.Greedy(s).Gain; r.Bound < math.Max(r.Gain, onPaths)*(1-1e-9) {
			t.Errorf("seed %d: the bound is %v, its placement gains %v, and one on the paths %v", seed, r.Bound, r.Gain, onPaths)
		}
	}
}

// A hub that holds one of two equal items has a neighbour with room for the other.
func TestReachIsAdvisedOnlyWhereACapacityBinds(t *testing.T) {
	s := &scenario.Scenario{
		Budget: 2,
		Nodes:  []scenario.Node{{Name: "origin"}, {Name: "hub", Capacity: 1}, {Name: "side", Capacity: 1}},
		Links:  []scenario.Link{{A: 0, B: 1, Cost: 10}, {A: 1, B: 2, Cost: 1}},
		Items:  []scenario.Item{{Name: "/a", Size: 1}, {Name: "/b", Size: 1}},
		Demand: []scenario.Demand{{Node: 1, Item: 0, Rate: 1}, {Node: 1, Item: 1, Rate: 1}},
	}
	for capacity, want := range map[int64]float64{0: 0.45, 1: 0.9, 2: 0} {
		s.Nodes[1].Capacity = capacity
		cut, err := ReachCut(t.Context(), s)
		if err != nil || math.Abs(cut-want) > 0.01 {
			t.Errorf("with room for %d at the hub the cut is %v, want %v: %v", capacity, cut, want, err)
		}
	}
}
