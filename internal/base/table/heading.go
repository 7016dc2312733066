package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/ndncache/ndncache/internal/base/words"
)

// Plain keeps a heading's letters and digits, in lower case.
func Plain(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, width.Fold.String(heading))
}

var camelCase = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

// Words cuts a heading into its words, in lower case: "frameSize [kB]" has
// frame, size and kb.
func Words(heading string) []string {
	var all []string
	for _, part := range strings.FieldsFunc(width.Fold.String(heading), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		if part != strings.ToLower(part) && !isUnit(part) {
			part = camelCase.ReplaceAllString(part, "$1 $2")
		}
		all = append(all, strings.Fields(strings.ToLower(part))...)
	}
	return all
}

// Heading is a column's name, and the unit that it gives.
type Heading struct {
	Name string // as Plain gives it
	Unit string // as written; empty if there is none
}

var (
	bracketedUnit = regexp.MustCompile(`^(.*?[\pL\d].*?)\s*[\[(]\s*(?i:in )?([^\])]*?)\s*[\])]$`)
	trailingUnit  = regexp.MustCompile(`^(.+?)(?:[ _,/-]+(?i:in[ _])?(\pL+)|([KMGTk]i?B|Ms|Us|Ns|Bytes|Seconds))$`)
)

// ReadHeading reads "size (kB)", "size_kb", "sizeKB" and "size in kB" alike. Any
// text in brackets at the end counts as a unit, known or not.
func ReadHeading(text string) Heading {
	text = strings.Join(strings.Fields(width.Fold.String(text)), " ")
	if match := bracketedUnit.FindStringSubmatch(text); match != nil {
		return Heading{Plain(match[1]), match[2]}
	}
	if match := trailingUnit.FindStringSubmatch(text); match != nil && isUnit(match[2]+match[3]) {
		return Heading{Plain(match[1]), match[2] + match[3]}
	}
	return Heading{Name: Plain(text)}
}

var (
	byteUnits = map[string]float64{
		"b": 1, "byte": 1, "octet": 1, "bit": 1.0 / 8, "kbit": 1e3 / 8, "mbit": 1e6 / 8,
		"kb": 1e3, "kbyte": 1e3, "kilobyte": 1e3, "mb": 1e6, "mbyte": 1e6, "megabyte": 1e6, "gb": 1e9, "gbyte": 1e9, "gigabyte": 1e9, "tb": 1e12,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
	secondUnits = map[string]float64{
		"s": 1, "sec": 1, "second": 1, "ms": 1e-3, "msec": 1e-3, "milli": 1e-3, "millisecond": 1e-3,
		"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "micro": 1e-6, "microsecond": 1e-6,
		"ns": 1e-9, "nsec": 1e-9, "nano": 1e-9, "nanosecond": 1e-9,
		"min": 60, "minute": 60, "h": 3600, "hour": 3600, "day": 86400,
	}
)

func lookUp(known map[string]float64, unit string) (factor float64, ok bool) {
	unit = strings.ToLower(strings.ReplaceAll(unit, " ", ""))
	factor, ok = known[unit]
	if !ok && len(unit) > len("bit") {
		factor, ok = known[strings.TrimSuffix(unit, "s")]
	}
	return factor, ok
}

// Bytes is the size of the heading's unit, if that is one of size.
func (h Heading) Bytes() (factor float64, ok bool) { return lookUp(byteUnits, h.Unit) }

// Seconds is the length of the heading's unit, if that is one of time.
func (h Heading) Seconds() (factor float64, ok bool) { return lookUp(secondUnits, h.Unit) }

func isUnit(text string) bool {
	_, ofSize := Heading{Unit: text}.Bytes()
	_, ofTime := Heading{Unit: text}.Seconds()
	return ofSize || ofTime
}

// Use is a column that a caller reads, and what for.
type Use struct {
	Role   string
	Column int // from 0; negative if the table has none for the role
}

// Describe says which of a header's columns are read, and which are not.
func Describe(header []string, uses []Use) string {
	const mostListed = 40
	var used, unused []string
	for _, use := range uses {
		if heading := Cell(header, use.Column); heading != "" {
			used = append(used, use.Role+"="+words.Quote(heading))
		} else if use.Column >= 0 {
			used = append(used, fmt.Sprintf("%s=%d", use.Role, use.Column+1))
		}
	}
	for i, heading := range header {
		if heading != "" && !slices.ContainsFunc(uses, func(use Use) bool { return use.Column == i }) {
			unused = append(unused, words.Quote(heading))
		}
	}
	if len(unused) > mostListed {
		unused = append(unused[:mostListed], fmt.Sprintf("%d more", len(unused)-mostListed))
	}
	text := "read the columns " + strings.Join(used, ", ")
	if len(unused) > 0 {
		text += "; did not use " + strings.Join(unused, ", ")
	}
	return text
}
