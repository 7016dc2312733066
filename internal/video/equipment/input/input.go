package input

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

// cell is one value as it was written.
type cell struct {
	text     string
	measure  measure // of its column
	notation table.Notation
	unitHint string                     // another place where a missing unit could go
	locate   func(message string) error // says where it was written; nil in a Form
}

// row is cells by key.
type row struct {
	cells  map[string]cell
	locate func(message string) error // for a cell that it lacks; may be nil
}

// Input is a problem as text, gathered from any number of sources.
type Input struct {
	parts map[string][]row
	notes []string
}

// New returns an input with no sites, models or settings.
func New() *Input {
	in := &Input{parts: map[string][]row{}}
	for _, part := range Parts {
		if part.Noun == "" {
			in.parts[part.Name] = []row{{cells: map[string]cell{}}}
		}
	}
	return in
}

// SetFlag gives a value to a field that is in no list, in place of any from a file.
func (in *Input) SetFlag(part Part, f Field, text string) {
	in.parts[part.Name][0].cells[f.Key] = cell{text: text, locate: func(message string) error { return fmt.Errorf("--%s: %s", f.Flag(), message) }}
}

// add appends a row to a list, or lays its cells over those of a part that is none.
func (in *Input) add(part Part, r row) error {
	rows := in.parts[part.Name]
	switch {
	case part.Noun == "":
		for key, c := range r.cells {
			rows[0].cells[key] = c
		}
	case len(rows) == part.Most:
		return r.locate(tooMany(part))
	default:
		in.parts[part.Name] = append(rows, r)
	}
	return nil
}

func tooMany(part Part) string {
	return fmt.Sprintf("there are over the limit of %s: merge or remove some", words.Count(part.Most, part.Noun))
}

// Locate rewords an equipment.Faults so that each fault names its file and line,
// or its flag. It returns any other error as it is.
func (in *Input) Locate(err error) error {
	const shown = 10
	faults, ok := errors.AsType[equipment.Faults](err)
	if !ok {
		return err
	}
	var located []error
	for _, f := range faults[:min(len(faults), shown)] {
		located = append(located, in.locate(f))
	}
	if len(faults) > shown {
		located = append(located, fmt.Errorf("and %d more", len(faults)-shown))
	}
	return errors.Join(located...)
}

func (in *Input) locate(f equipment.Fault) error {
	part := partNamed(f.Part)
	if f.Key == "" {
		return fmt.Errorf("%s, in a table with the columns %s, or under %q in YAML", f.Message, part.sampleHeader(), f.Part+":")
	}
	switch r := in.parts[f.Part][f.Row]; {
	case r.cells[f.Key].locate != nil:
		return r.cells[f.Key].locate(f.Message)
	case r.locate != nil:
		return r.locate(f.Key + ": " + f.Message)
	}
	field := part.Fields[slices.Index(part.keys(), f.Key)]
	return fmt.Errorf("--%s, or %s.%s in YAML: %s", field.Flag(), f.Part, f.Key, f.Message)
}

// Form is an input as the design page holds it: for each part its rows, and for
// each row the text of its fields by key. A bare number is in its field's Unit.
type Form map[string][]map[string]string

// Input returns the form for reading. It ignores parts and keys that do not exist.
func (form Form) Input() *Input {
	in := New()
	for _, part := range Parts {
		if len(form[part.Name]) > 0 {
			in.parts[part.Name] = nil
		}
		for _, texts := range form[part.Name][:min(len(form[part.Name]), part.Most+1)] {
			r := row{cells: map[string]cell{}}
			for _, f := range part.Fields {
				c := cell{text: texts[f.Key]}
				if f.Unit() != "" {
					c.measure.factor = 1
				}
				r.cells[f.Key] = c
			}
			in.parts[part.Name] = append(in.parts[part.Name], r)
		}
	}
	return in
}

// Example is a small network to start from.
func Example() Form {
	site := func(name, demand, startup, origin, clients, uplink string) map[string]string {
		return map[string]string{nameKey: name, "demand": demand, "startup": startup, "origin_distance": origin, "client_distance": clients, "uplink": uplink}
	}
	return Form{
		equipment.LibraryPart: {{"items": "5000", "new_items_per_week": "50"}},
		equipment.CostsPart:   {{"origin_startup": "20000"}},
		equipment.SitesPart:   {site("north", "18", "12000", "40", "2", ""), site("harbour", "4", "20000", "10", "1", "1"), site("east", "12", "8000", "30", "3", "")},
		equipment.ModelsPart: {
			{nameKey: "small", "streaming": "2", "storage": "2", "price": "8000"},
			{nameKey: "large", "streaming": "4", "storage": "6", "price": "17000"},
		},
	}
}
