package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/progress"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/lab/testbed"
	"github.com/ndncache/ndncache/internal/model/workload"
)

// shownNodes is the most nodes in the table of where the budget went.
const shownNodes = 12

func demoCommand() *cobra.Command {
	var live liveFlags
	var rounds int
	cmd := &cobra.Command{
		Use:   "demo [SCENARIO]",
		Short: "Compare stock ndnd stores with the agents on a live network",
		Long: `Start a network of real forwarders on loopback, and play the same requests twice:
through ndnd's own stores, in equal shares wherever one can save anything, and through the agents.
Without a scenario it uses a built-in network of ten nodes, with a library, new
items and live streams.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("rounds") && (rounds < 2 || rounds > 1e6) {
				return errors.New("--rounds is from 2 to 1,000,000")
			}
			chooseDemoDemand(cmd, &live.input.options, args, rounds)
			s, err := live.load(cmd, args)
			if err != nil {
				return err
			}
			options := testbed.DemoOptions{Options: live.options, Rounds: rounds, Seed: live.seed, Progress: demoProgress(cmd.ErrOrStderr())}
			fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s, %s, a budget of %s\n", words.Printable(s.Name),
				words.Count(len(s.Nodes), "node"), words.Count(len(s.Items), "item"), units.FormatSize(s.Budget))
			result, err := testbed.Demo(cmd.Context(), s, options)
			if err != nil {
				return err
			}
			if err := emit(cmd, result, func(w io.Writer) { printDemo(w, result) }); err != nil {
				return err
			}
			return checkDemo(result)
		},
	}
	live.add(cmd, "game", "paper")
	cmd.Flags().IntVar(&rounds, "rounds", 0, "the seconds of the scenario to play (default: 50 to 200, as time allows)")
	return cmd
}

// The length and the rate of the built-in network's changing demand.
const (
	demoRounds = 200
	demoRate   = 500
	demoItems  = 2000 // in its library
)

// chooseDemoDemand gives the built-in network a library, new items and live streams,
// unless the user has chosen other demand. Made-up demand lasts as long as the run.
func chooseDemoDemand(cmd *cobra.Command, o *workload.Options, args []string, rounds int) {
	if len(args) == 0 && !slices.ContainsFunc([]string{"demand", "trace", "drift"}, cmd.Flags().Changed) {
		o.Demand, o.Items = workload.Blend, cmp.Or(o.Items, demoItems)
		if !cmd.Flags().Changed("rate") {
			o.Rate = demoRate
		}
	}
	o.DemandSpan = time.Duration(cmp.Or(rounds, demoRounds)) * time.Second
}

func demoProgress(w io.Writer) func(policy string) (func(float64), func()) {
	return func(policy string) (func(float64), func()) {
		label := "through the agents"
		if policy == testbed.Stock {
			label = "through stock stores"
		}
		bar := progress.Start(w, label)
		return bar.Set, bar.Close
	}
}

// checkDemo makes a broken promise a failure of the command.
func checkDemo(c testbed.Comparison) error {
	for _, run := range c.Runs {
		if run.Failed+run.Corrupt > 0 {
			return fmt.Errorf("in the %s run, %d requests failed and %d were corrupt", run.Policy, run.Failed, run.Corrupt)
		}
		if run.Policy != testbed.Stock && run.PeakBytes > c.BudgetBytes {
			return fmt.Errorf("the agents held %d bytes, over the budget of %d", run.PeakBytes, c.BudgetBytes)
		}
	}
	return nil
}

// longestBar is in characters, so that the table fits a narrow terminal.
const longestBar = 20

func printDemo(w io.Writer, c testbed.Comparison) {
	yardstick, bound := "OPTIMUM", "No placement saves more than %s."
	if !c.Steady {
		yardstick, bound = "BEST FIXED", "No fixed placement saves more than %s, but demand changes, so that is no optimum."
	}
	fmt.Fprintf(w, "\nPOLICY\tTRAFFIC SAVED\tHIT RATIO\tOF %s\tPEAK STORAGE\tREQUESTS\tFAILED\tCORRUPT\n", yardstick)
	for _, r := range c.Runs {
		fmt.Fprintf(w, "%s\t%s\t%s\t%.3f\t%s of %s\t%d\t%d\t%d\n", r.Policy, words.Percent(r.Saved), words.Percent(r.HitRatio), r.Ratio,
			units.FormatSize(r.PeakBytes), units.FormatSize(c.BudgetBytes), r.Requests, r.Failed, r.Corrupt)
	}
	stock, agents := c.Runs[0], c.Runs[1]
	fmt.Fprintf(w, "\n"+bound, words.Percent(c.OptimumSaved))
	if stock.Saved > 0 {
		fmt.Fprintf(w, "\nThe agents save %.2f times what the stock stores save.", agents.Saved/stock.Saved)
	}
	size := func(bytes uint64) string { return units.FormatSize(int64(bytes)) }
	control := agents.ProbeBytes + agents.ConsensusBytes + agents.GossipBytes
	fmt.Fprintf(w, "\nControl traffic: %s (probes %s, consensus %s, gossip %s), beside %s of Data on links",
		size(control), size(agents.ProbeBytes), size(agents.ConsensusBytes), size(agents.GossipBytes), size(agents.DataBytes))
	if agents.DataBytes > 0 {
		fmt.Fprintf(w, ": %s", words.Percent(float64(control)/float64(agents.DataBytes)))
	}

	fmt.Fprintf(w, ".\n\nWhere the budget went:\nNODE\tSTOCK\t%s\tAGENTS\n", yardstick)
	names := slices.SortedFunc(maps.Keys(agents.StoredBytes), func(a, b string) int {
		return cmp.Or(cmp.Compare(agents.StoredBytes[b], agents.StoredBytes[a]), cmp.Compare(a, b))
	})
	for _, name := range names[:min(len(names), shownNodes)] {
		bar := strings.Repeat("#", int(longestBar*agents.StoredBytes[name]/max(agents.StoredBytes[names[0]], 1)))
		fmt.Fprintf(w, "%s\t%s\t%s\t%-10s %s\n", name, units.FormatSize(stock.StoredBytes[name]),
			units.FormatSize(c.OptimumBytes[name]), units.FormatSize(agents.StoredBytes[name]), bar)
	}
	if more := len(names) - shownNodes; more > 0 {
		fmt.Fprintf(w, "and %d more, which --json lists\n", more)
	}
}
