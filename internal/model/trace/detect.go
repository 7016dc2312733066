package trace

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Format names a trace format. It is a command-line flag value.
type Format string

// The formats.
const (
	CommonLog     Format = "clf"
	CSV           Format = "csv"
	OracleGeneral Format = "oracleGeneral"
	Tencent       Format = "tencent"
	WebCacheSim   Format = "webcachesim"
)

// Set implements pflag.Value.
func (f *Format) Set(text string) error {
	var names []string
	for _, format := range []Format{CommonLog, CSV, OracleGeneral, Tencent, WebCacheSim} {
		if strings.EqualFold(text, string(format)) {
			*f = format
			return nil
		}
		names = append(names, string(format))
	}
	return fmt.Errorf("unknown format: %s", words.Suggest(text, names))
}

// Type implements pflag.Value.
func (Format) Type() string { return "format" }

func (f Format) String() string { return string(f) }

// sniffLines is how many lines decide a text trace's format.
const sniffLines = 200

func (r *Reader) detect(options Options) error {
	if binary := r.file.Binary(); binary || options.Format == OracleGeneral {
		head, _ := r.file.Peek(100 * oracleRecordSize) // the next read reports any error
		switch {
		case !binary && len(head) > 0:
			return fmt.Errorf("%s: this is text, not oracleGeneral records: leave the format to be detected", r.path)
		case options.Format == "" && !looksLikeOracle(head):
			return fmt.Errorf("%s: this is binary data, but not oracleGeneral records: check that it is the right file", r.path)
		case options.Format != "" && options.Format != OracleGeneral, options.Columns != Columns{}:
			return fmt.Errorf("%s: this is binary data, not text with columns: leave the format to be detected", r.path)
		}
		r.layout = layout{format: OracleGeneral, sized: true}
		return nil
	}
	r.text = bufio.NewReaderSize(r.file.Text(), maxLine)
	head, err := r.text.Peek(maxLine)
	if err != nil && !errors.Is(err, io.EOF) {
		return textio.FileError(r.path, err)
	}
	lines := bytes.SplitN(head, []byte("\n"), sniffLines+1)
	lines = lines[:min(len(lines), sniffLines)]
	for i := range lines {
		lines[i] = trim(lines[i])
	}
	if options.Columns != (Columns{}) {
		if options.Format != "" && options.Format != CSV {
			return fmt.Errorf("%s: the format %s has fixed columns: name either a format or columns", r.path, options.Format)
		}
		options.Format = CSV
	}
	table, tableErr := tableLayout(lines, options.Columns)
	if tableErr != nil && options.Format == CSV {
		return fmt.Errorf("%s:%d: %w", r.path, firstLine(lines)+1, tableErr)
	}
	// The layout that reads the most lines wins, and the earlier of equals.
	best := 0
	for _, candidate := range []layout{commonLogLayout(), tencentLayout(), table, webCacheSimLayout()} {
		if candidate.parse == nil {
			continue
		}
		if candidate.format == options.Format {
			r.layout = candidate
			return nil
		}
		if score := candidate.score(lines); score > best {
			r.layout, best = candidate, score
		}
	}
	switch first := firstLine(lines); {
	case best > 0:
		return nil
	case first == len(lines):
		return fmt.Errorf("%s: the file is empty: give a trace of requests", r.path)
	case tableErr == nil:
		r.layout = table // reading it will name the line at fault
		return nil
	case errors.Is(tableErr, errNoKey):
		return fmt.Errorf("%s:%d: %s starts no known format: give CSV, webcachesim, oracleGeneral or Common Log Format, or name the columns, as in key=2,size=3",
			r.path, first+1, words.Quote(string(lines[first])))
	default:
		return fmt.Errorf("%s:%d: %w", r.path, first+1, tableErr)
	}
}

// score counts the lines that a layout reads, if they are at least a quarter.
func (l layout) score(lines [][]byte) int {
	var into row
	good, all := 0, 0
	for _, line := range lines[l.skip:] {
		if !isBlank(line) && !isComment(line) {
			if result := l.parse(line, &into); result != malformed && result != unfinished {
				good++
			}
			all++
		}
	}
	if good*4 < all {
		return 0
	}
	return good
}

// firstLine is the index of the first line that holds something.
func firstLine(lines [][]byte) int {
	for i, line := range lines {
		if !isBlank(line) && !isComment(line) {
			return i
		}
	}
	return len(lines)
}
