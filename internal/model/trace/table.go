package trace

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// headerLines is how far down a header may be, below titles and comments.
const headerLines = 20

// table reads rows of cells.
type table struct {
	separator byte // ' ' is any run of white space
	at        [roles]int
	width     int    // cells that a row may fill; 0 if there is no header to say
	header    []byte // which joined files repeat
	cells     [][]byte
}

// tableLayout finds the separator, the header and the columns that read the
// most lines, and of those the ones that find the most roles.
func tableLayout(lines [][]byte, columns Columns) (layout, error) {
	var best layout
	bestRank, bestErr, widest := 0, errNoKey, 0
	consider := func(t *table, header []string, skip int) {
		var err error
		if t.at, err = columns.locate(header); err != nil {
			if !errors.Is(err, errNoKey) && len(header) > widest {
				bestErr, widest = err, len(header)
			}
			return
		}
		candidate, found := t.layout(header, skip), 0
		for _, i := range t.at {
			if i >= 0 {
				found++
			}
		}
		score := candidate.score(lines)
		if rank := 1 + score + (found*headerLines+min(len(header), 2))*min(score, 1); rank > bestRank {
			best, bestRank = candidate, rank
		}
	}
	for _, separator := range []byte(",;\t| ") {
		for i, line := range lines[:min(len(lines), headerLines)] {
			t := &table{separator: separator, header: bytes.Clone(line)}
			if header := t.headings(bytes.TrimLeft(line, "# "), columns, i == firstLine(lines)); header != nil {
				t.width = len(header)
				consider(t, header, i+1)
			}
		}
		consider(&table{separator: separator}, nil, 0)
	}
	if bestRank == 0 && columns == (Columns{}) {
		return headlessLayout(lines)
	}
	if bestRank == 0 {
		return layout{}, bestErr
	}
	return best, nil
}

// headings returns a line's cells if they could be a header: none is a number,
// and one has a known name.
func (t *table) headings(line []byte, columns Columns, first bool) (header []string) {
	known := false
	if t.split(line) != request {
		return nil
	}
	for _, cell := range t.cells {
		if isNumber(cell) {
			return nil
		}
		header = append(header, string(cell))
		name := plain(string(cell))
		for r := range roles {
			known = known || slices.Contains(headings[r], name) || name != "" && plain(columns[r]) == name
		}
	}
	// Any text may hold "file" or "name", so a key alone counts only at the top of a true table.
	at, err := columns.locate(header)
	keyAlone := err == nil && at[sizeRole] < 0 && at[timeRole] < 0 && columns[keyRole] == ""
	if !known || keyAlone && (!first || t.separator == ' ') {
		return nil
	}
	return header
}

// headlessLayout reads three columns in the order that webcachesim has them.
func headlessLayout(lines [][]byte) (layout, error) {
	for _, separator := range []byte(",;|") {
		t := &table{separator: separator, at: [roles]int{timeRole: 0, keyRole: 1, sizeRole: 2, clientRole: -1}, width: 3}
		first := firstLine(lines)
		if l := t.layout(nil, 0); l.score(lines) > 0 && t.split(lines[first]) == request && isNumber(t.cells[0]) {
			l.notice = "the trace has no header: took its columns for time, key and size"
			return l, nil
		}
	}
	return layout{}, errNoKey
}

func (t *table) layout(header []string, skip int) layout {
	l := layout{format: CSV, parse: t.parse, sized: t.at[sizeRole] >= 0, skip: skip}
	var chosen []string
	for r, i := range t.at {
		if i >= 0 && i < len(header) {
			chosen = append(chosen, fmt.Sprintf("%s=%s", roleNames[r], words.Quote(header[i])))
		}
	}
	if len(chosen) > 0 {
		l.notice = "read the columns " + strings.Join(chosen, ", ")
	}
	if i := t.at[timeRole]; i >= 0 {
		unit := 0.0
		for suffix, seconds := range map[string]float64{"ms": 1e-3, "us": 1e-6, "ns": 1e-9} {
			if i < len(header) && strings.HasSuffix(plain(header[i]), suffix) {
				unit = seconds
			}
		}
		l.clock = numericClock(unit)
	}
	return l
}

func (t *table) parse(line []byte, into *row) verdict {
	if bytes.Equal(line, t.header) {
		return heading
	}
	if isComment(line) {
		return malformed
	}
	if result := t.split(line); result != request {
		return result
	}
	if len(t.cells) <= slices.Max(t.at[:]) || len(t.cells[t.at[keyRole]]) == 0 {
		return malformed
	}
	// A cell past the header means that a separator inside a value has shifted the others.
	for _, cell := range t.cells[min(cmp.Or(t.width, len(t.cells)), len(t.cells)):] {
		if len(cell) > 0 {
			return malformed
		}
	}
	parsed := row{Record: Record{Key: xxhash.Sum64(t.cells[t.at[keyRole]])}}
	if i := t.at[sizeRole]; i >= 0 {
		var ok bool
		if parsed.Size, ok = parseSize(t.cells[i]); !ok {
			return malformed
		}
	}
	if i := t.at[timeRole]; i >= 0 {
		parsed.stamp = t.cells[i]
	}
	if i := t.at[clientRole]; i >= 0 {
		parsed.Client = xxhash.Sum64(t.cells[i])
	}
	*into = parsed
	return request
}

// split cuts a line into t.cells, trimmed and without their quotes, and returns
// request if its quotes are sound. Doubled quotes stay doubled: cells are only hashed.
func (t *table) split(line []byte) verdict {
	var quoting textio.Quoting
	t.cells, quoting = textio.AppendCells(t.cells[:0], line, t.separator)
	switch quoting {
	case textio.Unclosed:
		return unfinished
	case textio.Stray:
		return malformed
	}
	for i, cell := range t.cells {
		t.cells[i] = bytes.TrimSpace(cell)
	}
	return request
}
