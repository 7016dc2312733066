package compare

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// percent gives the spread in percentage points, if there are runs to spread.
func (s Stat) percent(runs int) string {
	if runs == 1 {
		return words.Percent(s.Mean)
	}
	return fmt.Sprintf("%s ±%.1f", words.Percent(s.Mean), 100*s.SD)
}

// ranked lists the rows with the greatest saving first.
func (o Outcome) ranked() []Row {
	return slices.SortedStableFunc(slices.Values(o.Policies), func(a, b Row) int { return cmp.Compare(b.Saved.Mean, a.Saved.Mean) })
}

func (c *Comparison) policyTable() chart.Table {
	o := c.Budgets[0]
	t := chart.Table{Head: []string{"Policy", "Saved", "Of bound", "Hit ratio", "Hops", "Peak"}}
	lru := o.lru()
	if o.OverLRU != nil {
		t.Head = append(t.Head, "Cost vs "+lru.String())
	}
	for _, row := range o.ranked() {
		runs := len(row.Runs)
		cells := []string{row.String(), row.Saved.percent(runs), row.Ratio.percent(runs), row.HitRatio.percent(runs), fmt.Sprintf("%.2f", row.MeanHops.Mean), units.FormatSize(row.PeakBytes), ""}
		if o.OverLRU != nil && row.Variant != lru.Variant && lru.Saved.Mean < 1 {
			cells[len(cells)-1] = fmt.Sprintf("%+.1f%%", 100*share(lru.Saved.Mean-row.Saved.Mean, 1-lru.Saved.Mean))
		}
		t.Add(cells[:len(t.Head)]...)
	}
	return t
}

// budgetTable has a column for each budget, or a row if that makes it narrower.
func (c *Comparison) budgetTable() chart.Table {
	lines, seeds := [][]string{{"Saved with", "bound"}}, MaxSeeds
	for _, o := range c.Budgets {
		seeds = min(seeds, len(o.Policies[0].Runs))
	}
	for _, row := range c.Budgets[0].ranked() {
		lines[0] = append(lines[0], row.String())
	}
	for _, o := range c.ascending() {
		line := []string{units.FormatSize(o.BudgetBytes), words.Percent(o.boundSaved())}
		for _, ranked := range c.Budgets[0].ranked() {
			row := o.best(func(v Variant) bool { return v == ranked.Variant })
			line = append(line, row.Saved.percent(seeds))
		}
		lines = append(lines, line)
	}
	if len(lines) <= len(lines[0]) {
		turned := make([][]string, len(lines[0]))
		for _, line := range lines {
			for i, cell := range line {
				turned[i] = append(turned[i], cell)
			}
		}
		lines = turned
	}
	return chart.Table{Head: lines[0], Rows: lines[1:]}
}

// key explains the policy table, a sentence a line.
func (c *Comparison) key() string {
	text := "Saved is the share of the cost with no caches (bytes × link cost), in the second half of a run.\n"
	if c.s.Steady() {
		text += "No placement can save more than the bound, " + words.Percent(c.Budgets[0].boundSaved()) + ", on average."
	} else {
		text += "The bound, " + words.Percent(c.Budgets[0].boundSaved()) + ", is for caches filled in advance from the whole trace; following bursts can beat it."
	}
	if len(c.Budgets[0].Policies[0].Runs) > 1 {
		text += "\n± is the standard deviation over the seeds, in points."
	}
	return text
}

// WriteText writes tables whose cells end in tabs, for a tabwriter to align.
func (c *Comparison) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n", words.Printable(c.Scenario), c.setting())
	c.policyTable().WriteText(w)
	if len(c.Budgets) > 1 {
		c.budgetTable().WriteText(w)
	}
	fmt.Fprintf(w, "\n%s\n\n%s\n", c.key(), strings.Join(c.Answer, "\n"))
}

func (r *Reproduction) networkTable() chart.Table {
	t := chart.Table{Head: []string{"Network", "Equal-size optimum"}}
	for _, row := range r.Networks[0].Policies {
		t.Head = append(t.Head, row.String())
	}
	for _, n := range r.Networks {
		draws := len(n.Policies[0].Runs)
		cells := []string{n.Name, n.EqualSizeRatio.percent(draws)}
		for _, row := range n.Policies {
			cells = append(cells, row.Ratio.percent(draws))
		}
		t.Add(cells...)
	}
	return t
}

func (r *Reproduction) phaseTable() chart.Table {
	t := chart.Table{Head: []string{"Phase on dtelekom"}}
	for _, row := range r.Networks[0].Policies {
		t.Head = append(t.Head, row.String())
	}
	for _, phase := range r.Phases {
		cells := []string{phase.Name}
		for _, ratio := range phase.Ratios {
			cells = append(cells, words.Percent(ratio))
		}
		t.Add(cells...)
	}
	return t
}

// WriteText writes tables whose cells end in tabs, for a tabwriter to align.
func (r *Reproduction) WriteText(w io.Writer) {
	fmt.Fprintf(w, "Gain ÷ bound in the second half of a run or phase; %s\n", r.setting())
	r.networkTable().WriteText(w)
	r.phaseTable().WriteText(w)
	fmt.Fprintf(w, "\n%s\n\n%s\n", r.caveat(), strings.Join(r.Answer, "\n"))
}
