package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/month"
	"github.com/ndncache/ndncache/internal/outfile"
	"github.com/ndncache/ndncache/internal/scenario"
	"github.com/ndncache/ndncache/internal/tenancy"
	"github.com/ndncache/ndncache/internal/textio"
)

type monthResult struct {
	Synthetic  bool              `json:"synthetic"`
	Requests   int               `json:"requests"`
	Films      int               `json:"films"`
	Statistics []month.Statistic `json:"statistics"`
}

func monthCommand() *cobra.Command {
	var draw uint64
	var tenants int
	var out string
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
			file, err := namedOutput(cmd, "out", out)
			if err != nil {
				return err
			}
			s, err := month.Generate(draw)
			if err != nil {
				return err
			}
			if tenants > 0 {
				month.Split(s, tenants, draw)
			}
			requests, err := scenario.Record(cmd.Context(), s.Trace)
			if err != nil {
				return err
			}
			if err := writeNamed(file, out, func(w io.Writer) error { return month.WriteTrace(w, s, requests) }); err != nil {
				return err
			}
			r := monthResult{true, len(requests), len(s.Items), month.Measure(requests)}
			return emit(cmd, r, r.write)
		},
	}
	cmd.Flags().Uint64Var(&draw, "draw", 1, "seed for the month")
	cmd.Flags().IntVar(&tenants, "tenants", 0, "deal the films among this `number` of tenants, under /tenant1 and so on")
	cmd.Flags().StringVar(&out, "out", "", "write the requests to this `file`, as CSV")
	return cmd
}

func (r monthResult) write(w io.Writer) {
	fmt.Fprintf(w, "A synthetic month: %d requests for %d films in %d cities\n\nMEAN OVER THE DAYS\tHERE\tPUBLISHED\n", r.Requests, r.Films, month.Cities)
	for _, s := range r.Statistics {
		if s.Published > 1 {
			fmt.Fprintf(w, "%s\t%.0f\t%.0f\n", s.Meaning, s.Measured, s.Published)
		} else {
			fmt.Fprintf(w, "%s\t%.1f%%\t%.1f%%\n", s.Meaning, 100*s.Measured, 100*s.Published)
		}
	}
}

func checkTenants(tenants int) error {
	if tenants < 0 || tenants > tenancy.Max {
		return fmt.Errorf("--tenants %d is out of range: give 0 to %d", tenants, tenancy.Max)
	}
	return nil
}

// namedOutput is outputFile for a flag that cannot stand for standard output.
func namedOutput(cmd *cobra.Command, flag, path string, inputs ...string) (*outfile.File, error) {
	if path == "-" || path == "" && cmd.Flags().Changed(flag) {
		return nil, errors.New("--" + flag + " needs a file's name")
	}
	return outputFile(flag, path, inputs)
}

// writeNamed writes the file that namedOutput returned, if there is one.
func writeNamed(file *outfile.File, path string, content func(io.Writer) error) error {
	if file == nil {
		return nil
	}
	if err := file.Write(content); err != nil {
		return textio.FileError(path, err)
	}
	return nil
}
