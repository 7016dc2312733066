package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ndncache/ndncache/internal/frames"
	"github.com/ndncache/ndncache/internal/plan"
	"github.com/ndncache/ndncache/internal/staging"
	"github.com/ndncache/ndncache/internal/textio"
	"github.com/ndncache/ndncache/internal/units"
)

type stagingFlags struct {
	request                   staging.Request
	reading                   frames.Options
	layout                    staging.Layout
	rtt                       time.Duration
	videos, prefix, out, html string
	nodes                     []string
}

func planStagingCommand() *cobra.Command {
	f := stagingFlags{layout: staging.Layout{Size: 8000, Overhead: 300}}
	cmd := &cobra.Command{
		Use:   "staging FILE...",
		Short: "Find the parts of a video to cache, so that it plays over a slow link",
		Long: `Find the least of a video to keep near its players, so that the rest crosses the
WAN at --rate and no frame is late. With --budget instead, find the least rate
that a cache allows, for one video or many.

FILE gives the frames' sizes: a column of numbers, a spreadsheet's table, an ASU
terse or verbose trace, or ffprobe's CSV or JSON. To make one:

  ffprobe -v error -select_streams v:0 -show_entries packet=pts_time,size,pos:format=size -of json film.mp4 > film.json`,
		Example: `  ndncache plan staging sizes.txt --unit bytes --fps 25 --rate 800kbit/s --buffer 200kB --startup 1s
  ndncache plan staging --videos films.csv --budget 2GB --buffer 1MB --html report.html
  ndncache plan staging film.json --rate 2Mbit/s --buffer 1MB --prefix /studio/film --node city --out film.plan`,
		RunE: f.run,
	}
	flags, q := cmd.Flags(), &f.request
	flags.Var(&q.Rate, "rate", "WAN rate of each stream, such as 800kbit/s")
	flags.Var((*units.Size)(&q.Budget), "budget", "storage for all the videos: find the least rate, in place of --rate")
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
	flags.StringVar(&f.prefix, "prefix", "", "the video's NDN `name` in the plan; its packets are name/seg=0 and so on")
	flags.StringSliceVar(&f.nodes, "node", nil, "`nodes` near the players, each of which holds the plan's segments")
	flags.StringVar(&f.html, "html", "", "write a report with charts to this `file`")
	return cmd
}

// settle checks the flags against each other, and completes the request but for its videos.
func (f *stagingFlags) settle(flags *pflag.FlagSet, args []string) error {
	for _, name := range []string{"out", "html", "videos"} {
		if flag := flags.Lookup(name); flag.Changed && (flag.Value.String() == "" || flag.Value.String() == "-") {
			return fmt.Errorf("--%s needs a file's name", name)
		}
	}
	switch {
	case (len(args) == 0) == (f.videos == ""):
		return errors.New("give either files of frame sizes, or a list of them with --videos")
	case flags.Changed("rate") == flags.Changed("budget"):
		return errors.New("give either --rate, to find the cache that it needs, or --budget, to find the least rate")
	case flags.Changed("rate") && f.request.Rate == 0:
		return errors.New("--rate cannot be 0: give one such as 800kbit/s")
	case f.prefix != "" && len(args) != 1:
		return errors.New("--prefix is for one video: list several with --videos, in a table with a prefix column")
	case f.out == "" && (f.prefix != "" || len(f.nodes) > 0):
		return errors.New("--prefix and --node are for a plan: add --out FILE")
	case f.out != "" && len(f.nodes) == 0:
		return errors.New("--out needs a node to hold the segments: add --node")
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

// read fills in the request's videos, and says how each was read.
func (f *stagingFlags) read(cmd *cobra.Command, list []frames.Listed) (notes []string, err error) {
	const mostFrames = 4 * frames.MaxFrames
	count := 0
	for _, video := range list {
		trace, err := frames.Read(cmd.Context(), video.Path, video.Options)
		if err != nil {
			return nil, err
		}
		if count += len(trace.Sizes); count > mostFrames {
			return nil, fmt.Errorf("%s takes the videos over the limit of %d frames in all: plan them in groups", video.Path, mostFrames)
		}
		f.request.Videos = append(f.request.Videos, staging.Video{Trace: trace, Streams: video.Streams, Prefix: video.Prefix})
		notes = append(notes, fmt.Sprintf("%s: took the sizes for %s, as %s", video.Path, trace.Unit, trace.Reason))
		notes = append(notes, trace.Notices...)
		if f.request.Layout != nil && trace.Spans == nil {
			notes = append(notes, video.Path+": the frames have no positions, so the segments are those of a file of these frames alone, with no sound or container")
		}
	}
	for i := range notes {
		notes[i] = printable(notes[i])
	}
	printNotices(cmd, notes)
	return notes, nil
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
	out, err := outputFile("out", f.out, inputs)
	if err != nil {
		return err
	}
	html, err := outputFile("html", f.html, append(inputs, f.out))
	if err != nil {
		return err
	}
	notes, err := f.read(cmd, list)
	if err != nil {
		return err
	}
	result, err := staging.Solve(cmd.Context(), f.request)
	if err != nil {
		return err
	}
	if out != nil {
		p, err := result.Plan(plan.NameFor(f.out), f.nodes)
		if err != nil {
			return err
		}
		if err := out.Write(p.Write); err != nil {
			return fmt.Errorf("write the plan: %w", textio.FileError(f.out, err))
		}
	}
	if html != nil {
		if err := html.Write(func(w io.Writer) error { return result.WriteHTML(cmd.Context(), w, notes) }); err != nil {
			return fmt.Errorf("write the report: %w", textio.FileError(f.html, err))
		}
	}
	return emit(cmd, result, result.WriteText)
}
