package compare

import (
	"fmt"
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/simulate/sim"
)

// Advantage is what a policy gains over LRU: the agents, or else the best that ran.
type Advantage struct {
	Variant
	// CostCut is the share of the traffic cost left under LRU that it saves. It
	// is negative if it does worse.
	CostCut float64 `json:"cost_cut"`
}

// best is the row that saves most among those that keep accepts, or nil.
func (o Outcome) best(keep func(Variant) bool) (best *Row) {
	for i, row := range o.Policies {
		if keep(row.Variant) && (best == nil || row.Saved.Mean > best.Saved.Mean) {
			best = &o.Policies[i]
		}
	}
	return best
}

// lru has equal sizes if those ran.
func (o Outcome) lru() *Row {
	if row := o.best(func(v Variant) bool { return v == Variant{reference, sim.Equal} }); row != nil {
		return row
	}
	return o.best(func(v Variant) bool { return v.Policy == reference })
}

// subject is the row that the answer and the map are about.
func (o Outcome) subject() *Row {
	if row := o.best(func(v Variant) bool { return v.Policy == agents }); row != nil {
		return row
	}
	if lru := o.lru(); lru != nil && len(o.Policies) > 1 {
		return o.best(func(v Variant) bool { return v != lru.Variant })
	}
	return o.best(func(Variant) bool { return true })
}

// costCut is the share of what from leaves that to saves.
func costCut(from, to *Row) float64 { return share(to.Saved.Mean-from.Saved.Mean, 1-from.Saved.Mean) }

func (o Outcome) advantage() *Advantage {
	subject, lru := o.subject(), o.lru()
	if lru == nil || lru == subject {
		return nil
	}
	return &Advantage{subject.Variant, costCut(lru, subject)}
}

// boundSaved is the bound as a share of the cost with no caches.
func (o Outcome) boundSaved() float64 {
	return stat(o.Policies[0].Runs, func(m Measurement) float64 { return share(m.Bound, m.UncachedCost) }).Mean
}

// level reports whether two rows differ by less than their spread, or than the table shows.
func level(a, b *Row) bool {
	return math.Abs(a.Saved.Mean-b.Saved.Mean) <= max(math.Hypot(a.Saved.SD, b.Saved.SD), 0.0005)
}

func (c *Comparison) answer() []string {
	o := c.Budgets[0]
	subject, lru := o.subject(), o.lru()
	if subject.Runs[0].UncachedCost == 0 {
		return []string{"No request crossed a link with a cost in the second half of the run, so there is nothing to save."}
	}
	var lines []string
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	budget := units.FormatSize(o.BudgetBytes)
	if o.OverLRU == nil {
		say("With %s, %v saves %s of the traffic cost with no caches.", budget, subject, words.Percent(subject.Saved.Mean))
	} else {
		switch cut := o.OverLRU.CostCut; {
		case level(subject, lru):
			say("With %s, %v and %v show no clear difference.", budget, subject, lru)
		case cut > 0:
			say("With %s, %v cuts traffic cost by %s compared with %v.", budget, subject, words.Percent(cut), lru)
		case cut < 0:
			say("With %s, %v does worse than %v: traffic costs %s more.", budget, subject, lru, words.Percent(-cut))
		default: // lru leaves no cost to take a share of
			say("With %s, %v does worse than %v.", budget, subject, lru)
		}
		say("Of the cost with no caches, %v saves %s and %v %s.", subject, words.Percent(subject.Saved.Mean), lru, words.Percent(lru.Saved.Mean))
	}
	if rival := o.best(func(v Variant) bool { return !v.adaptive() && v != subject.Variant }); rival != nil && rival != lru && subject.adaptive() {
		switch {
		case level(subject, rival):
			say("The best baseline, %v, is level with %v, at %s.", rival, subject, words.Percent(rival.Saved.Mean))
		case rival.Saved.Mean > subject.Saved.Mean:
			say("The best baseline, %v, beats %v here: it saves %s.", rival, subject, words.Percent(rival.Saved.Mean))
		default:
			say("The best baseline, %v, saves %s.", rival, words.Percent(rival.Saved.Mean))
		}
	}
	if o.OverLRU != nil && o.OverLRU.CostCut > 0 && !level(subject, lru) {
		lines = append(lines, c.matchingBudget(subject, lru.Variant)...)
	}
	if c.s.Trace == nil && len(c.s.Events) == 0 && rising(subject.Series) {
		say("When the runs ended, %v was still improving: add --rounds to see where it settles.", subject)
	}
	return lines
}

// rising reports whether the last quarter of a run saved clearly more than the third.
func rising(series []Sample) bool {
	const clearly = 1.03
	n := len(series)
	if n < 8 {
		return false
	}
	gain := func(s Sample) float64 { return s.Gain }
	third, last := stat(series[n/2:3*n/4], gain), stat(series[3*n/4:], gain)
	return last.Mean > max(clearly*third.Mean, third.Mean+3*math.Hypot(third.SD, last.SD)/math.Sqrt(float64(n/4)))
}

// matchingBudget says, if larger budgets ran, what lru needs to save as much as subject.
func (c *Comparison) matchingBudget(subject *Row, lru Variant) []string {
	larger := slices.DeleteFunc(c.ascending(), func(o Outcome) bool { return o.BudgetBytes <= c.s.Budget })
	if len(larger) == 0 {
		return nil
	}
	short := c.s.Budget
	for _, o := range larger {
		if o.best(func(v Variant) bool { return v == lru }).Saved.Mean >= subject.Saved.Mean {
			return []string{fmt.Sprintf("To save as much as %v, %v needs between %s and %s.", subject, lru, units.FormatSize(short), units.FormatSize(o.BudgetBytes))}
		}
		short = o.BudgetBytes
	}
	return []string{fmt.Sprintf("To save as much as %v, %v needs more than %s.", subject, lru, units.FormatSize(short))}
}
