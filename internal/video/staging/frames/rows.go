package frames

import (
	"iter"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
)

// lines yields the lines that hold something, with their numbers. ffprobe's side
// data, which it appends to some rows, is left out.
func lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			line, _, _ = strings.Cut(line, "side_dat")
			filled := strings.ContainsFunc(line, func(r rune) bool {
				return r >= '0' && r <= '9' || !strings.ContainsRune(",;|\t \n\"\u00a0", r)
			})
			if filled && !yield(number, strings.TrimRight(line, "\n")) {
				return
			}
		}
	}
}

// isComment is false for a spreadsheet's errors, which start alike.
func isComment(line string) bool {
	line = strings.TrimSpace(strings.TrimPrefix(line, `"`))
	return strings.HasPrefix(line, "#") && !cellError.MatchString(line)
}

// The separators that are not themselves.
const (
	spaces    = ' ' // any run of white space
	oneColumn = 0
)

// split gives a line's cells, of which there is at least one, less any empty ones at the end.
func split(line string, separator rune) []string {
	if separator == oneColumn {
		return []string{strings.TrimSpace(strings.Trim(strings.TrimRight(line, ",;\t "), `" `))}
	}
	cells, _ := textio.SplitRow(line, separator) // what follows a stray quote counts as missing
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) == 0 {
		return []string{""}
	}
	return cells
}

// cell is empty for a column that the row lacks.
func cell(cells []string, column int) string {
	if column < 0 || column >= len(cells) {
		return ""
	}
	return cells[column]
}

// most reports whether more than half of the values pass.
func most(values []string, pass func(string) bool) bool {
	count := 0
	for _, value := range values {
		if pass(value) {
			count++
		}
	}
	return 2*count > len(values)
}
