package trace

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/units"
)

// maxObjectSize is the largest size read, 1 TiB; a line with more is malformed.
const maxObjectSize = 1 << 40

// word splits off the first run of bytes that are not white space.
func word(text []byte) (first, rest []byte) {
	start := 0
	for start < len(text) && text[start] <= ' ' {
		start++
	}
	end := start
	for end < len(text) && text[end] > ' ' {
		end++
	}
	return text[start:end], text[end:]
}

func digits(text []byte) (value int64, ok bool) {
	for _, b := range text {
		if value = value*10 + int64(b-'0'); b < '0' || b > '9' || value > maxObjectSize {
			return 0, false
		}
	}
	return value, len(text) > 0
}

// isNumber reports whether text starts with a digit and is written like a number.
func isNumber(text []byte) bool {
	for i, b := range text {
		if (b < '0' || b > '9') && (i == 0 || strings.IndexByte(".,eE+-", b) < 0) {
			return false
		}
	}
	return len(text) > 0
}

var (
	// Bytes are whole, so three digits after a mark are thousands.
	thousands    = regexp.MustCompile(`^[1-9]\d{0,2}([,.'’ \x{a0}\x{202f}]\d{3})+$`)
	zeroFraction = regexp.MustCompile(`[.,](0|00)$`)
)

// parseSize reads bytes as programs and spreadsheets write them: 4096, 4096.0,
// 4,096, 4.096e3 or 4KiB.
func parseSize(text []byte) (int64, bool) {
	if size, ok := digits(text); ok || len(text) == 0 || len(text) > 32 || text[0] < '0' || text[0] > '9' {
		return size, ok
	}
	if size, ok := digits(bytes.TrimSuffix(text, []byte(".0"))); ok {
		return size, true
	}
	text = zeroFraction.ReplaceAll(text, nil)
	if thousands.Match(text) {
		text = bytes.Join(bytes.FieldsFunc(text, func(r rune) bool { return !unicode.IsDigit(r) }), nil)
	}
	if size, ok := digits(text); ok || !bytes.ContainsFunc(text, unicode.IsLetter) {
		return size, ok
	}
	size, err := units.ParseSize(string(text))
	return size, err == nil && size <= maxObjectSize
}

// numericClock reads numbers in a unit, given in seconds. With no unit they are
// seconds, unless they are as large as today's date in ms, µs or ns. It also
// reads dates that start with the year.
func numericClock(unit float64) func(string) (float64, bool) {
	dated := calendar(time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04:05", "2006-01-02 15:04:05",
		"2006-01-02T15:04:05-0700", "2006-01-02 15:04:05 -0700", "2006/01/02 15:04:05", "02/Jan/2006:15:04:05 -0700")
	return func(stamp string) (float64, bool) {
		value, err := strconv.ParseFloat(strings.Replace(stamp, ",", ".", 1), 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return dated(stamp)
		}
		if unit == 0 { // settled by the first time, so that all are read alike
			for unit = 1; value*unit > 1e11; {
				unit /= 1000
			}
		}
		return value * unit, true
	}
}

func calendar(layouts ...string) func(string) (float64, bool) {
	return func(stamp string) (float64, bool) {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, stamp); err == nil {
				return float64(t.Unix()) + float64(t.Nanosecond())/1e9, true
			}
		}
		return 0, false
	}
}
