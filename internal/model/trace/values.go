package trace

import (
	"bytes"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/units"
)

// parseSize reads bytes as programs and spreadsheets write them: 4096, 4096.0,
// 4,096, 4.096e3 or 4KiB.
func parseSize(text []byte) (int64, bool) {
	const longest = 32
	if size, ok := parseWhole(text); ok || len(text) == 0 || len(text) > longest || text[len(text)-1] <= '9' {
		return size, ok
	}
	size, err := units.ParseSize(string(text))
	return size, err == nil && size <= maxObjectSize
}

func parseWhole(text []byte) (int64, bool) {
	if value, ok := digits(text); ok {
		return value, true
	}
	value, ok := table.Whole(string(text))
	return value, ok && value <= maxObjectSize
}

func digits(text []byte) (value int64, ok bool) {
	for _, b := range text {
		value = value*10 + int64(b-'0')
		if b < '0' || b > '9' || value > maxObjectSize {
			return 0, false
		}
	}
	return value, len(text) > 0
}

// isNumber reports whether text starts with a digit and is written like a number.
func isNumber(text []byte) bool {
	for i, b := range text {
		if (b < '0' || b > '9') && (i == 0 || bytes.IndexByte([]byte(".,eE+-"), b) < 0) {
			return false
		}
	}
	return len(text) > 0
}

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
