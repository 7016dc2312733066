package frames

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/textio"
)

const (
	sampleLines   = 400 // decide the layout
	preambleLines = 30  // may come before the first frame, besides comments
)

// table is the layout of a text file.
type table struct {
	separator rune
	header    string   // the line of headings, if any
	headings  []string // its cells, if they line up with the rows'
	firstLine int      // of the frames
	section   string   // with which ffprobe starts each row: packet, frame or nothing
	keyed     bool     // the cells are key=value
	sample    [][]string
	// Of the header's cells, even if they do not line up: the one for sizes or -1, and how many.
	sizeHeading, headingCount int
	columns
}

func (r *reading) readTable(ctx context.Context, text string) error {
	t, err := r.layOut(text)
	if err != nil {
		return fmt.Errorf("%s: %w", r.Path, err)
	}
	decimalMark := "."
	if t.separator == ';' {
		decimalMark = ","
	}
	doubtful := true // whether every size could be a fraction
	done, others := ctx.Done(), 0
	for number, line := range lines(text) {
		select {
		case <-done:
			return context.Cause(ctx)
		default:
		}
		if number < t.firstLine || line == t.header || isComment(line) {
			continue
		}
		switch cells := split(line, t.separator); {
		case t.section != "" && oneOf(cells[0], "format") && t.keyed:
			r.fileSize, _ = parseWhole(string(keyed(cells).Size))
		case t.section != "" && oneOf(cells[0], "format") && len(cells) == 2:
			r.fileSize, _ = parseWhole(cells[1])
		case t.foreign(cells):
			others++
		case len(cells) > 1 && slices.ContainsFunc(cells, isSummary):
			r.notice("line %d sums up the others, and is left out", number)
		case t.keyed:
			p := keyed(cells)
			doubtful, err = false, r.addProbed(&p)
		case t.splitsSize(cells):
			err = errors.New("the row has more cells than the headings, as if a comma had split its size: save the sizes as plain whole numbers")
		default:
			size := cell(cells, t.size)
			doubtful = doubtful && twoWays(size, decimalMark)
			err = r.add(entry{size, cell(cells, t.position), cell(cells, t.time), cell(cells, t.stream)}, t.tick)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", r.Path, number, err)
		}
	}
	if others > 0 && t.section == "" {
		r.notice("left out %s of sound, subtitles or data", textio.Count(others, "row"))
	}
	if doubtful && len(r.Sizes) > 0 {
		return fmt.Errorf("%s:%d: %s could be thousands or a fraction: save the sizes as plain whole numbers", r.Path, t.firstLine, textio.Quote(cell(t.sample[0], t.size)))
	}
	return nil
}

// splitsSize reports whether a row is too wide because its size was written as 1,200.
func (t *table) splitsSize(cells []string) bool {
	return t.separator == ',' && t.sizeHeading >= 0 && len(cells) > t.headingCount &&
		grouped.MatchString(cell(cells, t.sizeHeading)+","+cell(cells, t.sizeHeading+1))
}

func isSummary(cell string) bool {
	return oneOf(strings.TrimSuffix(cell, ":"), "total", "totals", "grand total", "sum", "mean", "average")
}

// foreign reports whether ffprobe wrote a row about something other than a video frame.
func (t *table) foreign(cells []string) bool {
	return t.section != "" && !oneOf(cells[0], t.section) && oneOf(cells[0], sections...) ||
		len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool { return oneOf(cell, otherMedia...) })
}

// layOut works out the table from its first lines.
func (r *reading) layOut(text string) (*table, error) {
	var numbers []int
	var head, body []string // with comments, and without
	for number, line := range lines(text) {
		if numbers, head = append(numbers, number), append(head, line); !isComment(line) {
			body = append(body, line)
		}
		if len(body) == sampleLines {
			break
		}
	}
	separator, err := findSeparator(body, r.options.Column != "")
	if err != nil {
		return nil, err
	}
	t := &table{separator: separator}
	first := t.findHeader(head)
	if first == len(head) {
		return nil, errNoFrames
	}
	t.firstLine = numbers[first]
	for i, line := range head[:first] {
		if strings.ContainsFunc(line, unicode.IsDigit) && !isComment(line) {
			r.notice("took line %d, %s, for a title and not a frame", numbers[i], textio.Quote(line))
		}
	}
	start := split(head[first], separator)
	if len(start) > 1 && oneOf(start[0], "packet", "frame") {
		t.section = start[0]
	}
	t.keyed = slices.ContainsFunc(start, isKeyed)
	for _, line := range head[first:] {
		if cells := split(line, separator); !isComment(line) && line != t.header && !t.foreign(cells) {
			t.sample = append(t.sample, cells)
		}
	}
	if len(t.sample) == 0 {
		return nil, errNoFrames
	}
	t.alignHeadings()
	return t, r.findColumns(t)
}

func isKeyed(cell string) bool { return keyValue.MatchString(cell) }

var keyValue = regexp.MustCompile(`^(?i:(?:pkt_)?size|stream_index|\w+_time|\w+_type)=`)

// findSeparator picks the one that most rows have.
func findSeparator(body []string, columnGiven bool) (rune, error) {
	var rows []string
	var header string
	for _, line := range body {
		if strings.ContainsFunc(line, unicode.IsDigit) {
			rows = append(rows, strings.TrimSpace(line))
		} else if len(rows) == 0 {
			header = line
		}
	}
	rows = rows[min(len(rows)/3, preambleLines):] // titles have digits too
	for _, separator := range "\t;|, " {
		has := func(line string) bool { return len(split(line, separator)) > 1 }
		if !most(rows, has) {
			continue
		}
		// The mark may be one between thousands.
		if slices.ContainsFunc(rows, func(row string) bool { return has(row) && !grouped.MatchString(strings.Trim(row, `"`)) }) {
			return separator, nil
		}
		switch {
		case slices.ContainsFunc(rows, func(row string) bool { return !has(row) }), header != "" && !has(header):
			return oneColumn, nil
		case columnGiven, header != "" && separator == ',':
			return separator, nil
		}
		return 0, errors.New(textio.Quote(rows[0]) + " could be one number or two: save the sizes as plain whole numbers, or name their column with --column")
	}
	return oneColumn, nil
}

// findHeader passes over titles and headings, and returns the first frame's index.
func (t *table) findHeader(head []string) (first int) {
	count := func(line string) (numbers, words int) {
		for _, cell := range split(line, t.separator) {
			if numeric.MatchString(cell) || isKeyed(cell) {
				numbers++
			} else if cell != "" {
				words++
			}
		}
		return numbers, words
	}
	usualNumbers, usualWords := 0, 0 // the most in a frame's row
	for _, line := range head[len(head)/2:] {
		if numbers, words := count(line); numbers > 0 && !isComment(line) {
			usualNumbers, usualWords = max(usualNumbers, numbers), max(usualWords, words)
		}
	}
	first, named := len(head), false
	for i, line := range head {
		numbers, words := count(line)
		start := split(line, t.separator)[0]
		_, plain := parseDecimal(start)
		// A title has more words than a row, but so has a row with a remark or a bad cell.
		remarked := numbers > 1 && numbers >= usualNumbers-1 ||
			t.separator != spaces && (plain || numbers == usualNumbers || oneOf(start, "packet", "frame", "video"))
		switch {
		case numbers > 0 && !isComment(line) && (words <= usualWords || remarked):
			first = min(first, i)
			// A date or a setting can look like a row, so headings may yet follow.
			if plain || named || i >= preambleLines {
				return first
			}
		case numbers == 0 && slices.ContainsFunc(t.splitHeader(line), isSizeHeading):
			t.header, first, named = line, len(head), true
		case first == len(head) && numbers == 0 && (!named || !isComment(line)) && strings.ContainsFunc(line, unicode.IsLetter):
			t.header, named = line, false
		}
	}
	return first
}

var (
	wideGap    = regexp.MustCompile(`\s*\t\s*|\s{2,}`)
	beforeUnit = regexp.MustCompile(`\s+([\[(])`)
)

// splitHeader allows for headings that are lined up with spaces, and hold spaces.
func (t *table) splitHeader(line string) []string {
	if isComment(line) && !strings.HasPrefix(line, "#"+string(t.separator)) || t.separator == spaces {
		line = strings.TrimLeft(line, "# ")
	}
	switch cells := split(line, t.separator); {
	case t.separator != spaces && (t.separator != '\t' || len(cells) > 1):
		return cells
	case wideGap.MatchString(strings.TrimSpace(line)):
		return wideGap.Split(strings.TrimSpace(line), -1)
	}
	return strings.Fields(beforeUnit.ReplaceAllString(line, "$1"))
}

// alignHeadings keeps the headings if there is one for each column.
func (t *table) alignHeadings() {
	headings, width := t.splitHeader(t.header), len(t.sample[0])
	t.sizeHeading, t.headingCount = slices.IndexFunc(headings, isSizeHeading), len(headings)
	loose := t.separator == spaces && !wideGap.MatchString(strings.TrimSpace(t.header))
	if t.header != "" && (len(headings) == width || len(headings) > width && !loose) {
		t.headings = headings
	}
}
