package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/base/progress"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/trace"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/video/tiers"
)

func planTiersCommand() *cobra.Command {
	f := tiersFlags{streaming: tiers.DefaultStreaming()}
	cmd := &cobra.Command{
		Use:   "tiers --items N --zipf A --budget SIZE --item-size SIZE --access N --hops HA,HM,HS",
		Short: "Decide how much storage to buy for access and metro caches",
		Long: `Divide a storage budget among many access caches near the users and fewer caches
farther up, so that traffic travels the fewest hops. All caches of a tier hold the
same items. Popularity follows Zipf's law, or is measured from --trace.

--target-hops finds the least budget for a goal. --simulate streams video over
metro rings whose links can fill. --out writes the network as a scenario for sim,
optimum, testbed and init.`,
		Example: `  ndncache plan tiers --items 20000 --zipf 0.9 --item-size 6GB --budget 120TB --access 32 --hops 1,4.5,8
  ndncache plan tiers --trace access.log --budget 50% --access 32,16,8 --hops 1,4.5,8 --html tiers.html
  ndncache plan tiers --items 20000 --item-size 6GB --target-hops 3 --access 32 --upper-caches 4,1 --hops 1,3,4.5,8`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.add(cmd)
	return cmd
}

func (f *tiersFlags) run(cmd *cobra.Command) error {
	if err := f.settle(cmd.Flags()); err != nil {
		return err
	}
	inputs := workload.Options{Trace: f.trace, MoreTraces: f.moreTraces}.TracePaths()
	html, err := newOutput(cmd, "html", append(inputs, f.out)...)
	if err != nil {
		return err
	}
	out, err := newOutput(cmd, "out", inputs...)
	if err != nil {
		return err
	}
	plan, err := f.plan(cmd)
	if err != nil {
		return err
	}
	printNotices(cmd, plan.Notices)
	var s *scenario.Scenario
	if out != nil {
		if s, err = plan.Scenario(int64(f.scenarioItemSize)); err != nil {
			return err
		}
		if len(s.Nodes) > harness.MaxNodes {
			s.Notices = append(s.Notices, fmt.Sprintf("the scenario has %d nodes, and a testbed takes up to %d", len(s.Nodes), harness.MaxNodes))
		}
		printNotices(cmd, s.Notices)
	}
	if f.simulate {
		bar := progress.Start(cmd.ErrOrStderr(), "simulating")
		err := plan.Simulate(cmd.Context(), f.streaming, bar.Set)
		bar.Close()
		if err != nil {
			return err
		}
	}
	return errors.Join(html.write(plan.WriteHTML), out.write(s.Write), emit(cmd, plan, plan.WriteText))
}

func (f *tiersFlags) measure(cmd *cobra.Command) (*tiers.Catalogue, error) {
	files, err := trace.Expand(append([]string{f.trace}, f.moreTraces...)...)
	if err != nil {
		return nil, err
	}
	return tiers.FromTrace(cmd.Context(), files, f.reading, int64(f.itemSize))
}

func (f *tiersFlags) plan(cmd *cobra.Command) (_ *tiers.Plan, err error) {
	var c *tiers.Catalogue
	if f.trace != "" {
		c, err = f.measure(cmd)
	} else {
		c, err = tiers.Zipf(f.items, f.zipf, int64(f.itemSize))
	}
	if err != nil {
		return nil, err
	}
	if f.trace == "" && !cmd.Flags().Changed("zipf") {
		c.Notices = append(c.Notices, fmt.Sprintf("popularity is taken to be Zipf %g; set it with --zipf, or measure it with --trace", f.zipf))
	}
	budget := f.budget.Of(c.Bytes())
	if !f.budget.IsSet() {
		if budget, err = tiers.LeastBudget(cmd.Context(), c, f.network, f.target); err != nil {
			return nil, err
		}
	}
	return tiers.New(cmd.Context(), c, f.network, budget, f.streaming.MeanBitrate())
}
