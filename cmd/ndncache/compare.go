package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ndncache/ndncache/internal/base/progress"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/simulate/compare"
	"github.com/ndncache/ndncache/internal/simulate/sim"
)

type compareFlags struct {
	input         inputFlags
	plan          compare.Plan
	budgets       []string
	paper, series bool
	html, csv     string
	notForPaper   []string // flags that describe a scenario
}

// comparison is the result of either form of the command.
type comparison interface {
	WriteText(io.Writer)
	WriteCSV(io.Writer) error
	WriteHTML(io.Writer) error
	DropSeries()
}

func compareCommand() *cobra.Command {
	f := compareFlags{plan: compare.Plan{Options: sim.Defaults()}}
	cmd := &cobra.Command{
		Use:   "compare {SCENARIO | --paper}",
		Short: "Show what the agents would gain over LRU and other policies",
		Long: `Simulate several policies, seeds and budgets on all cores, and say what the
agents would gain over LRU. The result is the same on any number of cores.

` + inputHelp + `

With --paper, run the two experiments of Mai et al. instead: nine networks against
the equal-size optimum, and changing demand with a budget cut. That takes about half a
minute of one core, and grows in step with --rounds and --seeds.`,
		Example: `  ndncache compare examples/network.conf --budget 1GiB --html report.html
  ndncache compare examples/network.conf --trace access.log --budget 10%,2%,50% --csv runs.csv
  ndncache compare metro:4x6 --policy all --sizing all --seeds 10
  ndncache compare --paper --html paper.html`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.input.addWithoutBudget(cmd)
	f.input.addDemand(cmd)
	f.input.addContent(cmd)
	flags, p, o := cmd.Flags(), &f.plan, &f.plan.Options
	flags.StringSliceVar(&f.budgets, "budget", nil, "`sizes` or percentages of the distinct bytes; the first is shown in detail (default: the scenario's, or 10%)")
	flags.BoolVar(&p.Sweep, "sweep", false, "add 1/4, 1/2, 2 and 4 times the first budget, with one seed (default: on for a report of one budget)")
	addReach(cmd, &o.Reach)
	flags.VisitAll(func(flag *pflag.Flag) { f.notForPaper = append(f.notForPaper, flag.Name) })

	flags.BoolVar(&f.paper, "paper", false, "reproduce the paper's experiments")
	flags.StringSliceVar(&p.Policies, "policy", nil, fmt.Sprintf("`names` from %s, or all (default %s)", strings.Join(sim.PolicyNames(), ", "), strings.Join(compare.DefaultPolicies, ",")))
	flags.StringSliceVar(&p.Sizings, "sizing", nil, "`ways` for a baseline to divide the budget: equal, degree, betweenness, tuned or all (default: equal, and the best tuned one)")
	flags.IntVar(&p.Seeds, "seeds", 0, "number of seeds (default 3; 1 with a trace or --paper)")
	flags.Uint64Var(&o.Seed, "seed", o.Seed, "the first seed")
	flags.IntVar(&o.Rounds, "rounds", 0, "rounds in a run (default 300, or enough for the scenario's events; 600 with a trace or --paper)")
	flags.DurationVar(&o.Round, "round", 0, "length of a round (default: 1s, or such that the rounds cover the trace)")
	addReactive(cmd, &o.Reactive)
	flags.Float64Var(&o.Loss, "loss", 0, "share of the agents' probes, replies and messages that each link loses, such as 0.2")
	flags.StringVar((*string)(&o.Rounding), "rounding", string(o.Rounding), "how policy paper rounds a node's size: hard or soft")
	flags.StringVar((*string)(&o.Weights), "weights", string(o.Weights), "how policy paper weighs links: degree or constant")
	flags.IntVar(&p.Jobs, "jobs", 0, "runs at once (default: one for each core, within about 4 GiB)")
	flags.StringVar(&f.html, "html", "", "write a self-contained report to this `file`")
	flags.StringVar(&f.csv, "csv", "", "write a line for each run to this `file`, or to standard output if it is -")
	flags.BoolVar(&f.series, "series", false, "with --json, also give the gain over time")
	return cmd
}

func (f *compareFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.settle(cmd.Flags(), args); err != nil {
		return err
	}
	inputs := f.input.files(args...)
	html, err := newOutput(cmd, "html", append(inputs, f.csv)...)
	if err != nil {
		return err
	}
	var csv *output
	if f.csv != "-" {
		if csv, err = newOutput(cmd, "csv", inputs...); err != nil {
			return err
		}
	}
	result, err := f.compare(cmd, args)
	if err != nil {
		return err
	}
	failed := errors.Join(html.write(result.WriteHTML), csv.write(result.WriteCSV))
	if !f.series {
		result.DropSeries()
	}
	if f.csv == "-" {
		err = result.WriteCSV(cmd.OutOrStdout())
	} else {
		err = emit(cmd, result, result.WriteText)
	}
	return errors.Join(failed, err)
}

// settle checks the flags against each other, and completes the plan.
func (f *compareFlags) settle(flags *pflag.FlagSet, args []string) error {
	for _, name := range []string{"seeds", "rounds", "jobs", "html", "csv", "budget", "policy", "sizing"} {
		if flag := flags.Lookup(name); flag.Changed && flag.Value.String() == flag.DefValue {
			return fmt.Errorf("--%s cannot be %s: give another value, or leave the flag out", name, cmp.Or(strings.Trim(flag.DefValue, "[]"), "empty"))
		}
	}
	switch asJSON, _ := flags.GetBool("json"); {
	case f.paper == (len(args) == 1):
		return errors.New("give either a scenario, topology or generator, such as examples/network.conf or metro:4x6, or --paper")
	case asJSON && f.csv == "-":
		return errors.New("--json and --csv - would both write to standard output: give --csv a file's name")
	}
	for _, name := range f.notForPaper {
		if f.paper && flags.Changed(name) {
			return fmt.Errorf("--%s does not go with --paper, which sets its own scenarios: leave it out, or compare one of them, such as paper:geant", name)
		}
	}
	if f.paper && !flags.Changed("reactive") {
		f.plan.Options.Reactive = 0
	}
	if !flags.Changed("sweep") {
		f.plan.Sweep = f.html != "" && len(f.budgets) <= 1
	}
	bare := 0
	for _, text := range f.budgets {
		budget, err := workload.ParseBudget(text)
		if err != nil {
			return fmt.Errorf("--budget: %w", err)
		}
		text = strings.TrimSpace(text)
		if text != "0" && unicode.IsDigit(rune(text[len(text)-1])) {
			bare++
		}
		f.plan.Budgets = append(f.plan.Budgets, budget)
	}
	if bare > 0 && len(f.budgets) > 1 { // 1,5GiB and 1,000,000 are seldom meant as lists
		return fmt.Errorf("--budget %s: a comma separates budgets, so give each a unit, as in 1.5GiB,500MB,4096B", words.Quote(strings.Join(f.budgets, ",")))
	}
	return f.plan.Check()
}

func (f *compareFlags) compare(cmd *cobra.Command, args []string) (comparison, error) {
	plan := f.plan
	showProgress := func() *progress.Bar {
		bar := progress.Start(cmd.ErrOrStderr(), "simulating")
		plan.Progress = bar.Set
		return bar
	}
	if f.paper {
		defer showProgress().Close()
		return compare.Reproduce(cmd.Context(), plan)
	}
	if len(plan.Budgets) > 0 {
		f.input.options.Budget = plan.Budgets[0]
	}
	s, err := f.input.load(cmd, args[0])
	if err != nil {
		return nil, err
	}
	printNotices(cmd, plan.Notices(s))
	defer showProgress().Close()
	result, err := compare.Run(cmd.Context(), s, plan)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", args[0], err)
	}
	return result, nil
}
