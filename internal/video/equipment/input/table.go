package input

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

const (
	maxFileSize = 16 << 20
	maxRows     = 100_000 // that hold something
	mostColumns = 1000    // that are read; a spreadsheet may save thousands of empty ones
	maxNotes    = 10      // about one file
)

var (
	yamlName  = regexp.MustCompile(`(?i)\.(ya?ml|json)(\.\w+)?$`)
	yamlStart = regexp.MustCompile(`(?im)\A\s*\{|^(version|library|costs|sites|models) *:`)
	aside     = regexp.MustCompile("(?i)^(#.*|```.*|(sites|(server )?models):?)$") // a comment, or the next table's title
)

// Load adds a file: YAML or JSON, or a table of sites, of models, or of both, one
// below the other. Its sites and models join those of earlier files, and its
// settings replace theirs.
func (in *Input) Load(path string) error {
	text, err := textio.OpenText(path, maxFileSize)
	if err != nil {
		return err
	}
	defer func() { _ = text.Close() }() // nothing was written
	data, err := text.ReadAll()
	if err != nil {
		return err
	}
	in.notes = append(in.notes, text.Notices()...)
	switch {
	case len(bytes.TrimSpace(data)) == 0:
		return fmt.Errorf("%s: the file is empty: check that it is the right one", path)
	case yamlName.MatchString(path):
		return in.addYAML(path, data)
	}
	source := table.NewReader(textio.TextOf(path, data), table.Spec{Known: knownHeadings, Raw: true})
	if source.Separator != table.Spaces && knownHeadings(source.Header) > 0 {
		return in.addTable(path, source)
	}
	if yamlStart.Match(data) {
		return in.addYAML(path, data)
	}
	return fmt.Errorf("%s: found no header: start a table of sites with the columns %s, and one of models with %s",
		path, partNamed(equipment.SitesPart).sampleHeader(), partNamed(equipment.ModelsPart).sampleHeader())
}

func knownHeadings(cells []string) int {
	if h := readHeader(cells); h != nil {
		return h.known
	}
	return 0
}

// sheet reads one file's rows.
type sheet struct {
	*Input
	path      string
	source    *table.Reader
	header    *header
	unitsLine int // the line below the header, which may give its units
	rows      []row
	notation  table.Notation
	noted     map[string]bool
}

func (in *Input) addTable(path string, source *table.Reader) error {
	t := &sheet{Input: in, path: path, source: source, notation: table.Notation{Wary: source.Separator != ','}, noted: map[string]bool{}}
	for rows := 1; source.Next(); rows++ {
		if rows > maxRows {
			return t.at(source.Line, fmt.Sprintf("the file is over the limit of %d rows: check that it is the right one", maxRows))
		}
		if err := t.read(source.Line, source.Strings()); err != nil {
			return err
		}
	}
	if err := source.Err(); err != nil {
		return err
	}
	for _, r := range t.rows {
		for key, c := range r.cells {
			c.notation = t.notation
			r.cells[key] = c
		}
	}
	if t.rows == nil {
		return fmt.Errorf("%s: the table has no rows below its header: add some", path)
	}
	return nil
}

func (t *sheet) at(line int, message string) error {
	return fmt.Errorf("%s:%d: %s", t.path, line, message)
}

// note says each thing once for a file.
func (t *sheet) note(line int, text string) {
	if !t.noted[text] && len(t.noted) < maxNotes {
		t.noted[text], t.notes = true, append(t.notes, t.at(line, text).Error())
	}
}

func (t *sheet) read(line int, cells []string) error {
	numeric := t.header != nil && t.header.holdsNumber(cells)
	if !numeric {
		if h := readHeader(cells); h != nil {
			return t.begin(line, h)
		}
	}
	filled := slices.DeleteFunc(slices.Clone(cells), func(text string) bool { return text == "" })
	switch {
	case t.header == nil: // a title
	case len(filled) == 0 && cells != nil:
	case cells == nil && table.IsComment([]byte(t.source.Row().Text)):
	case cells == nil:
		return t.at(line, table.ErrQuote.Error())
	case strings.HasPrefix(filled[0], "# ") || len(filled) == 1 && aside.MatchString(filled[0]):
	case table.IsTotal([]byte(filled[0])):
		t.note(line, "skipped the row "+words.Quote(filled[0]))
	case line == t.unitsLine && !numeric && t.header.takeUnits(cells):
	default:
		return t.addRow(line, cells)
	}
	return nil
}

func (t *sheet) begin(line int, h *header) error {
	ignored, err := h.check()
	if err != nil {
		return t.at(line, err.Error())
	}
	if len(ignored) > 0 {
		t.note(line, fmt.Sprintf("ignored %s: the known ones are %s", listColumns(ignored), strings.Join(h.part.keys(), ", ")))
	}
	t.header, t.unitsLine = h, line+1
	return nil
}

func (t *sheet) addRow(line int, cells []string) error {
	const tooWide = `the row has more cells than the header: put quotes round any value that holds the separator, such as "2,5"`
	locate, columns := func(message string) error { return t.at(line, message) }, t.header.columns
	if len(cells) > len(columns) {
		if strings.Join(cells[len(columns):], "") != "" {
			return locate(tooWide)
		}
		if t.source.Separator == ',' && len(cells) <= mostColumns { // a decimal comma may have pushed an empty cell out
			t.note(line, tooWide)
		}
		cells = cells[:len(columns)]
	}
	r := row{map[string]cell{}, locate}
	for i, text := range cells {
		c := columns[i]
		if c.Field == nil {
			continue
		}
		r.cells[c.Key] = cell{text: text, measure: c.measure, unitHint: ", or head the column " + c.sampleHeading(),
			locate: func(message string) error { return locate("column " + words.Quote(c.heading) + ": " + message) }}
		if q, ok := splitQuantity(text); ok && !c.Text() {
			t.notation.Observe(q.number())
		}
	}
	t.rows = append(t.rows, r)
	return t.add(t.header.part, r)
}

func listColumns(headings []string) string {
	const shown = 5
	var quoted []string
	for _, heading := range headings[:min(len(headings), shown)] {
		quoted = append(quoted, words.Quote(heading))
	}
	if len(headings) > shown {
		quoted = append(quoted, "...")
	}
	return fmt.Sprintf("%s (%s)", words.Count(len(headings), "column"), strings.Join(quoted, ", "))
}
