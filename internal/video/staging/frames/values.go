package frames

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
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
	above, _ := table.Decimal(strings.TrimSpace(frames))
	below, _ := table.Decimal(strings.TrimSpace(seconds))
	if fps := above / below; !(above > 0 && fps >= minFPS && fps <= maxFPS) {
		return fmt.Errorf("%s is not a frame rate: write one from %v to %v, such as 25 or 30000/1001", words.Quote(text), minFPS, maxFPS)
	}
	*f = FPS(above / below)
	return nil
}

// Type implements pflag.Value.
func (FPS) Type() string { return "number" }

func (f FPS) String() string { return strconv.FormatFloat(float64(f), 'g', -1, 64) }
