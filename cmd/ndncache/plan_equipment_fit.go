package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/progress"
	"github.com/ndncache/ndncache/internal/video/equipment/hitratio"
	"github.com/ndncache/ndncache/internal/video/equipment/report"
)

type hitCurveFit struct {
	hitratio.Experiment
	Samples int               `json:"samples"`
	Fitted  hitratio.Accuracy `json:"fitted"`
	Default hitratio.Accuracy `json:"default"`
}

func planEquipmentFitCommand() *cobra.Command {
	e := hitratio.Thesis()
	cmd := &cobra.Command{
		Use:   "fit",
		Short: "Simulate a library's hit ratios, and fit the curve's constants to them",
		Long: `Simulate clients who each watch one item a week, by Zipf's law and never the same one
twice, while new items arrive. Fit the eight constants of the hit-ratio curve to each
run's worst week, and set them beside the default ones. The default grid is the thesis's.`,
		Example: "  ndncache plan equipment fit --items 50000,100000 --new-items-per-week 200,500 --weeks 104",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			bar := progress.Start(cmd.ErrOrStderr(), "simulating")
			samples, err := e.Run(cmd.Context(), bar.Set)
			bar.Close()
			if err != nil {
				return err
			}
			curve, err := hitratio.Fit(samples)
			if err != nil {
				return err
			}
			fit := hitCurveFit{e, len(samples), curve.Measure(samples), hitratio.Default.Measure(samples)}
			return emit(cmd, fit, fit.writeText)
		},
	}
	flags := cmd.Flags()
	flags.IntSliceVar(&e.Files, "items", e.Files, "`counts` of items that the library starts with")
	flags.IntSliceVar(&e.NewFiles, "new-items-per-week", e.NewFiles, "`counts` of items added each week")
	flags.IntVar(&e.Clients, "clients", e.Clients, "clients in a run")
	flags.IntVar(&e.Weeks, "weeks", e.Weeks, "length of a run; the caches do not grow with the library")
	flags.IntVar(&e.Runs, "runs", e.Runs, "runs of each library")
	flags.Uint64Var(&e.Seed, "seed", e.Seed, "seed of the random numbers")
	return cmd
}

func (f hitCurveFit) writeText(w io.Writer) {
	fmt.Fprintf(w, "%d SAMPLES\tFITTED\tDEFAULT\n", f.Samples)
	for i, k := range f.Fitted.Constants {
		fmt.Fprintf(w, "K%d\t%.4g\t%.4g\n", i+1, k, f.Default.Constants[i])
	}
	fmt.Fprintf(w, "within 0.02\t%s\t%s\n", report.Percent(f.Fitted.Within2), report.Percent(f.Default.Within2))
	fmt.Fprintf(w, "within 0.05\t%s\t%s\n", report.Percent(f.Fitted.Within5), report.Percent(f.Default.Within5))
	fmt.Fprintf(w, "largest error\t%.3f\t%.3f\n", f.Fitted.MaxError, f.Default.MaxError)
	fmt.Fprintf(w, "\nTo use it: --hit-curve=%s\n", f.Fitted.Constants)
}
