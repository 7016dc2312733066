package compare

import (
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/simulate/sim"
)

const burstNote = "The bound is for mean demand, so a burst of requests can lift a line above it."

// WriteHTML writes a report that needs no other file.
func (c *Comparison) WriteHTML(w io.Writer) error {
	overTime := "The caches start empty. " + burstNote
	if len(c.charted()) < len(c.Budgets[0].Policies) {
		overTime += " The charts show each policy with its best sizing."
	}
	sections := []chart.Section{
		{Heading: "Policies", Text: c.key(), Table: c.policyTable()},
		{Heading: "Gain over time", Text: overTime, Charts: []template.HTML{c.gainOverTime().HTML()}},
	}
	if len(c.Budgets) > 1 {
		text := "The demand is the same at every budget."
		if slices.ContainsFunc(c.Budgets, func(o Outcome) bool { return len(o.Policies[0].Runs) < len(c.Budgets[0].Policies[0].Runs) }) {
			text += " The budgets added for this chart ran with one seed."
		}
		sections = append(sections, chart.Section{
			Heading: "Gain against budget", Text: text,
			Charts: []template.HTML{c.gainByBudget().HTML()}, Table: c.budgetTable(), Folded: "As a table",
		})
	}
	return chart.Report{
		Title: "Caching on " + words.Printable(c.Scenario), Setting: c.setting(), Answer: c.Answer,
		Sections: append(sections, c.networkSection()), Notes: c.notes(),
	}.Write(w)
}

func (c *Comparison) networkSection() chart.Section {
	network, subject := c.network(), c.Budgets[0].subject()
	text := fmt.Sprintf("A disc's area is the size of that node's cache under %v, at the end of seed %d.", subject, subject.Runs[0].Seed)
	if network.Geographic() {
		text += " Nodes lie by their coordinates, with crowded regions spread out."
	}
	return chart.Section{
		Heading: "Where the budget goes", Text: text + " Point at one for its figures.",
		Charts: []template.HTML{network.HTML()}, Table: c.nodeTable(), Folded: "All nodes, largest first",
	}
}

// notes say what a reader who did not run the command needs to know.
func (c *Comparison) notes() []string {
	var notes []string
	for _, notice := range c.Notices {
		notes = append(notes, words.Printable(notice))
	}
	rows := c.Budgets[0].Policies
	for _, p := range sim.Policies() {
		if slices.ContainsFunc(rows, func(row Row) bool { return row.Policy == p.Name }) {
			notes = append(notes, p.Name+": "+p.Summary)
		}
	}
	if slices.ContainsFunc(rows, func(row Row) bool { return row.Sizing == sim.Equal }) {
		notes = append(notes, "a baseline gives an equal size to every node that can use one, unless its name says otherwise")
	}
	if slices.ContainsFunc(rows, func(row Row) bool { return row.Sizing == sim.Tuned }) {
		notes = append(notes, "a tuned baseline has the best fixed sizes that a search found in hindsight")
	}
	if slices.ContainsFunc(rows, Row.adaptive) {
		reactive := fmt.Sprint(c.options.Reactive)
		if c.options.Reactive == control.Automatic {
			reactive = "auto"
		}
		notes = append(notes, fmt.Sprintf("the agents ran with --reactive %s, --reach %d and --loss %g", reactive, c.options.Reach, c.options.Loss))
	}
	return notes
}

// WriteHTML writes a report that needs no other file.
func (r *Reproduction) WriteHTML(w io.Writer) error {
	c := r.Changing
	return chart.Report{
		Title:   "The paper's experiments",
		Setting: "After Mai, Ioannidis, Pesavento and Benmohamed, arXiv 1810.07229, section VI; " + r.setting(),
		Answer:  r.Answer,
		Sections: []chart.Section{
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
	}.Write(w)
}
