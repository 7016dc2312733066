package frames

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	sampleLines   = 400 // decide the layout
	preambleLines = 30  // may come before the first frame, besides comments
)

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
			r.notice("took line %d, %s, for a title and not a frame", numbers[i], words.Quote(line))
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
		return 0, errors.New(words.Quote(rows[0]) + " could be one number or two: save the sizes as plain whole numbers, or name their column with --column")
	}
	return oneColumn, nil
}

// findHeader passes over titles and headings, and returns the first frame's index.
func (t *table) findHeader(head []string) (first int) {
	count := func(line string) (numbers, terms int) {
		for _, cell := range split(line, t.separator) {
			if numeric.MatchString(cell) || isKeyed(cell) {
				numbers++
			} else if cell != "" {
				terms++
			}
		}
		return numbers, terms
	}
	usualNumbers, usualTerms := 0, 0 // the most in a frame's row
	for _, line := range head[len(head)/2:] {
		if numbers, terms := count(line); numbers > 0 && !isComment(line) {
			usualNumbers, usualTerms = max(usualNumbers, numbers), max(usualTerms, terms)
		}
	}
	first, named := len(head), false
	for i, line := range head {
		numbers, terms := count(line)
		start := split(line, t.separator)[0]
		_, plain := parseDecimal(start)
		// A title has more words than a row, but so has a row with a remark or a bad cell.
		remarked := numbers > 1 && numbers >= usualNumbers-1 ||
			t.separator != spaces && (plain || numbers == usualNumbers || oneOf(start, "packet", "frame", "video"))
		switch {
		case numbers > 0 && !isComment(line) && (terms <= usualTerms || remarked):
			first = min(first, i)
			// A date or a setting can look like a row, so headings may yet follow.
			if plain || named || i >= preambleLines {
				return first
			}
		case first == len(head) && t.header != "" && t.isUnits(line):
			t.units = line
		case numbers == 0 && slices.ContainsFunc(t.splitHeader(line), isSizeHeading):
			t.header, t.units, first, named = line, "", len(head), true
		case first == len(head) && numbers == 0 && (!named || !isComment(line)) && strings.ContainsFunc(line, unicode.IsLetter):
			t.header, t.units, named = line, "", false
		}
	}
	return first
}

var unitCell = regexp.MustCompile(`^[\[(]?(?i:|-|#|m?s|sec|seconds|[km]?(?:bits?|bytes?|i?b)|db)[\])]?$`)

// isUnits reports whether a line holds only units, one for each heading or fewer.
func (t *table) isUnits(line string) bool {
	cells := split(line, t.separator)
	return t.separator != spaces && len(cells) > 1 && len(cells) <= len(t.splitHeader(t.header)) &&
		!slices.ContainsFunc(cells, func(cell string) bool { return !unitCell.MatchString(cell) })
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
	for i, unit := range split(t.units, t.separator) {
		if unit = strings.Trim(unit, "[]()-#"); unit != "" {
			headings[i] += " (" + unit + ")"
		}
	}
	t.sizeHeading, t.headingCount = slices.IndexFunc(headings, isSizeHeading), len(headings)
	loose := t.separator == spaces && !wideGap.MatchString(strings.TrimSpace(t.header))
	if t.header != "" && (len(headings) == width || len(headings) > width && !loose) {
		t.headings = headings
	}
}
