// Package frames reads the frame sizes of a video: a column of numbers, a
// spreadsheet's table, the terse and verbose traces of Arizona State University
// (ASU), or what ffprobe prints. It never guesses between bits and bytes.
package frames

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// The limits of a trace.
const (
	MaxFrames    = 50_000_000
	maxFrameSize = 1 << 30 // bytes
)

// headSize is how much of the text decides its format.
const headSize = 16 << 10

// Format is a kind of trace.
type Format string

// The formats.
const (
	Column      Format = "column"
	Table       Format = "table"
	ASUTerse    Format = "asu-terse"
	ASUVerbose  Format = "asu-verbose"
	FFprobeCSV  Format = "ffprobe-csv"
	FFprobeText Format = "ffprobe-text"
	FFprobeJSON Format = "ffprobe-json"
)

// Options say what a file may not. Each that is set overrides the file.
type Options struct {
	Unit   Unit
	FPS    FPS
	Column string // of the sizes: a heading, or a number from 1
}

// Trace is a video's frames.
type Trace struct {
	Path   string
	Format Format
	Unit   Unit   // in which the file was read
	Reason string // for that unit, worded to follow "as"
	FPS    float64
	Sizes  []int64 // bytes, in the trace's order; bits are rounded up
	// Spans cuts the video's file at its frames, in the file's order: each has the
	// container's bytes and the sound up to the next, and the first has the file's
	// head. It is nil unless the trace gives every frame's position.
	Spans   []int64
	Notices []string
}

// reading gathers what a file says.
type reading struct {
	Trace
	options   Options
	positions []int64
	times     []float64 // seconds
	fileSize  int64     // of the video; 0 if not given
	stream    string    // the video's index in its file
}

// Read reads a trace.
func Read(ctx context.Context, path string, options Options) (*Trace, error) {
	text, err := textio.OpenText(path, textio.MaxFileSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	r := reading{Trace: Trace{Path: path}, options: options}
	if err := measure(ctx, path); err != nil {
		return nil, err
	}
	switch start := text.Start(); {
	case bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")):
		err = r.readJSON(ctx, text)
	case sectionsStart.Match(start[:min(len(start), headSize)]):
		err = r.readSections(ctx, text)
	default:
		err = r.readTable(ctx, text)
	}
	if err != nil {
		return nil, err
	}
	if err := r.settleSizes(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if err := r.settleFPS(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r.settleSpans()
	trace := r.Trace // lets the rest go
	return &trace, nil
}

// measure refuses a file that is over a limit, in a pass that holds nothing and is
// far quicker than reading the frames. A pipe cannot be read twice, so it is left
// to the reading.
func measure(ctx context.Context, path string) error {
	if textio.IsPipe(path) {
		return nil
	}
	text, err := textio.OpenText(path, textio.MaxFileSize)
	if err != nil {
		return err
	}
	defer func() { _ = text.Close() }() // nothing was written
	buffer := make([]byte, headSize)
	for lines := 0; lines <= MaxFrames; {
		n, err := text.Read(buffer)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return textio.FileError(path, err)
		}
		lines += bytes.Count(buffer[:n], []byte("\n"))
	}
	return fmt.Errorf("%s: the trace is over the limit of %d lines: split it", path, MaxFrames)
}

// entry is a frame as written. Only the size must be there.
type entry struct{ size, position, time, stream string }

func (r *reading) add(e entry, secondsPerTick float64) error {
	size, ok := table.Whole(e.size)
	switch {
	case e.size == "":
		return errors.New("the frame's size is missing: fill it in, or delete the row")
	case !ok || size > 8*maxFrameSize:
		return fmt.Errorf("%s is not a frame's size: give whole bits or bytes, from 0 to 1 GiB", words.Quote(e.size))
	case len(r.Sizes) == MaxFrames:
		return fmt.Errorf("the trace is over the limit of %d frames: split it", MaxFrames)
	case len(r.Sizes) > 0 && e.stream != r.stream:
		return errors.New("the trace mixes several streams: run ffprobe with -select_streams v:0")
	}
	r.Sizes, r.stream = append(r.Sizes, size), e.stream
	if position, ok := table.Whole(e.position); ok {
		r.positions = append(r.positions, position)
	}
	if time, ok := table.Decimal(e.time); ok {
		r.times = append(r.times, time*secondsPerTick)
	}
	return nil
}

func (r *reading) notice(format string, args ...any) {
	r.Notices = append(r.Notices, r.Path+": "+fmt.Sprintf(format, args...))
}

var errNoFrames = errors.New("no frames found: give a size on each line, an ASU trace, or ffprobe's output for a video stream")

func (r *reading) settleSizes() error {
	if len(r.Sizes) == 0 {
		return errNoFrames
	}
	// A coded frame is whole bytes, so any other number is not its bits.
	if r.Reason == reasonASU && slices.ContainsFunc(r.Sizes, func(size int64) bool { return size%8 != 0 }) {
		r.Unit = ""
	}
	switch given := r.options.Unit; {
	case given == "" && r.Unit == "":
		return errors.New("the trace does not say whether its sizes are bits or bytes: add --unit bits or --unit bytes")
	case given != "" && r.Unit != "" && given != r.Unit:
		r.notice("--unit says %s, but the sizes look like %s, as %s", given, r.Unit, r.Reason)
		fallthrough
	case given != "":
		r.Unit, r.Reason = given, "you asked"
	}
	total := int64(0)
	for i := range r.Sizes {
		if r.Unit == Bits {
			r.Sizes[i] = (r.Sizes[i] + 7) / 8
		}
		total += r.Sizes[i]
		if r.Sizes[i] > maxFrameSize || total > units.MaxSize {
			return fmt.Errorf("frame %d is over the limit of 1 GiB, or takes the video over 1 PiB: check --unit and --column", i+1)
		}
	}
	if total == 0 {
		return errors.New("every frame is empty: name the column of sizes with --column")
	}
	return nil
}

const (
	// sameRate is the share by which two frame rates may differ, as 29.97 and 30 do.
	sameRate = 0.01
	// mostReordered is how many frames coding order can move another by, in H.264 and H.265.
	mostReordered = 16
	// timedTenths is how many of the frames must have a time for the times to give a rate.
	timedTenths = 9
)

func (r *reading) settleFPS() error {
	timed, uneven := r.steadyRate()
	own, given := cmp.Or(timed, r.FPS), float64(r.options.FPS)
	switch {
	case given == 0 && uneven:
		return errors.New("the frames' times are uneven: keep one video stream (ffprobe -select_streams v:0), or add --fps to play them evenly")
	case given == 0 && own == 0:
		return errors.New("the trace does not give its frame rate: add --fps, such as --fps 25")
	case uneven:
		r.notice("the frames' times are uneven, but the plan is for an even %.5g a second", given)
	case given != 0 && own != 0 && math.Abs(given/own-1) > sameRate:
		r.notice("--fps says %.5g, but the trace has %.5g frames a second", given, own)
	}
	r.FPS = cmp.Or(given, own)
	return nil
}

// steadyRate finds the frame rate from the times, and is 0 if it cannot.
func (r *reading) steadyRate() (fps float64, uneven bool) {
	// A trace that was cut in coding order lacks some of its last times.
	slices.Sort(r.times)
	times := r.times[:len(r.times)-min(len(r.times)/2, mostReordered)]
	if len(times) < 2 || len(r.times) < len(r.Sizes)*timedTenths/10 {
		return 0, false
	}
	fps = float64(len(times)-1) / (times[len(times)-1] - times[0])
	for i, time := range times {
		if !(math.Abs((time-times[0])*fps-float64(i)) < 1) {
			return 0, true
		}
	}
	if fps < minFPS || fps > maxFPS {
		return 0, false
	}
	fps, _ = strconv.ParseFloat(strconv.FormatFloat(fps, 'g', 5, 64), 64) // the times were rounded too
	return fps, false
}

func (r *reading) settleSpans() {
	if len(r.positions) != len(r.Sizes) {
		return
	}
	last := r.fileSize
	for i, position := range r.positions {
		last = max(last, position+r.Sizes[i])
	}
	slices.Sort(r.positions)
	r.Spans = make([]int64, len(r.Sizes))
	start := int64(0)
	for i, position := range r.positions {
		end := last
		if next, _ := slices.BinarySearch(r.positions, position+1); next < len(r.positions) { // frames may share a position
			end = r.positions[next]
		}
		r.Spans[i], start = end-start, end
	}
}
