package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/progress"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/vodmonth"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/simulate/hybrid"
)

type hybridFlags struct {
	input   inputFlags
	options hybrid.Options
	tenants int
}

func hybridCommand() *cobra.Command {
	f := hybridFlags{options: hybrid.Defaults()}
	cmd := &cobra.Command{
		Use:   "hybrid [NETWORK --trace FILE]",
		Short: "Compare LRU, planned placement, a mix of the two, and the agents",
		Long: `Replay a trace under four ways of using the same budget, and sweep the mix:

  reactive   all LRU, spread over the nodes in proportion to their capacities
  proactive  all placed by a plan, made once a period from a forecast
  hybrid     --reactive of each lease is LRU, and a plan places the rest
  game       the agents

The first week is not measured. With no argument, this is the experiment of Claeys
et al. (2016) on a synthetic month. NETWORK is a topology, a scenario or a generator.
The trace needs times. If its client column holds the names of nodes, requests enter there.`,
		Example: `  ndncache hybrid --html report.html
  ndncache hybrid --budget 10% --tenants 4 --perfect-hints 5 --seed 2
  ndncache hybrid examples/network.conf --trace requests.csv --origins studio --budget 2TB`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.input.addWithoutBudget(cmd)
	f.input.recordedOnly(cmd)
	flags, o := cmd.Flags(), &f.options
	flags.Var(&f.input.options.Budget, "budget", "what all tenants together hold: a size, or a percentage of the distinct bytes (default: the scenario's budget, 5% of the month, or 10%)")
	flags.IntVar(&f.tenants, "tenants", 0, "deal the items at random among this `number` of tenants (default: the scenario's, or 2 on the month)")
	flags.Float64Var(&o.Reactive, "reactive", o.Reactive, "hybrid's share of LRU, for each tenant that has none of its own")
	flags.BoolVar(&o.Sweep, "sweep", o.Sweep, "also try reactive ratios from 0 to 1, in tenths")
	flags.DurationVar(&o.Period, "period", o.Period, "time between plans")
	flags.IntVar(&o.Hints, "perfect-hints", 0, "tell the forecast this `number` of each period's top items in advance")
	flags.Float64Var(&o.Alpha, "alpha", o.Alpha, "weight of an origin's links in a plan, against 1 - alpha for the others")
	flags.IntVar(&o.Pieces, "pieces", o.Pieces, fmt.Sprintf("`number` of pieces in which a request fetches its item; %d on the month", vodmonth.Pieces))
	flags.DurationVar(&o.PlayTime, "play-time", 0, "time over which a request fetches its pieces (default: none, or 90m on the month)")
	flags.DurationVar(&o.Round, "round", 0, "length of the agents' round (default: 15m, or less for a short trace)")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "seed for the agents and, unless --draw is given, for the month and the tenants")
	flags.String("html", "", "write a self-contained report to this `file`")
	return cmd
}

func (f *hybridFlags) run(cmd *cobra.Command, args []string) error {
	arg := "month"
	if len(args) > 0 {
		arg = args[0]
	} else if f.input.options.Trace != "" {
		return errors.New("--trace needs a network: name a topology or a scenario, or month for the month's own")
	}
	if err := cmp.Or(f.options.Check(), checkTenants(f.tenants)); err != nil {
		return err
	}
	html, err := newOutput(cmd, "html", f.input.files(arg)...)
	if err != nil {
		return err
	}
	s, err := f.load(cmd, arg)
	if err != nil {
		return err
	}
	bar := progress.Start(cmd.ErrOrStderr(), "simulating")
	f.options.Progress = bar.Set
	result, err := hybrid.Run(cmd.Context(), s, f.options)
	bar.Close()
	if err != nil {
		return err
	}
	printNotices(cmd, result.Notices)
	return errors.Join(html.write(result.WriteHTML), emit(cmd, result, result.WriteText))
}

// load makes the scenario, and settles the defaults that depend on it.
func (f *hybridFlags) load(cmd *cobra.Command, arg string) (*scenario.Scenario, error) {
	given := cmd.Flags().Changed
	if !given("draw") {
		f.input.options.Draw = f.options.Seed
	}
	s, err := f.input.loadRecorded(cmd, arg)
	if err != nil {
		return nil, err
	}
	if workload.IsMonth(arg) && f.input.options.Trace == "" {
		if !given("pieces") {
			f.options.Pieces = vodmonth.Pieces
		}
		if !given("play-time") {
			f.options.PlayTime = vodmonth.FilmLength
		}
		if !given("tenants") && len(s.Tenants) == 0 {
			f.tenants = 2
		}
	}
	if given("tenants") && len(s.Tenants) > 0 {
		return nil, fmt.Errorf("--tenants: %s has tenants of its own: leave the flag out", arg)
	} else if f.tenants > 0 {
		vodmonth.Split(s, f.tenants, f.input.options.Draw)
	}
	return s, nil
}
