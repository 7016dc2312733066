package table

import (
	"bytes"
	"errors"
	"regexp"
	"unicode/utf8"
)

// The separators that do not stand for themselves.
const (
	Spaces    = ' ' // any run of spaces and tabs
	OneColumn = 0
)

// ErrQuote explains a row that has no cells.
var ErrQuote = errors.New(`a quote is out of place: put a cell that holds one in quotes, and double the one inside, as in "19"" rack"`)

// quoting is the state of a row's quotes. A quote is special only at the start of
// a cell, so 19" rack is sound.
type quoting int

const (
	sound    quoting = iota
	unclosed         // the row ends inside a quoted cell, which may go on in the next line
	stray            // text follows a closing quote
)

// Split appends the cells of one line, for a format that names its own columns.
// It appends none if a quote is out of place.
func Split(cells [][]byte, line []byte, separator byte) [][]byte {
	all, state := appendCells(cells, line, separator)
	if state != sound {
		return cells
	}
	return all
}

// appendCells cuts a row into parts of itself, so it allocates only for a cell
// with doubled quotes. If the quotes are not sound, the cells stop before the fault.
func appendCells(cells [][]byte, row []byte, separator byte) ([][]byte, quoting) {
	if separator == OneColumn {
		row = trimSeparators(row)
	}
	for i := 0; i <= len(row); i++ {
		for i < len(row) && (row[i] == ' ' || row[i] == '\t' && separator != '\t') {
			i++
		}
		if i == len(row) && separator == Spaces && len(cells) > 0 {
			break
		}
		if i == len(row) || row[i] != '"' {
			end := cellEnd(row, i, separator)
			cells = append(cells, trim(row[i:end]))
			i = end
			continue
		}
		cell, closing := unquote(row[i+1:])
		if closing < 0 {
			return cells, unclosed
		}
		after := i + 1 + closing + 1
		i = cellEnd(row, after, separator)
		if len(trim(row[after:i])) > 0 {
			return cells, stray
		}
		cells = append(cells, trim(cell))
	}
	return cells, sound
}

// trimSeparators drops the empty cells that a spreadsheet saves beside one column.
func trimSeparators(row []byte) []byte {
	for len(row) > 0 && !startsPlainly[row[len(row)-1]] && bytes.IndexByte([]byte(",;\t "), row[len(row)-1]) >= 0 {
		row = row[:len(row)-1]
	}
	return row
}

func cellEnd(row []byte, i int, separator byte) int {
	switch separator {
	case OneColumn:
		return len(row)
	case Spaces:
		for i < len(row) && row[i] != ' ' && row[i] != '\t' {
			i++
		}
	default:
		for i < len(row) && row[i] != separator {
			i++
		}
	}
	return i
}

// unquote reads the text after an opening quote, and finds the closing one, or -1.
func unquote(text []byte) (cell []byte, closing int) {
	doubled := false
	for at := 0; ; at += 2 {
		next := bytes.IndexByte(text[at:], '"')
		if next < 0 {
			return nil, -1
		}
		at += next
		if at+1 < len(text) && text[at+1] == '"' {
			doubled = true
			continue
		}
		if doubled {
			return bytes.ReplaceAll(text[:at], []byte(`""`), []byte(`"`)), at
		}
		return text[:at], at
	}
}

func trim(cell []byte) []byte {
	if len(cell) > 0 && isVisibleASCII(cell[0]) && isVisibleASCII(cell[len(cell)-1]) {
		return cell
	}
	return bytes.TrimSpace(cell)
}

func isVisibleASCII(b byte) bool { return b > ' ' && b < utf8.RuneSelf }

// startsPlainly has the first bytes of lines that are neither blank nor comments.
var startsPlainly = func() (plain [256]bool) {
	for _, b := range []byte("0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ/") {
		plain[b] = true
	}
	return plain
}()

// IsBlank reports whether text holds nothing, as a spreadsheet's empty row does,
// or only a rule of dashes or the fence of a pasted block.
func IsBlank(text []byte) bool {
	if len(text) > 0 && startsPlainly[text[0]] {
		return false
	}
	ruled := false
	for _, r := range string(text) {
		switch r {
		case ' ', '\t', '\n', ',', ';', '"', '|', '\u00a0':
		case '-', '=', '+':
			ruled = true
		default:
			return r == '`' && fence.Match(text)
		}
	}
	return !ruled || bytes.Contains(text, []byte("---")) || bytes.Contains(text, []byte("==="))
}

var fence = regexp.MustCompile("^\\s*```\\w*\\s*$")

var cellError = regexp.MustCompile(`^#(?:N/A|[A-Z/0]+[!?])`)

// IsComment reports whether a line starts with #, but is no spreadsheet's error
// such as #DIV/0!.
func IsComment(line []byte) bool {
	line = bytes.TrimPrefix(line, []byte(`"`))
	return len(line) > 0 && line[0] == '#' && !cellError.Match(line)
}

// IsTotal reports whether a cell is the label of a row that sums up others.
func IsTotal(cell []byte) bool {
	const shortest, longest = len("sum"), len("grand totals:")
	if len(cell) < shortest || len(cell) > longest || cell[0] < 'A' {
		return false
	}
	var lower [longest]byte
	for i, b := range cell {
		lower[i] = b | ('a' - 'A') // which leaves spaces and colons as they are
	}
	switch string(bytes.TrimSuffix(lower[:len(cell)], []byte(":"))) {
	case "total", "totals", "grand total", "grand totals", "subtotal", "subtotals", "sub total", "sum", "summe", "gesamt", "mean", "average":
		return true
	}
	return false
}

// Cell is cells[column], or empty for a column that the row lacks.
func Cell[T string | []byte](cells []T, column int) (cell T) {
	if column < 0 || column >= len(cells) {
		return cell
	}
	return cells[column]
}

// Most reports whether more than half of the values pass.
func Most[T any](values []T, pass func(T) bool) bool { return 2*count(values, pass) > len(values) }

func count[T any](values []T, pass func(T) bool) (n int) {
	for _, value := range values {
		if pass(value) {
			n++
		}
	}
	return n
}
