package compare

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/chart"
	"github.com/ndncache/ndncache/internal/sim"
)

//go:embed report.html
var reportText string

var reportTemplate = template.Must(template.New("report").Parse(reportText))

const burstNote = "The bound is for mean demand, so a burst of requests can lift a line above it."

type report struct {
	Setting  string
	Answer   []string
	Sections []section
	Notes    []string
}

type section struct {
	Heading, Text string
	Charts        []template.HTML
	Table         table
	Folded        string // if set, the table is hidden under this line
}

func (r report) write(w io.Writer, title string) error {
	var body strings.Builder
	if err := reportTemplate.Execute(&body, r); err != nil {
		return err
	}
	return chart.Page(w, title, template.HTML(body.String()))
}

// WriteHTML writes a report that needs no other file.
func (c *Comparison) WriteHTML(w io.Writer) error {
	overTime := "The caches start empty. " + burstNote
	if len(c.charted()) < len(c.Budgets[0].Policies) {
		overTime += " The charts show each policy with its best sizing."
	}
	sections := []section{
		{Heading: "Policies", Text: c.key(), Table: c.policyTable()},
		{Heading: "Gain over time", Text: overTime, Charts: []template.HTML{c.gainOverTime().HTML()}},
	}
	if len(c.Budgets) > 1 {
		text := "The demand is the same at every budget."
		if slices.ContainsFunc(c.Budgets, func(o Outcome) bool { return len(o.Policies[0].Runs) < len(c.Budgets[0].Policies[0].Runs) }) {
			text += " The budgets added for this chart ran with one seed."
		}
		sections = append(sections, section{
			Heading: "Gain against budget", Text: text,
			Charts: []template.HTML{c.gainByBudget().HTML()}, Table: c.budgetTable(), Folded: "As a table",
		})
	}
	return report{c.setting(), c.Answer, append(sections, c.networkSection()), c.notes()}.write(w, "Caching on "+printable(c.Scenario))
}

func (c *Comparison) networkSection() section {
	network, subject := c.network(), c.Budgets[0].subject()
	text := fmt.Sprintf("A disc's area is the size of that node's cache under %v, at the end of seed %d.", subject, subject.Runs[0].Seed)
	if network.Geographic() {
		text += " Nodes lie by their coordinates, with crowded regions spread out."
	}
	return section{
		Heading: "Where the budget goes", Text: text + " Point at one for its figures.",
		Charts: []template.HTML{network.HTML()}, Table: c.nodeTable(), Folded: "All nodes, largest first",
	}
}

// notes say what a reader who did not run the command needs to know.
func (c *Comparison) notes() []string {
	var notes []string
	for _, notice := range c.Notices {
		notes = append(notes, printable(notice))
	}
	rows := c.Budgets[0].Policies
	for _, p := range sim.Policies() {
		if slices.ContainsFunc(rows, func(row Row) bool { return row.Policy == p.Name }) {
			notes = append(notes, p.Name+": "+p.Summary)
		}
	}
	if slices.ContainsFunc(rows, func(row Row) bool { return row.Sizing == sim.Equal }) {
		notes = append(notes, "a baseline gives every node an equal size, unless its name says otherwise")
	}
	if slices.ContainsFunc(rows, Row.adaptive) {
		notes = append(notes, fmt.Sprintf("the agents ran with --reactive %g and --loss %g", c.options.Reactive, c.options.Loss))
	}
	return notes
}

// WriteHTML writes a report that needs no other file.
func (r *Reproduction) WriteHTML(w io.Writer) error {
	c := r.Changing
	return report{
		Setting: "After Mai, Ioannidis, Pesavento and Benmohamed, arXiv 1810.07229, section VI; " + r.setting(),
		Answer:  r.Answer,
		Sections: []section{
			{
				Heading: "Nine networks",
				Text: "Gain in the second half of a run, as a share of the bound that no placement can beat. " +
					"The equal-size optimum is the most that any policy can gain if every node has the same size. " + r.caveat(),
				Charts: []template.HTML{r.bars().HTML()}, Table: r.networkTable(), Folded: "As a table",
			},
			{
				Heading: "Changing demand and a budget cut",
				Text: "On dtelekom, request rates start uneven and become equal, and then the budget is cut by a third. " + burstNote +
					" The table gives gain ÷ bound in the second half of each phase.",
				Charts: []template.HTML{c.gainOverTime().HTML(), c.bytesOverTime().HTML()}, Table: r.phaseTable(),
			},
			c.networkSection(),
		},
		Notes: c.notes(),
	}.write(w, "The paper's experiments")
}
