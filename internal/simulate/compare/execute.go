package compare

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/simulate/sim"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

const (
	// Unless told how many workers to use, execute keeps their state within
	// about memoryTarget, reckoning bytesPerEntry for each demand and each item.
	memoryTarget  = 4 << 30
	bytesPerEntry = 500

	// adaptiveEffort is about how much longer the agents take than a baseline.
	adaptiveEffort = 6
)

// trial is one scenario, to be run with each variant and seed.
type trial struct {
	s          *scenario.Scenario
	options    sim.Options
	variants   []Variant
	seeds      int
	detailed   bool        // keep the samples over time, and the first seed's nodes
	equalSizes bool        // also find the bound with equal sizes
	tuned      *sim.Tuning // one that is known already, or nil

	runs [][]Measurement // by variant, then seed; execute fills it
}

type task struct {
	*trial
	variant, seed int
	effort        int64 // of one round, relative to the other tasks
	bounds        func() (bounds, error)
	tuning        func() (*sim.Tuning, error) // shared by the seeds
}

type bounds struct {
	overTime   sim.Bounds
	equalSizes float64
}

// execute runs the trials. Each run is cut down to a Measurement as it ends, and
// has a slot of its own, so neither memory nor results depend on the order.
func execute(parent context.Context, trials []*trial, jobs int, progress func(float64)) error {
	group, ctx := errgroup.WithContext(parent)
	group.SetLimit(cmp.Or(jobs, defaultJobs(trials, runtime.GOMAXPROCS(0))))
	var tasks []task
	var total int64
	for _, t := range trials {
		solve, rate := sync.OnceValues(func() (bounds, error) { return t.solve(ctx) }), 1.0
		for _, d := range t.s.Demand {
			rate += d.Rate / 100
		}
		for i, v := range t.variants {
			t.runs = append(t.runs, make([]Measurement, t.seeds))
			effort := int64(min(rate, 1e4))
			if v.adaptive() {
				effort *= adaptiveEffort
			}
			tune := sync.OnceValues(func() (*sim.Tuning, error) { return t.tune(ctx, v) })
			for seed := range t.seeds {
				tasks = append(tasks, task{t, i, seed, effort, solve, tune})
				total += effort * int64(t.options.Rounds)
			}
		}
	}
	// Long runs go first, so that the cores finish together, and neighbours in the
	// order are of different trials, so that workers seldom wait for one bound.
	slices.SortStableFunc(tasks, func(a, b task) int {
		return cmp.Or(cmp.Compare(b.effort, a.effort), cmp.Compare(a.seed, b.seed), cmp.Compare(a.variant, b.variant))
	})
	var done atomic.Int64
	for _, t := range tasks {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			return t.run(ctx, func(int, int) {
				if progress != nil {
					progress(float64(done.Add(t.effort)) / float64(total))
				}
			})
		})
	}
	err := group.Wait()
	return cmp.Or(context.Cause(parent), err)
}

func defaultJobs(trials []*trial, cores int) int {
	entries := int64(1)
	for _, t := range trials {
		entries = max(entries, int64(len(t.s.Demand)+len(t.s.Items)))
	}
	return int(min(max(memoryTarget/(bytesPerEntry*entries), 1), int64(cores)))
}

// solve returns as soon as ctx is done. The solver cannot be interrupted, so it
// is then left to finish its phase.
func (t *trial) solve(ctx context.Context) (bounds, error) {
	if t.options.Bounds != nil {
		return bounds{overTime: t.options.Bounds}, nil
	}
	var b bounds
	solved := make(chan error, 1)
	go func() {
		var err error
		if b.overTime, err = sim.NewBounds(ctx, t.s, t.options); err == nil && t.equalSizes {
			b.equalSizes = optimum.Bound(optimum.EqualSizes(t.s))
		}
		solved <- err
	}()
	select {
	case err := <-solved:
		return b, err
	case <-ctx.Done():
		return bounds{}, ctx.Err()
	}
}

// tune is nil for a variant that needs none.
func (t *trial) tune(ctx context.Context, v Variant) (*sim.Tuning, error) {
	switch {
	case v.Sizing != sim.Tuned:
		return nil, nil
	case t.tuned != nil && t.tuned.Policy == v.Policy:
		return t.tuned, nil
	}
	return sim.Tune(ctx, t.s, t.options, v.Policy)
}

func (t task) run(ctx context.Context, afterRound func(done, rounds int)) error {
	b, err := t.bounds()
	if err != nil {
		return err
	}
	o, v := t.options, t.variants[t.variant]
	o.Policy, o.Sizing, o.Seed, o.Bounds, o.Progress = v.Policy, v.Sizing, o.Seed+uint64(t.seed), b.overTime, afterRound
	if o.Tuning, err = t.tuning(); err != nil {
		return err
	}
	r, err := sim.Run(ctx, t.s, o)
	if err != nil {
		return fmt.Errorf("%v: %w", v, err)
	}
	m := Measurement{
		Seed: r.Seed, Gain: r.Gain, Bound: r.Bound, EqualSizeBound: b.equalSizes, Ratio: r.Ratio, UncachedCost: r.UncachedCost, Saved: r.Saved,
		HitRatio: r.HitRatio, MeanHops: r.MeanHops, Requests: r.Requests, PeakBytes: r.PeakBytes, roundSeconds: r.RoundSeconds,
	}
	if t.detailed {
		m.series = thin(r.Series, r.RoundSeconds)
		if t.seed == 0 {
			m.nodes = r.Nodes
		}
	}
	t.runs[t.variant][t.seed] = m
	return nil
}
