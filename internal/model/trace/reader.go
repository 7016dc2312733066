// Package trace streams recorded requests from the formats that people have, in
// constant memory, compressed or not. It detects the format, skips and counts
// lines that it cannot read, and can keep a sample of the objects.
package trace

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Record is one request. Objects and clients are known by a 64-bit hash of
// their names, which is the same in every format and every run.
type Record struct {
	Key    uint64
	Client uint64 // 0 if the trace names none
	Size   int64  // bytes; 0 if the trace gives none
}

// Options say how to read a trace. The zero value detects all, and keeps all.
type Options struct {
	Format  Format
	Columns Columns
	Sample  float64 // the share of the objects to keep, each with all its requests; 0 is 1
}

// maxLine is the longest line read; longer ones count as malformed.
const maxLine = 256 << 10

// verdict is what a parser makes of a line.
type verdict uint8

const (
	malformed verdict = iota
	request
	uncacheable // well formed, but not a successful GET
	heading
	unfinished // a quote is still open at the end of the line
)

// row is a parsed line. Its stamp lasts until the next line is read.
type row struct {
	Record
	stamp []byte
}

// layout reads one text format.
type layout struct {
	format Format
	parse  func(line []byte, into *row) verdict
	clock  func(stamp string) (seconds float64, ok bool) // nil if the format has no times
	sized  bool
	skip   int    // lines before the first request
	notice string // what was assumed
}

// Reader streams one trace. It is not safe for concurrent use.
type Reader struct {
	path      string
	file      *textio.File
	text      *bufio.Reader // nil for a binary trace
	layout    layout
	threshold uint64 // the largest key in the sample
	row       row
	err       error // io.EOF at the end
	scratch   [24]byte

	line, requests, malformed, firstMalformed, uncacheable, leftOver int64

	lastStamp string
	lastTime  float64
}

// Open opens a trace and settles its format.
func Open(path string, options Options) (*Reader, error) {
	file, err := textio.Open(path)
	if err != nil {
		return nil, err
	}
	r := &Reader{path: path, file: file, threshold: math.MaxUint64}
	if options.Sample > 0 && options.Sample < 1 {
		r.threshold = uint64(options.Sample * (1 << 64))
	}
	if err := r.detect(options); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return r, nil
}

// Format is the format being read.
func (r *Reader) Format() Format { return r.layout.format }

// Sized reports whether the trace gives sizes.
func (r *Reader) Sized() bool { return r.layout.sized }

// Next returns the next request in the sample, or false at the end or on an error.
func (r *Reader) Next() (Record, bool) {
	for r.err == nil {
		found := false
		if r.text == nil {
			found = r.nextBinary()
		} else {
			found = r.nextLine()
		}
		if found {
			if r.requests++; r.row.Key <= r.threshold {
				return r.row.Record, true
			}
		}
	}
	return Record{}, false
}

func (r *Reader) nextLine() bool {
	line, err := r.text.ReadSlice('\n')
	tooLong := false
	for errors.Is(err, bufio.ErrBufferFull) {
		_, err = r.text.ReadSlice('\n')
		tooLong = true
	}
	r.line++
	if r.err = err; err != nil && !errors.Is(err, io.EOF) {
		return false
	}
	result := malformed
	if !tooLong {
		if r.line <= int64(r.layout.skip) || isBlank(line) {
			return false
		}
		if result = r.layout.parse(trim(line), &r.row); result == unfinished {
			line = bytes.Clone(line) // looking ahead moves the buffer
			result = r.continueRow(line)
		}
	}
	switch {
	case result == uncacheable:
		r.uncacheable++
	case result == malformed && !isComment(line):
		if r.malformed++; r.malformed == 1 {
			r.firstMalformed = r.line
		}
	}
	return result == request
}

// continueRow finishes a row with a line break inside quotes. If the next few
// lines do not make it whole, it leaves them, so that a stray quote costs one
// request and not the rest of the file.
func (r *Reader) continueRow(start []byte) verdict {
	const mostBytes, mostLines = 8 << 10, 32
	ahead, _ := r.text.Peek(mostBytes) // the next read reports any error
	joined, lines := start, int64(0)
	for line := range bytes.Lines(ahead) {
		joined, lines = append(joined, line...), lines+1
		switch result := r.layout.parse(trim(joined), &r.row); {
		case result == request && (line[len(line)-1] == '\n' || len(ahead) < mostBytes):
			_, _ = r.text.Discard(len(joined) - len(start)) // these bytes are in the buffer
			r.line += lines
			return request
		case result != unfinished || lines == mostLines:
			return malformed
		}
	}
	return malformed
}

// trim leaves tabs, which may separate empty cells.
func trim(line []byte) []byte { return bytes.Trim(line, " \n") }

// isBlank includes a spreadsheet's empty rows.
func isBlank(line []byte) bool {
	for _, b := range line {
		if b > ' ' && b != ',' && b != ';' && b != '"' && b != '|' {
			return false
		}
	}
	return true
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?])`)

func isComment(line []byte) bool {
	return bytes.HasPrefix(line, []byte("#")) && !spreadsheetError.Match(line)
}

// ErrNoTimes is from Time, for a trace that has none.
var ErrNoTimes = errors.New("the trace has no column of times: name one with --trace-columns time=NAME")

// Time is the time in seconds of the request that Next last returned, on the
// trace's own clock. It is read only on demand, as most uses need none.
func (r *Reader) Time() (float64, error) {
	switch {
	case r.text == nil, len(r.row.stamp) > 0 && string(r.row.stamp) == r.lastStamp:
		return r.lastTime, nil
	case r.layout.clock == nil:
		return 0, fmt.Errorf("%s: %w", r.path, ErrNoTimes)
	}
	seconds, ok := r.layout.clock(string(r.row.stamp))
	if !ok {
		return 0, fmt.Errorf("%s:%d: %s is not a time: write seconds or 2024-01-31T12:00:00Z, or name another column with --trace-columns time=NAME",
			r.path, r.line, words.Quote(string(r.row.stamp)))
	}
	r.lastStamp, r.lastTime = string(r.row.stamp), seconds
	return seconds, nil
}

// Err is why Next returned false, if the trace did not simply end. A trace with
// no requests, or with more malformed lines than good ones, is an error.
func (r *Reader) Err() error {
	switch {
	case r.err == nil:
		return nil
	case !errors.Is(r.err, io.EOF):
		return textio.FileError(r.path, r.err)
	case r.malformed > r.requests+r.uncacheable:
		return fmt.Errorf("%s:%d: this line and most others are not in the format %s: check the file, or name its format or columns",
			r.path, r.firstMalformed, r.layout.format)
	case r.requests == 0 && r.uncacheable > 0:
		return fmt.Errorf("%s: none of the requests is a GET with status 200: use a log of content that was served", r.path)
	case r.requests == 0:
		return fmt.Errorf("%s: the trace has no requests: check that it is complete", r.path)
	}
	return nil
}

// Skipped counts the lines so far that were malformed, and those that were not
// a GET with status 200, whether in the sample or not.
func (r *Reader) Skipped() (malformed, uncacheable int64) { return r.malformed, r.uncacheable }

// Notices says what has been assumed and skipped so far, a line each.
func (r *Reader) Notices() (notices []string) {
	if r.layout.notice != "" {
		notices = append(notices, r.layout.notice)
	}
	if r.malformed > 0 {
		notices = append(notices, fmt.Sprintf("skipped %s, the first at %s:%d", words.Count(r.malformed, "malformed line"), r.path, r.firstMalformed))
	}
	if r.uncacheable > 0 {
		notices = append(notices, fmt.Sprintf("skipped %s other than GET with status 200", words.Count(r.uncacheable, "request")))
	}
	if r.leftOver > 0 {
		notices = append(notices, fmt.Sprintf("ignored %s after the last whole record: the file may be cut short", words.Count(r.leftOver, "byte")))
	}
	return notices
}

// Close releases the file.
func (r *Reader) Close() error { return r.file.Close() }
