// Package hybrid replays a trace under the cache management of Claeys et al.,
// "Hybrid multi-tenant cache management for virtualized ISP networks" (2016): a
// share of each lease is LRU, and a plan fills the rest once a period from a
// forecast. It sets that beside all LRU, all planned, and the agents' own rule.
//
// All are measured over the same requests by one meter. A comparison depends
// only on the scenario and the options, and leaves both unchanged.
package hybrid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/forecast"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

// The policies.
const (
	Reactive  = "reactive"
	Proactive = "proactive"
	Hybrid    = "hybrid"
	Game      = "game"
)

const (
	// MaxPieces is the most pieces of an item.
	MaxPieces = 1000
	// sweepSteps are the equal steps of the reactive ratio from 0 to 1.
	sweepSteps = 10
	// fairlyFilled is the share of the budget under which LRU is a weak baseline.
	fairlyFilled = 0.9
	// maxJobs bounds the memory of a comparison on a machine with many cores.
	maxJobs = 8
)

// Options say what to compare. Start from Defaults.
type Options struct {
	Period   time.Duration // between plans
	Alpha    float64       // as in placement.Problem
	Reactive float64       // the hybrid's ratio, for each tenant that gives none of its own
	Hints    int           // how many of each period's top items the forecast is told of
	Sweep    bool

	// A request fetches its item in equal Pieces, spread evenly over PlayTime.
	// Plans hold whole items; LRU and the agents hold pieces.
	Pieces   int
	PlayTime time.Duration

	Round time.Duration // the agents'; zero fits settlingRounds into the warm-up
	Seed  uint64        // the agents'

	// Progress, if not nil, is told the share that is done, from any goroutine.
	Progress func(share float64)
}

// paperReactive is the share of LRU that Claeys et al. found best.
const paperReactive = 0.41

// Defaults are the paper's preferred settings, for items that are fetched whole.
func Defaults() Options {
	return Options{Period: 24 * time.Hour, Alpha: 0.5, Reactive: paperReactive, Sweep: true, Pieces: 1, Seed: 1}
}

// Check refuses options that suit no scenario. Its errors name the command-line flags.
func (o Options) Check() error {
	if err := forecast.CheckPeriod(o.Period); err != nil {
		return fmt.Errorf("--period: %w", err)
	}
	switch {
	case o.Hints < 0:
		return fmt.Errorf("--perfect-hints %d is out of range: give 0 or more items", o.Hints)
	case o.Pieces < 1 || o.Pieces > MaxPieces:
		return fmt.Errorf("--pieces %d is out of range: give 1 to %d", o.Pieces, MaxPieces)
	case o.PlayTime < 0 || o.PlayTime > 24*time.Hour:
		return fmt.Errorf("--play-time %v is out of range: give 0 to 24h", o.PlayTime)
	case o.Round != 0 && (o.Round < time.Second || o.Round > 24*time.Hour):
		return fmt.Errorf("--round %v is out of range: give 1s to 24h", o.Round)
	}
	return placement.Problem{Period: o.Period, Alpha: o.Alpha, Reactive: o.Reactive}.CheckSettings()
}

// Comparison is what Run measured, after the warm-up.
type Comparison struct {
	Scenario        string  `json:"scenario"`
	BudgetBytes     int64   `json:"budget_bytes"` // of all tenants and the shared pool
	Tenants         int     `json:"tenants"`
	PeriodSeconds   float64 `json:"period_seconds"`
	WarmUpSeconds   float64 `json:"warm_up_seconds"`
	MeasuredSeconds float64 `json:"measured_seconds"`
	RoundSeconds    float64 `json:"round_seconds"`
	Accuracy        float64 `json:"mean_accuracy"` // of the forecasts

	Policies []Outcome `json:"policies"` // Reactive, Proactive, Hybrid and Game
	// Sweep gives every tenant the same ratio, from 0 to 1. BestReactive is the
	// one of least Deviation.
	Sweep        []Point  `json:"sweep,omitempty"`
	BestReactive *float64 `json:"best_reactive,omitempty"`

	Answer  []string `json:"answer"`
	Notices []string `json:"notices"` // what the run left out, a line each

	s       *scenario.Scenario
	options Options
}

// Outcome is one policy's result.
type Outcome struct {
	Policy string `json:"policy"`
	Measures
}

// Point is the result of one reactive ratio.
type Point struct {
	Reactive float64 `json:"reactive"`
	// Deviation is the paper's Δ: how far the hit ratio, bandwidth and hops are
	// from the best of each in the sweep, as a mean share.
	Deviation float64 `json:"deviation"`
	Measures
}

// experiment is what all runs share, and only read.
type experiment struct {
	s         *scenario.Scenario
	options   Options
	pools     []uint8
	pieces    pieces
	starts    []time.Duration // of the measured periods
	forecasts []forecast.Forecast
	accuracy  float64
	periodRun func() // is told as a run finishes each period
}

func newExperiment(ctx context.Context, s *scenario.Scenario, o Options) (*experiment, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	requests, err := scenario.Record(ctx, s.Trace)
	if err != nil {
		return nil, err
	}
	recorded := *s
	recorded.Trace, recorded.Events = requests, nil
	e := &experiment{s: &recorded, options: o, pools: s.Pools(), periodRun: func() {}}
	if e.pieces, err = cut(e.s, requests, o); err != nil {
		return nil, err
	}
	history, err := forecast.Read(ctx, e.s, o.Period)
	if err != nil {
		return nil, err
	}
	accuracy, err := history.Backtest(ctx, s.Budget, o.Hints)
	if err != nil {
		return nil, err
	} else if accuracy == nil {
		return nil, fmt.Errorf("the trace covers %s, and a plan needs one period of %s to learn from and one to be measured in: shorten --period",
			forecast.Span(s.Duration), forecast.Span(o.Period))
	}
	e.starts, e.accuracy = history.Starts(), accuracy.Mean
	for _, start := range e.starts {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		e.forecasts = append(e.forecasts, e.shortlist(history.Predict(start, history.Top(start, o.Hints))))
	}
	return e, e.settleRound()
}

// Run compares the policies on a scenario that has a trace and a budget. The
// first week only warms the caches and feeds the forecast; in a trace too short
// for that, the first half does.
func Run(ctx context.Context, s *scenario.Scenario, o Options) (*Comparison, error) {
	if s.Trace == nil || s.Budget == 0 {
		return nil, errors.New("a comparison needs a trace and a budget above 0")
	}
	e, err := newExperiment(ctx, s, o)
	if err != nil {
		return nil, err
	}
	points := []Point{{Reactive: 0}, {Reactive: 1}}
	if o.Sweep {
		points = []Point{{Reactive: o.Reactive}}
		for step := range sweepSteps + 1 {
			points = append(points, Point{Reactive: float64(step) / sweepSteps})
		}
		slices.SortFunc(points, func(a, b Point) int { return cmp.Compare(a.Reactive, b.Reactive) })
		points = slices.CompactFunc(points, func(a, b Point) bool { return a.Reactive == b.Reactive })
	}
	var game, hybrid Measures
	jobs := []func(context.Context) error{func(ctx context.Context) (err error) { game, err = e.play(ctx); return err }}
	add := func(into *Measures, s *scenario.Scenario, ratio float64) {
		jobs = append(jobs, func(ctx context.Context) (err error) { *into, err = e.manage(ctx, s, ratio); return err })
	}
	alike := withoutOwnRatios(e.s)
	for i := range points {
		add(&points[i].Measures, alike, points[i].Reactive)
	}
	swept := slices.IndexFunc(points, func(p Point) bool { return p.Reactive == o.Reactive })
	if swept < 0 || !slices.Equal(alike.Tenants, s.Tenants) {
		swept = -1
		add(&hybrid, e.s, o.Reactive)
	}
	if err := e.runAll(ctx, jobs); err != nil {
		return nil, err
	}
	if swept >= 0 {
		hybrid = points[swept].Measures
	}
	c := &Comparison{
		Scenario: s.Name, BudgetBytes: s.Budget, Tenants: len(s.Tenants), PeriodSeconds: o.Period.Seconds(), Accuracy: e.accuracy,
		WarmUpSeconds: e.starts[0].Seconds(), MeasuredSeconds: (s.Duration - e.starts[0]).Seconds(), RoundSeconds: e.options.Round.Seconds(),
		Policies: []Outcome{{Reactive, points[len(points)-1].Measures}, {Proactive, points[0].Measures}, {Hybrid, hybrid}, {Game, game}},
		Notices:  append([]string{}, e.notices(s)...), s: s, options: e.options,
	}
	if o.Sweep {
		c.Sweep, c.BestReactive = points, &rate(points).Reactive
	}
	if filled := float64(c.policy(Reactive).PeakBytes) / float64(s.Budget); filled < fairlyFilled {
		c.Notices = append(c.Notices, fmt.Sprintf("reactive fills only %.0f%% of the budget: its room is spread by capacity, even to nodes that few requests pass", 100*filled))
	}
	c.Answer = c.answer()
	return c, nil
}

func (e *experiment) runAll(ctx context.Context, jobs []func(context.Context) error) error {
	if report := e.options.Progress; report != nil {
		var done atomic.Int64
		e.periodRun = func() { report(float64(done.Add(1)) / float64(len(jobs)*len(e.starts))) }
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(runtime.GOMAXPROCS(0), maxJobs))
	for _, job := range jobs {
		group.Go(func() error { return job(ctx) })
	}
	return group.Wait()
}

func withoutOwnRatios(s *scenario.Scenario) *scenario.Scenario {
	alike := *s
	alike.Tenants = slices.Clone(s.Tenants)
	for i := range alike.Tenants {
		alike.Tenants[i].Reactive = tenancy.ByTraffic
	}
	return &alike
}

// rate sets each point's Deviation by the paper's equation (12), and returns the best.
func rate(points []Point) (best *Point) {
	hits, bandwidth, hops := 0.0, math.Inf(1), math.Inf(1)
	for _, p := range points {
		hits, bandwidth, hops = max(hits, p.HitRatio), min(bandwidth, p.Bandwidth), min(hops, p.MeanHops)
	}
	// Where the best is 0, any other value is as far off as can be.
	off := func(value, best float64) float64 {
		if best == 0 {
			return math.Ceil(min(value, 1))
		}
		return math.Abs(1 - value/best)
	}
	for i := range points {
		p := &points[i]
		p.Deviation = (off(p.HitRatio, hits) + off(p.Bandwidth, bandwidth) + off(p.MeanHops, hops)) / 3
		if best == nil || p.Deviation < best.Deviation {
			best = p
		}
	}
	return best
}
