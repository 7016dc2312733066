package input

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

const (
	maxFileSize = 16 << 20
	headerRows  = 20   // how far down the first header may be, below titles
	mostColumns = 1000 // that are read; a spreadsheet may save thousands of empty ones
	maxNotes    = 10   // about one file
)

var (
	yamlName  = regexp.MustCompile(`(?i)\.(ya?ml|json)(\.\w+)?$`)
	yamlStart = regexp.MustCompile(`(?im)\A\s*\{|^(version|library|costs|sites|models) *:`)
	aside     = regexp.MustCompile("(?i)^(#.*|```.*|(sites|(server )?models):?)$") // a comment, or the next table's title
	totalName = regexp.MustCompile(`(?i)^(grand |sub ?)?(totals?|sum|summe|gesamt):?$`)
)

// Load adds a file: YAML or JSON, or a table of sites, of models, or of both, one
// below the other. Its sites and models join those of earlier files, and its
// settings replace theirs.
func (in *Input) Load(path string) error {
	data, err := textio.ReadFile(path)
	if err != nil {
		return err
	}
	text := string(data)
	switch {
	case len(text) > maxFileSize:
		return fmt.Errorf("%s: the file is over the limit of %d MiB: check that it is the right one", path, maxFileSize>>20)
	case strings.TrimSpace(text) == "":
		return fmt.Errorf("%s: the file is empty: check that it is the right one", path)
	case yamlName.MatchString(path):
		return in.addYAML(path, data)
	}
	if separator := findSeparator(text); separator != 0 {
		return in.addTable(path, text, separator)
	}
	if yamlStart.MatchString(text) {
		return in.addYAML(path, data)
	}
	return fmt.Errorf("%s: found no header: start a table of sites with the columns %s, and one of models with %s",
		path, partNamed(equipment.SitesPart).sampleHeader(), partNamed(equipment.ModelsPart).sampleHeader())
}

// findSeparator returns the one that gives the fullest header, or 0.
func findSeparator(text string) (best rune) {
	most := 0
	for _, separator := range ",;\t|" {
		rows := 0
		for _, cells := range textio.TableRows(text, separator) {
			if h := readHeader(cells); h != nil && h.known > most {
				best, most = separator, h.known
			}
			if rows++; rows == headerRows {
				break
			}
		}
	}
	return best
}

// table reads one file's rows.
type table struct {
	*Input
	path      string
	separator rune
	header    *header
	unitsLine int // the line below the header, which may give its units
	rows      []row
	marks     map[byte]bool // the decimal marks that its numbers show
	noted     map[string]bool
}

func (in *Input) addTable(path, text string, separator rune) error {
	t := &table{Input: in, path: path, separator: separator, marks: map[byte]bool{}, noted: map[string]bool{}}
	for line, cells := range textio.TableRows(text, separator) {
		if err := t.read(line, cells); err != nil {
			return err
		}
	}
	n := notation{wary: separator != ','}
	switch {
	case t.marks[','] && t.marks['.']:
		n.wary = true
	case t.marks[',']:
		n.decimal = ','
	case t.marks['.']:
		n.decimal = '.'
	}
	for _, r := range t.rows {
		for key, c := range r.cells {
			c.notation = n
			r.cells[key] = c
		}
	}
	if t.rows == nil {
		return fmt.Errorf("%s: the table has no rows below its header: add some", path)
	}
	return nil
}

func (t *table) at(line int, message string) error {
	return fmt.Errorf("%s:%d: %s", t.path, line, message)
}

// note says each thing once for a file.
func (t *table) note(line int, text string) {
	if !t.noted[text] && len(t.noted) < maxNotes {
		t.noted[text], t.notes = true, append(t.notes, t.at(line, text).Error())
	}
}

func (t *table) read(line int, cells []string) error {
	numeric := t.header != nil && t.header.holdsNumber(cells)
	if !numeric {
		if h := readHeader(cells); h != nil {
			return t.begin(line, h)
		}
	}
	filled := slices.DeleteFunc(slices.Clone(cells), func(text string) bool { return text == "" })
	switch {
	case t.header == nil: // a title
	case cells == nil:
		return t.at(line, `a quote is out of place: put a cell that holds one in quotes, and double the one inside, as in "19"" rack"`)
	case strings.HasPrefix(filled[0], "# ") || len(filled) == 1 && aside.MatchString(filled[0]):
	case totalName.MatchString(filled[0]):
		t.note(line, "skipped the row "+words.Quote(filled[0]))
	case line == t.unitsLine && !numeric && t.header.takeUnits(cells):
	default:
		return t.addRow(line, cells)
	}
	return nil
}

func (t *table) begin(line int, h *header) error {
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

func (t *table) addRow(line int, cells []string) error {
	const tooWide = `the row has more cells than the header: put quotes round any value that holds the separator, such as "2,5"`
	locate, columns := func(message string) error { return t.at(line, message) }, t.header.columns
	if len(cells) > len(columns) {
		if strings.Join(cells[len(columns):], "") != "" {
			return locate(tooWide)
		}
		if t.separator == ',' && len(cells) <= mostColumns { // a decimal comma may have pushed an empty cell out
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
			mark, _ := q.decimalMark()
			t.marks[mark] = true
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
