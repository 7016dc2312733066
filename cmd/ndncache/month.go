package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/vodmonth"
)

type monthResult struct {
	Synthetic  bool                 `json:"synthetic"`
	Requests   int                  `json:"requests"`
	Films      int                  `json:"items"`
	Statistics []vodmonth.Statistic `json:"statistics"`
}

func monthCommand() *cobra.Command {
	var draw uint64
	var tenants int
	cmd := &cobra.Command{
		Use:   "month",
		Short: "Make up a month of video demand, and write it as a trace",
		Long: `Make up a month of video-on-demand requests, and set its statistics beside those
that Claeys et al. (2016) publish of their trace, which is private. Commands that
take a scenario take the same month as "month", or "month:2" for two tenants.`,
		Example: "  ndncache month --out month.csv\n  ndncache sim month --draw 7",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := checkTenants(tenants); err != nil {
				return err
			}
			out, err := newOutput(cmd, "out")
			if err != nil {
				return err
			}
			s, err := vodmonth.Generate(draw)
			if err != nil {
				return err
			}
			if tenants > 0 {
				vodmonth.Split(s, tenants, draw)
			}
			requests, err := scenario.Record(cmd.Context(), s.Trace)
			if err != nil {
				return err
			}
			trace := func(w io.Writer) error { return vodmonth.WriteTrace(w, s, requests) }
			r := monthResult{true, len(requests), len(s.Items), vodmonth.Measure(requests)}
			return errors.Join(out.write(trace), emit(cmd, r, r.write))
		},
	}
	cmd.Flags().Uint64Var(&draw, "draw", 1, "seed for the month")
	cmd.Flags().IntVar(&tenants, "tenants", 0, "deal the films among this `number` of tenants, under /tenant1 and so on")
	cmd.Flags().String("out", "", "write the requests to this `file`, as CSV")
	return cmd
}

func (r monthResult) write(w io.Writer) {
	fmt.Fprintf(w, "A synthetic month: %d requests for %d films in %d cities\n\nMEAN OVER THE DAYS\tHERE\tPUBLISHED\n", r.Requests, r.Films, vodmonth.Cities)
	for _, s := range r.Statistics {
		if s.Published > 1 {
			fmt.Fprintf(w, "%s\t%.0f\t%.0f\n", s.Meaning, s.Measured, s.Published)
		} else {
			fmt.Fprintf(w, "%s\t%s\t%s\n", s.Meaning, words.Percent(s.Measured), words.Percent(s.Published))
		}
	}
}

func checkTenants(tenants int) error {
	if tenants < 0 || tenants > tenancy.Max {
		return fmt.Errorf("--tenants %d is out of range: give 0 to %d", tenants, tenancy.Max)
	}
	return nil
}
