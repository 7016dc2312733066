// Package hitratio estimates the share of requests that a cache of a library's
// most popular files serves in its worst week, after Thouin (2006), section
// 3.2.1: a simulation, and a curve of eight constants fitted to it.
package hitratio

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/words"
)

// Library is how many files there are at first, and how many arrive each week.
type Library struct{ Files, NewFiles int }

// Curve holds K1 to K8 of
//
//	K1 + K2·Z + (K3 + K4·Z)·ln Y + (K5 + K6·Z + K7·Y + K8·Z·Y)·ln X
//
// for Y files, Z new files a week, and a cache that holds the share X of Y.
type Curve [8]float64

// Default was fitted over the grid of Thesis. The thesis prints no constants.
var Default = Curve{0.827, -0.006086, 0.0192, 0.0006222, 0.1316, -0.0003458, -2.408e-6, 3.244e-8}

// terms are what the constants multiply.
func terms(l Library, share float64) Curve {
	y, z, lnX := float64(l.Files), float64(l.NewFiles), math.Log(share)
	return Curve{1, z, math.Log(y), z * math.Log(y), lnX, z * lnX, y * lnX, z * y * lnX}
}

func (c Curve) unclamped(l Library, share float64) (sum float64) {
	for i, term := range terms(l, share) {
		sum += c[i] * term
	}
	return sum
}

// At is the hit ratio of a cache that holds a share of the library. It is 0
// for an empty cache, and jumps to 1 for a whole copy.
func (c Curve) At(l Library, share float64) float64 {
	switch {
	case share <= 0:
		return 0
	case share >= 1:
		return 1
	}
	return min(max(c.unclamped(l, share), 0), 1)
}

// Plausible reports whether a larger cache hits more, and one of half the library
// hits some requests and not all. Far from where it was fitted, a curve does neither.
func (c Curve) Plausible(l Library) bool {
	half := c.unclamped(l, 0.5)
	return c.unclamped(l, 0.1) < half && half > 0 && half < 1
}

// String gives the constants as ParseCurve reads them.
func (c Curve) String() string {
	var texts []string
	for _, k := range c {
		texts = append(texts, strconv.FormatFloat(k, 'g', -1, 64))
	}
	return strings.Join(texts, ",")
}

// ParseCurve reads eight numbers with commas or spaces between them.
func ParseCurve(text string) (c Curve, err error) {
	terms := strings.FieldsFunc(strings.ReplaceAll(text, "−", "-"), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if len(terms) != len(c) {
		return c, fmt.Errorf("%s is not eight constants", words.Quote(text))
	}
	for i, word := range terms {
		if c[i], err = strconv.ParseFloat(word, 64); err != nil || !(math.Abs(c[i]) <= 1000) {
			return c, fmt.Errorf("the constant K%d, %s, is not a number from -1000 to 1000", i+1, words.Quote(word))
		}
	}
	return c, nil
}
