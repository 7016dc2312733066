package forecast

import (
	"cmp"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Basis says where a forecast's requests at each node come from.
type Basis string

// The bases, best first. One is passed over if the trace does not reach back to
// it, or has no requests there.
const (
	WeekBefore Basis = "week_before"
	DayBefore  Basis = "day_before"
	Mean       Basis = "mean" // of all the history
)

// Forecast is the requests that are expected in a period. Every item is taken
// to be as popular at one node as at another.
type Forecast struct {
	Period time.Duration
	Basis  Basis
	Items  []Count // the most requests first
	Nodes  []Count // only their proportions matter, since hints change the total
}

// Predict forecasts the period that begins at start, which is one of Starts or
// the trace's end. A hint replaces its item's requests, and leaves the others';
// one with negative requests gets as many as the most popular item.
func (h *History) Predict(start time.Duration, hints []Count) Forecast {
	f := Forecast{Period: h.period}
	f.Nodes, f.Basis = h.intensity(start)
	recent := h.between(start-Recent, start).items
	requests, scale, most := map[int]float64{}, total(f.Nodes)/total(recent), 1.0
	for _, c := range recent {
		requests[c.Index] = c.Requests * scale
		most = max(most, c.Requests*scale)
	}
	for _, hint := range hints {
		requests[hint.Index] = hint.Requests
		if hint.Requests < 0 {
			requests[hint.Index] = most
		}
	}
	f.Items = ranked(requests)
	return f
}

func (h *History) intensity(start time.Duration) ([]Count, Basis) {
	for _, earlier := range []struct {
		by    time.Duration
		basis Basis
	}{{Week, WeekBefore}, {day, DayBefore}} {
		if from := start - earlier.by; earlier.by >= h.period && h.covers(from) {
			if nodes := h.between(from, from+h.period).nodes; len(nodes) > 0 {
				return nodes, earlier.basis
			}
		}
	}
	nodes := h.between(0, start).nodes
	for i := range nodes {
		nodes[i].Requests *= float64(h.period) / float64(start)
	}
	return nodes, Mean
}

// Requests is how many are expected in all.
func (f Forecast) Requests() float64 { return total(f.Items) }

// Demand gives the forecast as rates, in order of node and then item.
func (f Forecast) Demand() []scenario.Demand {
	byIndex := func(counts []Count) []Count {
		return slices.SortedFunc(slices.Values(counts), func(a, b Count) int { return cmp.Compare(a.Index, b.Index) })
	}
	demand, items := make([]scenario.Demand, 0, len(f.Nodes)*len(f.Items)), byIndex(f.Items)
	whole := total(f.Nodes) * f.Period.Seconds()
	for _, node := range byIndex(f.Nodes) {
		for _, item := range items {
			demand = append(demand, scenario.Demand{Node: node.Index, Item: item.Index, Rate: item.Requests * node.Requests / whole})
		}
	}
	return demand
}
