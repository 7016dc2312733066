package input

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

// column is a heading that names a field.
type column struct {
	*Field
	heading string
	measure measure
	badUnit string // what the heading has in brackets, if that is no unit for the field
}

// afterName returns what follows a name at the start of a heading, whatever the
// letter case and the marks between its words.
func afterName(heading, name string) (rest string, ok bool) {
	for _, want := range name {
		if !unicode.IsLetter(want) {
			continue
		}
		heading = strings.TrimLeft(heading, " _-.#")
		if heading == "" || !strings.EqualFold(heading[:1], string(want)) {
			return "", false
		}
		heading = heading[1:]
	}
	return heading, true
}

// column finds the field that a heading names, and any unit that follows the name.
func (p Part) column(heading string) (found column, ok bool) {
	heading = strings.Join(strings.Fields(width.Fold.String(heading)), " ")
	if heading == "" {
		return found, false
	}
	if i := slices.IndexFunc(p.Fields, func(f Field) bool { return f.Key == heading }); i >= 0 {
		return column{Field: &p.Fields[i], heading: heading}, true
	}
	for i := range p.Fields {
		f := &p.Fields[i]
		for _, name := range append([]string{f.Key, f.Label}, f.headings...) {
			rest, starts := afterName(heading, name)
			unit := strings.TrimPrefix(strings.Trim(rest, " _-,:/*()[]"), "in ")
			switch {
			case !starts:
			case unit == "":
				return column{Field: f, heading: heading}, true
			case f.kind != nil:
				// "Peaks" is not the peak in some unit, though "peakGbps" is.
				if m, known := f.kind.read(unit); known && !unicode.IsLower(rune(rest[0])) {
					return column{Field: f, heading: heading, measure: m}, true
				}
				if strings.IndexAny(strings.TrimSpace(rest), "([") == 0 {
					found, ok = column{Field: f, heading: heading, badUnit: unit}, true
				}
			}
		}
	}
	return found, ok
}

// header is a row of headings, for sites or for models.
type header struct {
	part    Part
	columns []column // by position; Field is nil where the heading is unknown
	known   int
}

var startsWithDigit = regexp.MustCompile(`^[^\pL\d]*\pN`)

// readHeader returns nil for a row that names fewer than two fields of a list.
func readHeader(cells []string) (best *header) {
	for _, name := range []string{equipment.SitesPart, equipment.ModelsPart} {
		h := &header{part: partNamed(name)}
		for _, heading := range cells[:min(len(cells), mostColumns)] {
			c, ok := h.part.column(heading)
			c.heading = heading
			if ok {
				h.known++
			}
			h.columns = append(h.columns, c)
		}
		if h.known >= 2 && (best == nil || h.known > best.known) {
			best = h
		}
	}
	return best
}

// holdsNumber reports whether a row has a number where the header wants one.
func (h *header) holdsNumber(cells []string) bool {
	for i, c := range h.columns[:min(len(cells), len(h.columns))] {
		if c.Field != nil && !c.Text() && startsWithDigit.MatchString(cells[i]) {
			return true
		}
	}
	return false
}

// takeUnits reports whether a row holds only the units of its columns, and if so
// applies them to the rows below.
func (h *header) takeUnits(cells []string) bool {
	columns, taken := slices.Clone(h.columns), false
	for i, c := range columns[:min(len(cells), len(columns))] {
		unit := strings.Trim(cells[i], "()[] -")
		if c.Field == nil || c.Text() || c.kind == count || unit == "" {
			continue
		}
		m, known := c.kind.read(unit)
		if !known {
			return false
		}
		columns[i].measure, taken = m.over(c.measure), true
	}
	if taken {
		h.columns = columns
	}
	return taken
}

// check refuses a header that lacks a column or has one twice, and returns the
// headings that it will ignore.
func (h *header) check() (ignored []string, err error) {
	seen := map[string]string{}
	for i, c := range h.columns {
		switch {
		case c.Field != nil && c.Key == nameKey && seen[nameKey] != "": // such as City after Site
			h.columns[i].Field = nil
			fallthrough
		case c.Field == nil:
			if c.heading != "" {
				ignored = append(ignored, c.heading)
			}
		case c.badUnit != "":
			return nil, fmt.Errorf("column %s: %s is no unit for this %s: head it like %s", words.Quote(c.heading), words.Quote(c.badUnit), c.kind.noun, c.sampleHeading())
		case seen[c.Key] != "":
			return nil, fmt.Errorf("the columns %s and %s both give %s: rename or remove one", words.Quote(seen[c.Key]), words.Quote(c.heading), c.Key)
		default:
			seen[c.Key] = c.heading
		}
	}
	for _, f := range h.part.Fields {
		if seen[f.Key] != "" {
			continue
		}
		if f.Required {
			return nil, fmt.Errorf("the table of %s has no column for %s: add one headed %s", h.part.Name, f.Key, f.sampleHeading())
		}
		// A slip in an optional column's name must not drop a limit or a cost.
		for _, heading := range ignored {
			name, _, _ := strings.Cut(strings.ReplaceAll(heading, "[", "("), "(")
			if strings.HasPrefix(words.Suggest(strings.TrimSpace(name), []string{f.Key}), "did you mean") {
				return nil, fmt.Errorf("unknown column %s: head it %s, or remove it", words.Quote(heading), f.sampleHeading())
			}
		}
	}
	return ignored, nil
}

func (f Field) sampleHeading() string {
	if f.Unit() == "" {
		return words.Quote(f.Key)
	}
	return words.Quote(f.Key + " (" + f.Unit() + ")")
}

// sampleHeader lists the columns that a table must have.
func (p Part) sampleHeader() string {
	var headings []string
	for _, f := range p.Fields {
		if f.Required {
			headings = append(headings, f.sampleHeading())
		}
	}
	return strings.Join(headings, ", ")
}
