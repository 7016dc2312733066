package designer

import (
	"context"
	"html/template"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/video/equipment"
	"github.com/ndncache/ndncache/internal/video/equipment/input"
	"github.com/ndncache/ndncache/internal/video/equipment/report"
)

// reply has one of its fields set. It passes only between this server and its own page.
type reply struct {
	Faults equipment.Faults `json:"faults,omitempty"`
	View   *view            `json:"view,omitempty"`
	File   string           `json:"file,omitempty"`
}

// view is a design in words. The page shows all but Charts as text.
type view struct {
	Cost     float64                  `json:"cost"`
	Currency string                   `json:"currency"`
	Texts    map[string]string        `json:"texts"` // by element id
	Rows     map[string][]texts       `json:"rows"`  // by part
	Notes    []string                 `json:"notes"`
	Charts   map[string]template.HTML `json:"charts"` // by element id
}

// texts are a row's results, by the name of their output element.
type texts map[string]string

// action is something to do with an input that has passed its checks.
type action func(context.Context, *input.Request, equipment.Method) (reply, error)

func design(ctx context.Context, r *input.Request, method equipment.Method) (reply, error) {
	d, err := r.Solve(ctx, method, false)
	if err != nil {
		return reply{}, err
	}
	v := &view{
		Cost: d.Cost, Currency: d.Currency, Notes: d.Notices, Rows: map[string][]texts{},
		Texts: map[string]string{
			"total":    report.Amount(d.Cost),
			"purchase": report.Purchase(d) + ".",
			"proof":    report.Verdict(d),
			"origin": report.Servers(d.Origin.Servers, d.Origin.Model) + ", which hold the library's " + units.FormatDecimalSize(d.LibraryBytes) +
				" and send " + report.Rate(d.Origin.Load) + ", for " + report.Amount(d.Origin.Cost) + " " + d.Currency,
		},
		Charts: map[string]template.HTML{"traffic": report.TrafficChart(d).HTML(), "spending": report.CostChart(d).HTML()},
	}
	for _, s := range d.Sites {
		row := texts{"servers": report.Servers(s.Servers, s.Model), "hits": "–", "miss": report.Rate(s.Miss), "cost": report.Amount(s.Cost)}
		if s.Servers > 0 {
			row["hits"] = report.Percent(s.HitRatio)
		}
		v.Rows[equipment.SitesPart] = append(v.Rows[equipment.SitesPart], row)
	}
	bought := d.Bought()
	for _, m := range r.Problem.Models {
		v.Rows[equipment.ModelsPart] = append(v.Rows[equipment.ModelsPart], texts{"bought": strconv.Itoa(bought[m.Name])})
	}
	return reply{View: v}, nil
}

// saveInput also takes an input that has no design, so that work on it can go on later.
func saveInput(_ context.Context, r *input.Request, _ equipment.Method) (reply, error) {
	var file strings.Builder
	err := r.WriteYAML(&file)
	return reply{File: file.String()}, err
}

func saveReport(ctx context.Context, r *input.Request, method equipment.Method) (reply, error) {
	var file strings.Builder
	d, err := r.Solve(ctx, method, false)
	if err == nil {
		err = report.WriteHTML(&file, &r.Problem, d)
	}
	return reply{File: file.String()}, err
}
