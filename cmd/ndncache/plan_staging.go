package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/model/workload"
	"github.com/ndncache/ndncache/internal/video/staging"
	"github.com/ndncache/ndncache/internal/video/staging/frames"
)

type stagingFlags struct {
	request                   staging.Request
	reading                   frames.Options
	layout                    staging.Layout
	rtt                       time.Duration
	budget                    workload.Budget
	videos, prefix, out, name string
	nodes                     []string
}

func planStagingCommand() *cobra.Command {
	f := stagingFlags{layout: staging.Layout{Size: 8000, Overhead: 300}}
	cmd := &cobra.Command{
		Use:   "staging FILE... --rate RATE --buffer SIZE",
		Short: "Find the parts of a video to cache, so that it plays over a slow link",
		Long: `Find the least of a video to keep near its players, so that the rest crosses the
WAN at --rate and no frame is late. With --budget instead, find the least rate
that a cache allows, for one video or many.

FILE gives the frames' sizes: a column of numbers, a spreadsheet's table, an ASU
terse or verbose trace, or ffprobe's output. To make one:

  ffprobe -v error -select_streams v:0 -show_entries packet=pts_time,size,pos:format=size -of json film.mp4 > film.json`,
		Example: `  ndncache plan staging sizes.txt --unit bytes --fps 25 --rate 800kbit/s --buffer 200kB --startup 1s
  ndncache plan staging --videos films.csv --budget 2GB --buffer 1MB --html report.html
  ndncache plan staging film.json --rate 2Mbit/s --buffer 1MB --prefix /studio/film --node city --out film.plan`,
		RunE: f.run,
	}
	flags, q := cmd.Flags(), &f.request
	flags.SortFlags = false
	flags.Var(&q.Rate, "rate", "WAN rate of each stream, such as 800kbit/s")
	flags.Var(&f.budget, "budget", "in place of --rate: find the least that this storage allows, as a size or a percentage of all the videos")
	flags.Var((*units.Size)(&q.Buffer), "buffer", "what the player can hold, such as 1MB")
	flags.DurationVar(&q.Startup, "startup", time.Second, "delay from the player's first request to its first frame")
	flags.BoolVar(&q.Bypass, "bypass", false, "allow frames larger than the buffer: the player reads cached bytes straight from the cache")
	flags.Var(&f.reading.Unit, "unit", "what the sizes count: bits or bytes (default: what the file shows)")
	flags.Var(&f.reading.FPS, "fps", "frames a second, such as 25 or 30000/1001 (default: from the file's times)")
	flags.StringVar(&f.reading.Column, "column", "", "`heading` or number of the column of sizes (default: detected)")
	flags.StringVar(&f.videos, "videos", "", "read the videos from this CSV `file`, with the headings trace, streams, prefix, fps, unit and column")
	flags.Var((*units.Size)(&f.layout.Size), "segment-size", "cache whole segments with this much content, as --out, --overhead and --rtt also do")
	flags.Var((*units.Size)(&f.layout.Overhead), "overhead", "what a segment's name, signature and headers add to it")
	flags.DurationVar(&f.rtt, "rtt", 0, "the longest round trip from a player to the origin")
	flags.StringVar(&f.out, "out", "", "write a plan for apply to this `file`")
	flags.StringVar(&f.name, "name", "", "the plan's name (default: that of the file)")
	flags.StringVar(&f.prefix, "prefix", "", "the video's NDN `name` in the plan; its packets are name/seg=0 and so on")
	flags.StringSliceVar(&f.nodes, "node", nil, "`nodes` near the players, each of which holds the plan's segments")
	flags.String("html", "", "write a self-contained report to this `file`")
	return cmd
}

// settle checks the flags against each other, and completes the request but for its videos.
func (f *stagingFlags) settle(flags *pflag.FlagSet, args []string) error {
	switch {
	case (len(args) == 0) == (f.videos == ""):
		return errors.New("give either files of frame sizes, or a list of them with --videos")
	case flags.Changed("rate") == flags.Changed("budget"):
		return errors.New("give either --rate, to find the cache that it needs, or --budget, to find the least rate")
	case flags.Changed("rate") && f.request.Rate == 0:
		return errors.New("--rate cannot be 0: give one such as 800kbit/s")
	case f.prefix != "" && len(args) != 1:
		return errors.New("--prefix is for one video: list several with --videos, in a table with a prefix column")
	case f.out == "" && (f.prefix != "" || f.name != "" || len(f.nodes) > 0):
		return errors.New("--name, --prefix and --node are for a plan: add --out FILE")
	case f.out != "" && len(f.nodes) == 0:
		return errors.New("--out needs a node to hold the segments: add --node")
	}
	if err := checkPlanName(flags, f.name); err != nil {
		return err
	}
	for _, node := range f.nodes {
		if err := nodename.Check(node); err != nil {
			return fmt.Errorf("--node: %w", err)
		}
	}
	if f.out != "" || flags.Changed("segment-size") || flags.Changed("overhead") || flags.Changed("rtt") {
		f.layout.RTT, f.request.Layout = f.rtt.Seconds(), &f.layout
	}
	return f.request.Check()
}

func (f *stagingFlags) list(args []string) (list []frames.Listed, err error) {
	if f.videos != "" {
		return frames.ReadList(f.videos, f.reading)
	}
	for _, path := range args {
		list = append(list, frames.Listed{Path: path, Options: f.reading, Streams: 1, Prefix: f.prefix})
	}
	return list, nil
}

// read fills in the request's videos, and the budget that may depend on them.
func (f *stagingFlags) read(cmd *cobra.Command, list []frames.Listed) (err error) {
	q := &f.request
	if q.Videos, err = staging.ReadVideos(cmd.Context(), list); err != nil {
		return err
	}
	q.Budget = f.budget.Of(q.WholeBytes())
	printNotices(cmd, q.Notices())
	return nil
}

func (f *stagingFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.settle(cmd.Flags(), args); err != nil {
		return err
	}
	list, err := f.list(args)
	if err != nil {
		return err
	}
	inputs := []string{f.videos}
	for _, video := range list {
		inputs = append(inputs, video.Path)
	}
	out, err := newOutput(cmd, "out", inputs...)
	if err != nil {
		return err
	}
	html, err := newOutput(cmd, "html", append(inputs, f.out)...)
	if err != nil {
		return err
	}
	if err := f.read(cmd, list); err != nil {
		return err
	}
	result, err := staging.Solve(cmd.Context(), f.request)
	if err != nil {
		return err
	}
	var p *planfile.Plan
	if out != nil {
		if p, err = result.Plan(cmp.Or(f.name, planfile.NameFor(f.out)), f.nodes); err != nil {
			return err
		}
	}
	report := func(w io.Writer) error { return result.WriteHTML(cmd.Context(), w) }
	return errors.Join(out.write(p.Write), html.write(report), emit(cmd, result, result.WriteText))
}
