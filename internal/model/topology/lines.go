package topology

import (
	"iter"
	"strings"
)

// rows yields the numbered lines that hold something, trimmed and without
// comments. A comment starts a line or follows a space, as names may hold "#".
func rows(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			line = " " + line
			for _, mark := range []string{" #", "\t#"} {
				line, _, _ = strings.Cut(line, mark)
			}
			if line = strings.TrimSpace(line); line != "" && line[0] != ';' && !yield(number, line) {
				return
			}
		}
	}
}
