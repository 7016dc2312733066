// Package table is the one reader of tables, as programs and spreadsheets save
// them. It settles the separator, the titles and the header once, from the first
// rows together, and then streams the rest without allocating. It also reads what
// tables share: numbers in any notation, and units in headings.
package table

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Spec is what a caller knows about its kind of table.
type Spec struct {
	// Known counts the cells of a row that are headings of this kind of table.
	Known func(cells []string) int
	// Comments are the marks besides # that make a line a comment.
	Comments string
	// Remarks allows a comment at the end of a row, after a space and #.
	Remarks bool
	// Wide says that there are at least two columns, so that 1,200 is never one cell.
	Wide bool
	// Raw makes Next give titles, headers, comments and totals too, as a file of
	// several tables needs.
	Raw bool
}

// Row is a row that has been kept.
type Row struct {
	Line    int
	Text    string   // as written
	Cells   []string // less the empty ones at the end; nil if a quote is out of place
	Comment bool
}

// Reader streams a table's rows. It passes over empty rows, comments, titles, the
// header and its repeats in joined files, and a last row of totals.
type Reader struct {
	Layout
	// Cells are the row's, trimmed and without their quotes. They last until the
	// next row, and there are none if a quote is out of place.
	Cells [][]byte
	// Line is the number of the row's first line.
	Line int

	text       *textio.Text
	spec       Spec
	written    []byte // the row
	joined     []byte // holds a row of several lines
	totalsLine int
}

// NewReader settles a table's layout from the start of its text.
func NewReader(text *textio.Text, spec Spec) *Reader {
	return &Reader{Layout: sniff(text.Ahead(textio.MaxLine), spec), text: text, spec: spec}
}

// Next moves to the next row, and is false at the end or on an error.
func (r *Reader) Next() bool {
	for {
		line, ok := r.text.Next()
		if !ok {
			return false
		}
		r.Line, r.written = r.text.Line(), line
		plain := len(line) > 0 && startsPlainly[line[0]]
		if !plain && IsBlank(line) {
			continue
		}
		comment := !plain && r.isComment(line)
		if comment && !r.spec.Raw {
			continue
		}
		r.split(comment)
		if r.spec.Raw || !r.passesOver() {
			return true
		}
	}
}

func (r *Reader) passesOver() bool {
	if r.Line <= r.lastAside {
		return slices.Contains(r.aside, r.Line)
	}
	if string(r.written) == r.headerText {
		return true
	}
	if len(r.Cells) < 2 || !IsTotal(r.Cells[0]) {
		return false
	}
	r.written = bytes.Clone(r.written) // looking ahead moves the buffer
	r.split(true)
	if slices.ContainsFunc(r.Strings()[1:], isText) || !IsBlank(r.text.Ahead(textio.MaxLine)) {
		return false
	}
	r.totalsLine = r.Line
	return true
}

// split fills in the cells. Unless the row is whole, a quoted cell may go on in the next lines.
func (r *Reader) split(whole bool) {
	if r.spec.Remarks {
		r.written = r.cutRemark(r.written)
	}
	var state quoting
	r.Cells, state = appendCells(r.Cells[:0], r.written, r.Separator)
	if state == unclosed && !whole && r.continueRow() {
		r.split(true)
		return
	}
	if state != sound {
		r.Cells = r.Cells[:0]
	}
}

// continueRow finishes a row with a line break inside quotes. If the next lines
// do not make it whole it leaves them, so that a stray quote costs one row.
func (r *Reader) continueRow() bool {
	const mostBytes, mostLines = 64 << 10, 100
	r.joined = append(r.joined[:0], r.written...) // looking ahead moves the buffer
	r.written = r.joined
	if string(r.written) == textio.LongLine {
		return false
	}
	lines, state := 0, unclosed
	for line := range bytes.Lines(r.text.Ahead(mostBytes)) {
		lines++
		if bytes.IndexByte(line, '"') >= 0 {
			_, state = appendCells(nil, append([]byte{'"'}, line...), r.Separator) // the line starts inside the quotes
		}
		if state != unclosed || lines == mostLines {
			break
		}
	}
	if state != sound {
		return false
	}
	for range lines {
		line, _ := r.text.Next() // these lines are in the buffer
		r.joined = append(append(r.joined, '\n'), line...)
	}
	r.written = r.joined
	return true
}

// cutRemark drops a comment at the end of a row, but not the # of "circuit #12".
func (r *Reader) cutRemark(line []byte) []byte {
	const mostMarks = 8 // that are tried, so that a line of them costs little
	for at, tried := 0, 0; tried < mostMarks; tried++ {
		next := bytes.IndexByte(line[min(at+1, len(line)):], '#')
		if next < 0 {
			break
		}
		at += 1 + next
		if line[at-1] != ' ' && line[at-1] != '\t' {
			continue
		}
		cells, state := appendCells(nil, line[:at], r.Separator)
		if state != sound {
			continue
		}
		if r.Separator == Spaces || r.Separator == OneColumn {
			return line[:at]
		}
		last := string(cells[len(cells)-1])
		numbering := at+1 < len(line) && isDigits(string(line[at+1])) && isText(last)
		shiftsCells := bytes.IndexByte(line[at:], r.Separator) >= 0 && len(cells) < r.Width
		if !numbering && !shiftsCells {
			return line[:at]
		}
	}
	return line
}

func (r *Reader) isComment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	if len(line) > 1 && line[0] == r.Separator && line[1] != ' ' {
		return false // an empty first column
	}
	return IsComment(line) || len(line) > 0 && strings.IndexByte(r.spec.Comments, line[0]) >= 0
}

// Strings returns a copy of all the row's cells, or nil if a quote is out of place.
func (r *Reader) Strings() []string {
	if len(r.Cells) == 0 {
		return nil
	}
	cells := make([]string, len(r.Cells))
	for i, cell := range r.Cells {
		cells[i] = string(cell)
	}
	return cells
}

// Row returns a copy of the row.
func (r *Reader) Row() Row {
	cells := r.Strings()
	for len(cells) > 1 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return Row{Line: r.Line, Text: string(r.written), Cells: cells, Comment: r.isComment(r.written)}
}

// Err is why Next returned false, if the table did not simply end.
func (r *Reader) Err() error { return r.text.Err() }

// Notices says which lines so far were left out, but for comments and the header.
func (r *Reader) Notices() (notices []string) {
	for _, row := range r.Above {
		if !row.Comment {
			notices = append(notices, fmt.Sprintf("took line %d, %s, for a title", row.Line, words.Quote(row.Text)))
		}
	}
	if r.totalsLine > 0 {
		notices = append(notices, fmt.Sprintf("line %d sums up the others, and is left out", r.totalsLine))
	}
	return notices
}
