package topology

import (
	"iter"
	"strings"
)

// noBreakSpace stands for a space in text that was copied from a web page.
const noBreakSpace = "\u00a0"

// rows yields the numbered lines that hold something, trimmed and without
// comments. A comment starts a line or follows a space, as names may hold "#".
func rows(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			line = " " + strings.ReplaceAll(line, noBreakSpace, " ")
			for _, mark := range []string{" #", "\t#"} {
				line, _, _ = strings.Cut(line, mark)
			}
			line = strings.TrimSpace(line)
			if line != "" && line[0] != ';' && !yield(number, line) {
				return
			}
		}
	}
}
