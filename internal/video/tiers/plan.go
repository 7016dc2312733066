package tiers

import (
	"context"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/units"
)

// Plan is the best split of a budget, with what it is to be compared to. Hops
// are those of the mean requested byte, and shares are of the requested bytes.
type Plan struct {
	K            int     `json:"k"` // items in each access cache
	MeanHops     float64 `json:"mean_hops"`
	AccessCaches int     `json:"access_caches"`
	Tiers        []Tier  `json:"tiers"` // nearest first, and then the origin

	Optimal    bool    `json:"optimal"` // whether no split is better
	GreedyHops float64 `json:"greedy_hops"`
	BoundHops  float64 `json:"bound_hops"` // no split has fewer, even of parts of items
	Saved      float64 `json:"saved"`      // the share of the origin's hops

	Bitrate    float64 `json:"stream_bits_per_second"`     // of the mean stream
	Occupation float64 `json:"occupation_bits_per_second"` // Bitrate × MeanHops

	Items          int   `json:"items"`
	CatalogueBytes int64 `json:"catalogue_bytes"`
	BudgetBytes    int64 `json:"budget_bytes"`
	UsedBytes      int64 `json:"used_bytes"`

	ClosedForm *Estimate   `json:"closed_form,omitempty"`
	Newton     *Estimate   `json:"newton,omitempty"`
	Choices    []Outcome   `json:"access_choices"` // in the order given
	Budgets    []Outcome   `json:"budgets"`        // rising, each with its best choice
	Simulation *Simulation `json:"simulation,omitempty"`

	// Notices say what was assumed, a line each.
	Notices []string `json:"notices"`

	problem problem
	sites   int
}

// Tier is what to buy for a tier. The origin has no caches and no bytes.
type Tier struct {
	Name       string  `json:"name"`
	Caches     int     `json:"caches"`
	Hops       float64 `json:"hops"`
	Items      int     `json:"items"`
	CacheBytes int64   `json:"cache_bytes"` // of each cache
	TotalBytes int64   `json:"total_bytes"`
	Share      float64 `json:"share"`
}

// Outcome is the best split for one budget and one number of access caches.
type Outcome struct {
	BudgetBytes  int64   `json:"budget_bytes"`
	AccessCaches int     `json:"access_caches"`
	AccessHops   float64 `json:"access_hops"`
	K            int     `json:"k"`
	MeanHops     float64 `json:"mean_hops"`
	// OnlyHops are the mean hops with the whole budget in one tier, by tier.
	OnlyHops []float64 `json:"only_hops"`
}

// solved is a problem with its solution.
type solved struct {
	problem
	best solution
}

func (s solved) outcome(budget int64) Outcome {
	o := Outcome{budget, int(s.tiers[0].caches), s.tiers[0].hops, s.best.held[0].items, s.best.hops, nil}
	for t := range s.tiers {
		o.OnlyHops = append(o.OnlyHops, s.only(t))
	}
	return o
}

// planner solves one network's choices at any budget.
type planner struct {
	catalogue *Catalogue
	choices   [][]tier
	origin    float64
}

// solve returns every choice's solution, and the best. A tie goes to fewer caches.
func (p planner) solve(ctx context.Context, budget int64) (all []solved, winner solved, err error) {
	for i, tiers := range p.choices {
		if ctx.Err() != nil {
			return nil, solved{}, context.Cause(ctx)
		}
		problem := newProblem(p.catalogue, tiers, p.origin, budget)
		s := solved{problem, problem.solve()}
		all = append(all, s)
		lead, tie := winner.best.hops-s.best.hops, tolerance*p.origin
		if i == 0 || lead > tie || lead >= -tie && tiers[0].caches < winner.tiers[0].caches {
			winner = s
		}
	}
	return all, winner, nil
}

// New plans a budget in bytes. The mean bit rate of a stream serves only to
// turn hops into the paper's measure, the occupation of links.
func New(ctx context.Context, c *Catalogue, n Network, budget int64, bitrate units.Rate) (*Plan, error) {
	choices, notices, err := n.choices()
	if err != nil {
		return nil, err
	}
	planner := planner{c, choices, n.Hops[len(n.Hops)-1]}
	all, s, err := planner.solve(ctx, budget)
	if err != nil {
		return nil, err
	}
	p := &Plan{
		K: s.best.held[0].items, MeanHops: s.best.hops, AccessCaches: int(s.tiers[0].caches),
		Optimal: true, GreedyHops: s.best.greedy, BoundHops: s.best.bound, Saved: 1 - s.best.hops/s.origin,
		Bitrate: bitrate.Bits(), Occupation: bitrate.Bits() * s.best.hops,
		Items: c.Items(), CatalogueBytes: c.Bytes(), BudgetBytes: budget,
		Notices: append(append([]string{}, c.Notices...), notices...), problem: s.problem, sites: n.sites(),
	}
	p.listTiers(s.best.split)
	if p.UsedBytes == 0 {
		return nil, fmt.Errorf("--budget %s is too small to put an item in any tier: raise it, or check its unit and that of the items' size", units.FormatDecimalSize(budget))
	}
	if m, applies := s.margin(); applies {
		p.ClosedForm, p.Newton = s.estimate(m.closedForm(), 0), s.estimate(m.newton())
	}
	for _, choice := range all {
		p.Choices = append(p.Choices, choice.outcome(budget))
		p.Optimal = p.Optimal && (choice.best.exact || choice.best.bound > p.MeanHops)
		p.BoundHops = min(p.BoundHops, choice.best.bound)
	}
	if err := p.addBudgets(ctx, planner, all, s); err != nil {
		return nil, err
	}
	return p, nil
}

// addBudgets plans smaller and larger budgets. The plan's own is already solved.
func (p *Plan) addBudgets(ctx context.Context, planner planner, all []solved, best solved) (err error) {
	budget := p.BudgetBytes
	for _, other := range slices.Compact([]int64{budget / 4, budget / 2, budget, 2 * budget, 4 * budget}) {
		if other < 1 || other > units.MaxSize {
			continue
		}
		choices, winner := all, best
		if other != budget {
			if choices, winner, err = planner.solve(ctx, other); err != nil {
				return err
			}
		}
		outcome := winner.outcome(other)
		for _, choice := range choices { // the baseline gets its own best choice too
			outcome.OnlyHops[0] = min(outcome.OnlyHops[0], choice.only(0))
		}
		p.Budgets = append(p.Budgets, outcome)
	}
	return nil
}

func (p *Plan) listTiers(s split) {
	count := len(s.held)
	origin := Tier{Name: tierName(count, count), Hops: p.problem.origin, Items: p.Items, Share: 1}
	for t, h := range s.held {
		tier := p.problem.tiers[t]
		p.Tiers = append(p.Tiers, Tier{tierName(t, count), int(tier.caches), tier.hops, h.items, h.bytes, tier.caches * h.bytes, h.share})
		p.UsedBytes += tier.caches * h.bytes
		origin.Items, origin.Share = origin.Items-h.items, max(origin.Share-h.share, 0)
	}
	if origin.Items == 0 {
		origin.Share = 0 // and not what rounding has left
	}
	p.Tiers = append(p.Tiers, origin)
}

// LeastBudget returns the bytes that bring the mean hops down to a target. Where
// plans are exact, no smaller budget does.
func LeastBudget(ctx context.Context, c *Catalogue, n Network, target float64) (int64, error) {
	choices, _, err := n.choices()
	if err != nil {
		return 0, err
	}
	p := planner{c, choices, n.Hops[len(n.Hops)-1]}
	if !(target < p.origin) {
		return 0, fmt.Errorf("--target-hops %v needs no storage: give less than the origin's %g", target, p.origin)
	}
	unit := int64(1)
	if c.equal {
		unit = c.size(0)
	}
	low, high := int64(0), units.MaxSize/unit // too little and enough, in units
	if c.Bytes() < units.MaxSize/int64(n.sites()) {
		high = c.Bytes() * int64(n.sites()) / unit
	}
	reaches := func(s solved) bool { return s.best.hops <= target+tolerance*p.origin }
	_, s, err := p.solve(ctx, high*unit)
	if err == nil && !reaches(s) {
		return 0, fmt.Errorf("--target-hops %v is out of reach: even %s gives %.6g, so raise the target or bring the access caches nearer", target, units.FormatDecimalSize(high*unit), s.best.hops)
	}
	for err == nil && high-low > 1 {
		middle := low + (high-low)/2
		if _, s, err = p.solve(ctx, middle*unit); err == nil && reaches(s) {
			high = middle
		} else {
			low = middle
		}
	}
	return high * unit, err
}
