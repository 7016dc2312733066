package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// header is a row that could name the columns.
type header struct {
	index int // in the reading's rows; -1 if there is none
	cells []string
	known int
}

// arrange sorts the rows of a reading into titles, the header and data.
func (l *Layout) arrange(s reading) {
	h := s.findHeader()
	start := h.index + 1 // from which all rows are data
	if h.index < 0 {
		start = s.firstData()
		h = s.unknownHeader(start)
	}
	if h.index >= 0 {
		row := s.rows[h.index]
		l.Header, l.HeaderLine, l.Width, l.headerText = h.cells, row.Line, len(h.cells), row.Text
		l.Commented, l.aside = row.Comment, append(l.aside, row.Line)
	}
	for i, row := range s.rows {
		switch {
		case i == h.index, row.Comment && len(l.Sample) > 0, row.Text == l.headerText:
		case h.index >= 0 && i == h.index+1 && s.isUnits(row, h):
			l.addUnits(row)
		case row.Comment:
			l.Above = append(l.Above, row)
		case i < start && !s.isDataAbove(i, h):
			l.Above = append(l.Above, row)
			l.aside = append(l.aside, row.Line)
		default:
			l.Sample = append(l.Sample, row)
		}
	}
}

// findHeader finds the row with the most known headings, and of equals the one
// that is nearest above the data.
func (s *reading) findHeader() header {
	best := header{index: -1}
	passed, belowData := 0, false
	for i, row := range s.rows {
		if passed == titleRows {
			break
		}
		if !row.Comment {
			passed++
		}
		if best.index >= 0 && i == best.index+1 && s.isUnits(row, best) {
			continue
		}
		cells := s.headings(row)
		h := header{index: i, cells: cells, known: s.spec.Known(cells)}
		switch {
		case !s.couldHead(h, belowData):
			belowData = belowData || s.fits(row)
		case best.index < 0, !belowData && h.known >= best.known && s.clashes(h.cells), best.known == 1 && h.known > 1:
			best = h
		default:
			belowData = belowData || s.fits(row)
		}
	}
	return best
}

// couldHead weighs a row's known headings against the signs that it is data or a title.
func (s *reading) couldHead(h header, belowData bool) bool {
	row, several := s.rows[h.index], h.known > 1
	switch {
	case h.known == 0, len(h.cells) < min(s.width, 2):
		return false
	case row.Comment:
		prose := 2*h.known < len(h.cells) && !s.clashes(h.cells) || !several && len(h.cells) > 2
		return !belowData && !prose && !slices.ContainsFunc(h.cells, LooksNumeric) && s.linesUp(row, h.cells, true)
	case s.separator == Spaces && !s.linesUp(row, h.cells, false):
		return false
	case slices.ContainsFunc(h.cells, LooksNumeric):
		return several && s.clashes(h.cells)
	case s.clashes(h.cells):
		return true
	case slices.Contains(s.numeric, true):
		return several && !belowData
	}
	// Among rows of text alone, names such as "a" and "node1" are data if they come again.
	return (several || !belowData) && !s.recurs(h.index, func(cell string) bool {
		last, _ := utf8.DecodeLastRuneInString(cell)
		return len(cell) == 1 || unicode.IsDigit(last)
	})
}

// linesUp reports whether there is a heading for each column. There may be more,
// for columns that are empty, where that cannot be a sentence's doing.
func (s *reading) linesUp(row Row, cells []string, comment bool) bool {
	loose := s.separator == Spaces && !wideGap.MatchString(strings.TrimSpace(row.Text))
	if len(cells) > s.width {
		return !loose || !comment && s.spec.Known(cells) == len(cells)
	}
	return len(cells) == s.width || !comment && s.spec.Known(cells) == len(cells)
}

// clashes reports whether a row has text where the data has numbers.
func (s *reading) clashes(cells []string) bool {
	for i, cell := range cells[:min(len(cells), len(s.numeric))] {
		if s.numeric[i] && isText(cell) {
			return true
		}
	}
	return false
}

// fits reports whether a row is shaped like the data.
func (s *reading) fits(row Row) bool {
	switch {
	case row.Comment:
		return false
	case row.Cells == nil:
		return true // its reader reports the quote
	case s.separator == Spaces && count(row.Cells, isText) > s.texts:
		return s.width == len(row.Cells) && count(row.Cells, LooksNumeric) > 1
	case s.width == 1 && !slices.Contains(s.numeric, true):
		hasSpace := func(cell string) bool { return strings.Contains(cell, " ") }
		return !hasSpace(row.Cells[0]) || s.inLower(hasSpace) > 0
	case !slices.Contains(s.numeric, true):
		return isSplit(row)
	}
	for i, cell := range row.Cells[:min(len(row.Cells), len(s.numeric))] {
		if s.numeric[i] && LooksNumeric(cell) {
			return true
		}
	}
	return false
}

// recurs reports whether one of a row's cells that pass is in some other row too.
func (s *reading) recurs(index int, pass func(cell string) bool) bool {
	own := map[string]bool{}
	for _, cell := range s.rows[index].Cells {
		own[cell] = cell != "" && pass(cell)
	}
	return slices.ContainsFunc(s.rows[index+1:], func(row Row) bool {
		return row.Text != s.rows[index].Text && s.fits(row) && slices.ContainsFunc(row.Cells, func(cell string) bool { return own[cell] })
	})
}

// isData reports whether a row fits, or shares a value with one that does.
func (s *reading) isData(index int) bool {
	row := s.rows[index]
	return s.fits(row) || !row.Comment && len(row.Cells) <= len(s.numeric) && s.recurs(index, func(string) bool { return true })
}

// isDataAbove reports whether a row above the header is data, as in joined files.
// A setting such as "fps,25" is not.
func (s *reading) isDataAbove(index int, h header) bool {
	row := s.rows[index]
	setting := len(row.Cells) <= 2 && isText(Cell(row.Cells, 0)) && !s.recurs(index, isText)
	return index < h.index && s.fits(row) && len(row.Cells) == s.width && !setting
}

// firstData is the index of the first row of data in a table with no known header.
func (s *reading) firstData() int {
	passed := 0
	for i, row := range s.rows {
		if row.Comment {
			continue
		}
		if s.isData(i) {
			return i
		}
		passed++
		if passed == titleRows {
			break
		}
	}
	return 0
}

// unknownHeader takes the last row above the data for a header, if it has text
// where they have numbers.
func (s *reading) unknownHeader(start int) header {
	for i, row := range slices.Backward(s.rows[:start]) {
		if row.Comment {
			continue
		}
		cells := s.headings(row)
		linesUp := len(cells) == s.width || s.separator != Spaces && len(row.Cells) > s.width
		if linesUp && s.clashes(cells) {
			return header{index: i, cells: cells}
		}
		break
	}
	return header{index: -1}
}

var (
	wideGap    = regexp.MustCompile(`\s*\t\s*|\s{2,}`)
	beforeUnit = regexp.MustCompile(`\s+([\[(])`)
)

// headings cuts a row as a header, which may be a comment, and whose headings may
// hold spaces where they are lined up with more.
func (s *reading) headings(row Row) []string {
	cells, text := row.Cells, strings.TrimSpace(row.Text)
	if row.Comment && !strings.HasPrefix(text, "#"+string(s.separator)) || row.Comment && s.separator == Spaces {
		text = strings.TrimLeft(text, "#% ")
		cells = nil
		for _, cell := range Split(nil, []byte(text), s.separator) {
			cells = append(cells, string(cell))
		}
	}
	switch {
	case s.separator != Spaces && (s.separator != '\t' || len(cells) > 1), len(cells) == s.width && !beforeUnit.MatchString(text):
		return cells
	case wideGap.MatchString(text):
		return wideGap.Split(text, -1)
	}
	return strings.Fields(beforeUnit.ReplaceAllString(text, "$1"))
}

var unitCell = regexp.MustCompile(`^[\[(]?(?i:|-|#|[mnuµ]?s|sec|seconds|[kmg]?(?:bits?|bytes?|i?b)(?:/s)?|db)[\])]?$`)

// isUnits reports whether a row holds only units, over columns of numbers.
func (s *reading) isUnits(row Row, h header) bool {
	if row.Comment || len(row.Cells) > len(h.cells) || s.separator == Spaces && len(row.Cells) != len(h.cells) {
		return false
	}
	return count(row.Cells, unitCell.MatchString) == len(row.Cells) && s.clashes(row.Cells)
}

func (l *Layout) addUnits(row Row) {
	l.Header = slices.Clone(l.Header)
	for i, unit := range row.Cells {
		unit = strings.Trim(unit, "[]()-#")
		if unit != "" {
			l.Header[i] += " (" + unit + ")"
		}
	}
	l.aside = append(l.aside, row.Line)
}
