package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

const (
	// What two slow cores carry with room to spare.
	packetsPerSecond = 2000
	roundPerLink     = 10 * time.Millisecond
	minRound         = 100 * time.Millisecond

	// The stock run goes as fast as it can for stockTime, which decides how many
	// rounds both runs have. The agents' run is paced, and given slack times as long.
	stockTime = 15 * time.Second
	agentTime = 50 * time.Second
	slack     = 2.0
	minRounds = 50
	maxRounds = 200
)

// DemoOptions adjust a demo. Round and Rounds, if zero, are chosen to suit the machine.
type DemoOptions struct {
	harness.Options
	Rounds int
	Seed   uint64
	// Progress is called as each run starts. It returns a function that is told
	// how far the run has come, from 0 to 1, and one that is called at its end.
	Progress func(policy string) (report func(done float64), finish func())
}

// Comparison is a demo's result.
type Comparison struct {
	Scenario    string `json:"scenario"`
	BudgetBytes int64  `json:"budget_bytes"`
	// Steady is false for demand that changes, where stores that follow it can pass OptimumSaved.
	Steady bool `json:"steady"`
	// OptimumSaved is the most of the uncached cost that any fixed placement saves.
	OptimumSaved float64          `json:"optimum_saved"`
	OptimumBytes map[string]int64 `json:"optimum_bytes"` // by node
	Rounds       int              `json:"rounds"`
	Runs         []Run            `json:"runs"` // stock, then the agents
}

// Pace is a round in which a live network on a small machine can play one second of s.
func Pace(s *scenario.Scenario) time.Duration {
	round := time.Duration(min(packetRate(s)/packetsPerSecond, 3600) * float64(time.Second))
	return max(round.Round(10*time.Millisecond), shortestRound(s))
}

// shortestRound leaves time for the agents' messages to each other.
func shortestRound(s *scenario.Scenario) time.Duration {
	return max(time.Duration(len(s.Links))*roundPerLink, minRound)
}

func packetRate(s *scenario.Scenario) (packets float64) {
	for _, d := range s.Demand {
		packets += d.Rate * float64(segments(s.Items[d.Item]))
	}
	return packets
}

// Demo plays the same requests through stock stores and then through the agents.
func Demo(ctx context.Context, s *scenario.Scenario, options DemoOptions) (Comparison, error) {
	c := Comparison{Scenario: s.Name, BudgetBytes: s.Budget, Steady: s.Trace == nil}
	if err := optimum.CheckSize(s); err != nil {
		return c, err
	}
	if s.UncachedCost() == 0 {
		return c, errNoTraffic
	}
	trial := Trial{Seed: options.Seed, Rounds: cmp.Or(options.Rounds, int(math.Ceil(s.Duration.Seconds())))}
	if trial.Rounds == 0 {
		if packets := packetRate(s); packets > 10*packetsPerSecond {
			return c, fmt.Errorf("the scenario asks for %.0f packets a second, which would take very long to play live: lower it to %d with --rate or --item-size, or set --rounds", packets, 10*packetsPerSecond)
		}
		trial.Rounds = min(max(int(agentTime/cmp.Or(options.Round, shortestRound(s))), minRounds), maxRounds)
		trial.Patience, trial.MinRounds = stockTime, minRounds
	}
	stock, err := options.run(ctx, s, Stock, trial)
	if err != nil {
		return c, err
	}
	c.Rounds, trial.Rounds, trial.Patience = stock.rounds, stock.rounds, 0
	needed := time.Duration(slack * float64(stock.took) / float64(stock.rounds))
	options.Round = cmp.Or(options.Round, min(max(needed.Round(10*time.Millisecond), shortestRound(s)), time.Hour))
	agents, err := options.run(ctx, s, cmp.Or(options.Rule, "game"), trial)
	if err != nil {
		return c, err
	}
	if err := c.solve(ctx, s, time.Duration(c.Rounds)*time.Second, options.Reach); err != nil {
		return c, err
	}
	for _, run := range []Run{stock, agents} {
		if c.OptimumSaved > 0 {
			run.Ratio = run.Saved / c.OptimumSaved
		}
		c.Runs = append(c.Runs, run)
	}
	return c, nil
}

func (o DemoOptions) run(ctx context.Context, s *scenario.Scenario, policy string, trial Trial) (Run, error) {
	var finish func()
	trial.Progress, finish = o.Progress(policy)
	defer finish()
	o.Rule = policy
	t, err := Up(ctx, s, Options{Options: o.Options})
	if err != nil {
		return Run{}, err
	}
	defer t.Close()
	run, err := t.Measure(ctx, trial)
	if err != nil {
		return run, fmt.Errorf("the %s run: %w", policy, err)
	}
	return run, nil
}

var errNoTraffic = errors.New("no request crosses a link, so there is nothing to save: give the scenario demand away from the origins")

// solve finds the optimum for the demand of the run's second half.
func (c *Comparison) solve(ctx context.Context, s *scenario.Scenario, length time.Duration, reach int) error {
	var bound, uncached float64
	for phase := range s.Phases(length/2, length) {
		problem := *phase.Scenario
		problem.Budget, problem.Nodes = s.Budget, s.Nodes // a live run plays no budget or failure events
		best, err := bestPlacement(ctx, &problem, reach)
		if err != nil {
			return err
		}
		seconds := (phase.End - phase.Start).Seconds()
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
		return errNoTraffic
	}
	c.OptimumSaved = bound / uncached
	return nil
}

func bestPlacement(ctx context.Context, s *scenario.Scenario, reach int) (optimum.Result, error) {
	if reach > 0 {
		return placement.SolveReach(ctx, s)
	}
	return optimum.Solve(s), nil
}
