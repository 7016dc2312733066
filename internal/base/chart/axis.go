package chart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/units"
)

// Unit decides how values are written, and where ticks fall.
type Unit int

// The units.
const (
	Number  Unit = iota // 0.25, 1500, 2.5M
	Percent             // the value 0.25 is 25%
	Bytes               // 512 MiB
)

// roundingError is the share of a step by which a value may miss a tick, and still be on it.
const roundingError = 1e-9

// Format writes a value as a chart does.
func (u Unit) Format(v float64) string {
	switch {
	case v < 0:
		return "−" + u.Format(-v)
	case u == Percent:
		return significant(100*v, 3) + "%"
	case u == Bytes:
		return strings.Replace(units.FormatSize(int64(min(v, 1<<62))), ".0 ", " ", 1)
	case v < 1e5:
		return significant(v, 5)
	case v >= 1e15:
		return fmt.Sprintf("%.3g", v)
	}
	thousands := int(math.Log10(v)+roundingError) / 3
	return significant(v/math.Pow(1000, float64(thousands)), 4) + string(" kMGTP"[thousands])
}

func significant(v float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // it reads what it wrote
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

// Axis describes one direction of a chart. Its range follows the data.
type Axis struct {
	Label string
	Unit  Unit
	Zero  bool      // take in zero, as an axis of values always does
	Log   bool      // ignored unless every value is above zero
	Ticks []float64 // nil for round numbers
}

// scale maps values to a coordinate between from and to.
type scale struct {
	low, high, from, to float64
	log                 bool
	ticks               []float64 // ascending
}

// scale fits the values. If padded, it takes in zero and ends on a tick.
func (a Axis) scale(values []float64, padded bool) scale {
	values = slices.DeleteFunc(slices.Concat(values, a.Ticks), func(v float64) bool { return !finite(v) })
	if len(values) == 0 {
		values = []float64{0}
	}
	s := scale{low: slices.Min(values), high: slices.Max(values)}
	s.log = a.Log && s.low > 0
	switch {
	case s.log && s.low == s.high:
		s.low, s.high = s.low/2, s.high*2
	case !s.log && (padded || a.Zero || s.low == s.high):
		s.low, s.high = min(s.low, 0), max(s.high, 0)
		if s.low == s.high || a.Unit == Bytes {
			s.high = max(s.high, 1)
		}
	}
	switch {
	case a.Ticks != nil:
		s.ticks = slices.DeleteFunc(slices.Sorted(slices.Values(a.Ticks)), func(v float64) bool { return !finite(v) })
	case s.log:
		base := 10.0
		if a.Unit == Bytes || s.high < 100*s.low {
			base = 2
		}
		for k := math.Ceil(math.Log(s.low)/math.Log(base) - roundingError); math.Pow(base, k) <= s.high; k++ {
			s.ticks = append(s.ticks, math.Pow(base, k))
		}
	default:
		step := a.step(s.high/mostSteps - s.low/mostSteps)
		if padded {
			s.low, s.high = step*math.Floor(s.low/step+roundingError), step*math.Ceil(s.high/step-roundingError)
		}
		for k := range mostSteps + 3 {
			if tick := step * (math.Ceil(s.low/step-roundingError) + float64(k)); tick <= s.high+step*roundingError {
				s.ticks = append(s.ticks, tick)
			}
		}
	}
	return s
}

const mostSteps = 7

// step is the smallest round number that is no less than least.
func (a Axis) step(least float64) float64 {
	if a.Unit == Bytes {
		return max(math.Exp2(math.Ceil(math.Log2(least))), 1)
	}
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= least {
			return multiple * power
		}
	}
	return 10 * power
}

func (s scale) at(v float64) float64 {
	share := (v - s.low) / (s.high - s.low)
	if s.log {
		share = math.Log(v/s.low) / math.Log(s.high/s.low)
	}
	return s.from + share*(s.to-s.from)
}

const (
	// tickLength, in pixels like the rest, is how far a tick hangs under its axis.
	tickLength = 4
	// tickLabelDrop and axisLabelDrop lead from the axis to two lines of text under it.
	tickLabelDrop = 15
	axisLabelDrop = 35
	// tickLabelGap keeps two labels from reading as one number.
	tickLabelGap = 8
)

// horizontalAxis writes the ticks that have room, and the label, under y.
func (c *canvas) horizontalAxis(a Axis, s scale, y float64) {
	free := math.Inf(-1)
	for _, tick := range s.ticks {
		x, label := s.at(tick), a.Unit.Format(tick)
		if half := textWidth(label) / 2; x-half >= free {
			c.line("axis", x, y, x, y+tickLength)
			c.text("muted middle", x, y+tickLabelDrop, label)
			free = x + half + tickLabelGap
		}
	}
	c.text("muted middle", (s.from+s.to)/2, y+axisLabelDrop, a.Label)
}
