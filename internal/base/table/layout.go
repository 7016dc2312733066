package table

import (
	"regexp"
	"slices"

	"github.com/ndncache/ndncache/internal/base/textio"
)

const (
	sampleRows = 400 // decide the layout, besides comments
	titleRows  = 30  // may come before the header, besides comments
)

// Layout is what the first rows show.
type Layout struct {
	Separator byte
	// Grouped says that every row could as well be one number, such as 1,200.
	Grouped bool
	// Header has the headings, with any row of units below them joined on, as in
	// "size (kB)". It is nil if the table has none.
	Header     []string
	HeaderLine int
	Commented  bool // whether the header is written as a comment
	// Width is the number of headings, or else of cells in the usual row.
	Width int
	// Above has the titles and comments before the first row of data.
	Above []Row
	// Sample has the first rows of data.
	Sample []Row

	headerText string
	aside      []int // the lines of titles, the header and its units
	lastAside  int
}

// Column lists a column's values in the sample.
func (l *Layout) Column(column int) []string {
	values := make([]string, len(l.Sample))
	for i, row := range l.Sample {
		values[i] = Cell(row.Cells, column)
	}
	return values
}

// declaredSeparator is how a file tells a spreadsheet.
var declaredSeparator = regexp.MustCompile(`^"?(?i:sep)=([,;|\t])"?[,;\t]*(\n|$)`)

func sniff(head []byte, spec Spec) Layout {
	var chosen reading
	var l Layout
	if match := declaredSeparator.FindSubmatch(head); match != nil {
		chosen = read(head, match[1][0], spec)
		chosen.rows, l.aside = chosen.rows[1:], []int{1}
	} else {
		chosen, l.Grouped = chooseSeparator(head, spec)
	}
	l.Separator, l.Width = chosen.separator, chosen.width
	l.arrange(chosen)
	if len(l.aside) > 0 {
		l.lastAside = slices.Max(l.aside)
	}
	return l
}

// reading is the sample as one separator cuts it.
type reading struct {
	spec      Spec
	separator byte
	rows      []Row
	lower     []Row // those far enough down to be data

	width   int    // of the usual lower row
	steady  int    // lower rows of that width
	numeric []bool // by column: whether most values are numbers or dates
	texts   int    // the most cells of text in a lower row
}

func read(head []byte, separator byte, spec Spec) reading {
	s := reading{spec: spec, separator: separator}
	spec.Raw = true
	r := Reader{Layout: Layout{Separator: separator}, text: textio.TextOf("", head), spec: spec}
	for len(s.lower) < sampleRows && r.Next() {
		row := r.Row()
		s.rows = append(s.rows, row)
		if !row.Comment && row.Cells != nil {
			s.lower = append(s.lower, row)
		}
		if spec.Remarks { // whether a # starts a remark depends on the width
			r.Width = max(r.Width, len(row.Cells))
		}
	}
	if n := len(s.lower); n > 2 && IsTotal([]byte(s.lower[n-1].Cells[0])) {
		s.lower = s.lower[:n-1]
	}
	s.lower = s.lower[min(len(s.lower)/2, titleRows):]
	s.measure()
	return s
}

func (s *reading) measure() {
	widths := map[int]int{}
	var lead []int // by column: numbers less texts
	for _, row := range s.lower {
		n := len(row.Cells)
		widths[n]++
		if widths[n] > s.steady || widths[n] == s.steady && n > s.width {
			s.width, s.steady = n, widths[n]
		}
		lead = append(lead, make([]int, max(n-len(lead), 0))...)
		texts := 0
		for i, cell := range row.Cells {
			if isText(cell) {
				lead[i]--
				texts++
			} else if cell != "" {
				lead[i]++
			}
		}
		s.texts = max(s.texts, texts)
	}
	for _, n := range lead {
		s.numeric = append(s.numeric, n > 0)
	}
}

// inLower counts the cells of the lower rows that pass.
func (s *reading) inLower(pass func(cell string) bool) (n int) {
	for _, row := range s.lower {
		n += count(row.Cells, pass)
	}
	return n
}
