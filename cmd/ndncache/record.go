package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/ops/observe"
)

func recordCommand() *cobra.Command {
	var options observe.RecordOptions
	cmd := calling(&cobra.Command{
		Use:   "record --out FILE",
		Short: "Write the requests that enter a live cluster as a trace",
		Long: `Write the requests that enter the cluster for a while as CSV, with the time, the
node, the item, its size and its origin. compare and sim replay it with --trace.
Ctrl-C ends the recording early, and keeps what it has.`,
		Example: `  ndncache record --for 10m --out requests.csv --config agent.yaml
  ndncache record --for 24h --sample 1% --hash --out requests.csv --config agent.yaml`,
		Args: cobra.NoArgs,
	}, func(cmd *cobra.Command, agent *operator.Client, _ []string) error {
		if options.Period < time.Second || options.Period > 24*time.Hour {
			return errors.New("--for is from 1s to 24h")
		}
		out, err := newOutput(cmd, "out", cmd.Flags().Lookup("config").Value.String())
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "recording for %v\n", options.Period)
		recorded, err := observe.Record(cmd.Context(), agent, options)
		if err != nil {
			return err
		}
		printNotices(cmd, recorded.Notices)
		return errors.Join(out.write(recorded.Write), emit(cmd, recorded, func(w io.Writer) {
			fmt.Fprintf(w, "Recorded %s for %s, %s in all.\n", words.Count(recorded.Requests, "request"), words.Count(recorded.Objects, "item"), units.FormatSize(recorded.Bytes))
		}))
	})
	flags := cmd.Flags()
	flags.DurationVar(&options.Period, "for", time.Minute, "how long to record")
	flags.Var((*workload.Share)(&options.Sample), "sample", "keep this share of the items, with all their requests, such as 1%")
	flags.BoolVar(&options.Hash, "hash", false, "replace the names by digests that cannot be traced back")
	flags.String("out", "", "write the trace to this `FILE`")
	cobra.CheckErr(cmd.MarkFlagRequired("out"))
	return cmd
}
