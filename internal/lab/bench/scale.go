package main

import (
	"context"
	"fmt"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/lab/testbed"
	scenarios "github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

// scaleUnits is how long the scale case plays, in units of time.
const scaleUnits = 70

// scale measures how near the optimum a large live network comes.
func (b *bench) scale(ctx context.Context) error {
	spec := fmt.Sprintf("barabasi_albert:%d,2", b.nodes)
	s, err := scenarios.Load(ctx, spec, scenarios.Options{Draw: 1})
	if err != nil {
		return err
	}
	t, err := testbed.Up(ctx, s, testbed.Options{Options: harness.Options{Binary: b.binary, Rule: "game", Round: b.round}})
	if err != nil {
		return err
	}
	defer t.Close()
	rounds := max(int(b.times(scaleUnits)/b.round), 2)
	run, err := t.Measure(ctx, testbed.Trial{Seed: 1, Rounds: rounds, Progress: func(float64) {}})
	if err != nil {
		return err
	}
	if run.Corrupt > 0 || run.PeakBytes > s.Budget {
		return fmt.Errorf("%d requests were corrupt, and the stores held %d bytes of a budget of %d", run.Corrupt, run.PeakBytes, s.Budget)
	}
	best := optimum.Solve(s)
	fmt.Fprintf(b.out, "\nscale: %d nodes (%s), %d items, %d rounds\n", len(s.Nodes), spec, len(s.Items), rounds)
	fmt.Fprintf(b.out, "  %.3f of the bound in the second half; %d of %d requests failed\n", run.Saved*best.UncachedCost/best.Bound, run.Failed, run.Requests)
	return nil
}
