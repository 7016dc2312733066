package tiers

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/chart"
	"github.com/ndncache/ndncache/internal/textio"
	"github.com/ndncache/ndncache/internal/units"
)

// table is shown as text and in the report.
type table chart.Table

func (t *table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

func (t table) write(w io.Writer) {
	head := strings.ToUpper(strings.Join(t.Head, "\t"))
	fmt.Fprintf(w, "\n%s\n", strings.ReplaceAll(head, "MBIT/S", "Mbit/s")) // a unit keeps its case
	for _, row := range t.Rows {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
}

func formatHops(hops float64) string { return fmt.Sprintf("%.4f", hops) }
func percent(share float64) string   { return fmt.Sprintf("%.1f%%", 100*share) }

// WriteText writes the plan with tabs between cells, for a tabwriter.
func (p *Plan) WriteText(w io.Writer) {
	fmt.Fprintln(w, strings.Join(p.answer(), "\n"))
	p.tierTable().write(w)
	p.methodTable().write(w)
	if len(p.Choices) > 1 {
		p.choiceTable().write(w)
	}
	p.budgetTable().write(w)
	if p.Simulation != nil {
		fmt.Fprintf(w, "\n%s", p.Simulation.setting())
		p.Simulation.table().write(w)
	}
}

func (p *Plan) setting() string {
	return fmt.Sprintf("%s, %s in all; popularity from %s; a budget of %s",
		textio.Count(p.Items, "item"), units.FormatSize(p.CatalogueBytes), p.problem.source, units.FormatSize(p.BudgetBytes))
}

func (p *Plan) answer() []string {
	var parts []string
	for _, t := range p.Tiers {
		switch size := units.FormatSize(t.CacheBytes); {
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
		fmt.Sprintf("Buy %s: %s.", units.FormatSize(p.UsedBytes), strings.Join(parts, " and ")),
		fmt.Sprintf("Traffic then travels %.2f hops on average, not %g: %s less.", p.MeanHops, p.problem.origin, percent(p.Saved)),
	}
	if p.K == p.Items && p.UsedBytes < p.BudgetBytes {
		lines = append(lines, fmt.Sprintf("That puts every item in every access cache, so the other %s would add nothing.", units.FormatSize(p.BudgetBytes-p.UsedBytes)))
	}
	return lines
}

func (p *Plan) tierTable() table {
	t := table{Head: []string{"Tier", "Caches", "Hops", "Items", "Size of each", "In all", "Traffic served"}}
	for _, tier := range p.Tiers {
		caches, each, total := strconv.Itoa(tier.Caches), units.FormatSize(tier.CacheBytes), units.FormatSize(tier.TotalBytes)
		if tier.Caches == 0 {
			caches, each, total = "-", "-", "-"
		}
		t.add(tier.Name, caches, fmt.Sprintf("%.4g", tier.Hops), strconv.Itoa(tier.Items), each, total, percent(tier.Share))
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

func (p *Plan) methodTable() table {
	t := table{Head: []string{"Split", "Mean hops", fmt.Sprintf("× %.4g Mbit/s", p.Bitrate)}}
	add := func(name string, hops float64) { t.add(name, formatHops(hops), fmt.Sprintf("%.2f", p.Bitrate*hops)) }
	if p.Exact {
		add(fmt.Sprintf("the plan: k = %d, the exact optimum", p.K), p.MeanHops)
	} else {
		add(fmt.Sprintf("the plan: k = %d, within %.3f%% of the bound", p.K, math.Ceil(1e5*(1-p.BoundHops/p.MeanHops))/1e3), p.MeanHops)
	}
	if p.ClosedForm != nil {
		add(fmt.Sprintf("closed form: k = %d, from %.3f", p.ClosedForm.K, p.ClosedForm.Root), p.ClosedForm.MeanHops)
		add(fmt.Sprintf("Newton: k = %d, in %s", p.Newton.K, textio.Count(p.Newton.Iterations, "step")), p.Newton.MeanHops)
	} else {
		add("greedy", p.GreedyHops)
		add("lower bound", p.BoundHops)
	}
	for tier, hops := range p.chosen().OnlyHops {
		add("only "+p.Tiers[tier].Name, hops)
	}
	return t
}

func (p *Plan) choiceTable() table {
	t := table{Head: []string{"Access caches", "Hops to them", "Items in each", "Mean hops"}}
	for _, o := range p.Choices {
		caches := strconv.Itoa(o.AccessCaches)
		if o.AccessCaches == p.AccessCaches {
			caches += " (best)"
		}
		t.add(caches, fmt.Sprintf("%.4g", o.AccessHops), strconv.Itoa(o.K), formatHops(o.MeanHops))
	}
	return t
}

func (p *Plan) budgetTable() table {
	t := table{Head: []string{"Budget", "Access caches", "Items in each", "Mean hops", "Saved"}}
	for _, o := range p.Budgets {
		budget := units.FormatSize(o.BudgetBytes)
		if o.BudgetBytes == p.BudgetBytes {
			budget += " (plan)"
		}
		t.add(budget, strconv.Itoa(o.AccessCaches), strconv.Itoa(o.K), formatHops(o.MeanHops), percent(1-o.MeanHops/p.problem.origin))
	}
	return t
}

func (s *Simulation) setting() string {
	return fmt.Sprintf("Simulated: %s at %g a second, on %s in %s. A ring's link counts %.3g hops.",
		textio.Count(s.Sessions, "session"), s.Arrivals, textio.Count(s.Sites, "site"), textio.Count(s.Rings, "ring"), s.RingHops)
}

func (s *Simulation) table() table {
	t := table{Head: []string{"Split", "Sessions blocked", "Chunks degraded", "Mean hops", "Mbit/s", "Mbit/s × hops", "Fullest link"}}
	for _, r := range s.Runs {
		fullest := classNames[0]
		for _, name := range classNames {
			if r.Peak[name] > r.Peak[fullest] {
				fullest = name
			}
		}
		t.add(strings.ReplaceAll(r.Split, "-", " "), fmt.Sprintf("%.2f%%", 100*r.Blocked), fmt.Sprintf("%.2f%%", 100*r.Degraded),
			fmt.Sprintf("%.2f", r.MeanHops), fmt.Sprintf("%.2f", r.Bitrate), fmt.Sprintf("%.2f", r.Occupation), fullest+", "+percent(r.Peak[fullest]))
	}
	return t
}
