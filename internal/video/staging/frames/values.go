package frames

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Unit is what a trace's sizes count. It is a command-line flag value.
type Unit string

// The units.
const (
	Bits  Unit = "bits"
	Bytes Unit = "bytes"
)

// Set implements pflag.Value.
func (u *Unit) Set(text string) error {
	unit := Unit(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "s") + "s")
	if unit != Bits && unit != Bytes {
		return fmt.Errorf("%s is not a unit: write bits or bytes", words.Quote(text))
	}
	*u = unit
	return nil
}

// Type implements pflag.Value.
func (Unit) Type() string { return "unit" }

func (u Unit) String() string { return string(u) }

const minFPS, maxFPS = 0.01, 10_000

// FPS is frames a second. It is a command-line flag value.
type FPS float64

// Set implements pflag.Value. It reads a number, or a ratio such as 30000/1001.
func (f *FPS) Set(text string) error {
	frames, seconds, ratio := strings.Cut(text, "/")
	if !ratio {
		seconds = "1"
	}
	above, _ := parseDecimal(strings.TrimSpace(frames))
	below, _ := parseDecimal(strings.TrimSpace(seconds))
	if fps := above / below; !(above > 0 && fps >= minFPS && fps <= maxFPS) {
		return fmt.Errorf("%s is not a frame rate: write one from %v to %v, such as 25 or 30000/1001", words.Quote(text), minFPS, maxFPS)
	}
	*f = FPS(above / below)
	return nil
}

// Type implements pflag.Value.
func (FPS) Type() string { return "number" }

func (f FPS) String() string { return strconv.FormatFloat(float64(f), 'g', -1, 64) }

const groupMarks = ",. '’\u00a0\u202f"

var (
	// grouped is a whole number with its thousands marked, and perhaps ".00".
	grouped = regexp.MustCompile(`^([1-9]\d{0,2}(?:(?:,\d\d)*(?:,\d{3})+|(?:[` + groupMarks[1:] + `]\d{3})+))(?:[.,]00?)?$`)
	// numeric is the start of a number, or what a program writes for a missing one.
	numeric   = regexp.MustCompile(`^[-+−.]*\p{Nd}[^ ]*$|^[\d ]+$|^(?i:[-+]?(?:nan|inf|infinity)|n/a)$|` + cellError.String())
	cellError = regexp.MustCompile(`^#(?:N/A|[A-Z/0]+[!?])`)
)

// parseWhole reads a whole number that is not negative, as a spreadsheet may write it.
func parseWhole(text string) (int64, bool) {
	if text == "" {
		return 0, false
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, n >= 0 && n <= units.MaxSize
	}
	if match := grouped.FindStringSubmatch(text); match != nil {
		text = strings.Map(func(r rune) rune {
			if strings.ContainsRune(groupMarks, r) {
				return -1
			}
			return r
		}, match[1])
	}
	value, ok := parseDecimal(text)
	if !ok || value < 0 || value > units.MaxSize || value != math.Floor(value) {
		return 0, false
	}
	return int64(value), true
}

// parseDecimal reads a finite number with a decimal point or comma.
func parseDecimal(text string) (float64, bool) {
	if text == "" || strings.ContainsAny(text, "nNxX_") { // not NaN, Inf or Go's other forms
		return 0, false
	}
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return value, err == nil
}

// twoWays reports whether a number such as 1.234 could be whole or a fraction.
func twoWays(text string, marks string) bool {
	at := strings.IndexAny(text, marks)
	return at > 0 && at == len(text)-4 && at <= 3 && grouped.MatchString(text)
}
