package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/trace"
	"github.com/ndncache/ndncache/internal/model/workload"
)

// inputHelp describes the argument of a command that uses inputFlags.
const inputHelp = `SCENARIO is a scenario file, a topology file (such as Mini-NDN, GraphML or a
list of links) or a generator such as grid:10x10, tree:2x4, metro:4x6, paper:geant or
month. A topology gets Zipf demand that suits the budget, unless --trace gives a trace.`

// inputFlags turn a command's argument into a scenario.
type inputFlags struct {
	options workload.Options
	zipf    float64
}

// add defines the flags.
func (f *inputFlags) add(cmd *cobra.Command) {
	cmd.Flags().Var(&f.options.Budget, "budget", "what all nodes together may hold: a size, or a percentage of the distinct bytes (default: the scenario's, or 10%)")
	f.addWithoutBudget(cmd)
}

// addWithoutBudget is for a command that takes several budgets. Before load, it
// sets options.Budget to the one that made-up demand should suit; after, it gets
// each budget's scenario from workload.Budget.Apply.
func (f *inputFlags) addWithoutBudget(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	flags.Uint64Var(&o.Draw, "draw", 1, "seed for a generated network and its demand")
	flags.StringVar((*string)(&o.Cost), "cost", "", "`source` of link costs: unit, delay, metric or random (default: what the file routes by)")
	flags.StringVar(&o.Entries, "entries", "", "`nodes` where requests enter: a number, names or all (default: up to 50)")
	flags.StringVar(&o.Origins, "origins", "", "`nodes` where items start: a number, names or all")
	flags.IntVar(&o.Items, "items", 0, "number of items to make up (default: ten times what the budget holds)")
	flags.Var((*units.Size)(&o.ItemSize), "item-size", "size of every item (default: from the budget or the trace)")
	flags.Float64Var(&f.zipf, "zipf", 0, "Zipf exponent of made-up demand (default 0.8)")
	flags.Float64Var(&o.Rate, "rate", 0, "requests a second, in all")
	flags.Var(&o.Drift, "drift", fmt.Sprintf("share of the items that trade popularity every %v, such as 5%%", workload.DriftPeriod))
	flags.Var(&traceFiles{&o.Trace, &o.MoreTraces}, "trace", "replay the requests in this log or table: a `file`, a quoted pattern or NODE=FILE; may be repeated")
	flags.DurationVar(&o.TraceSpan, "trace-span", 0, "how long the replay lasts (default: 150s to 600s, by its length)")
	flags.BoolVar(&o.TraceClock, "trace-clock", false, "space requests as the trace recorded them, not evenly")
	addTraceFlags(cmd, &o.Reading)
}

func addTraceFlags(cmd *cobra.Command, o *trace.Options) {
	flags := cmd.Flags()
	flags.Var((*workload.Share)(&o.Sample), "sample", "keep this share of the trace's objects, with all their requests, such as 1%")
	flags.Var(&o.Format, "trace-format", "one of "+strings.Join(trace.Formats(), ", ")+" (default: detected)")
	flags.Var(&o.Columns, "trace-columns", "a trace's columns by heading or number, such as key=url,size=4,time=1,client=ip,status=none")
	flags.Var(&o.Dates, "trace-dates", "day-first or month-first, for dates such as 01/02/2024 (default: what the first ones show)")
}

// traceFiles is the flag --trace, which may be repeated.
type traceFiles struct {
	first *string
	more  *[]string
}

func (t *traceFiles) Set(text string) error {
	if *t.first == "" {
		*t.first = text
	} else {
		*t.more = append(*t.more, text)
	}
	return nil
}

func (t *traceFiles) String() string { return *t.first }
func (t *traceFiles) Type() string   { return "string" }

// files lists the trace's files after some others, so that no output replaces one.
func (f *inputFlags) files(others ...string) []string {
	return append(others, f.options.TracePaths()...)
}

// load makes the scenario, and says on standard error what was repaired or chosen.
func (f *inputFlags) load(cmd *cobra.Command, arg string) (*scenario.Scenario, error) {
	options := f.options
	if cmd.Flags().Changed("zipf") {
		options.Zipf = &f.zipf
	}
	// To the options, these values would mean that the flag was left out.
	for _, name := range []string{"items", "item-size", "rate", "trace", "trace-span", "entries", "origins"} {
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed && flag.Value.String() == flag.DefValue {
			return nil, fmt.Errorf("--%s cannot be %q: give another value, or leave the flag out", name, flag.DefValue)
		}
	}
	s, err := workload.Load(cmd.Context(), arg, options)
	if err != nil {
		return nil, err
	}
	printNotices(cmd, s.Notices)
	return s, nil
}

// recordedOnly suits the flags to a command that needs a trace with its own
// clock and names. It hides those that make up demand.
func (f *inputFlags) recordedOnly(cmd *cobra.Command) {
	for _, name := range []string{"items", "zipf", "drift", "rate", "trace-clock"} {
		cmd.Flags().Lookup(name).Hidden = true
	}
	cmd.Flags().Lookup("trace-span").Usage = "stretch the trace to last this long (default: as recorded)"
	f.options.TraceClock, f.options.TraceNames = true, true
}

// loadRecorded is load for a command that has called recordedOnly.
func (f *inputFlags) loadRecorded(cmd *cobra.Command, arg string) (*scenario.Scenario, error) {
	if f.options.Trace == "" && !workload.IsMonth(arg) {
		return nil, errors.New("a forecast needs past requests: add --trace FILE, or try the synthetic ones of \"month\"")
	}
	s, err := f.load(cmd, arg)
	if err == nil && s.Budget == 0 {
		return nil, errors.New("there is no storage to fill: give a --budget above 0, such as 5%")
	}
	return s, err
}

func printNotices(cmd *cobra.Command, notices []string) {
	for _, notice := range notices {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", notice)
	}
}
