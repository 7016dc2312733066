package trace

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// tableLayout reads a table by its header, by the columns that the options give,
// or else by its shape.
func (p *part) tableLayout(lines [][]byte) (layout, error) {
	columns := p.options.Columns
	rows := table.NewReader(p.text, table.Spec{Known: columns.known})
	start := firstRow(rows)
	format, assumed := CSV, ""
	var err error
	if p.options.Format == Twitter {
		format, columns, assumed = Twitter, twitterColumns, twitterNotice
	} else if columns[keyRole] == "" && (rows.Header == nil || rows.Width == 1 && columns.known(rows.Header) == 0) {
		format, columns, assumed, err = byShape(&rows.Layout, columns, start.Text)
	}
	if err != nil {
		return layout{}, fmt.Errorf("%s:%d: %w", p.Path, start.Line, err)
	}
	plain := rows.Separator == table.Spaces && !slices.ContainsFunc(rows.Sample, func(row table.Row) bool { return strings.Contains(row.Text, `"`) })
	if format == WebCacheSim && plain && p.options.Columns == (Columns{}) {
		return p.logLayout(logFormatOf(WebCacheSim), lines), nil // which is faster, and allows any further columns
	}
	at, err := columns.locate(&rows.Layout)
	if errors.Is(err, errNoKey) && columns.known(rows.Header) == 0 {
		err = fmt.Errorf("%s starts no known format: if it is a header, name the columns with --trace-columns, as in key=2,size=3", words.Quote(start.Text))
	}
	if err == nil && columns == (Columns{}) && isProse(&rows.Layout) {
		rows.Header, rows.HeaderLine = nil, 0
		start = firstRow(rows)
		err = unknownFormat(start.Text)
	}
	var l layout
	if err == nil {
		l, err = at.layout(format, &rows.Layout)
	}
	if err != nil {
		return layout{}, fmt.Errorf("%s:%d: %w", p.Path, max(rows.HeaderLine, start.Line), err)
	}
	if rows.Header != nil {
		assumed = at.describe(rows.Header)
	}
	l.notices = func() []string { return slices.DeleteFunc(append(rows.Notices(), assumed), isEmpty) }
	l.line = func() int { return rows.Line }
	l.read = readRows(rows, newPicker(at), format)
	return l, nil
}

func unknownFormat(start string) error {
	return fmt.Errorf("%s starts no known format: give a log or a table with a header, or name the columns with --trace-columns, as in key=2,size=3", words.Quote(start))
}

// isProse reports whether a header is more likely part of a document. Any text
// may hold a word such as "file", among spaces or between a drawn table's bars.
func isProse(t *table.Layout) bool {
	return Columns{}.known(t.Header) == 1 && (t.Separator == table.Spaces || t.Separator == '|' && t.Header[0] == "") &&
		!slices.ContainsFunc(t.Sample, func(row table.Row) bool { return slices.ContainsFunc(row.Cells, table.IsNumber) })
}

func isEmpty(text string) bool { return text == "" }

// firstRow is the first that is no comment, or else the header.
func firstRow(rows *table.Reader) table.Row {
	if i := slices.IndexFunc(rows.Above, func(row table.Row) bool { return !row.Comment }); i >= 0 && rows.Header == nil {
		return rows.Above[i]
	}
	if rows.Header == nil && len(rows.Sample) > 0 {
		return rows.Sample[0]
	}
	return table.Row{Line: max(rows.HeaderLine, 1), Text: strings.Join(rows.Header, string(max(rows.Separator, '\t')))}
}

func readRows(rows *table.Reader, cells picker, format Format) func(*fields) verdict {
	fixedWidth := rows.Header != nil || format == Twitter || rows.Separator == ',' && rows.Width <= len(webCacheSimColumns)
	return func(into *fields) verdict {
		if !rows.Next() {
			return end
		}
		// A cell past the last column means that a separator inside a value has shifted the others.
		for i := rows.Width; fixedWidth && i < len(rows.Cells); i++ {
			if len(rows.Cells[i]) > 0 {
				return malformed
			}
		}
		return cells.pick(rows.Cells, into)
	}
}

// The columns of the tables that have no header.
var (
	webCacheSimColumns = []role{timeRole, keyRole, sizeRole}
	twitterColumns     = Columns{timeRole: "1", keyRole: "2", sizeRole: "4", clientRole: "5", methodRole: "6"}
)

const (
	twitterWidth  = 7
	twitterNotice = "took the columns for Twitter's: time, key, key size, value size, client, operation and TTL; an object's size is its value's"
)

// byShape settles the columns of a table that has no header, and says what it
// assumed. Those that the user has chosen stay.
func byShape(t *table.Layout, chosen Columns, start string) (format Format, columns Columns, assumed string, err error) {
	numbers := func(column int) bool { return table.Most(t.Column(column), table.IsNumber) }
	sizes := func(column int) bool {
		return table.Most(t.Column(column), func(value string) bool { _, ok := parseSize([]byte(value)); return ok })
	}
	timed, marked := isTimes(t.Column(0)), t.Separator != table.Spaces && t.Separator != '\t'
	const noHeader = "the trace has no header: took "
	switch {
	case t.Grouped:
		err = fmt.Errorf("%s could be one key, or a time and a key: choose with --trace-format keys or --trace-columns time=1,key=2", words.Quote(start))
	case t.Width == 1 && isKeys(t):
		format, columns, assumed = Keys, Columns{keyRole: "1"}, noHeader+"each line for a key"
	case isARC(t):
		err = errors.New("this is an ARC trace, whose rows are runs of blocks, and is not read: write a line for each block, or give --trace-format webcachesim if it is not one")
	case timed && t.Width == twitterWidth && numbers(2) && numbers(3) && table.Most(t.Column(5), func(op string) bool { return isMethod([]byte(op)) }):
		format, columns, assumed = Twitter, twitterColumns, twitterNotice
	case timed && t.Width == 2 && rises(t.Column(0)):
		format, columns, assumed = CSV, Columns{timeRole: "1", keyRole: "2"}, noHeader+"its columns for time and key"
	case t.Width == 2 && sizes(1) && chosen[sizeRole] == "" && chosen[countRole] == "":
		err = fmt.Errorf("%s has no header, and could be a key with a size or with a count: choose with --trace-columns, as in key=1,size=2", words.Quote(start))
	case t.Width == 2 && sizes(1):
		format, columns = CSV, Columns{keyRole: "1"}
	case timed && sizes(2) && (t.Width == len(webCacheSimColumns) || !marked && numbers(0)):
		format, columns, assumed = CSV, Columns{timeRole: "1", keyRole: "2", sizeRole: "3"}, noHeader+"its first columns for time, key and size"
		if !marked && numbers(0) {
			format = WebCacheSim
		}
	case strings.HasPrefix(start, "[{") || strings.TrimSpace(start) == "[" || strings.TrimSpace(start) == "{":
		err = errors.New("this is one JSON document: write each request as an object on a line of its own, as jq -c '.[]' does")
	default:
		err = unknownFormat(start)
	}
	for r, column := range chosen {
		if column != "" {
			columns[r], assumed = column, ""
		}
	}
	return format, columns, assumed, err
}

// isKeys tells a list of keys from prose, JSON and markup.
func isKeys(t *table.Layout) bool {
	const mostStrange = 0.1
	strange := 0
	for _, key := range t.Column(0) {
		if strings.ContainsAny(key, " \t") && key[0] != '/' || strings.IndexAny(key, "[{<") == 0 {
			strange++
		}
	}
	return len(t.Sample) > 0 && float64(strange) <= mostStrange*float64(len(t.Sample))
}

// isARC looks for a first block, a count of blocks, a 0 and the request's number.
func isARC(t *table.Layout) bool {
	return t.Width == 4 && t.Separator != ',' && !slices.ContainsFunc(t.Column(2), func(value string) bool { return value != "0" }) &&
		table.Most(t.Column(0), table.IsNumber) && table.Most(t.Column(1), table.IsNumber) && rises(t.Column(3))
}

func isTimes(values []string) bool {
	c := newClock("", values)
	return table.Most(values, func(value string) bool {
		_, err := c.read(nil, []byte(value))
		return err == nil || errors.Is(err, errDateOrder)
	})
}

// rises reports whether times seldom step back.
func rises(values []string) bool {
	const mostBack = 0.2
	c, back, last := newClock("", values), 0, 0.0
	for i, value := range values {
		seconds, err := c.read(nil, []byte(value))
		if err != nil {
			continue
		}
		if i > 0 && seconds < last {
			back++
		}
		last = seconds
	}
	return float64(back) <= mostBack*float64(len(values))
}
