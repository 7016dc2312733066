package tiers

import (
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/ndncache/ndncache/internal/base/chart"
)

const hopsLabel = "Mean hops from a user"

// WriteHTML writes a report that needs no other file.
func (p *Plan) WriteHTML(w io.Writer) error {
	sections := []chart.Section{
		{Heading: "What to buy", Text: "Every cache of a tier holds the same items, and the most popular are nearest.", Table: p.tierTable()},
		{
			Heading: "Dividing the budget",
			Text:    "An item in the access caches is near, but takes a copy in each. The line gives them the k most popular items, and spends the rest of the budget farther up.",
			Charts:  []template.HTML{p.hopsBySplit().HTML()}, Table: p.methodTable(),
		},
	}
	if len(p.Choices) > 1 {
		sections = append(sections, chart.Section{
			Heading: "How many access caches", Text: "Fewer caches need fewer copies, but are farther from the users.", Table: p.choiceTable(),
		})
	}
	sections = append(sections, chart.Section{
		Heading: "What another budget would buy", Text: "Each point is planned afresh, with its best number of access caches.",
		Charts: []template.HTML{p.hopsByBudget().HTML()}, Table: p.budgetTable(), Folded: "As a table",
	})
	if s := p.Simulation; s != nil {
		sections = append(sections, chart.Section{Heading: "When links fill", Text: s.setting(), Table: s.table()})
	}
	return chart.Report{
		Title: "Storage by tier", Setting: p.setting(), Answer: p.answer(), Sections: sections,
		Notes: slices.Concat(p.Notices, []string{"the model is that of Ayoub et al., Applied Sciences 10(6), 1984: popularity is steady, and the same at every site"}),
	}.Write(w)
}

func (p *Plan) hopsBySplit() chart.Lines {
	const points = 200
	q := p.problem
	access, upper := q.tiers[0], q.hull(1)
	used := func(bytes int64) float64 { return float64(access.caches*bytes) / float64(p.BudgetBytes) }
	curve := chart.Series{Name: "mean hops", Stroke: chart.Bold}
	most := q.fit(0, q.budget/access.caches)
	var ks []int
	for i := range points + 1 {
		ks = append(ks, most*i/points)
	}
	for _, k := range slices.Compact(ks) {
		hops := access.hops*q.share(0, k) + q.relaxed(upper, k, q.budget-access.caches*q.bytes(0, k))
		curve.Points = append(curve.Points, chart.Point{X: used(q.bytes(0, k)), Y: hops})
	}
	return chart.Lines{
		Title: "Mean hops against the access caches' share of the budget",
		X:     chart.Axis{Label: "Share of the budget in the access caches", Unit: chart.Percent, Zero: true}, Y: chart.Axis{Label: hopsLabel},
		Series: []chart.Series{curve},
		Marks:  []chart.Mark{{X: used(p.Tiers[0].CacheBytes), Label: fmt.Sprintf("the plan: k = %d", p.K)}},
	}
}

func (p *Plan) hopsByBudget() chart.Lines {
	lines := chart.Lines{
		Title: "Mean hops against the budget",
		X:     chart.Axis{Label: "Budget, in bytes", Log: true}, Y: chart.Axis{Label: hopsLabel},
		Series: []chart.Series{{Name: "best split", Stroke: chart.Bold}},
	}
	for t := range p.problem.tiers {
		lines.Series = append(lines.Series, chart.Series{Name: "only " + p.Tiers[t].Name, Colour: chart.Colour(t + 1)})
	}
	for _, o := range p.Budgets {
		x := float64(o.BudgetBytes)
		lines.X.Ticks = append(lines.X.Ticks, x)
		for i, hops := range append([]float64{o.MeanHops}, o.OnlyHops...) {
			lines.Series[i].Points = append(lines.Series[i].Points, chart.Point{X: x, Y: hops})
		}
	}
	return lines
}
