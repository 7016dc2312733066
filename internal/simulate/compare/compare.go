// Package compare runs the simulator over several policies, sizings, seeds and
// budgets at once, and writes what it measured as a table, CSV and an HTML report.
//
// A result depends only on the scenario and the plan, never on the number of
// workers or the order in which they finish. Gains are in link cost × bytes a
// second, over the second half of a run. Errors name the command-line flags.
package compare

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/simulate/sim"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

// formatVersion changes when a JSON key or a CSV column is removed or changes its meaning.
const formatVersion = 1

// Comparison is the result of Run.
type Comparison struct {
	Version      int       `json:"version"`
	Scenario     string    `json:"scenario"`
	Rounds       int       `json:"rounds"`
	RoundSeconds float64   `json:"round_seconds"`
	Notices      []string  `json:"notices"`
	Answer       []string  `json:"answer"`  // sentences on the first budget
	Budgets      []Outcome `json:"budgets"` // the first as given, the others ascending
	Reach        int       `json:"reach"`
	// ReachCut is the share of the cost that the agents leave, with the first budget and seed, which
	// a reach of 1 saves. It is measured only where nodes have capacities and Reach is 0.
	ReachCut *float64 `json:"reach_cut,omitempty"`

	s       *scenario.Scenario // with the first budget
	options sim.Options
}

// Outcome is all that was measured at one budget.
type Outcome struct {
	BudgetBytes int64      `json:"budget_bytes"`
	Bound       float64    `json:"bound"`
	OverLRU     *Advantage `json:"over_lru,omitempty"` // nil unless lru and another policy ran
	Policies    []Row      `json:"policies"`           // in the plan's order
}

// Run simulates every variant of the plan on s. It stops early, with the
// context's cause, if that is done.
func Run(ctx context.Context, s *scenario.Scenario, p Plan) (*Comparison, error) {
	p = p.withDefaults(s)
	trials, err := p.trials(s)
	if err != nil {
		return nil, err
	}
	if err := optimum.CheckSize(s); err != nil {
		return nil, err
	}
	if len(p.Sizings) == 0 && len(p.Policies) == 0 {
		if err := addBestTuned(ctx, trials); err != nil {
			return nil, err
		}
	}
	reaching := reachTrials(trials[0])
	if err := execute(ctx, slices.Concat(trials, reaching), p.Jobs, p.Progress); err != nil {
		return nil, err
	}
	c := newComparison(trials)
	for _, t := range reaching {
		c.adviseReach(t.runs[0][0])
	}
	return c, nil
}

// addBestTuned adds to every trial the baseline that tunes best in the first.
func addBestTuned(ctx context.Context, trials []*trial) error {
	first := trials[0]
	var baselines []string
	for _, v := range first.variants {
		if !v.adaptive() {
			baselines = append(baselines, v.Policy)
		}
	}
	best, err := sim.Tune(ctx, first.s, first.options, baselines...)
	if err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	first.tuned = best
	for _, t := range trials {
		t.variants = append(slices.Clip(t.variants), Variant{best.Policy, sim.Tuned})
	}
	return nil
}

// trials has one trial for each distinct budget.
func (p Plan) trials(s *scenario.Scenario) ([]*trial, error) {
	variants, err := p.variants()
	if err != nil {
		return nil, err
	}
	var trials []*trial
	add := func(budgeted *scenario.Scenario, seeds int) {
		if !slices.ContainsFunc(trials, func(t *trial) bool { return t.s.Budget == budgeted.Budget }) {
			trials = append(trials, &trial{s: budgeted, options: p.Options, variants: variants, seeds: seeds, detailed: len(trials) == 0})
		}
	}
	for _, budget := range p.Budgets {
		budgeted, err := budget.Apply(s)
		if err != nil {
			return nil, err
		}
		add(budgeted, p.Seeds)
	}
	if p.Sweep {
		for _, budgeted := range sweep(trials[0].s) {
			add(budgeted, 1)
		}
	}
	slices.SortFunc(trials[1:], func(a, b *trial) int { return cmp.Compare(a.s.Budget, b.s.Budget) })
	return trials, nil
}

func newComparison(trials []*trial) *Comparison {
	first := trials[0]
	c := &Comparison{
		Version: formatVersion, Scenario: first.s.Name, Rounds: first.options.Rounds, RoundSeconds: first.runs[0][0].roundSeconds,
		Notices: append([]string{}, first.s.Notices...), Reach: first.options.Reach, s: first.s, options: first.options,
	}
	c.Notices = append(c.Notices, sim.Notices(first.s, first.options)...)
	for _, t := range trials {
		o := Outcome{BudgetBytes: t.s.Budget, Bound: t.runs[0][0].Bound}
		for i, v := range t.variants {
			o.Policies = append(o.Policies, newRow(v, t.runs[i]))
		}
		o.OverLRU = o.advantage()
		c.Budgets = append(c.Budgets, o)
	}
	c.Answer = c.answer()
	return c
}

// DropSeries leaves the samples over time out of the JSON. A report needs them.
func (c *Comparison) DropSeries() {
	for i := range c.Budgets[0].Policies {
		c.Budgets[0].Policies[i].Series = nil
	}
}

func (c *Comparison) ascending() []Outcome {
	return slices.SortedFunc(slices.Values(c.Budgets), func(a, b Outcome) int { return cmp.Compare(a.BudgetBytes, b.BudgetBytes) })
}

// setting describes the runs at the first budget in a line.
func (c *Comparison) setting() string {
	return fmt.Sprintf("%s, %s, %s; budget %s; %s of %.3gs; %s",
		words.Count(len(c.s.Nodes), "node"), words.Count(len(c.s.Links), "link"), words.Count(len(c.s.Items), "item"), units.FormatSize(c.s.Budget),
		words.Count(c.Rounds, "round"), c.RoundSeconds, words.Count(len(c.Budgets[0].Policies[0].Runs), "seed"))
}
