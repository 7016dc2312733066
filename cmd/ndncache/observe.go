package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ops/observe"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

type observed struct {
	Items        int     `json:"items"`
	UncachedCost float64 `json:"uncached_cost"`
	Gain         float64 `json:"gain"`
	Bound        float64 `json:"bound"`
	Ratio        float64 `json:"ratio"`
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
		s := seen.Scenario
		printNotices(cmd, s.Notices)
		if err := out.write(s.Write); err != nil {
			return err
		}
		if err := optimum.CheckSize(s); err != nil {
			return err
		}
		result := observed{Items: len(s.Items), UncachedCost: s.UncachedCost(), Gain: seen.Saved * s.UncachedCost(), Bound: optimum.Bound(s)}
		if result.Bound > 0 {
			result.Ratio = result.Gain / result.Bound
		}
		return emit(cmd, result, func(w io.Writer) {
			share := func(cost float64) float64 { return 100 * cost / max(result.UncachedCost, 1e-300) }
			fmt.Fprintf(w, "On %s, the agents saved %.1f%% of the cost.\n", words.Count(result.Items, "item"), share(result.Gain))
			fmt.Fprintf(w, "The best fixed placement for these requests, filled in advance, would have saved at most %.1f%%; the agents are at %.3f of that.\n", share(result.Bound), result.Ratio)
			fmt.Fprintln(w, "That bound is an optimum only for steady demand. It pays no first miss and knows no freshness, and stores that follow changing demand can pass it.")
		})
	})
	cmd.Flags().DurationVar(&period, "for", 30*time.Second, "how long to count")
	cmd.Flags().String("out", "", "write the scenario to this `FILE`")
	return cmd
}
