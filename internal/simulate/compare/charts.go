package compare

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/simulate/sim"
)

const savedLabel = "Saved, as a share of the cost with no caches"

// colour is the same for a policy in every report. The usual ones get the first
// hues, which differ most.
func (v Variant) colour() chart.Colour {
	order := slices.Clone(DefaultPolicies)
	for _, name := range slices.Backward(sim.PolicyNames()) {
		if !slices.Contains(order, name) {
			order = append(order, name)
		}
	}
	return chart.Colour(slices.Index(order, v.Policy))
}

func (v Variant) series() chart.Series {
	strokes := map[sim.Sizing]chart.Stroke{sim.ByDegree: chart.Dashed, sim.ByBetweenness: chart.Dotted, sim.Tuned: chart.Dashed}
	s := chart.Series{Name: v.String(), Colour: v.colour(), Stroke: strokes[v.Sizing]}
	if v.Policy == agents {
		s.Stroke = chart.Bold
	}
	return s
}

func limitSeries(name string) chart.Series {
	return chart.Series{Name: name, Colour: chart.Neutral, Stroke: chart.Dashed}
}

// charted lists the variants worth a line, best first: all of them, or if that
// is too many to tell apart, each policy's best sizing and the lru of the answer.
func (c *Comparison) charted() []Row {
	const mostLines = 11
	o := c.Budgets[0]
	if len(o.Policies) <= mostLines {
		return o.ranked()
	}
	return slices.DeleteFunc(o.ranked(), func(row Row) bool {
		best, lru := o.best(func(v Variant) bool { return v.Policy == row.Policy }), o.lru()
		return row.Variant != best.Variant && (lru == nil || row.Variant != lru.Variant)
	})
}

// overTime draws a value for each variant, and a limit on it.
func (c *Comparison) overTime(y chart.Axis, limitName string, value, limit func(Sample) float64) chart.Lines {
	lines := chart.Lines{Title: y.Label + ", over time", X: chart.Axis{Label: "Simulated seconds", Zero: true}, Y: y, Marks: c.marks()}
	add := func(s chart.Series, samples []Sample, value func(Sample) float64) {
		// A trace's rounds differ so much that lines of single samples would hide one another.
		const traceSamples = 30
		step := 1
		if !c.s.Steady() {
			step = max(len(samples)/traceSamples, 1)
		}
		for chunk := range slices.Chunk(samples, step) {
			s.Points = append(s.Points, chart.Point{X: chunk[len(chunk)-1].Seconds, Y: stat(chunk, value).Mean})
		}
		lines.Series = append(lines.Series, s)
	}
	for _, row := range c.charted() {
		add(row.series(), row.Series, value)
	}
	add(limitSeries(limitName), c.Budgets[0].Policies[0].Series, limit)
	return lines
}

func (c *Comparison) gainOverTime() chart.Lines {
	// The table's own denominator, so that the two agree.
	axis := chart.Axis{Label: "Saved, as a share of the second half's mean cost with no caches", Unit: chart.Percent}
	cost := stat(c.Budgets[0].Policies[0].Runs, func(m Measurement) float64 { return m.UncachedCost }).Mean
	if cost == 0 || slices.ContainsFunc(c.s.Events, func(e scenario.Event) bool {
		return e.Kind == scenario.ReplaceDemand || e.Kind == scenario.ScaleDemand
	}) {
		axis, cost = chart.Axis{Label: "Gain, in link cost × bytes a second"}, 1
	}
	return c.overTime(axis, "bound", func(s Sample) float64 { return s.Gain / cost }, func(s Sample) float64 { return s.Bound / cost })
}

func (c *Comparison) bytesOverTime() chart.Lines {
	lines := c.overTime(chart.Axis{Label: "Held by all caches together", Unit: chart.Bytes}, "budget",
		func(s Sample) float64 { return s.StoredBytes }, func(s Sample) float64 { return s.BudgetBytes })
	lines.Short = true
	return lines
}

func (c *Comparison) marks() []chart.Mark {
	const mostMarks = 40
	var marks []chart.Mark
	for _, e := range c.s.Events[:min(len(c.s.Events), mostMarks)] {
		label := "demand changes"
		switch e.Kind {
		case scenario.SetBudget:
			label = "budget " + units.FormatSize(e.Budget)
		case scenario.Fail:
			label = c.s.Nodes[e.Node].Name + " fails"
		case scenario.Recover:
			label = c.s.Nodes[e.Node].Name + " recovers"
		}
		marks = append(marks, chart.Mark{X: e.At.Seconds(), Label: label})
	}
	return marks
}

func (c *Comparison) gainByBudget() chart.Lines {
	lines := chart.Lines{
		Title: "Gain against budget",
		X:     chart.Axis{Label: "Budget", Unit: chart.Bytes, Log: true},
		Y:     chart.Axis{Label: savedLabel, Unit: chart.Percent},
	}
	rows, bound := c.charted(), limitSeries("bound")
	for _, row := range rows {
		lines.Series = append(lines.Series, row.series())
	}
	for _, o := range c.ascending() {
		budget := float64(o.BudgetBytes)
		lines.X.Ticks, bound.Points = append(lines.X.Ticks, budget), append(bound.Points, chart.Point{X: budget, Y: o.boundSaved()})
		for i, row := range rows {
			saved := o.best(func(v Variant) bool { return v == row.Variant }).Saved.Mean
			lines.Series[i].Points = append(lines.Series[i].Points, chart.Point{X: budget, Y: saved})
		}
	}
	lines.Series = append(lines.Series, bound)
	return lines
}

func (c *Comparison) network() chart.Network {
	subject := c.Budgets[0].subject()
	n := chart.Network{Title: "Cache sizes under " + subject.String(), Unit: chart.Bytes}
	for v, end := range subject.Runs[0].nodes {
		node := chart.Node{Name: end.Name, Detail: words.Count(end.Hits, "hit"), Size: float64(end.SizeBytes), Colour: subject.colour()}
		if place := c.s.Nodes[v].Place; place != nil {
			node.Place = &chart.Point{X: place.Longitude, Y: place.Latitude}
		}
		n.Nodes = append(n.Nodes, node)
	}
	for _, link := range c.s.Links {
		n.Links = append(n.Links, [2]int{link.A, link.B})
	}
	return n
}

func (c *Comparison) nodeTable() chart.Table {
	t := chart.Table{Head: []string{"Node", "Size", "Stored", "Hits"}}
	nodes := slices.Values(c.Budgets[0].subject().Runs[0].nodes)
	for _, n := range slices.SortedStableFunc(nodes, func(a, b sim.NodeResult) int { return cmp.Compare(b.SizeBytes, a.SizeBytes) }) {
		t.Add(words.Printable(n.Name), units.FormatSize(n.SizeBytes), units.FormatSize(n.StoredBytes), fmt.Sprint(n.Hits))
	}
	return t
}

func (r *Reproduction) bars() chart.Bars {
	bars := chart.Bars{Title: "Gain on nine networks", Axis: chart.Axis{Label: "Gain ÷ bound", Unit: chart.Percent}}
	for _, n := range r.Networks {
		group := chart.Group{Label: n.Name}
		for _, row := range n.Policies {
			group.Bars = append(group.Bars, chart.Bar{Name: row.String(), Colour: row.colour(), Value: row.Ratio.Mean, Spread: row.Ratio.SD})
		}
		group.Bars = append(group.Bars, chart.Bar{Name: "equal-size optimum", Colour: chart.Neutral, Value: n.EqualSizeRatio.Mean, Spread: n.EqualSizeRatio.SD})
		bars.Groups = append(bars.Groups, group)
	}
	return bars
}
