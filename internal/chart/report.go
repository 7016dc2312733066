package chart

import (
	_ "embed"
	"html/template"
	"io"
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

// Write writes a document that needs no other file.
func (r Report) Write(w io.Writer) error {
	var body strings.Builder
	if err := reportTemplate.Execute(&body, r); err != nil {
		return err
	}
	return Page(w, r.Title, template.HTML(body.String()))
}
