package table

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// groupMarks may stand between thousands.
const groupMarks = ",. '’\u00a0\u202f\u2009"

var (
	// grouped is a whole number with its thousands marked. The second form is India's.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}(?:(?:,\d{3})+|(?:,\d\d)+,\d{3}|(?:[` + groupMarks[1:] + `]\d{3})+)$`)
	// zeroFraction is what a spreadsheet's format adds to a whole number.
	zeroFraction = regexp.MustCompile(`[.,]00?$`)
	number       = regexp.MustCompile(`^[-+−]?(?:\d+\.?|\d*[.,]\d+|\d{1,3}(?:[` + groupMarks + `]\d{3})+(?:[.,]\d+)?)(?:[eE][-+]?\d+)?$`)
	// numeric is a number with any unit, a date, a time or an address; what a
	// program writes for a missing number; or any of these as key=value.
	numeric = regexp.MustCompile(`^(?:[\w:.]+=)?(?:[-+−$€£]*\.?\p{Nd}(?:[-+\p{Nd}:/TZ` + groupMarks + `]|[eE][-+]?\d|[-/ ]\pL{3}[-/ ])*` +
		`(?i:%|[mnuµ]?s|[kmgt]?i?b|[ap]m|utc|gmt)?|(?i:[-+]?(?:nan|inf|infinity)|n/a)|#(?:N/A|[A-Z/0]+[!?]))$`)
)

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}

// narrow spells the full-width digits and marks of East Asian text in ASCII.
func narrow(text string) string {
	const startsWide = 0xef // in UTF-8
	if strings.IndexByte(text, startsWide) < 0 {
		return text
	}
	return width.Fold.String(text)
}

// IsNumber reports whether a cell is a number and no more, in any notation.
func IsNumber(cell string) bool { return isDigits(cell) || number.MatchString(narrow(cell)) }

// IsGrouped reports whether a cell is a whole number with its thousands marked.
func IsGrouped(cell string) bool { return grouped.MatchString(zeroFraction.ReplaceAllString(cell, "")) }

func isText(cell string) bool { return cell != "" && !LooksNumeric(cell) }

// LooksNumeric reports whether a cell belongs in a column of numbers or dates,
// even if it cannot be read as one.
func LooksNumeric(cell string) bool { return isDigits(cell) || numeric.MatchString(narrow(cell)) }

func ungroup(digits string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(groupMarks, r) {
			return -1
		}
		return r
	}, digits)
}

// Whole reads a whole number that is not negative, as programs and spreadsheets
// write it: 4096, 4096.0, 4,096 or 4.096e3. Three digits after a mark are thousands.
func Whole(text string) (int64, bool) {
	if text == "" {
		return 0, false
	}
	if n, err := strconv.ParseInt(strings.TrimSuffix(text, ".0"), 10, 64); err == nil {
		return n, n >= 0 && n <= units.MaxSize
	}
	text = narrow(text)
	if IsGrouped(text) {
		text = ungroup(zeroFraction.ReplaceAllString(text, ""))
	}
	value, ok := Decimal(text)
	if !ok || value < 0 || value > units.MaxSize || value != math.Floor(value) {
		return 0, false
	}
	return int64(value), true
}

// Decimal reads a finite number with a decimal point or comma, and no other mark.
func Decimal(text string) (float64, bool) {
	if text == "" || strings.ContainsAny(text, "nNxX_") { // not NaN, Inf or Go's other forms
		return 0, false
	}
	value, err := strconv.ParseFloat(strings.Replace(narrow(text), ",", ".", 1), 64)
	return value, err == nil
}

// TwoWays reports whether a number such as 1.234, with one of the given marks,
// could be whole or a fraction.
func TwoWays(text, marks string) bool {
	const decimals = 3
	at := strings.IndexAny(text, marks)
	return at > 0 && at <= decimals && at == len(text)-decimals-1 && grouped.MatchString(text)
}

// Notation is what is known of how a table writes numbers. The zero value knows nothing.
type Notation struct {
	// Wary is for a table whose separator is the sign of a language that may
	// write a thousand as 1.000.
	Wary bool

	point, comma bool // whether some number shows it to be the decimal mark
}

// Notation is how the sample writes the numbers of some columns.
func (l *Layout) Notation(columns ...int) Notation {
	n := Notation{Wary: l.Separator == ';'}
	for _, column := range columns {
		for _, cell := range l.Column(column) {
			if digits := strings.TrimRight(cell, " µabcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"); IsNumber(digits) {
				n.Observe(digits)
			}
		}
	}
	return n
}

// Observe learns from one of the table's numbers.
func (n *Notation) Observe(text string) {
	switch decimalMark(text) {
	case '.':
		n.point = true
	case ',':
		n.comma = true
	}
}

// decimalMark says which of '.' and ',' a number shows to be the decimal mark. It
// is 0 if the number has neither, or is like 1,500.
func decimalMark(text string) byte {
	last := strings.LastIndexAny(text, ".,")
	switch {
	case last < 0, TwoWays(strings.TrimLeft(text, "+-"), ".,"):
		return 0
	case strings.Count(text, text[last:last+1]) > 1:
		return '.' + ',' - text[last]
	}
	return text[last]
}

// Parse reads a finite number. One such as 1,500 is refused unless the table
// shows what it means, or it is coarse: of a kind that never has three decimals.
func (n Notation) Parse(text string, coarse bool) (float64, error) {
	text = narrow(text)
	mark, digits := decimalMark(text), strings.TrimLeft(text, "+-")
	sign := text[:len(text)-len(digits)]
	if TwoWays(digits, ".,") {
		at := strings.IndexAny(digits, ".,")
		switch {
		case n.point && !n.comma:
			mark = '.'
		case n.comma && !n.point:
			mark = ','
		case digits[at] == '.' && !n.Wary && !n.comma:
			mark = '.'
		case !coarse:
			return 0, fmt.Errorf("%s could have a decimal mark or a thousands separator: write %s or %s",
				words.Quote(digits), digits[:at]+"."+digits[at+1:]+"0", ungroup(digits))
		}
	}
	whole, fraction := digits, ""
	if at := strings.IndexByte(digits, mark); mark != 0 && at >= 0 {
		whole, fraction = digits[:at], "."+digits[at+1:]
	}
	if !isDigits(whole) && grouped.MatchString(whole) {
		whole = ungroup(whole)
	}
	value, ok := Decimal(sign + whole + fraction)
	if !ok || strings.ContainsAny(whole, ".,") {
		return 0, fmt.Errorf("%s is not a number: write one such as 1500 or 2.5", words.Quote(text))
	}
	return value, nil
}
