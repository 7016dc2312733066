package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ops/rollout"
)

func pinCommand() *cobra.Command {
	var f rolloutFlags
	var nodes, serves []string
	var item planfile.Item
	var segments string
	p := &planfile.Plan{}
	cmd := calling(&cobra.Command{
		Use: "pin NAME...", Short: "Have a node fetch and hold some content", Args: cobra.MinimumNArgs(1),
		Long: "Have nodes fetch and hold a Data packet, or all segments of an object, until it is\nunpinned. This adds to a plan, so all that `apply` says holds here too.",
		Example: `  ndncache pin /video/film --config agent.yaml
  ndncache pin /video/film --node paris --serves lyon,lille --segments 0-499 --config agent.yaml`,
	}, func(cmd *cobra.Command, agent *operator.Client, names []string) error {
		if err := item.Segments.UnmarshalText([]byte(segments)); err != nil {
			return fmt.Errorf("--segments: %w", err)
		}
		if !f.options.Start.IsZero() && !cmd.Flags().Changed("plan") {
			p.Name += f.options.Start.UTC().Format("-20060102T150405Z")
		}
		if len(nodes) == 0 {
			nodes = []string{agent.Node}
		}
		for _, node := range nodes {
			item.Holders = append(item.Holders, planfile.Holder{Node: node, Serves: map[string]float64{}})
		}
		for _, served := range serves {
			node, text, _ := strings.Cut(served, "=")
			cost, err := strconv.ParseFloat(cmp.Or(text, "1"), 64)
			if err != nil || len(nodes) > 1 {
				return errors.New("--serves takes NODE or NODE=COST, and goes with one --node")
			}
			item.Holders[0].Serves[node] = cost
		}
		for _, item.Name = range names {
			if _, err := ndn.ParseName(item.Name); err != nil {
				return err
			}
			p.Items = append(p.Items, item)
		}
		if err := p.Check(nil); err != nil {
			return err
		}
		return f.run(cmd, agent, p.Name, func(c *rollout.Cluster) (rollout.Parts, error) { return c.With(p.Items, f.options.Start) })
	})
	f.add(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&nodes, "node", nil, "the `NODES` that hold it (default: that of --config)")
	flags.StringSliceVar(&serves, "serves", nil, "the `NODES` that ask the holder first, each as NODE or with a byte's cost as NODE=COST")
	flags.Var(&item.Size, "size", "its bytes on the wire (default: measured)")
	flags.StringVar(&item.Hint, "hint", "", "fetch it with this forwarding hint, a `NAME` that has a route")
	flags.StringVar(&segments, "segments", "", "hold only these `SEGMENTS`, such as 0-31,40")
	flags.StringVar(&p.Name, "plan", "pins", "the `NAME` of the plan to add to; with --at, the default has the time added")
	return cmd
}

type unpinned struct {
	Pins   int               `json:"pins"`
	Steers int               `json:"steers"`
	Missed []operator.Missed `json:"missed"`
}

func unpinCommand() *cobra.Command {
	var nodes []string
	var name string
	cmd := calling(&cobra.Command{
		Use: "unpin [PREFIX...]", Short: "Release what is pinned under a prefix, or a whole plan",
		Long: "Take what lies under the prefixes out of the plans. It stays in the stores until\nits room is needed; `store purge` drops it at once.",
		Example: `  ndncache unpin /video/film --config agent.yaml
  ndncache unpin --plan tonight --config agent.yaml`,
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		if len(args) == 0 && name == "" {
			return errors.New("give a prefix, or --plan; the prefix / releases everything")
		} else if len(args) == 0 {
			args = []string{"/"}
		}
		var prefixes []ndn.Name
		for _, uri := range args {
			prefix, err := ndn.ParseName(uri)
			if err != nil {
				return err
			}
			prefixes = append(prefixes, prefix)
		}
		cluster, err := rollout.Open(cmd.Context(), agent, name, true)
		if err != nil {
			return err
		}
		result := unpinned{Missed: cluster.Missed}
		if result.Pins, result.Steers, err = cluster.Unpin(cmd.Context(), prefixes, nodes); err != nil {
			return errors.New(words.Printable(err.Error()))
		}
		err = emit(cmd, result, func(w io.Writer) {
			fmt.Fprintf(w, "Released %s and %s.\n", words.Count(result.Pins, "pin"), words.Count(result.Steers, "steer"))
			printMissed(w, result.Missed)
		})
		return cmp.Or(err, mustRepeat("the command", result.Missed))
	})
	cmd.Flags().StringSliceVar(&nodes, "node", nil, "release only the copies at these `NODES`")
	cmd.Flags().StringVar(&name, "plan", "", "release only from the plan of this `NAME`")
	return cmd
}

type pinListing struct {
	Plans  []rollout.Standing `json:"plans"`
	Missed []operator.Missed  `json:"missed"`
}

func pinsCommand() *cobra.Command {
	return calling(&cobra.Command{
		Use: "pins [PLAN]", Short: "Show how far each node has come with the plans, or what one of them pins", Args: cobra.MaximumNArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		cluster, err := rollout.Open(cmd.Context(), agent, append(args, "")[0], len(args) > 0)
		if err != nil {
			return err
		}
		result := pinListing{cluster.Standings(), cluster.Missed}
		slices.SortStableFunc(result.Plans, func(a, b rollout.Standing) int { return cmp.Compare(a.Plan, b.Plan) })
		return emit(cmd, result, func(w io.Writer) {
			fmt.Fprintln(w, "PLAN\tNODE\tSTATE\tPINS HELD\tBYTES HELD\tSTEERS")
			for _, s := range result.Plans {
				if s.State == planfile.Scheduled {
					s.State = "starts " + s.Start
				}
				fmt.Fprintf(w, "%s\t%s\t%s\t%d of %d\t%s of %s\t%d\n", words.Printable(s.Plan), words.Printable(s.Node), words.Printable(s.State),
					s.HeldPins, s.Pins, units.FormatSize(s.HeldBytes), units.FormatSize(s.PlannedBytes), s.Steers)
			}
			for _, s := range result.Plans {
				for _, name := range s.Names {
					fmt.Fprintln(w, words.Printable(s.Node+" pins "+name))
				}
				printVersions(w, s.Versions)
				printProblems(w, s.Problems)
			}
			printMissed(w, result.Missed)
		})
	})
}
