package forecast

import (
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// maxPairs of a node and an item keep a written forecast well within what a
// scenario file may hold.
const maxPairs = 1_000_000

// Next forecasts the period after the trace, and gives it as a scenario too,
// whose notices say what the history lacks.
func (h *History) Next(hints []Count) (Forecast, *scenario.Scenario) {
	f := h.Predict(h.s.Duration, hints)
	next := &scenario.Scenario{
		Name: "forecast for " + h.s.Name, Budget: h.s.Budget, Nodes: h.s.Nodes, Links: h.s.Links, Items: h.s.Items, Tenants: h.s.Tenants,
	}
	notice := func(format string, args ...any) { next.Notices = append(next.Notices, fmt.Sprintf(format, args...)) }
	if !h.covers(h.s.Duration - Recent) {
		notice("the trace covers %s, under three days: popularity comes from all of it", Span(h.s.Duration))
	}
	if f.Basis != WeekBefore {
		notice("the trace has no requests from the same period a week before: the requests at each node are %v, which misses any weekly rhythm", f.Basis)
	}
	written := f
	if most := maxPairs / len(f.Nodes); len(f.Items) > most {
		written.Items = f.Items[:most]
		notice("the scenario has demand for the %d most popular of %d items, which get %s of the requests", most, len(f.Items), words.Percent(written.Requests()/f.Requests()))
	}
	next.Demand = written.Demand()
	return f, next
}

// String completes "the requests at each node are".
func (b Basis) String() string {
	return map[Basis]string{WeekBefore: "those of a week before", DayBefore: "those of a day before", Mean: "the trace's mean"}[b]
}

// Span prints a length of time in the unit that suits it.
func Span(d time.Duration) string {
	switch {
	case d >= 2*day:
		return fmt.Sprintf("%.3g days", float64(d)/float64(day))
	case d >= 2*time.Hour:
		return fmt.Sprintf("%.3g hours", d.Hours())
	case d >= 2*time.Minute:
		return fmt.Sprintf("%.3g minutes", d.Minutes())
	}
	return fmt.Sprintf("%.3g s", d.Seconds())
}
