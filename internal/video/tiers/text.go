package tiers

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

func formatHops(hops float64) string { return fmt.Sprintf("%.4f", hops) }
func formatRate(bits float64) string { return units.Rate(bits / 8).Readable() }

// WriteText writes the plan with tabs between cells, for a tabwriter.
func (p *Plan) WriteText(w io.Writer) {
	fmt.Fprintln(w, strings.Join(p.answer(), "\n"))
	p.tierTable().WriteText(w)
	p.methodTable().WriteText(w)
	if len(p.Choices) > 1 {
		p.choiceTable().WriteText(w)
	}
	p.budgetTable().WriteText(w)
	if p.Simulation != nil {
		fmt.Fprintf(w, "\n%s", p.Simulation.setting())
		p.Simulation.table().WriteText(w)
	}
}

func (p *Plan) setting() string {
	return fmt.Sprintf("%s, %s in all; popularity from %s; a budget of %s",
		words.Count(p.Items, "item"), units.FormatDecimalSize(p.CatalogueBytes), p.problem.source, units.FormatDecimalSize(p.BudgetBytes))
}

func (p *Plan) answer() []string {
	var parts []string
	for _, t := range p.Tiers {
		size := units.FormatDecimalSize(t.CacheBytes)
		switch {
		case t.CacheBytes == 0:
		case t.Caches == 1:
			parts = append(parts, fmt.Sprintf("%s for the %s cache", size, t.Name))
		default:
			parts = append(parts, fmt.Sprintf("%s for each of %d %s caches", size, t.Caches, t.Name))
		}
	}
	if last := len(parts) - 1; last > 0 {
		parts = []string{strings.Join(parts[:last], ", "), parts[last]}
	}
	lines := []string{
		fmt.Sprintf("Buy %s: %s.", units.FormatDecimalSize(p.UsedBytes), strings.Join(parts, " and ")),
		fmt.Sprintf("Traffic then travels %.2f hops on average, not %g: %s less.", p.MeanHops, p.problem.origin, words.Percent(p.Saved)),
	}
	if p.K == p.Items && p.UsedBytes < p.BudgetBytes {
		lines = append(lines, fmt.Sprintf("That puts every item in every access cache, so the other %s would add nothing.", units.FormatDecimalSize(p.BudgetBytes-p.UsedBytes)))
	}
	return lines
}

func (p *Plan) tierTable() chart.Table {
	t := chart.Table{Head: []string{"Tier", "Caches", "Hops", "Items", "Size of each", "In all", "Traffic served"}}
	for _, tier := range p.Tiers {
		caches, each, total := strconv.Itoa(tier.Caches), units.FormatDecimalSize(tier.CacheBytes), units.FormatDecimalSize(tier.TotalBytes)
		if tier.Caches == 0 {
			caches, each, total = "-", "-", "-"
		}
		t.Add(tier.Name, caches, fmt.Sprintf("%.4g", tier.Hops), strconv.Itoa(tier.Items), each, total, words.Percent(tier.Share))
	}
	return t
}

// chosen is the outcome that the plan describes.
func (p *Plan) chosen() (chosen Outcome) {
	for _, o := range p.Choices {
		if o.AccessCaches == p.AccessCaches {
			chosen = o
		}
	}
	return chosen
}

func (p *Plan) methodTable() chart.Table {
	t := chart.Table{Head: []string{"Split", "Mean hops", "Link load"}}
	add := func(name string, hops float64) {
		t.Add(name, formatHops(hops), formatRate(p.Bitrate*hops))
	}
	if p.Optimal {
		add(fmt.Sprintf("the plan: k = %d, the exact optimum", p.K), p.MeanHops)
	} else {
		add(fmt.Sprintf("the plan: k = %d, within %.3f%% of the bound", p.K, math.Ceil(1e5*(1-p.BoundHops/p.MeanHops))/1e3), p.MeanHops)
	}
	if p.ClosedForm != nil {
		add(fmt.Sprintf("closed form: k = %d, from %.3f", p.ClosedForm.K, p.ClosedForm.Root), p.ClosedForm.MeanHops)
		add(fmt.Sprintf("Newton: k = %d, in %s", p.Newton.K, words.Count(p.Newton.Iterations, "step")), p.Newton.MeanHops)
	} else {
		add("greedy", p.GreedyHops)
		add("lower bound", p.BoundHops)
	}
	for tier, hops := range p.chosen().OnlyHops {
		add("only "+p.Tiers[tier].Name, hops)
	}
	return t
}

func (p *Plan) choiceTable() chart.Table {
	t := chart.Table{Head: []string{"Access caches", "Hops to them", "Items in each", "Mean hops"}}
	for _, o := range p.Choices {
		caches := strconv.Itoa(o.AccessCaches)
		if o.AccessCaches == p.AccessCaches {
			caches += " (best)"
		}
		t.Add(caches, fmt.Sprintf("%.4g", o.AccessHops), strconv.Itoa(o.K), formatHops(o.MeanHops))
	}
	return t
}

func (p *Plan) budgetTable() chart.Table {
	t := chart.Table{Head: []string{"Budget", "Access caches", "Items in each", "Mean hops", "Saved"}}
	for _, o := range p.Budgets {
		budget := units.FormatDecimalSize(o.BudgetBytes)
		if o.BudgetBytes == p.BudgetBytes {
			budget += " (plan)"
		}
		t.Add(budget, strconv.Itoa(o.AccessCaches), strconv.Itoa(o.K), formatHops(o.MeanHops), words.Percent(1-o.MeanHops/p.problem.origin))
	}
	return t
}

func (s *Simulation) setting() string {
	return fmt.Sprintf("Simulated: %s at %g a second, on %s in %s. A ring's link counts %.3g hops.",
		words.Count(s.Sessions, "session"), s.Arrivals, words.Count(s.Sites, "site"), words.Count(s.Rings, "ring"), s.RingHops)
}

func (s *Simulation) table() chart.Table {
	t := chart.Table{Head: []string{"Split", "Sessions blocked", "Chunks degraded", "Mean hops", "Bit rate", "Link load", "Fullest link"}}
	for _, r := range s.Runs {
		fullest := classNames[0]
		for _, name := range classNames {
			if r.Peak[name] > r.Peak[fullest] {
				fullest = name
			}
		}
		t.Add(strings.ReplaceAll(r.Split, "-", " "), fmt.Sprintf("%.2f%%", 100*r.Blocked), fmt.Sprintf("%.2f%%", 100*r.Degraded),
			fmt.Sprintf("%.2f", r.MeanHops), formatRate(r.Bitrate), formatRate(r.Occupation), fullest+", "+words.Percent(r.Peak[fullest]))
	}
	return t
}
