package sim

import (
	"context"
	"slices"
	"sort"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

// maxDriftBounds is how many of a drifting scenario's phases are solved, besides
// the last and those that events start. Drift only moves popularity between
// items, so the bound changes little from one to the next.
const maxDriftBounds = 16

// Bounds is the bound over time, in order of From. For a scenario that never
// changes it is Bounds{{Gain: optimum.Bound(s)}}.
type Bounds []Bound

// Bound is the gain that no placement can beat, from a time until the next Bound.
// For a trace it is that of the best fixed placement for the mean rates, which a
// policy that follows the trace in time may pass.
type Bound struct {
	From time.Duration
	Gain float64
}

// NewBounds solves each phase of a run. Of the options it reads only the reach and the
// length of the run, so runs that differ in policy or seed can share the result.
func NewBounds(ctx context.Context, s *scenario.Scenario, o Options) (Bounds, error) {
	o, err := o.resolve(s)
	if err != nil {
		return nil, err
	}
	if err := optimum.CheckSize(s); err != nil {
		return nil, err
	}
	end := o.length()
	starts := []time.Duration{0}
	for _, e := range s.Events {
		if e.At < end {
			starts = append(starts, e.At)
		}
	}
	if every := s.Drift.Every; every > 0 && s.Drift.Share > 0 {
		last := (end - 1) / every
		for step := last; step > 0; step -= last/maxDriftBounds + 1 {
			starts = append(starts, step*every)
		}
	}
	slices.Sort(starts)
	var bounds Bounds
	for _, start := range slices.Compact(starts) {
		gain, err := solveBound(ctx, s.At(start), o.Reach)
		if err != nil {
			return nil, err
		}
		bounds = append(bounds, Bound{start, gain})
	}
	return bounds, nil
}

// solveBound returns as soon as ctx is done.
func solveBound(ctx context.Context, s *scenario.Scenario, reach int) (float64, error) {
	if reach > 0 {
		return placement.ReachBound(ctx, s)
	}
	solved := make(chan float64, 1)
	go func() { solved <- optimum.Bound(s) }()
	select {
	case <-ctx.Done():
		return 0, ctx.Err()
	case gain := <-solved:
		return gain, nil
	}
}

// mean averages the bound from one time until before another.
func (b Bounds) mean(from, until time.Duration) float64 {
	var sum float64
	first := max(sort.Search(len(b), func(i int) bool { return b[i].From > from })-1, 0)
	for i := first; i < len(b) && b[i].From < until; i++ {
		end := until
		if i+1 < len(b) {
			end = min(b[i+1].From, until)
		}
		sum += b[i].Gain * (float64(end-max(b[i].From, from)) / float64(until-from))
	}
	return sum
}
