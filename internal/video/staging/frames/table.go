package frames

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

// table is the layout of a text file.
type table struct {
	separator rune
	header    string   // the line of headings, if any
	units     string   // a line below it that gives the columns' units, if any
	headings  []string // its cells, if they line up with the rows'
	firstLine int      // of the frames
	section   string   // with which ffprobe starts each row: packet, frame or nothing
	keyed     bool     // the cells are key=value
	sample    [][]string
	// Of the header's cells, even if they do not line up: the one for sizes or -1, and how many.
	sizeHeading, headingCount int
	columns
}

func (r *reading) readTable(ctx context.Context, text string) error {
	t, err := r.layOut(text)
	if err != nil {
		return fmt.Errorf("%s: %w", r.Path, err)
	}
	decimalMark := "."
	if t.separator == ';' {
		decimalMark = ","
	}
	doubtful := true // whether every size could be a fraction
	done, others := ctx.Done(), 0
	for number, line := range lines(text) {
		select {
		case <-done:
			return context.Cause(ctx)
		default:
		}
		if number < t.firstLine || line == t.header || isComment(line) {
			continue
		}
		switch cells := split(line, t.separator); {
		case t.section != "" && oneOf(cells[0], "format") && t.keyed:
			r.fileSize, _ = parseWhole(string(keyed(cells).Size))
		case t.section != "" && oneOf(cells[0], "format") && len(cells) == 2:
			r.fileSize, _ = parseWhole(cells[1])
		case t.foreign(cells):
			others++
		case len(cells) > 1 && slices.ContainsFunc(cells, isSummary):
			r.notice("line %d sums up the others, and is left out", number)
		case t.keyed:
			p := keyed(cells)
			doubtful, err = false, r.addProbed(&p)
		case t.splitsSize(cells):
			err = errors.New("the row has more cells than the headings, as if a comma had split its size: save the sizes as plain whole numbers")
		default:
			size := cell(cells, t.size)
			doubtful = doubtful && twoWays(size, decimalMark)
			err = r.add(entry{size, cell(cells, t.position), cell(cells, t.time), cell(cells, t.stream)}, t.tick)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", r.Path, number, err)
		}
	}
	if others > 0 && t.section == "" {
		r.notice("left out %s of sound, subtitles or data", words.Count(others, "row"))
	}
	if doubtful && len(r.Sizes) > 0 {
		return fmt.Errorf("%s:%d: %s could be thousands or a fraction: save the sizes as plain whole numbers", r.Path, t.firstLine, words.Quote(cell(t.sample[0], t.size)))
	}
	return nil
}

// splitsSize reports whether a row is too wide because its size was written as 1,200.
func (t *table) splitsSize(cells []string) bool {
	return t.separator == ',' && t.sizeHeading >= 0 && len(cells) > t.headingCount &&
		grouped.MatchString(cell(cells, t.sizeHeading)+","+cell(cells, t.sizeHeading+1))
}

func isSummary(cell string) bool {
	return oneOf(strings.TrimSuffix(cell, ":"), "total", "totals", "grand total", "sum", "mean", "average")
}

// foreign reports whether ffprobe wrote a row about something other than a video frame.
func (t *table) foreign(cells []string) bool {
	return t.section != "" && !oneOf(cells[0], t.section) && oneOf(cells[0], sections...) ||
		len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool { return oneOf(cell, otherMedia...) })
}
