package forecast

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// hintColumns says where a hint's fields are; -1 is nowhere.
type hintColumns struct{ item, requests, size, origin int }

func findHintColumns(header []string) hintColumns {
	find := func(names ...string) int {
		for _, name := range names {
			if i := slices.IndexFunc(header, func(cell string) bool { return !strings.Contains(cell, ":") && table.ReadHeading(cell).Name == name }); i >= 0 {
				return i
			}
		}
		return -1
	}
	return hintColumns{find("item", "key", "url", "name"), find("requests", "expectedrequests", "count", "views"), find("size"), find("origin")}
}

func (c hintColumns) uses() []table.Use {
	return []table.Use{{Role: "item", Column: c.item}, {Role: "requests", Column: c.requests}, {Role: "size", Column: c.size}, {Role: "origin", Column: c.origin}}
}

func knownHintHeadings(cells []string) (n int) {
	for _, use := range findHintColumns(cells).uses() {
		if use.Column >= 0 {
			n++
		}
	}
	return n
}

// readHintTable reads hints from a table. It returns nil for text that has no heading of items.
func readHintTable(path string, text []byte) (*writtenHints, error) {
	rows := table.NewReader(textio.TextOf(path, text), table.Spec{Known: knownHintHeadings})
	columns := findHintColumns(rows.Header)
	if columns.item < 0 || rows.Commented {
		return nil, nil
	}
	var lines []int
	written := &writtenHints{fault: func(n int, field string, err error) error {
		return fmt.Errorf("%s:%d: %s: %w", path, lines[n], field, err)
	}}
	sheet := hintSheet{columns, rows.Header, rows.Notation(columns.requests, columns.size)}
	for rows.Next() {
		if len(lines) == maxHints {
			return nil, fmt.Errorf("%s:%d: the table is over the limit of %d hints: keep those of the most popular items", path, rows.Line, maxHints)
		}
		hint, err := sheet.read(rows.Row().Cells)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, rows.Line, err)
		}
		written.hints, lines = append(written.hints, hint), append(lines, rows.Line)
	}
	for _, notice := range append(rows.Notices(), table.Describe(rows.Header, columns.uses())) {
		written.notices = append(written.notices, path+": "+notice)
	}
	return written, rows.Err()
}

type hintSheet struct {
	hintColumns
	header   []string
	notation table.Notation
}

func (s hintSheet) read(cells []string) (hint writtenHint, err error) {
	switch {
	case cells == nil:
		return hint, table.ErrQuote
	case len(cells) > len(s.header):
		return hint, errors.New("the row has more cells than the header: put quotes round any value that holds the separator")
	}
	hint.Item, hint.Origin = table.Cell(cells, s.item), table.Cell(cells, s.origin)
	if text := table.Cell(cells, s.requests); text != "" {
		requests, err := s.notation.Parse(text, true)
		if err != nil {
			return hint, fmt.Errorf("requests: %w", err)
		}
		hint.Requests = &requests
	}
	if text := table.Cell(cells, s.size); text != "" {
		size, err := s.parseSize(text)
		if err != nil {
			return hint, fmt.Errorf("size: %w", err)
		}
		hint.Size = (*units.Size)(&size)
	}
	return hint, nil
}

// parseSize reads a number in the cell's own unit, or else in the heading's.
func (s hintSheet) parseSize(text string) (int64, error) {
	number := strings.TrimRight(text, "BbiIkKmMgGtT \u00a0")
	unit := table.Heading{Unit: strings.TrimSpace(text[len(number):])}
	if unit.Unit == "" {
		unit = table.ReadHeading(s.header[s.size])
	}
	factor, known := unit.Bytes()
	if unit.Unit == "" {
		factor, known = 1, true
	}
	if !known {
		return 0, fmt.Errorf("%s is no unit of size: write one such as kB, MB or GiB", words.Quote(unit.Unit))
	}
	value, err := s.notation.Parse(number, factor == 1)
	if err == nil && math.Abs(value*factor) > units.MaxSize {
		err = fmt.Errorf("%s is over the limit of 1 PiB", words.Quote(text))
	}
	return int64(math.Round(value * factor)), err
}
