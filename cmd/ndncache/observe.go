package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ops/observe"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

type observed struct {
	Items        int     `json:"items"`
	UncachedCost float64 `json:"uncached_cost"`
	Gain         float64 `json:"gain"`
	Bound        float64 `json:"bound"`
	Ratio        float64 `json:"ratio"`
	Reach        int     `json:"reach"`
	// ReachCut is, with no reach, the most that a reach of 1 could save of the cost that Bound leaves.
	ReachCut float64 `json:"reach_cut"`
}

func observeCommand() *cobra.Command {
	var period time.Duration
	cmd := calling(&cobra.Command{
		Use:   "observe",
		Short: "Measure how near the optimum a live cluster is, and export its scenario",
		Long: `Count the requests that enter the cluster for a while, and set what the agents
saved against the most that a fixed placement could have saved on those requests.
With --out, write the network and its demand as a scenario for optimum, sim and compare.`,
		Args: cobra.NoArgs,
	}, func(cmd *cobra.Command, agent *operator.Client, _ []string) error {
		if period < time.Second || period > time.Hour {
			return errors.New("--for is from 1s to 1h")
		}
		out, err := newOutput(cmd, "out")
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "observing for %v\n", period)
		seen, err := observe.Cluster(cmd.Context(), agent, period)
		if err != nil {
			return err
		}
		printNotices(cmd, seen.Scenario.Notices)
		result, s, err := judge(cmd.Context(), seen)
		if failed := errors.Join(out.write(s.Write), err); failed != nil {
			return failed
		}
		return emit(cmd, result, result.print)
	})
	cmd.Flags().DurationVar(&period, "for", 30*time.Second, "how long to count")
	cmd.Flags().String("out", "", "write the scenario to this `FILE`")
	return cmd
}

// judge sets an observation against its bound. It also gives the scenario to export, which
// has the links that no route takes if those matter.
func judge(ctx context.Context, seen observe.Result) (result observed, s *scenario.Scenario, err error) {
	s = seen.Scenario
	if err := optimum.CheckSize(s); err != nil {
		return result, s, err
	}
	result = observed{Items: len(s.Items), UncachedCost: s.UncachedCost(), Gain: seen.Saved * s.UncachedCost(), Reach: seen.Reach}
	if seen.Reach > 0 {
		result.Bound, err = placement.ReachBound(ctx, seen.Meshed)
	} else {
		result.Bound = optimum.Bound(s)
		result.ReachCut, _ = placement.ReachCut(ctx, seen.Meshed) // a network too large for that gets no advice
	}
	if result.Bound > 0 {
		result.Ratio = result.Gain / result.Bound
	}
	if seen.Reach > 0 || result.ReachCut >= placement.WorthReaching {
		s = seen.Meshed
	}
	return result, s, err
}

func (o observed) print(w io.Writer) {
	share := func(cost float64) string {
		return words.Percent(cost / max(o.UncachedCost, math.SmallestNonzeroFloat64))
	}
	fmt.Fprintf(w, "On %s, the agents saved %s of the cost.\n", words.Count(o.Items, "item"), share(o.Gain))
	fmt.Fprintf(w, "The best fixed placement for these requests, filled in advance, would have saved at most %s; the agents are at %.3f of that.\n", share(o.Bound), o.Ratio)
	fmt.Fprintln(w, "That bound is an optimum only for steady demand. It pays no first miss and knows no freshness, and stores that follow changing demand can pass it.")
	if o.ReachCut >= placement.WorthReaching {
		fmt.Fprintf(w, "Nodes are full while their neighbours have room: game.reach: 1 could cut the cost that is left by up to %.0f%%.\n", 100*o.ReachCut)
	}
}
