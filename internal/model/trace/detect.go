package trace

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Format names a trace format. It is a command-line flag value.
type Format string

// The formats.
const (
	CommonLog     Format = "clf"
	CSV           Format = "csv"
	JSONLines     Format = "json"
	Keys          Format = "keys"
	NDNDump       Format = "ndndump"
	NDNTraffic    Format = "ndn-traffic"
	OracleGeneral Format = "oracleGeneral"
	Squid         Format = "squid"
	Tencent       Format = "tencent"
	Twitter       Format = "twitter"
	W3C           Format = "w3c"
	WebCacheSim   Format = "webcachesim"
	WikiBench     Format = "wikibench"
)

// Formats lists the formats' names.
func Formats() (names []string) {
	for _, format := range []Format{
		CommonLog, CSV, JSONLines, Keys, NDNDump, NDNTraffic, OracleGeneral, Squid, Tencent, Twitter, W3C, WebCacheSim, WikiBench,
	} {
		names = append(names, string(format))
	}
	return names
}

// Set implements pflag.Value.
func (f *Format) Set(text string) error {
	for _, name := range Formats() {
		if strings.EqualFold(text, name) {
			*f = Format(name)
			return nil
		}
	}
	return fmt.Errorf("unknown format: %s", words.Suggest(text, Formats()))
}

// Type implements pflag.Value.
func (Format) Type() string { return "format" }

func (f Format) String() string { return string(f) }

// namesColumns reports whether the format's columns can be chosen.
func (f Format) namesColumns() bool { return f == "" || f == CSV || f == JSONLines || f == W3C }

// sniffLines is how many lines decide a text trace's format.
const sniffLines = 400

var errEmpty = errors.New("the file is empty: give a trace of requests")

func (p *part) detect() (layout, error) {
	format, chosen := p.options.Format, p.options.Columns != Columns{}
	if binary := p.file.Binary(); binary || format == OracleGeneral {
		head, _ := p.file.Peek(100 * oracleRecordSize) // the next read reports any error
		switch {
		case !binary && len(head) > 0:
			return layout{}, fmt.Errorf("%s: this is text, not oracleGeneral records: leave the format to be detected", p.Path)
		case format == "" && !looksLikeOracle(head):
			return layout{}, fmt.Errorf("%s: this is binary data, but not oracleGeneral records: check that it is the right file", p.Path)
		case format != "" && format != OracleGeneral, chosen:
			return layout{}, fmt.Errorf("%s: this is binary data, not text with columns: leave the format to be detected", p.Path)
		}
		return p.oracleLayout(), nil
	}
	if chosen && !format.namesColumns() {
		return layout{}, fmt.Errorf("%s: the format %s has fixed columns: name either a format or columns", p.Path, format)
	}
	p.text = p.file.Lines(p.Path, maxBarren)
	head := p.text.Ahead(textio.MaxLine)
	lines := sample(head)
	if len(lines) == 0 {
		return layout{}, p.whyEmpty()
	}
	p.text.SkipLongLines()
	switch {
	case format == W3C, format == "" && w3cFields.Match(head):
		return p.w3cLayout(head)
	case format == JSONLines, format == "" && table.Most(lines, func(line []byte) bool { return line[0] == '{' }):
		return p.jsonLayout(lines)
	}
	for _, log := range logFormats {
		if log.format == format || format == "" && !chosen && log.recognises != nil && log.recognises(log, lines) {
			return p.logLayout(log, lines), nil
		}
	}
	return p.tableLayout(lines)
}

// sample lists the first lines that are neither blank nor comments.
func sample(head []byte) (lines [][]byte) {
	for line := range bytes.Lines(head) {
		line = bytes.TrimSpace(line)
		if !table.IsBlank(line) && !table.IsComment(line) {
			lines = append(lines, line)
		}
		if len(lines) == sniffLines {
			break
		}
	}
	return lines
}

// whyEmpty explains a start that holds no line: the file is empty, damaged, or no trace.
func (p *part) whyEmpty() error {
	for line, ok := p.text.Next(); ok; line, ok = p.text.Next() {
		if !table.IsBlank(line) && !table.IsComment(line) || p.text.Size() > 2*textio.MaxLine {
			return fmt.Errorf("%s: the first %d KiB hold no request: check that this is the right file", p.Path, textio.MaxLine>>10)
		}
	}
	if err := p.text.Err(); err != nil {
		return err
	}
	return fmt.Errorf("%s: %w", p.Path, errEmpty)
}

// byLine completes a layout whose lines are cut one by one. A comment that does
// not parse is passed over.
func (p *part) byLine(l layout, parse parser) layout {
	text := p.text
	l.line = text.Line
	l.read = func(into *fields) verdict {
		line, ok := text.Next()
		switch {
		case !ok:
			return end
		case table.IsBlank(line):
			return aside
		case string(line) == textio.LongLine:
			return malformed
		}
		result := parse(line, into)
		if result == malformed && table.IsComment(line) {
			return aside
		}
		return result
	}
	return l
}
