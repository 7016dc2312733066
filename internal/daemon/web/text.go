package web

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/chart"
)

const (
	mostRunes = 400
	unknown   = "–"
)

// plain cuts a node's text short, and replaces the characters that would reorder
// or hide the text beside it, or drive a terminal. It does not escape HTML.
func plain(text string) string {
	var out []rune
	for _, r := range text {
		if len(out) == mostRunes {
			return string(out) + "…"
		}
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			r = unicode.ReplacementChar
		}
		out = append(out, r)
	}
	return string(out)
}

func because(what, why string) string {
	if why == "" {
		return what
	}
	return what + ": " + why
}

// some lists the first few names.
func some(names []string, most int) string {
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return strings.Join(names[:most], ", ") + " and " + strconv.Itoa(len(names)-most) + " more"
}

// sane reports whether a node's figure could be true, and is safe to add up.
func sane(v float64) bool { return v >= 0 && v < 1e100 }

// orZero is for sums, which one node's nonsense must not spoil.
func orZero(v float64) float64 {
	if !sane(v) {
		return 0
	}
	return v
}

func size(bytes float64) string {
	if !sane(bytes) {
		return unknown
	}
	return chart.Bytes.Format(math.Round(bytes))
}

func speed(bytesPerSecond float64) string {
	if !sane(bytesPerSecond) {
		return unknown
	}
	return size(bytesPerSecond) + "/s"
}

// number keeps a decimal only below ten, so that the page does not shimmer.
func number(v float64) string {
	switch {
	case !sane(v):
		return unknown
	case v > 0 && v < 0.05:
		return "<0.1"
	case v < 10:
		return chart.Number.Format(math.Round(10*v) / 10)
	}
	return chart.Number.Format(math.Round(v))
}

func percent(share float64) string {
	if !sane(share) {
		return unknown
	}
	return number(100*share) + "%"
}
