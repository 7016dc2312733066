package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/optimum"
	"github.com/ndncache/ndncache/internal/scenario"
)

// A demo plays a second of its scenario in each round, as fast as two cores
// carry with room to spare.
const (
	packetsPerSecond = 4000
	roundPerLink     = 6 * time.Millisecond
	minRound         = 100 * time.Millisecond
	playTime         = 45 * time.Second
	minRounds        = 100
	maxRounds        = 300
)

// DemoOptions adjust a demo. Rule, Round and Rounds are chosen if they are zero.
type DemoOptions struct {
	harness.Options
	Rounds int
	Seed   uint64
	// Progress is told how far each run has come, from 0 to 1.
	Progress func(policy string, done float64)
}

// Comparison is a demo's result.
type Comparison struct {
	Scenario    string `json:"scenario"`
	BudgetBytes int64  `json:"budget_bytes"`
	// OptimumSaved is the most of the uncached cost that any placement saves.
	OptimumSaved float64          `json:"optimum_saved"`
	OptimumBytes map[string]int64 `json:"optimum_bytes"` // by node
	Rounds       int              `json:"rounds"`
	Runs         []Run            `json:"runs"` // stock, then the agents
}

// Pace is a round in which a live network on a small machine can play one second of s.
func Pace(s *scenario.Scenario) time.Duration {
	var packets float64
	for _, d := range s.Demand {
		packets += d.Rate * float64(segments(s.Items[d.Item].Size))
	}
	round := time.Duration(min(packets/packetsPerSecond, 3600) * float64(time.Second))
	return max(round.Round(10*time.Millisecond), time.Duration(len(s.Links))*roundPerLink, minRound)
}

// Plan fills in the options that are zero.
func (o *DemoOptions) Plan(s *scenario.Scenario) {
	o.Rule, o.Round = cmp.Or(o.Rule, "game"), cmp.Or(o.Round, Pace(s))
	o.Rounds = cmp.Or(o.Rounds, int(s.Duration.Seconds()+0.999), min(max(int(playTime/o.Round), minRounds), maxRounds))
}

// Demo plays the same requests through stock stores and then through the agents.
func Demo(ctx context.Context, s *scenario.Scenario, options DemoOptions) (Comparison, error) {
	options.Plan(s)
	length := time.Duration(options.Rounds) * time.Second
	c := Comparison{Scenario: s.Name, BudgetBytes: s.Budget, Rounds: options.Rounds}
	if err := c.solve(s, length); err != nil {
		return c, err
	}
	for _, policy := range []string{Stock, options.Rule} {
		live := Options{Options: options.Options}
		live.Rule = policy
		options.Progress(policy, 0)
		t, err := Up(ctx, s, live)
		if err != nil {
			return c, err
		}
		run, err := t.Measure(ctx, options.Seed, length, func(at time.Duration) { options.Progress(policy, at.Seconds()/length.Seconds()) })
		if t.Close(); err != nil {
			return c, fmt.Errorf("the %s run: %w", policy, err)
		}
		options.Progress(policy, 1)
		if c.OptimumSaved > 0 {
			run.Ratio = run.Saved / c.OptimumSaved
		}
		c.Runs = append(c.Runs, run)
	}
	return c, nil
}

// solve finds the optimum for the demand of the run's second half.
func (c *Comparison) solve(s *scenario.Scenario, length time.Duration) error {
	var bound, uncached float64
	for phase := range s.Phases(length/2, length) {
		problem := *phase.Scenario
		problem.Budget, problem.Nodes = s.Budget, s.Nodes // a live run plays no budget or failure events
		best, seconds := optimum.Solve(&problem), (phase.End - phase.Start).Seconds()
		bound, uncached = bound+seconds*best.Bound, uncached+seconds*best.UncachedCost
		c.OptimumBytes = map[string]int64{}
		for v, node := range s.Nodes {
			c.OptimumBytes[node.Name] = 0
			for _, item := range best.Placement[v] {
				c.OptimumBytes[node.Name] += s.Items[item].Size
			}
		}
	}
	if uncached == 0 {
		return errors.New("no request crosses a link, so there is nothing to save: give the scenario demand away from the origins")
	}
	c.OptimumSaved = bound / uncached
	return nil
}
