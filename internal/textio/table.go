package textio

import (
	"encoding/csv"
	"iter"
	"strings"
)

// SplitRow cuts a table's row into cells, trimmed and without their quotes. The
// separator ' ' is any run of white space. If the quotes are not sound, it
// returns the cells before the fault, and false.
func SplitRow(row string, separator rune) (cells []string, sound bool) {
	if separator == ' ' {
		return strings.Fields(row), true
	}
	var err error
	if strings.Contains(row, `"`) {
		reader := csv.NewReader(strings.NewReader(row))
		reader.Comma, reader.TrimLeadingSpace = separator, separator != '\t'
		cells, err = reader.Read()
	} else {
		cells = strings.Split(row, string(separator))
	}
	for i := range cells {
		cells[i] = strings.TrimSpace(cells[i])
	}
	return cells, err == nil
}

// TableRows yields the cells of each row that holds something, with the number
// of its first line. A quoted cell may span lines. A line whose quotes are not
// sound yields nil.
func TableRows(text string, separator rune) iter.Seq2[int, []string] {
	const mostLines = 100 // in a row, so that a stray quote costs little
	return func(yield func(int, []string) bool) {
		for number := 1; text != ""; {
			line, rest, _ := strings.Cut(text, "\n")
			end, lines := len(line), 1
			for quotes := strings.Count(line, `"`); quotes%2 == 1 && rest != "" && lines < mostLines; lines++ {
				var more string
				more, rest, _ = strings.Cut(rest, "\n")
				end, quotes = end+1+len(more), quotes+strings.Count(more, `"`)
			}
			cells, sound := SplitRow(strings.TrimRight(text[:end], " "), separator)
			if !sound {
				cells, lines, rest = nil, 1, text[min(len(line)+1, len(text)):]
			}
			if (!sound || strings.Join(cells, "") != "") && !yield(number, cells) {
				return
			}
			number, text = number+lines, rest
		}
	}
}
