package textio

import (
	"iter"
	"strings"
)

// Quoting is the state of a row's quotes.
type Quoting int

// A quote is special only at the start of a cell, so 19" rack is sound.
const (
	Sound    Quoting = iota
	Unclosed         // the row ends inside a quoted cell, which may go on in the next line
	Stray            // text follows a closing quote
)

// AppendCells cuts a row into parts of itself, so it allocates nothing once cells
// has room. A cell loses its outer quotes, but keeps doubled ones and any white
// space at its end. The separator ' ' is any run of spaces and tabs. If the quotes
// are not sound, the cells stop before the fault.
func AppendCells[T string | []byte](cells []T, row T, separator byte) ([]T, Quoting) {
	for i := 0; i <= len(row); i++ {
		for i < len(row) && (row[i] == ' ' || row[i] == '\t' && separator != '\t') {
			i++
		}
		start, end := i, -1
		if i < len(row) && row[i] == '"' {
			for start, i = i+1, i+1; end < 0; i++ {
				switch {
				case i >= len(row):
					return cells, Unclosed
				case row[i] != '"':
				case i+1 < len(row) && row[i+1] == '"':
					i++
				default:
					end = i
				}
			}
		}
		for i < len(row) && row[i] != separator && (separator != ' ' || row[i] != '\t') {
			i++
		}
		if end < 0 {
			end = i
		} else if end+1 < i && strings.TrimSpace(string(row[end+1:i])) != "" {
			return cells, Stray
		}
		cells = append(cells, row[start:end])
	}
	return cells, Sound
}

// SplitRow is AppendCells with each cell as its writer meant it: trimmed, and with
// single quotes for doubled ones. The separator is ASCII; with ' ', any white space
// separates cells and quotes mean nothing.
func SplitRow(row string, separator rune) ([]string, Quoting) {
	if separator == ' ' {
		return strings.Fields(row), Sound
	}
	cells, quoting := AppendCells(make([]string, 0, strings.Count(row, string(separator))+1), row, byte(separator))
	for i, cell := range cells {
		cells[i] = strings.ReplaceAll(strings.TrimSpace(cell), `""`, `"`)
	}
	return cells, quoting
}

// TableRows yields the cells of each row that holds something, with the number
// of its first line. A quoted cell may span lines. A line whose quotes are not
// sound yields nil.
func TableRows(text string, separator rune) iter.Seq2[int, []string] {
	const mostLines = 100 // in a row, so that a stray quote costs little
	return func(yield func(int, []string) bool) {
		for number := 1; text != ""; {
			line, afterLine, _ := strings.Cut(text, "\n")
			cells, quoting := SplitRow(line, separator)
			rest, lines := afterLine, 1
			for ; quoting == Unclosed && rest != "" && lines < mostLines; lines++ {
				line, rest, _ = strings.Cut(rest, "\n")
				_, quoting = SplitRow(`"`+line, separator) // the line starts inside the quotes
			}
			if quoting != Sound {
				cells, rest, lines = nil, afterLine, 1
			} else if lines > 1 {
				cells, _ = SplitRow(text[:len(text)-len(rest)], separator)
			}
			if (quoting != Sound || strings.Join(cells, "") != "") && !yield(number, cells) {
				return
			}
			number, text = number+lines, rest
		}
	}
}
