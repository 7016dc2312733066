package frames

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

func (r *reading) readTable(ctx context.Context, text *textio.Text) error {
	t := &sheet{Reader: table.NewReader(text, table.Spec{Known: knownHeadings})}
	if err := r.layOut(t); err != nil {
		if len(t.Sample) == 0 {
			t.Next() // the cause may be a line that is too long, or damage
		}
		return cmp.Or(t.Err(), fmt.Errorf("%s: %w", r.Path, err))
	}
	decimalMark := "."
	if t.Separator == ';' {
		decimalMark = ","
	}
	doubtful := true // whether every size could be a fraction
	done, others := ctx.Done(), 0
	var last table.Row
	for t.Next() {
		select {
		case <-done:
			return context.Cause(ctx)
		default:
		}
		var err error
		switch cells := frameCells(t.Strings()); {
		case len(t.Cells) == 0:
			err = table.ErrQuote
		case len(cells) == 0:
		case t.section != "" && oneOf(cells[0], "format") && t.keyed:
			r.fileSize, _ = table.Whole(string(keyed(cells).Size))
		case t.section != "" && oneOf(cells[0], "format") && len(cells) == 2:
			r.fileSize, _ = table.Whole(cells[1])
		case t.foreign(cells):
			others++
		case len(cells) > 1 && slices.ContainsFunc(t.Cells, table.IsTotal):
			r.notice("line %d sums up the others, and is left out", t.Line)
		case t.keyed:
			p := keyed(cells)
			doubtful, err = false, r.addProbed(&p)
		case t.splitsSize(cells):
			err = errors.New("the row has more cells than the headings, as if a comma had split its size: save the sizes as plain whole numbers")
		default:
			size := table.Cell(cells, t.size)
			doubtful = doubtful && table.TwoWays(size, decimalMark)
			last = table.Row{Line: t.Line, Cells: cells}
			err = r.add(entry{size, table.Cell(cells, t.position), table.Cell(cells, t.time), table.Cell(cells, t.stream)}, t.tick)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", r.Path, t.Line, err)
		}
	}
	if err := t.Err(); err != nil {
		return err
	}
	for _, notice := range t.Notices() {
		r.notice("%s", notice)
	}
	if others > 0 && t.section == "" {
		r.notice("left out %s of sound, subtitles or data", words.Count(others, "row"))
	}
	if doubtful && len(r.Sizes) > 0 {
		return fmt.Errorf("%s:%d: %s could be thousands or a fraction: save the sizes as plain whole numbers", r.Path, t.Sample[0].Line, words.Quote(table.Cell(t.sample[0], t.size)))
	}
	r.dropTotal(t, last)
	return nil
}

// dropTotal takes back a last row whose size is the sum of the others, though it
// has no label. Among few frames that may be chance, so the row must lack a cell too.
func (r *reading) dropTotal(t *sheet, last table.Row) {
	const fewestSummed, beyondChance = 2, 8
	n := len(r.Sizes) - 1
	if n < fewestSummed || r.Format == FFprobeCSV {
		return
	}
	left := r.Sizes[n]
	for _, size := range r.Sizes[:n] {
		left -= size
	}
	lacksCell := len(last.Cells) < len(t.sample[0]) || slices.Contains(last.Cells, "") && !slices.Contains(t.sample[0], "")
	if left != 0 || r.Sizes[n] == 0 {
		return
	}
	if !lacksCell && n < beyondChance {
		r.notice("line %d is the sum of the others, but is taken for a frame: delete it if it is a total", last.Line)
		return
	}
	r.Sizes, r.times, r.positions = r.Sizes[:n], r.times[:min(len(r.times), n)], r.positions[:min(len(r.positions), n)]
	r.notice("line %d is the sum of the others, and is left out as their total", last.Line)
}

// splitsSize reports whether a row is too wide because its size was written as 1,200.
func (t *sheet) splitsSize(cells []string) bool {
	if t.Separator != ',' || len(cells) <= len(t.Header) {
		return false
	}
	size := slices.IndexFunc(t.Header, isSizeHeading)
	return size >= 0 && table.IsGrouped(table.Cell(cells, size)+","+table.Cell(cells, size+1))
}

// foreign reports whether ffprobe wrote a row about something other than a video frame.
func (t *sheet) foreign(cells []string) bool {
	return t.section != "" && !oneOf(cells[0], t.section) && oneOf(cells[0], sections...) ||
		len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool { return oneOf(cell, otherMedia...) })
}
