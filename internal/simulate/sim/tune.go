package sim

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

const (
	// tiers is the most groups of nodes whose shares the search trades.
	tiers = 4
	// finalists is how many policies have their sizes searched, of those that start best.
	finalists = 2
	// searchRequests and searchRounds bound each of the search's runs under Poisson
	// demand. A trace is always replayed whole.
	searchRequests = 300_000
	searchRounds   = 50
)

// searchSteps are the factors by which the search tries a tier's share larger and smaller.
var searchSteps = []float64{4, 2, math.Sqrt2}

// Tuning is a baseline with the fixed sizes under which it saved most, in hindsight.
type Tuning struct {
	Policy  string
	weights []float64 // by node
	saved   float64
}

// Tune searches for the best fixed sizes of the given baselines, on the very requests
// that a run will have, and returns the best of them. It starts from the other
// sizings and from sizes that follow the traffic. It then groups the nodes into
// tiers by their traffic, and trades room between the tiers while that helps.
func Tune(ctx context.Context, s *scenario.Scenario, o Options, policies ...string) (*Tuning, error) {
	o, err := o.resolve(s)
	if err != nil {
		return nil, err
	}
	if requests := expectedRequests(s, o); s.Trace == nil && len(s.Events) == 0 && requests > searchRequests {
		o.Rounds = min(max(int(float64(o.Rounds)*searchRequests/requests), searchRounds), o.Rounds)
	}
	o.Sizing, o.Bounds, o.Progress, o.Served = Tuned, Bounds{}, nil, nil
	search := &search{ctx: ctx, s: s, options: o}
	traffic := s.Traffic(func(int) bool { return true })
	starts := startingWeights(newNetwork(s, o), traffic)

	best := make([]Tuning, len(policies))
	for i, policy := range policies {
		best[i] = Tuning{Policy: policy, saved: -1}
		for _, weights := range starts {
			search.try(&best[i], weights)
		}
	}
	bestFirst := func(a, b Tuning) int { return cmp.Compare(b.saved, a.saved) }
	slices.SortStableFunc(best, bestFirst)
	for i := range best[:min(len(best), finalists)] {
		search.trade(&best[i], tiersOf(traffic))
	}
	slices.SortStableFunc(best, bestFirst)
	return &best[0], search.err
}

func startingWeights(n *network, traffic []scenario.Traffic) [][]float64 {
	// Nodes that a sizing leaves out keep a little, so that the search can give them more.
	const least = 0.01
	starts := [][]float64{Equal.weights(n), ByDegree.weights(n), ByBetweenness.weights(n)}
	for _, weight := range []func(scenario.Traffic) float64{
		func(t scenario.Traffic) float64 { return t.Entering },
		func(t scenario.Traffic) float64 { return t.Passing },
		func(t scenario.Traffic) float64 { return t.Passing * t.Passing },
	} {
		weights := make([]float64, len(traffic))
		for v := range weights {
			weights[v] = weight(traffic[v])
		}
		floor := least * slices.Max(weights) / float64(len(weights))
		for v := range weights {
			weights[v] = max(weights[v], floor)
		}
		starts = append(starts, weights)
	}
	return starts
}

// tiersOf divides the range of the nodes' traffic evenly on a log scale, and lists
// the nodes in each part that has any.
func tiersOf(traffic []scenario.Traffic) [][]int {
	low, high := math.Inf(1), 0.0
	for _, t := range traffic {
		if t.Passing > 0 {
			low, high = min(low, t.Passing), max(high, t.Passing)
		}
	}
	// Nodes within a factor of two of each other are alike.
	width := max(math.Log(high/low)/tiers, math.Ln2)
	groups := make([][]int, tiers)
	for v, t := range traffic {
		if t.Passing > 0 {
			tier := min(int(math.Log(high/t.Passing)/width), tiers-1)
			groups[tier] = append(groups[tier], v)
		}
	}
	return slices.DeleteFunc(groups, func(nodes []int) bool { return len(nodes) == 0 })
}

// search runs trials until one fails.
type search struct {
	ctx     context.Context
	s       *scenario.Scenario
	options Options
	err     error
}

// try runs best's policy under other weights, and takes them if they save more.
func (s *search) try(best *Tuning, weights []float64) bool {
	if s.err != nil {
		return false
	}
	o := s.options
	o.Policy, o.Tuning = best.Policy, &Tuning{weights: weights}
	var r Result
	r, s.err = Run(s.ctx, s.s, o)
	if s.err != nil || r.Saved <= best.saved {
		return false
	}
	best.weights, best.saved = weights, r.Saved
	return true
}

func (s *search) trade(best *Tuning, tiers [][]int) {
	const mostRepeats = 3 // of one step in one direction
	if len(tiers) < 2 {
		return
	}
	scale := func(tier []int, factor float64) bool {
		weights := slices.Clone(best.weights)
		for _, v := range tier {
			weights[v] *= factor
		}
		return s.try(best, weights)
	}
	for _, step := range searchSteps {
		for _, tier := range tiers {
			for _, factor := range []float64{step, 1 / step} {
				taken := 0
				for taken < mostRepeats && s.err == nil && scale(tier, factor) {
					taken++
				}
				if taken > 0 {
					break
				}
			}
		}
	}
}
