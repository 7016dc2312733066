package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/model/trace"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

type placementFlags struct {
	input                  inputFlags
	problem                placement.Problem
	ingress                []string
	current, lp, out, name string
}

func planPlacementCommand() *cobra.Command {
	var f placementFlags
	cmd := &cobra.Command{
		Use:   "placement SCENARIO",
		Short: "Choose what each node holds for the next period, and whom it serves",
		Long: `Place items within the leases and the nodes' capacities so that delivering the
predicted requests, and fetching the new copies, costs the least. Any node that
holds an item may serve it. A bound shows how near the optimum the plan is.

` + inputHelp,
		Example: `  ndncache plan placement forecast.yaml --out films.json
  ndncache plan placement forecast.yaml --current films.json --out films.json
  ndncache plan placement forecast.yaml --alpha 0.9 --ingress core:transit`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.input.add(cmd)
	flags, p := cmd.Flags(), &f.problem
	flags.Lookup("trace-span").Usage = "how long the trace lasts (default: as recorded)"
	flags.Lookup("trace-clock").Hidden = true
	flags.DurationVar(&p.Period, "period", defaultPeriod, "how long the plan will stand")
	flags.StringVar(&f.current, "current", "", "the `plan` in force, whose copies need no migration (default: empty stores)")
	flags.Float64Var(&p.Alpha, "alpha", 0.5, "weight of the ingress links, from 0 to 1; other links weigh 1 - alpha")
	flags.StringSliceVar(&f.ingress, "ingress", nil, "ingress `links`, each as A:B, or A for all of a node's (default: those at an item's origin)")
	flags.Float64Var(&p.Reactive, "reactive", 0.1, "share of each lease, and of the rest of the budget, that is not planned; a tenant's own overrides it")
	flags.BoolVar(&p.IgnoreMigration, "ignore-migration", false, "minimise the cost of delivery alone")
	flags.StringVar(&f.out, "out", "", "write the plan to this `file`")
	flags.StringVar(&f.name, "name", "", "the plan's name (default: that of --current, or else of the file)")
	flags.StringVar(&f.lp, "lp", "", "also write the integer program to this `file.lp`, for GLPK or CBC")
	return cmd
}

// check refuses what it can before any long work.
func (f *placementFlags) check(cmd *cobra.Command) error {
	for _, name := range []string{"current", "ingress"} {
		if flag := cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == flag.DefValue {
			return fmt.Errorf("--%s is empty: give a value, or leave the flag out", name)
		}
	}
	if f.name != "" && f.out == "" {
		return fmt.Errorf("--name %s has no plan to name: add --out FILE", words.Quote(f.name))
	}
	return cmp.Or(checkPlanName(cmd.Flags(), f.name), f.problem.CheckSettings())
}

// load completes the problem, and returns the name for its plan.
func (f *placementFlags) load(cmd *cobra.Command, arg string) (name string, err error) {
	p, o := &f.problem, &f.input.options
	// A plan must name the real items, and weigh fetching them against their real rates.
	o.TraceNames = true
	if o.Trace != "" && o.TraceSpan == 0 && o.Rate == 0 && !cmd.Flags().Changed("trace-clock") {
		o.TraceClock = true
	}
	p.Scenario, err = f.input.load(cmd, arg)
	if errors.Is(err, trace.ErrNoTimes) {
		return "", fmt.Errorf("%w, or give its length with --trace-span", err)
	} else if err != nil {
		return "", err
	}
	printNotices(cmd, p.Notices())
	if p.Ingress, err = placement.FindLinks(p.Scenario, f.ingress); err != nil {
		return "", fmt.Errorf("--ingress: %w", err)
	}
	if f.current == "" {
		return cmp.Or(f.name, planfile.NameFor(f.out)), nil
	}
	current, err := planfile.Load(f.current)
	if err != nil {
		return "", err
	}
	var notices []string
	if p.Current, notices, err = placement.Held(p.Scenario, current); err != nil {
		return "", fmt.Errorf("%s: %w", f.current, err)
	}
	printNotices(cmd, notices)
	// Under another name, the new plan would be held beside the old one.
	return cmp.Or(f.name, current.Name), nil
}

func (f *placementFlags) run(cmd *cobra.Command, arg string) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	out, err := newOutput(cmd, "out", f.input.files(arg, f.lp)...)
	if err != nil {
		return err
	}
	lp, err := lpOutput(cmd, f.input.files(arg, f.current)...)
	if err != nil {
		return err
	}
	name, err := f.load(cmd, arg)
	if err != nil {
		return err
	}
	solution, err := placement.Solve(cmd.Context(), f.problem)
	if err != nil {
		return fmt.Errorf("%s: %w", arg, err)
	}
	var next *planfile.Plan
	if out != nil {
		if next, err = solution.Plan(name); err != nil {
			return fmt.Errorf("the placement cannot be written as a plan: %w", err)
		}
	}
	program := func(w io.Writer) error { return placement.WriteLP(cmd.Context(), w, f.problem) }
	text := func(w io.Writer) { printPlacement(w, f.problem, solution) }
	return errors.Join(out.write(next.Write), lp.write(program), emit(cmd, newPlacementResult(f.problem, solution), text))
}
