package report

import (
	"cmp"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strconv"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment"
)

const chartedSites = 25

// rounded keeps the three digits that a bar's label needs.
func rounded(value float64) float64 {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64) // it reads what it wrote
	return value
}

// CostChart sets the design's costs beside those of servers at the origin alone.
func CostChart(d *equipment.Design) chart.Bars {
	unit, terms := 1e3, "thousands"
	if max(d.Cost, d.Central.Cost) >= 1e7 {
		unit, terms = 1e6, "millions"
	}
	b := chart.Bars{Title: "Cost by part", Axis: chart.Axis{Label: "cost (" + terms + " of " + d.Currency + ")"}}
	for i, name := range partNames {
		b.Groups = append(b.Groups, chart.Group{Label: name, Bars: []chart.Bar{
			{Name: "this design", Value: rounded(parts(d.Costs)[i] / unit)},
			{Name: "origin alone", Colour: chart.Neutral, Value: rounded(parts(d.Central.Costs)[i] / unit)},
		}})
	}
	return b
}

// TrafficChart shows where the demand of the busiest sites is served.
func TrafficChart(d *equipment.Design) chart.Bars {
	sites, label := d.Sites, "peak traffic (Gbit/s)"
	if len(sites) > chartedSites {
		sites = slices.SortedStableFunc(slices.Values(sites), func(a, b equipment.SiteDesign) int { return cmp.Compare(b.Demand, a.Demand) })[:chartedSites]
		label += fmt.Sprintf(" at the %d busiest of %d sites", chartedSites, len(d.Sites))
	}
	b := chart.Bars{Title: "Where each site's demand is served", Axis: chart.Axis{Label: label}}
	for _, s := range sites {
		b.Groups = append(b.Groups, chart.Group{Label: s.Name, Bars: []chart.Bar{
			{Name: "served at the site", Colour: 2, Value: rounded((s.Demand - s.Miss) / 1e9)},
			{Name: "from the origin", Colour: 1, Value: rounded(s.Miss / 1e9)},
		}})
	}
	return b
}

// WriteHTML writes a report that needs no other file.
func WriteHTML(w io.Writer, p *equipment.Problem, d *equipment.Design) error {
	models := chart.Table{Head: []string{"Model", "Streaming", "Storage", "Price (" + d.Currency + ")", "To buy"}}
	bought := d.Bought()
	for _, m := range p.Models {
		models.Rows = append(models.Rows, []string{m.Name, equipment.FormatRate(m.Streaming), units.FormatDecimalSize(m.Storage * 1e12), Amount(m.Price), fmt.Sprint(bought[m.Name])})
	}
	sites := chart.Section{
		Heading: "Sites", Text: "A site's cost includes its start-up, its uplink and delivery to its clients. Hit ratios are for the worst week.",
		Charts: []template.HTML{TrafficChart(d).HTML()}, Table: siteTable(d),
	}
	if len(d.Sites) > chartedSites {
		sites.Folded = "All sites"
	}
	sections := []chart.Section{
		sites,
		{Heading: "Where the money goes", Text: "Servers at a site save uplinks and servers at the origin. Delivery costs the same in every design.",
			Charts: []template.HTML{CostChart(d).HTML()}, Table: costTable(d), Folded: "As a table"},
		{Heading: "Server models", Text: "The counts are for the sites and the origin together.", Table: models},
	}
	if d.Methods != nil {
		sections = append(sections, chart.Section{Heading: "Methods", Text: "The exact solver, and the five methods of Thouin's thesis.", Table: methodTable(d)})
	}
	t := p.Transport
	return chart.Report{
		Title: "Servers for " + words.Count(len(d.Sites), "site"),
		Setting: fmt.Sprintf("A library of %s in %s, with %s new each week; %s",
			units.FormatDecimalSize(d.LibraryBytes), words.Count(int(p.Files), "item"), Amount(p.NewFiles), words.Count(len(p.Models), "server model")),
		Answer: answer(d), Sections: sections,
		Notes: append(slices.Clone(d.Notices),
			"the method is "+d.Method+", on the cost model of Thouin, Video-on-Demand Equipment Allocation, 2006",
			fmt.Sprintf("in %s, an interface costs %s, a DWDM unit for %g fibres %s, an amplifier for each %g km %s, and a km of fibre that carries %s costs %s",
				d.Currency, Amount(t.InterfacePrice), t.FibresPerDWDM, Amount(t.DWDMPrice), t.AmplifierSpacing, Amount(t.AmplifierPrice), equipment.FormatRate(t.FibreRate), Amount(t.FibrePrice)),
			"the hit-ratio curve's constants are "+d.HitCurve.String()),
	}.Write(w)
}
