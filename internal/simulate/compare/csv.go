package compare

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

// records has a line for each run, after the headings.
type records [][]string

func newRecords() records {
	return records{{
		"scenario", "budget_bytes", "policy", "sizing", "seed", "rounds", "gain", "bound", "ratio",
		"uncached_cost", "saved", "hit_ratio", "mean_hops", "requests", "peak_bytes", "equal_size_bound",
	}}
}

func (r *records) add(scenario string, budget int64, rounds int, rows []Row) {
	// A spreadsheet would run a name that starts like a formula.
	scenario = words.Printable(scenario)
	if strings.IndexAny(strings.TrimSpace(scenario), "=+-@") == 0 {
		scenario = "'" + scenario
	}
	number := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	for _, row := range rows {
		for _, m := range row.Runs {
			equal := ""
			if m.EqualSizeBound > 0 {
				equal = number(m.EqualSizeBound)
			}
			*r = append(*r, []string{
				scenario, strconv.FormatInt(budget, 10), row.Policy, string(row.Sizing), strconv.FormatUint(m.Seed, 10), strconv.Itoa(rounds),
				number(m.Gain), number(m.Bound), number(m.Ratio), number(m.UncachedCost), number(m.Saved), number(m.HitRatio), number(m.MeanHops),
				strconv.FormatInt(m.Requests, 10), strconv.FormatInt(m.PeakBytes, 10), equal,
			})
		}
	}
}

func (c *Comparison) addRecords(r *records) {
	for _, o := range c.ascending() {
		r.add(c.Scenario, o.BudgetBytes, c.Rounds, o.Policies)
	}
}

// WriteCSV writes a line for each run, by budget, variant and seed.
func (c *Comparison) WriteCSV(w io.Writer) error {
	lines := newRecords()
	c.addRecords(&lines)
	return csv.NewWriter(w).WriteAll(lines)
}

// WriteCSV writes a line for each run, by network, variant and seed.
func (r *Reproduction) WriteCSV(w io.Writer) error {
	lines := newRecords()
	for _, n := range r.Networks {
		lines.add("paper:"+n.Name, n.BudgetBytes, r.Rounds, n.Policies)
	}
	r.Changing.addRecords(&lines)
	return csv.NewWriter(w).WriteAll(lines)
}
