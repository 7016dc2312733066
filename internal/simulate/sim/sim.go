package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Limits on a run.
const (
	MaxRounds   = 1_000_000
	MaxRequests = 1e10 // expected of the demand at the start
	MinRound    = time.Millisecond
)

// Options say what to simulate. Start from Defaults: a Reactive, Loss or Seed
// of zero means zero, while any other field that is zero takes its default.
type Options struct {
	Policy string // one of PolicyNames
	Sizing Sizing // how a baseline divides the budget; game and paper move it themselves
	Rounds int
	// Round is the length of a round. Zero means a second, or with a trace the
	// length at which Rounds cover all of it.
	Round    time.Duration
	Seed     uint64
	Reactive float64          // game and paper: as in control.Settings
	Loss     float64          // game and paper: the share of probes, replies and messages that each link loses
	Reach    int              // game: as in control.Settings. It also chooses the problem that Bounds solves
	Rounding control.Rounding // paper only
	Weights  control.Weights  // paper only

	// Tuning, if not nil, gives the sizes for Tuned, in place of a search.
	Tuning *Tuning
	// Bounds, if not nil, is used in place of calling NewBounds.
	Bounds Bounds
	// Progress, if not nil, is called after each round on Run's goroutine.
	Progress func(done, rounds int)
	// Served, if not nil, is told on Run's goroutine of each request, the node
	// that served it, and the links between the two.
	Served func(asked scenario.Request, server, hops int)
}

// Defaults returns the options that apply where a user gives none.
func Defaults() Options {
	agent := control.Defaults()
	return Options{
		Policy: string(agent.Rule), Sizing: Equal, Rounds: 600, Seed: 1,
		Reactive: agent.Reactive, Rounding: agent.Rounding, Weights: agent.Weights,
	}
}

// Result is what a run measured. Gain, Bound, Ratio, Saved, HitRatio and
// MeanHops cover the second half of the run.
type Result struct {
	Policy       string  `json:"policy"`
	Sizing       Sizing  `json:"sizing,omitempty"` // empty where the policy moves the budget itself
	Seed         uint64  `json:"seed"`
	Rounds       int     `json:"rounds"`
	RoundSeconds float64 `json:"round_seconds"`

	Gain         float64 `json:"gain"`
	Bound        float64 `json:"bound"`
	Ratio        float64 `json:"ratio"`         // Gain ÷ Bound, or 0 where Bound is
	UncachedCost float64 `json:"uncached_cost"` // of the same requests, with no caches
	Saved        float64 `json:"saved"`         // Gain ÷ UncachedCost, or 0 where that is
	HitRatio     float64 `json:"hit_ratio"`     // the share of packets that a cache served
	MeanHops     float64 `json:"mean_hops"`     // links that a request crossed to find its Data

	Reach         int     `json:"reach"`
	SidewaysRatio float64 `json:"sideways_ratio"` // the share of packets that a cache off their path served
	// SidewaysCost is that of summaries, referrals, gifts and wrong guesses. Gain has paid it.
	SidewaysCost float64 `json:"sideways_cost"`

	// AdvisedSaved is what the agents say, at the end, that a tenth more budget
	// would add to Saved. It is 0 for every policy but game, and with tenants.
	AdvisedSaved float64 `json:"advised_saved"`

	Requests    int64 `json:"requests"`     // served in the whole run
	PeakBytes   int64 `json:"peak_bytes"`   // the most that all stores held together
	BudgetBytes int64 `json:"budget_bytes"` // the largest budget of the run

	// PlacementGain is what the final placement saves of the final demand, and
	// PlacementRatio is that over the final bound.
	PlacementGain  float64             `json:"placement_gain"`
	PlacementRatio float64             `json:"placement_ratio"`
	Placement      map[string][]string `json:"placement"` // by node: the items whose latest version it holds the start of
	Nodes          []NodeResult        `json:"nodes"`     // in the scenario's order
	Tenants        []TenantResult      `json:"tenants,omitempty"`
	Series         []Sample            `json:"series,omitempty"` // one for each round
}

// NodeResult is one node at the end of a run.
type NodeResult struct {
	Name        string `json:"name"`
	SizeBytes   int64  `json:"size_bytes"` // what it may hold
	StoredBytes int64  `json:"stored_bytes"`
	Hits        int64  `json:"hits"` // in the whole run
}

// TenantResult is one tenant in a run.
type TenantResult struct {
	Name        string  `json:"name"`
	LeaseBytes  int64   `json:"lease_bytes"`
	PeakBytes   int64   `json:"peak_bytes"`
	StoredBytes int64   `json:"stored_bytes"` // at the end
	HitRatio    float64 `json:"hit_ratio"`    // in the second half
}

// Sample is one round. Bytes are those at its end.
type Sample struct {
	Round        int     `json:"round"` // from 1
	Gain         float64 `json:"gain"`
	Bound        float64 `json:"bound"`
	UncachedCost float64 `json:"uncached_cost"`
	BudgetBytes  int64   `json:"budget_bytes"`
	StoredBytes  int64   `json:"stored_bytes"`
}

// Run simulates s. It stops early, with the context's error, if that is done.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (Result, error) {
	o, err := o.resolve(s)
	if err != nil {
		return Result{}, err
	}
	if requests := expectedRequests(s, o); requests > MaxRequests {
		return Result{}, fmt.Errorf("%.3g requests are over the limit of %g for a run: use fewer rounds or a lower rate", requests, MaxRequests)
	}
	policy := o.policy()
	if o.Sizing == Tuned && !policy.Adaptive && o.Tuning == nil {
		if o.Tuning, err = Tune(ctx, s, o, o.Policy); err != nil {
			return Result{}, err
		}
	}
	n := newNetwork(s, o)
	if n.strategy, err = policy.start(n); err != nil {
		return Result{}, err
	}
	if o.Bounds == nil {
		if o.Bounds, err = NewBounds(ctx, s, o); err != nil {
			return Result{}, err
		}
	}
	stream, err := s.Requests(o.Seed)
	if err != nil {
		return Result{}, err
	}
	if err := errors.Join(n.run(ctx, stream), stream.Close()); err != nil {
		return Result{}, err
	}
	result := n.result(o.Bounds)
	if !policy.Adaptive {
		result.Sizing = o.Sizing
	}
	return result, nil
}

func expectedRequests(s *scenario.Scenario, o Options) (requests float64) {
	span := o.length()
	if s.Trace != nil {
		span = min(span, s.Duration)
	}
	for _, d := range s.Demand {
		requests += d.Rate * span.Seconds() * float64(max(s.Items[d.Item].Segments, 1))
	}
	return requests
}

// Notices lists, a line each, what a run would leave out of its scenario or options.
func Notices(s *scenario.Scenario, o Options) (notices []string) {
	o, err := o.resolve(s)
	if err != nil {
		return nil
	}
	add := func(applies bool, format string, args ...any) {
		if applies {
			notices = append(notices, fmt.Sprintf(format, args...))
		}
	}
	policy := o.policy()
	end, last := o.length(), len(s.Events)-1
	add(policy.Adaptive && o.Sizing != Equal, "sizing has no effect on %s, which moves the budget itself", o.Policy)
	add(!policy.Adaptive && o.Loss > 0, "loss has no effect on %s, which sends no messages", o.Policy)
	add(o.Reach > 0 && o.Policy != string(control.Game), "reach has no effect on %s, but for the bound that it is measured against", o.Policy)
	add(last >= 0 && s.Events[last].At >= end, "the run ends at %v, before the last event: add rounds", end.Round(time.Millisecond))
	add(s.Trace != nil && end < s.Duration, "the run ends at %v, before the trace does at %v", end, s.Duration)
	add(s.Trace != nil && end-o.Round > s.Duration, "the trace ends at %v, and the rest of the run is idle", s.Duration)
	return notices
}

func (o Options) length() time.Duration { return o.Round * time.Duration(o.Rounds) }

// Check reports the first option that Run would refuse for any scenario.
func (o Options) Check() error {
	_, err := o.resolve(&scenario.Scenario{})
	return err
}

// resolve fills in the defaults and checks the result.
func (o Options) resolve(s *scenario.Scenario) (Options, error) {
	d := Defaults()
	o.Policy, o.Sizing, o.Rounds = cmp.Or(o.Policy, d.Policy), cmp.Or(o.Sizing, d.Sizing), cmp.Or(o.Rounds, d.Rounds)
	o.Rounding, o.Weights = cmp.Or(o.Rounding, d.Rounding), cmp.Or(o.Weights, d.Weights)
	if o.Rounds < 1 || o.Rounds > MaxRounds {
		return o, fmt.Errorf("rounds: %d is out of range: give a number from 1 to %d", o.Rounds, MaxRounds)
	}
	if o.Round == 0 {
		o.Round = control.Defaults().Round
		if s.Trace != nil {
			o.Round = max(s.Duration/time.Duration(o.Rounds)+1, MinRound)
		}
	} else if o.Round < MinRound || o.Round > scenario.MaxTime/time.Duration(o.Rounds) {
		return o, fmt.Errorf("round: %v is out of range: give at least %v, and at most a year for all %d rounds", o.Round, MinRound, o.Rounds)
	}
	if !(o.Reactive >= 0 && o.Reactive <= 1) && o.Reactive != control.Automatic {
		return o, fmt.Errorf("reactive: %v is out of range: give a share from 0 to 1, such as 0.1", o.Reactive)
	}
	if !(o.Loss >= 0 && o.Loss < 1) {
		return o, fmt.Errorf("loss: %v is out of range: give a share from 0 to under 1, such as 0.2", o.Loss)
	}
	if o.Reach < 0 || o.Reach > control.MaxReach {
		return o, fmt.Errorf("reach: %d is out of range: give 0 or %d", o.Reach, control.MaxReach)
	}
	return o, cmp.Or(
		choose("policy", &o.Policy, PolicyNames()),
		choose("sizing", &o.Sizing, Sizings()),
		choose("rounding", &o.Rounding, []control.Rounding{control.Hard, control.Soft}),
		choose("weights", &o.Weights, []control.Weights{control.ByDegree, control.Constant}),
	)
}
