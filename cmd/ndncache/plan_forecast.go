package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/solve/forecast"
)

// perfectHints is how many the second backtest gets, as in most of the paper.
const perfectHints = 5

type forecastFlags struct {
	input  inputFlags
	period time.Duration
	hints  string
}

type forecastResult struct {
	PeriodSeconds  float64        `json:"period_seconds"`
	HistorySeconds float64        `json:"history_seconds"`
	BudgetBytes    int64          `json:"budget_bytes"`
	Basis          forecast.Basis `json:"basis"`
	Requests       float64        `json:"predicted_requests"`
	Items          int            `json:"items"`
	Nodes          int            `json:"nodes"`
	Top            []forecastItem `json:"top"`
	// Both are null if the trace is too short to tell.
	Accuracy       *forecast.Accuracy `json:"accuracy"`
	HintedAccuracy *forecast.Accuracy `json:"hinted_accuracy"`
}

type forecastItem struct {
	Name     string  `json:"name"`
	Requests float64 `json:"predicted_requests"`
}

func planForecastCommand() *cobra.Command {
	var f forecastFlags
	cmd := &cobra.Command{
		Use:   "forecast NETWORK --trace FILE",
		Short: "Predict the next period's demand from a trace, and say how well that has worked",
		Long: `Predict the requests of the period that starts where a trace ends: popularity
from the last three days, and the requests at each node from the same period a week
before. --out writes them as a scenario for "plan placement". The accuracy is what
the same method would have had on the trace's past periods.

NETWORK is a topology, a scenario or a generator. The trace needs times. If its
client column holds the names of nodes, requests enter there. "month" needs no trace.`,
		Example: `  ndncache plan forecast examples/network.conf --trace requests.csv --origins studio --out next.json
  ndncache plan forecast month --period 6h --hints hints.yaml`,
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.input.add(cmd)
	f.input.recordedOnly(cmd)
	cmd.Flags().DurationVar(&f.period, "period", defaultPeriod, "how long the forecast is for")
	cmd.Flags().StringVar(&f.hints, "hints", "", "`file` of coming hits: a table headed item,requests, or YAML such as: hints: [{item: /vod/premiere, requests: 400}]")
	cmd.Flags().String("out", "", "write the forecast to this `file`, as a scenario")
	return cmd
}

// topListed is how many of the most popular items a forecast names.
const topListed = 10

func (f *forecastFlags) run(cmd *cobra.Command, arg string) error {
	if err := forecast.CheckPeriod(f.period); err != nil {
		return fmt.Errorf("--period: %w", err)
	}
	out, err := newOutput(cmd, "out", f.input.files(arg, f.hints)...)
	if err != nil {
		return err
	}
	s, err := f.input.loadRecorded(cmd, arg)
	if err != nil {
		return err
	}
	history, err := forecast.Read(cmd.Context(), s, f.period)
	if err != nil {
		return err
	}
	r := forecastResult{PeriodSeconds: f.period.Seconds(), HistorySeconds: s.Duration.Seconds(), BudgetBytes: s.Budget}
	if r.Accuracy, err = history.Backtest(cmd.Context(), s.Budget, 0); err != nil {
		return err
	}
	if r.HintedAccuracy, err = history.Backtest(cmd.Context(), s.Budget, perfectHints); err != nil {
		return err
	}
	var hints []forecast.Count
	if cmd.Flags().Changed("hints") {
		var notices []string
		if hints, notices, err = forecast.ReadHints(f.hints, s); err != nil {
			return err
		}
		printNotices(cmd, notices)
	}
	predicted, next := history.Next(hints)
	printNotices(cmd, next.Notices)
	if out != nil && f.period != defaultPeriod {
		printNotices(cmd, []string{fmt.Sprintf("a scenario has rates and no period: give plan placement --period %v too", f.period)})
	}
	r.Basis, r.Requests, r.Items, r.Nodes, r.Top = predicted.Basis, predicted.Requests(), len(predicted.Items), len(predicted.Nodes), []forecastItem{}
	for _, c := range predicted.Items[:min(r.Items, topListed)] {
		r.Top = append(r.Top, forecastItem{s.Items[c.Index].Name, c.Requests})
	}
	return errors.Join(out.write(next.Write), emit(cmd, r, func(w io.Writer) { r.write(w, f.period, s.Duration) }))
}

func (r forecastResult) write(w io.Writer, period, history time.Duration) {
	fmt.Fprintf(w, "forecast\t%.0f requests for %s at %s in the next %s\n", r.Requests, words.Count(r.Items, "item"), words.Count(r.Nodes, "node"), forecast.Span(period))
	fmt.Fprintf(w, "history\t%s; the requests at each node are %v\n", forecast.Span(history), r.Basis)
	if a := r.Accuracy; a == nil {
		fmt.Fprintln(w, "accuracy\tunknown: that takes a trace of two periods; give a longer one, or a shorter --period")
	} else {
		fmt.Fprintf(w, "accuracy\t%s over %s, from %s to %s\n", words.Percent(a.Mean), words.Count(len(a.Periods), "past period"), words.Percent(a.Worst), words.Percent(a.Best))
		fmt.Fprintf(w, "with hints\t%s, had each period's top %d been known\n", words.Percent(r.HintedAccuracy.Mean), perfectHints)
		fmt.Fprintf(w, "\nAccuracy is what the predicted top %s served, as a share of what the true top did.\n", units.FormatSize(r.BudgetBytes))
	}
	fmt.Fprintln(w, "\nITEM\tREQUESTS")
	for _, item := range r.Top {
		fmt.Fprintf(w, "%s\t%.1f\n", words.Printable(item.Name), item.Requests)
	}
}
