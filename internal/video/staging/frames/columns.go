package frames

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

const reasonASU = "ASU traces count bits"

// columns says where a row's values are, from 0. A missing one is -1.
type columns struct {
	size, position, time, stream int
	tick                         float64 // the seconds in a unit of time
}

// says reports whether a heading has one of the words.
func says(heading string, terms ...string) bool {
	return slices.ContainsFunc(table.Words(heading), func(word string) bool { return slices.Contains(terms, strings.TrimRight(word, "0123456789")) })
}

func isSizeHeading(heading string) bool {
	return says(heading, "size", "sizes", "framesize", "length", "len", "bit", "bits", "byte", "bytes") &&
		!says(heading, "rate", "s", "second", "ms", "cumulative", "total", "depth", "offset", "position", "gop")
}

// findColumns settles the columns, the format, and the unit if the file shows it.
func (r *reading) findColumns(t *sheet) (err error) {
	t.columns = columns{size: -1, position: -1, time: -1, stream: -1, tick: 1}
	row := t.sample[0]
	dump, isDump := fullDump(row)
	switch {
	case t.keyed:
		r.Format, r.Unit, r.Reason = FFprobeCSV, Bytes, reasonFFprobe
		return nil
	case isDump:
		t.columns = dump
		fallthrough
	case t.section != "" || slices.ContainsFunc(row, packetFlags.MatchString):
		r.Format, r.Unit, r.Reason = FFprobeCSV, Bytes, reasonFFprobe
	case t.isVerbose():
		r.Format, t.size = ASUVerbose, 3
	case t.isTerse():
		r.Format, t.size = ASUTerse, 0
	case len(row) == 1:
		r.Format, t.size = Column, 0
	default:
		r.Format = Table
	}
	shaped := t.size
	named := t.where(func(i int) bool { return isSizeHeading(table.Cell(t.headings, i)) })
	switch {
	case r.options.Column != "":
		t.size, err = t.lookUp(r.options.Column)
	case len(named) == 1:
		t.size = named[0]
	case len(named) > 1:
		err = fmt.Errorf("both %s and %s could be the frames' sizes: choose with --column", words.Quote(t.headings[named[0]]), words.Quote(t.headings[named[1]]))
	case t.size < 0:
		if t.size, err = t.inferSize(); err == nil && len(t.where(t.holdsNumbers)) > 1 && r.Format == Table {
			r.notice("took column %d for the sizes; --column chooses another", t.size+1)
		}
	}
	if err != nil {
		return err
	}
	if r.Format == ASUVerbose || r.Format == ASUTerse {
		if t.size != shaped {
			r.Format = Table
		} else if len(named) == 0 {
			r.Unit, r.Reason = Bits, reasonASU
			if r.Format == ASUVerbose {
				t.time, t.tick = 1, 1e-3
			}
		}
	}
	if r.Format == FFprobeCSV && !isDump {
		t.inferProbed()
	}
	return r.readHeadings(t)
}

// readHeadings takes the unit, the times and the positions from the headings.
func (r *reading) readHeadings(t *sheet) error {
	for i, heading := range t.headings {
		switch tick, timed := table.ReadHeading(heading).Seconds(); {
		case says(heading, "time", "timestamp") && timed:
			t.time, t.tick = i, tick
		case says(heading, "time") && says(heading, "ms"):
			t.time, t.tick = i, 1e-3
		case says(heading, "time") && says(heading, "s", "sec", "seconds", "pts", "dts"):
			t.time, t.tick = i, 1
		case says(heading, "pos"):
			t.position = i
		}
	}
	heading := table.Cell(t.headings, t.size)
	if t.headings == nil && r.Format != FFprobeCSV {
		heading = t.caption()
	}
	bits, bytes := says(heading, "bit", "bits"), says(heading, "byte", "bytes", "octets", "pkt") || strings.Contains(heading, "(B)") || strings.Contains(heading, "[B]")
	switch {
	case says(heading, "kb", "kib", "mb", "mib", "kbit", "kbits", "mbit", "kbyte", "kbytes", "kilobytes", "kilobits"):
		return fmt.Errorf("the sizes are headed %s: convert them to bits or bytes", words.Quote(heading))
	case bits && !bytes:
		r.Unit, r.Reason = Bits, "the heading says"
	case bytes && !bits:
		r.Unit, r.Reason = Bytes, "the heading says"
	}
	return nil
}

func (t *sheet) lookUp(column string) (int, error) {
	if i := slices.IndexFunc(t.headings, func(heading string) bool { return oneOf(heading, column) }); i >= 0 {
		return i, nil
	}
	width := len(t.sample[0])
	if n, err := strconv.Atoi(column); err == nil && n >= 1 && n <= width {
		return n - 1, nil
	}
	var quoted []string
	for _, heading := range t.headings {
		quoted = append(quoted, words.Quote(heading))
	}
	return 0, fmt.Errorf("there is no column %s: give %s", words.Quote(column), strings.Join(append(quoted, fmt.Sprintf("a number from 1 to %d", width)), ", or "))
}

// values is a column of the sample.
func (t *sheet) values(column int) []string {
	values := make([]string, len(t.sample))
	for i, row := range t.sample {
		values[i] = table.Cell(row, column)
	}
	return values
}

// where lists the columns that pass.
func (t *sheet) where(pass func(column int) bool) (found []int) {
	for column := range max(len(t.sample[0]), len(t.headings)) {
		if pass(column) {
			found = append(found, column)
		}
	}
	return found
}

// The tests of a column go by most of its values, so that a bad one is reported
// and does not send the search elsewhere.

func (t *sheet) holdsNumbers(column int) bool {
	return table.Most(t.values(column), table.LooksNumeric)
}

func (t *sheet) holdsWhole(column int) bool {
	return table.Most(t.values(column), func(text string) bool { _, ok := table.Whole(text); return ok })
}

func (t *sheet) holdsFractions(column int) bool {
	return table.Most(t.values(column), func(text string) bool {
		_, ok := table.Decimal(text)
		return ok && strings.ContainsAny(text, ".,")
	})
}

// mostLag, in frames, reaches past any that coding order has moved.
const mostLag = 32

// climbs reports whether a column counts up, as frame numbers, times and
// positions do. Coding order takes them a few steps back.
func (t *sheet) climbs(column int) bool {
	var values []float64
	for _, text := range t.values(column) {
		if n, ok := table.Whole(text); ok && !table.TwoWays(text, ".") {
			values = append(values, float64(n))
		} else if value, ok := table.Decimal(text); ok {
			values = append(values, value)
		}
	}
	lag := min(max(len(values)/2, 1), mostLag)
	for i := lag; i < len(values); i++ {
		if values[i] <= values[i-lag] {
			return false
		}
	}
	return len(values) > 1
}

// isVerbose looks for a frame's number, time, type and size.
func (t *sheet) isVerbose() bool {
	return t.holdsWhole(0) && t.holdsNumbers(1) && t.holdsWhole(3) && t.holdsFractions(4) &&
		table.Most(t.values(2), func(kind string) bool { return oneOf(kind, "I", "IDR", "P", "B") })
}

// isTerse looks for whole bytes counted in bits, and then only picture qualities.
func (t *sheet) isTerse() bool {
	width := len(t.sample[0])
	return width > 1 && len(t.where(func(i int) bool { return i > 0 && t.holdsFractions(i) })) == width-1 &&
		table.Most(t.values(0), func(text string) bool { n, ok := table.Whole(text); return ok && n%8 == 0 })
}

// inferSize finds the one column that can be sizes, where no heading says.
func (t *sheet) inferSize() (int, error) {
	found := t.where(t.holdsWhole)
	if len(t.where(t.holdsNumbers)) > 1 && t.section == "" {
		found = slices.DeleteFunc(found, t.climbs)
	}
	for _, unlikely := range []func(int) bool{
		func(i int) bool {
			return table.Most(t.values(i), func(text string) bool { return text == "0" || text == "1" })
		},
		func(i int) bool { return t.section != "" && t.holdsFractions(i) },
		t.climbs,
		t.holdsFractions,
	} {
		if rest := slices.DeleteFunc(slices.Clone(found), unlikely); len(rest) > 0 {
			found = rest
		}
	}
	if len(found) > 1 && len(t.sample) == 1 {
		return 0, errors.New("the sizes are all on one line: put each on a line of its own")
	}
	if len(found) != 1 {
		return 0, fmt.Errorf("cannot tell which column of %s is the frame's size: give its number with --column", words.Quote(strings.Join(t.sample[0], " ")))
	}
	return found[0], nil
}

// inferProbed relies on ffprobe's fixed order: a packet's stream, times, size and position.
func (t *sheet) inferProbed() {
	if oneOf(t.section, "packet") && t.size > 1 && !slices.ContainsFunc(t.values(1), func(text string) bool { return len(text) != 1 }) && !t.climbs(1) {
		t.stream = 1
	}
	if times := t.where(func(i int) bool { return i < t.size && t.holdsFractions(i) && t.climbs(i) }); len(times) > 0 {
		t.time = times[0]
	}
	if !oneOf(t.section, "frame") && t.holdsWhole(t.size+1) {
		t.position = t.size + 1
	}
}
