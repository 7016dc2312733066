package frames

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// sheet is a table of frames.
type sheet struct {
	*table.Reader
	columns
	headings []string   // the header, if it lines up with the rows
	sample   [][]string // the first frames
	section  string     // with which ffprobe starts each row: packet, frame or nothing
	keyed    bool       // the cells are key=value
}

// knownHeadings counts a row's headings of sizes and of times.
func knownHeadings(cells []string) (n int) {
	for _, cell := range cells {
		if !table.LooksNumeric(cell) && !isKeyed(cell) && (isSizeHeading(cell) || says(cell, "time")) {
			n++
		}
	}
	return n
}

var keyValue = regexp.MustCompile(`^(?i:(?:pkt_)?size|stream_index|\w+_time|\w+_type)=`)

func isKeyed(cell string) bool { return keyValue.MatchString(cell) }

// layOut works out what the columns are from the first rows.
func (r *reading) layOut(t *sheet) error {
	if len(t.Sample) == 0 {
		return errNoFrames
	}
	if t.Grouped && r.options.Column == "" && (t.Header == nil || t.Separator != ',') {
		return fmt.Errorf("%s could be one number or two: save the sizes as plain whole numbers, or name their column with --column", words.Quote(t.Sample[0].Text))
	}
	start := frameCells(t.Sample[0].Cells)
	if len(start) > 1 && oneOf(start[0], "packet", "frame") {
		t.section = start[0]
	}
	t.keyed = slices.ContainsFunc(start, isKeyed)
	for _, row := range t.Sample {
		if cells := frameCells(row.Cells); len(cells) > 0 && !t.foreign(cells) {
			t.sample = append(t.sample, cells)
		}
	}
	if len(t.sample) == 0 {
		return errNoFrames
	}
	if len(t.Header) >= len(t.sample[0]) {
		t.headings = t.Header
	}
	if err := r.findColumns(t); err != nil {
		return err
	}
	r.describe(t)
	return nil
}

// describe says which columns are read, if any is not, and doubts a heading that has digits.
func (r *reading) describe(t *sheet) {
	uses := []table.Use{{Role: "size", Column: t.size}, {Role: "time", Column: t.time}, {Role: "position", Column: t.position}}
	for i := range t.headings {
		if len(t.headings) > 1 && !slices.ContainsFunc(uses, func(use table.Use) bool { return use.Column == i }) {
			r.notice("%s", table.Describe(t.headings, uses))
			break
		}
	}
	if len(t.Header) == 1 && knownHeadings(t.Header) == 0 && strings.ContainsFunc(t.Header[0], unicode.IsDigit) {
		r.notice("took line %d, %s, for a title and not a frame", t.HeaderLine, words.Quote(t.Header[0]))
	}
}

// caption is the text above the frames that is likeliest to give their unit.
func (t *sheet) caption() string {
	if t.Header != nil {
		return strings.Join(t.Header, " ")
	}
	caption := ""
	for _, row := range t.Above {
		if isSizeHeading(row.Text) || !isSizeHeading(caption) {
			caption = row.Text
		}
	}
	return caption
}

// frameCells drops the side data that ffprobe appends to some rows, and any empty
// cells at the end.
func frameCells(cells []string) []string {
	for i, cell := range cells {
		if before, _, found := strings.Cut(cell, "side_dat"); found {
			cells = append(slices.Clone(cells[:i]), before)
			break
		}
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
