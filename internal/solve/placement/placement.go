// Package placement plans which nodes hold which items for the next period, and
// which holder serves each node. It solves the integer program of Claeys et al.,
// "Hybrid multi-tenant cache management for virtualized ISP networks" (2016),
// and proves how far from the optimum its plan can be.
//
// Any holder may serve a request, so each item is a facility location problem;
// package packing shares out the room among them. Costs are in link weight ×
// bytes over the period. Results are deterministic, the scenario is left
// unchanged, and everything is safe to call concurrently.
package placement

import (
	"context"
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// Problem is what to plan.
type Problem struct {
	Scenario *scenario.Scenario // its Demand is the predicted rates
	Period   time.Duration
	// Alpha weighs the ingress links' costs, and 1 - Alpha the others'. At 0.5
	// all links count alike.
	Alpha float64
	// Reactive is the share of a pool that is not planned, unless its tenant has its own.
	Reactive float64
	Current  optimum.Placement // copies that need no migration; may be nil

	// Ingress holds indexes into Scenario.Links. If it is empty, an item's
	// ingress links are those that touch its origin.
	Ingress []int
	// IgnoreMigration leaves migration out of Cost and Bound, as in the paper's
	// basic objective. Migration is still reported.
	IgnoreMigration bool

	// besideOnly lets a request be served only on its path, or by a neighbour of a node on it.
	besideOnly bool
}

// Notices returns a line for each part of the scenario that may not count as its user expects.
func (p Problem) Notices() []string {
	var notices []string
	s := p.Scenario
	if len(s.Events) > 0 || s.Drift != (scenario.Drift{}) {
		notices = append(notices, "the scenario changes with time; this plan is for its start")
	}
	if s.Trace != nil {
		notices = append(notices, fmt.Sprintf("the trace is taken to last %v, so each request counts %.4g times in the period; --trace-span sets another length",
			s.Duration.Round(time.Millisecond), p.Period.Seconds()/s.Duration.Seconds()))
	}
	return notices
}

// Solution is a plan within the limits, with its certificate.
type Solution struct {
	Placement optimum.Placement
	Cost      float64 // Delivery + Migration
	Bound     float64 // no plan costs less
	Delivery  float64 // of the requests, each from its Server
	Migration float64 // of fetching each new copy from its origin

	UncachedCost   float64 // of serving every request from its origin
	HitRatio       float64 // the share of the predicted requests that holders serve
	MigratedCopies int
	MigratedBytes  int64
	Limits         Limits

	scenario *scenario.Scenario
	network  *network
	holders  [][]int // by item, ascending
}

// The search is repeated until the plan is proved to cost at most provedExcess
// more than the best. Only room for few items of unequal sizes needs that.
const (
	provedExcess = 0.01
	searches     = 4
)

// Solve returns the cheapest plan that it finds.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	m, err := newModel(ctx, p)
	if err != nil {
		return nil, err
	}
	return m.solve(ctx)
}

func (m *model) solve(ctx context.Context) (*Solution, error) {
	tight, _ := m.Tightened()
	r := packing.Relax(ctx, tight)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	h := packing.Round(tight, r.Shares)
	h.DropUseless()
	h.Fill()
	for attempt := uint64(1); attempt <= searches && ctx.Err() == nil; attempt++ {
		h.Improve(ctx, r, attempt)
		if m.Cost-h.Gain() <= (1+provedExcess)*(m.Cost-r.Bound) {
			break
		}
	}
	h.DropUseless()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	s := m.evaluate(h.Placement())
	// Where the plan is optimal, rounding can leave the bound on either side of it.
	s.Bound = max(0, m.Cost-r.Bound)
	if s.Cost-s.Bound <= 1e-10*m.Cost {
		s.Bound = s.Cost
	}
	return s, nil
}

// evaluate works out everything about a placement but the bound.
func (m *model) evaluate(placement optimum.Placement) *Solution {
	in := m.problem.Scenario
	s := &Solution{
		Placement: placement, UncachedCost: m.Cost, Limits: m.limits,
		scenario: in, network: m.network, holders: byItem(placement, len(in.Items)),
	}
	requests, hits := 0.0, 0.0
	for i, item := range in.Items {
		for _, c := range m.clientsOf(int32(i)) {
			source := c.nearest(s.holders[i])
			s.Delivery += c.requests * float64(item.Size) * source.weight
			requests += c.requests
			if int(source.node) != item.Origin {
				hits += c.requests
			}
		}
		for _, v := range s.holders[i] {
			if !m.holdsNow(v, i) {
				s.Migration += float64(item.Size) * m.network.fromOrigin(item.Origin)[v]
				s.MigratedCopies++
				s.MigratedBytes += item.Size
			}
		}
	}
	if requests > 0 {
		s.HitRatio = hits / requests
	}
	s.Cost = s.Delivery
	if !m.problem.IgnoreMigration {
		s.Cost += s.Migration
	}
	return s
}

// byItem lists each item's holders, ascending.
func byItem(placement optimum.Placement, items int) [][]int {
	holders := make([][]int, items)
	for v, held := range placement {
		for _, i := range held {
			holders[i] = append(holders[i], v)
		}
	}
	return holders
}

// Gap is the most that a better plan could save, as a share of Cost.
func (s *Solution) Gap() float64 {
	if s.Bound >= s.Cost {
		return 0
	}
	return 1 - s.Bound/s.Cost
}

// Server returns the holder, or the origin, that serves a node's requests for an
// item, whether or not any were predicted. Of equal weights it takes the lower
// plain cost, and then the first on the way to the origin.
func (s *Solution) Server(node, item int) int {
	origin := s.scenario.Items[item].Origin
	if len(s.holders[item]) == 0 {
		return origin
	}
	return int(s.network.choices(node, origin).nearest(s.holders[item]).node)
}
