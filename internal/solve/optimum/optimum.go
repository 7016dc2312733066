// Package optimum places items in caches so as to save the most, and proves
// how far from the best possible its placement can be.
//
// Requests for one item follow a tree, so once a byte of storage has a price
// the items decouple and each is solved exactly by a dynamic program. Any
// prices give a bound that no placement can beat. The best prices give L*, the
// optimum of the linear relaxation, so no LP solver is needed.
//
// Each tenant's items stay within its lease, and all others within the rest of
// the budget: an unused lease is not lent. It solves a scenario as it stands at
// time 0. Gains and costs are in link cost × bytes a second. Every function is
// deterministic, leaves its scenario unchanged and is safe to call
// concurrently: effort is counted in steps, never read from a clock.
package optimum

import (
	"context"
	"slices"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// Placement lists, for each node index, the indexes of the items that it holds.
// Those that this package returns have an ascending, non-nil list for every node.
type Placement [][]int

// Names maps every node's name to the names of the items that it holds.
func (p Placement) Names(s *scenario.Scenario) map[string][]string {
	names := make(map[string][]string, len(p))
	for v, items := range p {
		held := make([]string, len(items))
		for k, i := range items {
			held[k] = s.Items[i].Name
		}
		names[s.Nodes[v].Name] = held
	}
	return names
}

// Use is what a node, or a pool, holds.
type Use struct {
	Copies int
	Bytes  int64
}

// Uses adds up the copies of each node and of each pool.
func (p Placement) Uses(s *scenario.Scenario) (byNode, byPool []Use) {
	byNode, byPool = make([]Use, len(s.Nodes)), make([]Use, 1+len(s.Tenants))
	pools := s.Pools()
	for v, items := range p {
		for _, i := range items {
			for _, use := range []*Use{&byNode[v], &byPool[pools[i]]} {
				use.Copies++
				use.Bytes += s.Items[i].Size
			}
		}
	}
	return byNode, byPool
}

// Result is a placement within the pools and the capacities, with its certificate.
type Result struct {
	UncachedCost float64 // the cost with no caches
	Gain         float64 // the cost that Placement saves
	Bound        float64 // L*, as Bound returns it
	// TightBound lies between Gain and Bound, and no placement beats it either.
	// It knows that an item larger than a limit cannot be held there, and that
	// a limit is only filled in multiples of the sizes' common divisor.
	TightBound float64
	Placement  Placement
}

// Gap is the share of Bound that the placement misses.
func (r Result) Gap() float64 { return shortfall(r.Gain, r.Bound) }

// TightGap is the share of TightBound that the placement misses.
func (r Result) TightGap() float64 { return shortfall(r.Gain, r.TightBound) }

func shortfall(gain, bound float64) float64 {
	if gain >= bound {
		return 0
	}
	return 1 - gain/bound
}

// Solve returns the best placement that it finds: it rounds the relaxation's
// optimum and improves on that by local search.
func Solve(s *scenario.Scenario) Result {
	return solve(s, func(p *packing.Problem, r *packing.Relaxation) *packing.Holding {
		h := packing.Round(p, r.Shares)
		h.DropUseless()
		h.Fill()
		h.Improve(context.Background(), r, 1)
		return h
	})
}

// Pipage solves the relaxation and rounds it by pipage. With equal sizes and no
// tenants that keeps at least 1 − 1/e of the relaxation's gain. Room that the
// rounding leaves is filled greedily.
func Pipage(s *scenario.Scenario) Result {
	return solve(s, func(p *packing.Problem, r *packing.Relaxation) *packing.Holding {
		h := packing.Round(p, r.Shares)
		h.Fill()
		return h
	})
}

// Greedy starts with empty caches and keeps adding the copy that saves the
// most for each byte, among those that fit.
func Greedy(s *scenario.Scenario) Result {
	return solve(s, func(p *packing.Problem, _ *packing.Relaxation) *packing.Holding {
		h := packing.NewHolding(p)
		h.Fill()
		return h
	})
}

func solve(s *scenario.Scenario, place func(*packing.Problem, *packing.Relaxation) *packing.Holding) Result {
	model := newProblem(s)
	p := model.Problem
	r := relax(p)
	bound := r.Bound
	if tight, differs := p.Tightened(); differs {
		p, r = tight, relax(tight)
	}
	h := place(p, r)
	h.DropUseless()
	gain := h.Gain()
	// Where the placement is optimal, rounding can leave a bound just under it.
	bound = max(bound, gain)
	return Result{
		UncachedCost: model.uncachedCost,
		Gain:         gain,
		Bound:        bound,
		TightBound:   max(min(r.Bound, bound), gain),
		Placement:    h.Placement(),
	}
}

// Bound returns a gain that no placement can exceed. It is L* where no node's
// capacity binds, and otherwise a little above L*.
func Bound(s *scenario.Scenario) float64 { return relax(newProblem(s).Problem).Bound }

func relax(p *packing.Problem) *packing.Relaxation { return packing.Relax(context.Background(), p) }

// Gain returns the cost that a placement saves, whether or not it is within
// the budget and the capacities. Order and repeats do not matter, and nodes
// past the end of the placement hold nothing.
func Gain(s *scenario.Scenario, placement Placement) float64 {
	type copyAt struct{ node, item int }
	held := map[copyAt]bool{}
	for node, items := range placement {
		for _, item := range items {
			held[copyAt{node, item}] = true
		}
	}
	router, total := s.Router(), 0.0
	for _, d := range s.Demand {
		item := s.Items[d.Item]
		tree := router.To(item.Origin)
		for v := d.Node; tree.Next[v] >= 0; v = tree.Next[v] {
			if held[copyAt{v, d.Item}] {
				total += d.Rate * float64(item.Size) * tree.Distance[v]
				break
			}
		}
	}
	return total
}

// EqualSizes returns a copy of s in which no node may hold more than an equal
// share of the budget. Its Bound is the most that any policy can gain without
// moving storage between nodes. The copy shares s's links, items and demand.
func EqualSizes(s *scenario.Scenario) *scenario.Scenario {
	equal := *s
	equal.Nodes = slices.Clone(s.Nodes)
	for v, node := range equal.Nodes {
		equal.Nodes[v].Capacity = min(node.Capacity, s.Budget/int64(len(s.Nodes)))
	}
	return &equal
}

// Ignored returns a line for each part of s that the solvers leave out.
func Ignored(s *scenario.Scenario) []string {
	var notices []string
	if len(s.Events) > 0 || s.Drift != (scenario.Drift{}) {
		notices = append(notices, "the scenario changes with time; this is the optimum at its start")
	}
	if s.Trace != nil {
		notices = append(notices, "this is the best fixed placement for the trace's mean rates; a policy that follows its bursts can gain more")
	}
	return notices
}
