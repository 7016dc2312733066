// Package words writes the small parts of messages for people: quoted input,
// counts, shares and suggestions.
package words

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Quote makes a user's text safe and short enough for a message.
func Quote(text string) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(text[:longest], "")) + "..."
	}
	return strconv.Quote(text)
}

// Printable keeps a user's text from steering a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}

// Percent writes a share to a tenth of a percent.
func Percent(share float64) string { return strconv.FormatFloat(100*share, 'f', 1, 64) + "%" }

// Count writes a number with its noun, as in "1 link" and "2 links".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(int64(n), 10) + " " + noun
}

// longestSlip, in bytes, bounds the time to compare two words, which is quadratic.
const longestSlip = 256

// Suggest is the remedy for an unknown word: the nearest known one if it looks
// like a slip, and otherwise the choices.
func Suggest(word string, known []string) string {
	const listed = 24
	best, least := "", min(len(word)/4+1, 3)+1
	for _, candidate := range known {
		if gap := len(candidate) - len(word); max(gap, -gap) < least && len(word) < longestSlip {
			if d := editDistance(strings.ToLower(word), strings.ToLower(candidate)); d < least && d < len(word) {
				best, least = candidate, d
			}
		}
	}
	switch {
	case best != "":
		return "did you mean " + Quote(best) + "?"
	case len(known) == 0:
		return "there are none to choose from"
	case len(known) > listed:
		known = append(slices.Clone(known[:3]), "...")
	}
	return "use one of " + strings.Join(known, ", ")
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
