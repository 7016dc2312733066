package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/progress"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ops/rollout"
)

// defaultFetchRate, in bytes a second, is a tenth of a gigabit link.
const defaultFetchRate = 100e6 / 8

// rolloutFlags are those that apply and pin share.
type rolloutFlags struct {
	options rollout.Options
	at      string
	wait    bool
}

func (f *rolloutFlags) add(cmd *cobra.Command) {
	cmd.PreRunE = func(*cobra.Command, []string) error { return f.check() }
	f.options.Rate = defaultFetchRate
	flags := cmd.Flags()
	flags.StringVar(&f.at, "at", "", "start at this `TIME`: the next 03:00 here, or a date such as 2027-01-31T03:00:00Z (default: now)")
	flags.Var(&f.options.Rate, "rate", "the most that each node fetches")
	flags.Lookup("rate").DefValue = "100Mbit/s"
	flags.BoolVar(&f.options.DryRun, "dry-run", false, "check the plan and show what would change")
	flags.BoolVar(&f.wait, "wait", true, "follow the fetching to its end; the agents go on without")
}

func (f *rolloutFlags) check() (err error) {
	if f.at != "" {
		if f.options.Start, err = rollout.ParseStart(f.at, time.Now()); err != nil {
			return fmt.Errorf("--at %w", err)
		}
	}
	if f.options.Rate.Bits() < 1000 {
		return errors.New("--rate is at least 1kbit/s")
	}
	return nil
}

// run applies the plan of a name, whose parts may depend on what it was.
func (f *rolloutFlags) run(cmd *cobra.Command, agent *operator.Client, name string, divide func(*rollout.Cluster) (rollout.Parts, error)) error {
	cluster, err := rollout.Open(cmd.Context(), agent, name, true)
	if err != nil {
		return err
	}
	parts, err := divide(cluster)
	if err != nil {
		return err
	}
	report, err := cluster.Apply(cmd.Context(), name, parts, f.options)
	if err != nil {
		return errors.New(words.Printable(err.Error()))
	}
	waits := f.wait && !f.options.DryRun && f.options.Start.IsZero()
	if waits {
		bar := progress.Start(cmd.ErrOrStderr(), "fetching")
		err = cluster.Await(cmd.Context(), report, bar.Set)
		bar.Close()
		if err != nil {
			return errors.New("interrupted; the agents go on with the plan, and `ndncache pins` follows it")
		}
	}
	if err := emit(cmd, report, func(w io.Writer) { printRollout(w, report, waits) }); err != nil || !waits || report.Complete {
		return err
	}
	return fmt.Errorf("plan %s is in force, but not all of it is held; the agents keep trying, and `ndncache pins` follows them", name)
}

func printRollout(w io.Writer, r *rollout.Report, waited bool) {
	fmt.Fprintln(w, "NODE\tPINS\tPLANNED\tNEW\tRELEASED\tSTEERS\tHELD")
	for _, n := range r.Nodes {
		held := "-"
		if waited {
			held = fmt.Sprintf("%d, %s", n.HeldPins, units.FormatSize(n.HeldBytes))
		}
		fmt.Fprintf(w, "%s\t%d\t%s\t%d, %s\t%d\t%d\t%s\n", words.Printable(n.Node), n.Pins, units.FormatSize(n.PlannedBytes), n.NewPins, units.FormatSize(n.NewBytes), n.ReleasedPins, n.Steers, held)
	}
	fmt.Fprintln(w)
	for _, p := range r.Pools {
		fmt.Fprintf(w, "All plans together pin %s of the %s for %s.\n", units.FormatSize(p.PinnedBytes), units.FormatSize(p.LimitBytes), p.Label())
	}
	printVersions(w, r.Versions)
	printProblems(w, r.Problems)
	printMissed(w, r.Missed)
	switch {
	case r.DryRun:
		fmt.Fprintf(w, "Plan %s fits. Nothing was changed.\n", r.Plan)
	case r.Start != "":
		fmt.Fprintf(w, "Plan %s starts at %s.\n", r.Plan, r.Start)
	case r.Complete:
		fmt.Fprintf(w, "Plan %s is in force, and all of it is held.\n", r.Plan)
	case !waited:
		fmt.Fprintf(w, "Plan %s is in force; `ndncache pins` follows the fetching.\n", r.Plan)
	}
}

func printVersions(w io.Writer, versions []rollout.Version) {
	for _, v := range versions {
		fmt.Fprintln(w, words.Printable(v.Node+" holds "+v.Name+" as "+v.Version))
	}
}

func printProblems(w io.Writer, problems []rollout.Problem) {
	for _, p := range problems {
		if p.Name != "" {
			p.Node += ": " + p.Name
		}
		fmt.Fprintln(w, words.Printable(p.Node+": "+p.Problem))
	}
}

func applyCommand() *cobra.Command {
	var f rolloutFlags
	var name string
	cmd := calling(&cobra.Command{
		Use: "apply PLAN", Short: "Have the agents fetch and hold what a plan names", Args: cobra.ExactArgs(1),
		Long: `Have the agents fetch and hold what a plan names, and steer Interests to its
holders. It replaces the plan of the same name, and lasts across restarts. A plan
that does not fit is refused whole. Applying one again changes nothing.`,
		Example: `  ndncache apply plan.json --config agent.yaml --dry-run
  ndncache apply plan.json --config agent.yaml --at 03:00 --rate 50Mbit/s`,
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		p, err := planfile.Load(args[0])
		if err != nil {
			return err
		}
		if name != "" {
			p.Name = name
			if err := p.Check(nil); err != nil {
				return fmt.Errorf("--%w", err)
			}
		}
		return f.run(cmd, agent, p.Name, func(*rollout.Cluster) (rollout.Parts, error) { return rollout.Parts{}.Add(p.Items), nil })
	})
	f.add(cmd)
	cmd.Flags().StringVar(&name, "name", "", "the plan's `NAME`, in place of the one in the file")
	return cmd
}
