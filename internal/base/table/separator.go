package table

import (
	"slices"
	"strings"
)

// marks are the separators besides spaces. Of two that fit alike the earlier wins,
// since a comma may be a decimal mark.
const marks = "\t;|,"

// chooseSeparator picks the one that gives the fullest known header, or else the
// one that best cuts the rows.
func chooseSeparator(head []byte, spec Spec) (chosen reading, grouped bool) {
	whole := read(head, OneColumn, spec)
	var marked []reading
	for _, separator := range []byte(marks) {
		if slices.Contains(head, separator) {
			marked = append(marked, read(head, separator, spec))
		}
	}
	spaced := read(head, Spaces, spec)
	chosen, headed := byHeader(append(slices.Clip(marked), spaced))
	found := headed
	if !found {
		chosen, found = byRows(marked, spaced)
	}
	if !found {
		return whole, false
	}
	if spec.Wide {
		return chosen, false
	}
	return oneNumberOrTwo(chosen, whole, headed)
}

func isSplit(row Row) bool { return len(row.Cells) > 1 }

func (s *reading) splitsMost() bool { return Most(s.lower, isSplit) }

func byHeader(readings []reading) (best reading, found bool) {
	most := 1 // one known word may be chance
	for _, s := range readings {
		oneNumber := slices.Equal(s.numeric, []bool{true}) // under a heading such as "Size, bytes"
		if oneNumber || s.separator == Spaces && !s.splitsMost() {
			continue
		}
		if header := s.findHeader(); header.known > most {
			best, most, found = s, header.known, true
		}
	}
	return best, found
}

// byRows prefers the mark that sets the most numbers apart.
func byRows(marked []reading, spaced reading) (best reading, found bool) {
	most := -1
	for _, s := range marked {
		if numbers := s.inLower(IsNumber); s.splitsMost() && numbers > most {
			best, most, found = s, numbers, true
		}
	}
	if spaced.splitsMost() && (!found || spaced.beats(best)) {
		return spaced, true
	}
	return best, found
}

// beats reports whether spaces separate the cells, though most rows have a mark too.
func (s *reading) beats(marked reading) bool {
	if s.steady < marked.steady {
		return false
	}
	if marked.separator == '\t' {
		// Tabs that only line the columns up leave empty cells, or several numbers in one.
		return s.steady > marked.steady || marked.inLower(func(cell string) bool { return cell == "" || isSeveralNumbers(cell) }) > 0
	}
	holdsMark := func(cell string) bool { return strings.IndexByte(cell, marked.separator) >= 0 && !IsNumber(cell) }
	switch {
	case s.inLower(holdsMark) == 0:
		return true // every mark is inside a number
	case s.inLower(IsNumber) <= marked.inLower(IsNumber):
		return false
	}
	// "Leeds,UK Paris,FR 3" has marks in names, but "PoP 1,PoP 2" has spaces in them.
	return s.numeric[0] || slices.ContainsFunc(s.lower, func(row Row) bool { return holdsMark(row.Cells[0]) })
}

func isSeveralNumbers(cell string) bool {
	parts := strings.Fields(cell)
	return len(parts) > 1 && !IsGrouped(cell) && count(parts, IsNumber) == len(parts)
}

// oneNumberOrTwo allows for a separator that only ever marks thousands, as in 1,200.
// A number without it shows one column, and so does a title or a heading that it
// does not cut into known ones.
func oneNumberOrTwo(split, whole reading, headed bool) (chosen reading, grouped bool) {
	sure := false
	for _, row := range split.rows {
		switch {
		case row.Comment:
		case !isSplit(row):
			sure = sure || !headed || IsNumber(Cell(row.Cells, 0))
		case IsGrouped(strings.Trim(row.Text, `" `)):
			grouped = true
		case slices.ContainsFunc(row.Cells, IsNumber) || split.separator != Spaces:
			return split, false
		default:
			sure = sure || !headed
		}
	}
	if grouped && sure {
		return whole, false
	}
	return split, grouped
}
