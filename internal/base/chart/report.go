package chart

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
)

//go:embed report.html
var reportText string

var reportTemplate = template.Must(template.New("report").Parse(reportText))

// Report is a command's result as a page: the answer first, and then the evidence.
type Report struct {
	Title    string
	Setting  string   // what was asked
	Answer   []string // sentences, of which the first stands out
	Sections []Section
	Notes    []string // what a reader who did not run the command needs to know
}

// Section is a heading, with any charts and a table.
type Section struct {
	Heading, Text string
	Charts        []template.HTML
	Table         Table
	Folded        string // if set, the table is hidden under this line
}

// Table is rows of text.
type Table struct {
	Head []string
	Rows [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// WriteText writes a blank line and the table, with tabs between cells for a tabwriter to align.
func (t Table) WriteText(w io.Writer) {
	head := slices.Clone(t.Head)
	for i, cell := range head {
		if strings.IndexAny(cell, "0123456789") != 0 { // a size keeps its unit's case
			head[i] = strings.ToUpper(cell)
		}
	}
	fmt.Fprintf(w, "\n%s\n", strings.Join(head, "\t"))
	for _, row := range t.Rows {
		fmt.Fprintln(w, strings.TrimRight(strings.Join(row, "\t"), "\t"))
	}
}

// Write writes a document that needs no other file.
func (r Report) Write(w io.Writer) error {
	var body strings.Builder
	if err := reportTemplate.Execute(&body, r); err != nil {
		return err
	}
	return Page(w, r.Title, template.HTML(body.String()))
}
