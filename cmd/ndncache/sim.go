package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/simulate/sim"
)

type simFlags struct {
	input   inputFlags
	options sim.Options
	series  bool
}

func simCommand() *cobra.Command {
	f := simFlags{options: sim.Defaults()}
	var policies strings.Builder
	for _, p := range sim.Policies() {
		fmt.Fprintf(&policies, "\n  %-10s %s", p.Name, p.Summary)
	}
	cmd := &cobra.Command{
		Use:   "sim SCENARIO",
		Short: "Simulate one caching policy, request by request",
		Long: `Simulate one caching policy, request by request, and measure what it saves in
the second half of the run. The same seed gives the same result.

` + inputHelp + "\n\nPolicies:" + policies.String(),
		Example: `  ndncache sim paper:geant
  ndncache sim examples/network.conf --budget 1GiB --policy lru --sizing degree
  ndncache sim examples/network.conf --trace access.log --budget 10% --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.input.add(cmd)
	f.input.addDemand(cmd)
	f.input.addContent(cmd)
	flags, o := cmd.Flags(), &f.options
	flags.StringVar(&o.Policy, "policy", o.Policy, "`name` of one of the policies above")
	flags.StringVar((*string)(&o.Sizing), "sizing", string(o.Sizing), "how a baseline divides the budget: equal, degree, betweenness or tuned")
	flags.IntVar(&o.Rounds, "rounds", o.Rounds, "rounds to run")
	flags.DurationVar(&o.Round, "round", 0, "length of a round (default: 1s, or such that the rounds cover the trace)")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "seed for the requests, the losses and the policy")
	addReactive(cmd, &o.Reactive)
	addReach(cmd, &o.Reach)
	flags.Float64Var(&o.Loss, "loss", 0, "share of probes, replies and messages that each link loses, such as 0.2")
	flags.StringVar((*string)(&o.Rounding), "rounding", string(o.Rounding), "how policy paper rounds a node's size: hard or soft")
	flags.StringVar((*string)(&o.Weights), "weights", string(o.Weights), "how policy paper weighs links: degree or constant")
	flags.BoolVar(&f.series, "series", false, "also give the gain and the bytes of every round")
	return cmd
}

func (f *simFlags) run(cmd *cobra.Command, arg string) error {
	o := f.options
	if o.Rounds == 0 { // to the options, this would mean the default
		return errors.New("--rounds cannot be 0: give another value, or leave the flag out")
	}
	if err := o.Check(); err != nil {
		return fmt.Errorf("--%w", err)
	}
	s, err := f.input.load(cmd, arg)
	if err != nil {
		return err
	}
	printNotices(cmd, sim.Notices(s, o))
	if stderr, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(stderr.Fd())) {
		const clearLine = "\r\x1b[K"
		shown := time.Now()
		o.Progress = func(done, rounds int) {
			if done == rounds {
				fmt.Fprint(stderr, clearLine)
			} else if time.Since(shown) > 200*time.Millisecond {
				shown = time.Now()
				fmt.Fprintf(stderr, "%sround %d of %d ", clearLine, done, rounds)
			}
		}
	}
	result, err := sim.Run(cmd.Context(), s, o)
	if err != nil {
		return fmt.Errorf("%s: %w", arg, err)
	}
	if !f.series {
		result.Series = nil
	}
	return emit(cmd, result, func(w io.Writer) { printSim(w, s, result) })
}

func printSim(w io.Writer, s *scenario.Scenario, r sim.Result) {
	sizing := "the agents move the budget"
	if r.Sizing != "" {
		sizing = "sizing " + string(r.Sizing)
	}
	fmt.Fprintf(w, "policy\t%s\t%s\n", r.Policy, sizing)
	fmt.Fprintf(w, "requests\t%d\tin %d rounds of %.3gs; the lines before peak cover the second half\n", r.Requests, r.Rounds, r.RoundSeconds)
	fmt.Fprintf(w, "gain\t%.7g\t%s of the cost with no caches is saved\n", r.Gain, words.Percent(r.Saved))
	if s.Steady() {
		fmt.Fprintf(w, "ratio\t%.3f\tof the bound, %.7g; the final placement is worth %.3f\n", r.Ratio, r.Bound, r.PlacementRatio)
	} else {
		fmt.Fprintf(w, "ratio\t%.3f\tof %.7g, which the best fixed placement would save; that is no optimum where demand or content changes\n", r.Ratio, r.Bound)
	}
	fmt.Fprintf(w, "hit ratio\t%.3f\t\n", r.HitRatio)
	fmt.Fprintf(w, "mean hops\t%.2f\t\n", r.MeanHops)
	if r.SidewaysRatio > 0 || r.SidewaysCost > 0 {
		fmt.Fprintf(w, "sideways\t%.3f\tof the packets came from a cache off their path; arranging that cost %.4g, which the gain has paid\n", r.SidewaysRatio, r.SidewaysCost)
	}
	fmt.Fprintf(w, "peak\t%s\tof a budget of %s\n", units.FormatSize(r.PeakBytes), units.FormatSize(r.BudgetBytes))

	if r.Tenants != nil {
		fmt.Fprintln(w, "\nTENANT\tLEASE\tPEAK\tHIT RATIO")
	}
	for _, t := range r.Tenants {
		fmt.Fprintf(w, "%s\t%s\t%s\t%.3f\n", t.Name, units.FormatSize(t.LeaseBytes), units.FormatSize(t.PeakBytes), t.HitRatio)
	}
	fmt.Fprintln(w, "\nNODE\tSIZE\tSTORED\tITEMS\tHITS")
	for _, n := range r.Nodes {
		if n.StoredBytes > 0 || n.Hits > 0 {
			fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%d\n", n.Name, units.FormatSize(n.SizeBytes), units.FormatSize(n.StoredBytes), len(r.Placement[n.Name]), n.Hits)
		}
	}
	if r.Series != nil {
		fmt.Fprintln(w, "\nROUND\tGAIN\tBOUND\tSTORED\tBUDGET")
	}
	for _, t := range r.Series {
		fmt.Fprintf(w, "%d\t%.7g\t%.7g\t%s\t%s\n", t.Round, t.Gain, t.Bound, units.FormatSize(t.StoredBytes), units.FormatSize(t.BudgetBytes))
	}
}
