package hybrid

import (
	"cmp"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/solve/forecast"
)

const (
	key = "A hit is a request that no origin served. Bandwidth is the mean load of all links together,\n" +
		"with migration: the copies that plans fetch ahead of requests."
	deviationKey = "Deviation is how far hit ratio, bandwidth and hops are from the best of each, on average."
)

// colours give game the hue that it has in other reports.
var colours = map[string]chart.Colour{Game: 0, Reactive: 1, Proactive: 2, Hybrid: 3}

func (c *Comparison) policy(name string) Outcome {
	return c.Policies[slices.IndexFunc(c.Policies, func(o Outcome) bool { return o.Policy == name })]
}

func (c *Comparison) setting() string {
	tenants := "one pool"
	if c.Tenants > 0 {
		tenants = words.Count(c.Tenants, "tenant")
	}
	warmUp := time.Duration(c.WarmUpSeconds * float64(time.Second))
	return fmt.Sprintf("%s, a budget of %s, a plan every %s; %s measured after %s", tenants, units.FormatSize(c.BudgetBytes),
		forecast.Span(c.options.Period), forecast.Span(c.s.Duration-warmUp), forecast.Span(warmUp))
}

// change says how a measure differs from another's.
func change(what string, value, from float64) string {
	switch {
	case value == from:
		return what + " the same"
	case from == 0:
		return what + " up from none"
	}
	return fmt.Sprintf("%s %+.1f%%", what, 100*(value/from-1))
}

func (c *Comparison) answer() []string {
	against := func(name, otherName string) string {
		o, other := c.policy(name), c.policy(otherName)
		changes := []string{change("hit ratio", o.HitRatio, other.HitRatio), change("bandwidth", o.Bandwidth, other.Bandwidth), change("hops", o.MeanHops, other.MeanHops)}
		if otherName == Proactive {
			changes = append(changes, change("migration", o.MigratedBytes, other.MigratedBytes))
		}
		return fmt.Sprintf("Against %s, %s has %s.", otherName, name, strings.Join(changes, ", "))
	}
	least := slices.MinFunc(c.Policies, func(a, b Outcome) int { return cmp.Compare(a.Bandwidth, b.Bandwidth) })
	verdict := "Nothing needs less bandwidth than reactive, which is plain LRU."
	if least.Policy != Reactive {
		verdict = fmt.Sprintf("Of the four, %s needs the least bandwidth: %s less than LRU.", least.Policy, words.Percent(1-least.Bandwidth/c.policy(Reactive).Bandwidth))
	}
	answer := []string{verdict, against(Hybrid, Reactive), against(Hybrid, Proactive), against(Game, Hybrid)}
	if c.BestReactive != nil {
		answer = append(answer, fmt.Sprintf("The best reactive ratio is %g.", *c.BestReactive))
	}
	return append(answer, fmt.Sprintf("The forecasts were %s accurate.", words.Percent(c.Accuracy)))
}

func (m Measures) cells(label string) []string {
	return []string{
		label, words.Percent(m.HitRatio), units.Rate(m.Bandwidth / 8).Readable(), fmt.Sprintf("%.2f", m.MeanHops),
		units.FormatSize(int64(min(m.MigratedBytes, 1<<62))),
	}
}

func (c *Comparison) policyTable() chart.Table {
	t := chart.Table{Head: []string{"Policy", "Hit ratio", "Bandwidth", "Hops", "Migration"}}
	for _, o := range c.Policies {
		if o.Policy == Hybrid && slices.Equal(c.s.Tenants, withoutOwnRatios(c.s).Tenants) {
			o.Policy += fmt.Sprintf(" at %g", c.options.Reactive)
		}
		t.Rows = append(t.Rows, o.cells(o.Policy))
	}
	return t
}

func (c *Comparison) sweepTable() chart.Table {
	t := chart.Table{Head: []string{"Reactive ratio", "Hit ratio", "Bandwidth", "Hops", "Migration", "Deviation"}}
	for _, p := range c.Sweep {
		t.Rows = append(t.Rows, append(p.cells(fmt.Sprint(p.Reactive)), words.Percent(p.Deviation)))
	}
	return t
}

// WriteText writes tables whose cells end in tabs, for a tabwriter to align. It
// prints none of the user's text.
func (c *Comparison) WriteText(w io.Writer) {
	write := func(t chart.Table, key string) {
		t.WriteText(w)
		fmt.Fprintf(w, "\n%s\n", key)
	}
	fmt.Fprintln(w, c.setting())
	write(c.policyTable(), key)
	if c.Sweep != nil {
		write(c.sweepTable(), deviationKey)
	}
	fmt.Fprintf(w, "\n%s\n", strings.Join(c.Answer, "\n"))
}

// WriteHTML writes a report that needs no other file.
func (c *Comparison) WriteHTML(w io.Writer) error {
	sections := []chart.Section{{Heading: "Policies", Text: key, Table: c.policyTable()}}
	if c.Sweep != nil {
		sections = append(sections, chart.Section{
			Heading: "The reactive ratio", Text: "At 0 a plan fills each lease, and at 1 it is all LRU. " + deviationKey,
			Charts: []template.HTML{
				c.byRatio(chart.Axis{Label: "Hit ratio", Unit: chart.Percent}, func(m Measures) float64 { return m.HitRatio }),
				c.byRatio(chart.Axis{Label: "Bandwidth, in bits a second"}, func(m Measures) float64 { return m.Bandwidth }),
				c.byRatio(chart.Axis{Label: "Mean hops"}, func(m Measures) float64 { return m.MeanHops }),
			},
			Table: c.sweepTable(), Folded: "As a table",
		})
	}
	sections = append(sections, chart.Section{
		Heading: "Period by period", Text: "A plan does badly when the forecast misses what is new.", Charts: []template.HTML{c.overTime()},
	})
	o := c.options
	return chart.Report{
		Title: "Planned and reactive caching: " + c.Scenario, Setting: c.setting(), Answer: c.Answer, Sections: sections,
		Notes: slices.Concat(c.s.Notices, c.Notices, []string{
			"reactive: each lease is LRU, spread over the nodes in proportion to their capacities",
			fmt.Sprintf("proactive: a plan fills each lease from a forecast with %s, at alpha %g, and sends requests to any holder", words.Count(o.Hints, "hint"), o.Alpha),
			"hybrid: the reactive ratio of each lease is LRU, and a plan fills the rest, after Claeys et al. (2016)",
			fmt.Sprintf("game: the agents' default rule, in rounds of %s, with no forecast and no copy used off the path", forecast.Span(o.Round)),
			fmt.Sprintf("a request fetches its item in %s over %s", words.Count(o.Pieces, "piece"), forecast.Span(o.PlayTime)),
		}),
	}.Write(w)
}

func (c *Comparison) byRatio(y chart.Axis, value func(Measures) float64) template.HTML {
	hybrid, game := chart.Series{Name: Hybrid, Colour: colours[Hybrid], Stroke: chart.Bold}, value(c.policy(Game).Measures)
	for _, p := range c.Sweep {
		hybrid.Points = append(hybrid.Points, chart.Point{X: p.Reactive, Y: value(p.Measures)})
	}
	return chart.Lines{
		Title: y.Label + ", by reactive ratio", X: chart.Axis{Label: "Reactive ratio", Zero: true}, Y: y, Short: true,
		Series: []chart.Series{hybrid, {Name: Game, Colour: colours[Game], Stroke: chart.Dashed, Points: []chart.Point{{X: 0, Y: game}, {X: 1, Y: game}}}},
		Marks:  []chart.Mark{{X: *c.BestReactive, Label: "best"}},
	}.HTML()
}

func (c *Comparison) overTime() template.HTML {
	lines := chart.Lines{Title: "Hit ratio in each period", X: chart.Axis{Label: "Period after the warm-up"}, Y: chart.Axis{Label: "Hit ratio", Unit: chart.Percent}}
	for _, o := range c.Policies {
		series := chart.Series{Name: o.Policy, Colour: colours[o.Policy]}
		for i, t := range o.periods {
			point := chart.Point{X: float64(i + 1), Y: math.NaN()} // which breaks the line
			if t.requests > 0 {
				point.Y = float64(t.hits) / float64(t.requests)
			}
			series.Points = append(series.Points, point)
		}
		lines.Series = append(lines.Series, series)
	}
	return lines.HTML()
}
