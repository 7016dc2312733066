package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/model/trace"
)

type traceResult struct {
	Format        string `json:"format"`
	Requests      int64  `json:"requests"`
	Objects       int    `json:"objects"`
	Bytes         int64  `json:"bytes"`
	DistinctBytes int64  `json:"distinct_bytes"`
	Resized       int    `json:"resized_objects"`
	Malformed     int64  `json:"malformed_lines"`
	Uncacheable   int64  `json:"uncacheable_requests"`
}

func traceCommand() *cobra.Command {
	var options trace.Options
	cmd := &cobra.Command{
		Use:   "trace FILE...",
		Short: "Check a trace, and count its requests, objects and bytes",
		Long: `Check a trace, and count its requests, objects and bytes. FILE is a table, a web
server's, proxy's or CDN's log, JSON lines, a research trace, or the output of ndndump
or ndn-traffic-generator. It may be compressed with gzip, bzip2, xz or zstd. Several
files, such as rotated logs, make one trace. Only reads count, such as GETs with status
200 or 206.`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return oneArgument(cmd, args)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			files, err := trace.Expand(args...)
			if err != nil {
				return err
			}
			reader, err := trace.OpenFiles(files, options)
			if err != nil {
				return err
			}
			defer func() { _ = reader.Close() }() // nothing was written
			c, err := trace.Scan(cmd.Context(), reader, nil)
			if err != nil {
				return err
			}
			if !reader.Sized() {
				c.Notices = append(c.Notices, "the trace gives no sizes; if a column holds them, name it with --trace-columns size=NAME")
			}
			printNotices(cmd, c.Notices)
			r := traceResult{string(c.Format), c.Requests, len(c.Sizes), c.Bytes, c.DistinctBytes(), c.Resized, c.Malformed, c.Uncacheable}
			return emit(cmd, r, func(w io.Writer) {
				fmt.Fprintf(w, "format\t%s\nrequests\t%d\nobjects\t%d\nbytes\t%d (%s)\ndistinct bytes\t%d (%s)\n", r.Format,
					r.Requests, r.Objects, r.Bytes, units.FormatSize(r.Bytes), r.DistinctBytes, units.FormatSize(r.DistinctBytes))
			})
		},
	}
	addTraceFlags(cmd, &options)
	return cmd
}
