// Package forecast predicts a period's requests from those before it, as Claeys
// et al. (2016, section 3.3) do: what is popular from the last three days, and how
// many requests enter at each node from the same period a week earlier. It never
// looks past the start of the period, and never lets map order reach its output.
package forecast

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

const (
	day = 24 * time.Hour
	// Week is the history that a forecast needs in full.
	Week = 7 * day
	// Recent is the history that decides popularity.
	Recent = 3 * day
	// MaxPeriods is the most periods in a history.
	MaxPeriods = 10_000
)

// CheckPeriod refuses a period that does not line up with days.
func CheckPeriod(period time.Duration) error {
	if period < time.Minute || period > Week || day%period != 0 && period%day != 0 {
		return fmt.Errorf("%v is not a period: give an even part of a day from 1m, such as 6h, or whole days up to 168h", period)
	}
	return nil
}

// Count is a number of requests for an item, or at a node.
type Count struct {
	Index    int
	Requests float64
}

// History is a trace's requests, counted by time. Periods are laid back from the
// trace's end, so that the next one starts there. It is safe for concurrent use.
type History struct {
	s      *scenario.Scenario
	period time.Duration
	step   time.Duration // of a bin: the period, or a day if that is shorter
	start  time.Duration // of the first bin: 0 or less
	bins   []bin
}

type bin struct{ items, nodes []Count }

// Read counts the requests of a scenario that has a trace.
func Read(ctx context.Context, s *scenario.Scenario, period time.Duration) (h *History, err error) {
	if err := CheckPeriod(period); err != nil {
		return nil, err
	}
	if s.Duration/period > MaxPeriods {
		return nil, fmt.Errorf("the trace holds %d periods of %v, over the limit of %d: lengthen --period, or cut the trace", s.Duration/period, period, MaxPeriods)
	}
	stream, err := s.Trace.Requests()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, stream.Close()) }()
	h = &History{s: s, period: period, step: min(period, day)}
	h.bins = make([]bin, (s.Duration+h.step-1)/h.step)
	h.start = s.Duration - h.step*time.Duration(len(h.bins))
	r, more := stream.Next()
	for i := range h.bins {
		items, nodes := map[int]float64{}, map[int]float64{}
		for read := 0; more && h.bin(r.At) == i; r, more = stream.Next() {
			items[r.Item]++
			nodes[r.Node]++
			read++
			if read%scenario.CancelEvery == 1 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
		}
		h.bins[i] = bin{ranked(items), ranked(nodes)}
	}
	return h, stream.Err()
}

func (h *History) bin(t time.Duration) int { return int(max(t-h.start, 0) / h.step) }

// between sums the bins from one time until before another.
func (h *History) between(from, until time.Duration) bin {
	items, nodes := map[int]float64{}, map[int]float64{}
	for _, b := range h.bins[h.bin(from):h.bin(until)] {
		for _, c := range b.items {
			items[c.Index] += c.Requests
		}
		for _, c := range b.nodes {
			nodes[c.Index] += c.Requests
		}
	}
	return bin{ranked(items), ranked(nodes)}
}

// ranked lists counts above zero, the largest first and then by index.
func ranked(by map[int]float64) []Count {
	counts := make([]Count, 0, len(by))
	for index, requests := range by {
		if requests > 0 {
			counts = append(counts, Count{index, requests})
		}
	}
	slices.SortFunc(counts, func(a, b Count) int { return cmp.Or(cmp.Compare(b.Requests, a.Requests), a.Index-b.Index) })
	return counts
}

func total(counts []Count) (requests float64) {
	for _, c := range counts {
		requests += c.Requests
	}
	return requests
}

// Starts lists the starts of the past periods that are fit to judge a forecast
// by: those with a week before them or, if there are none, the later half. Each
// has about a period before it at least, so a short trace has none.
func (h *History) Starts() []time.Duration {
	least := Week
	if !h.covers(h.s.Duration - h.period - Week) {
		least = max(h.s.Duration/2, h.period)
	}
	var starts []time.Duration
	for t := h.s.Duration - h.period; h.covers(t - least); t -= h.period {
		starts = append(starts, t)
	}
	slices.Reverse(starts)
	return starts
}

// covers reports whether the trace reaches back to t. A trace starts at its first
// request and ends at its last, so a log of whole days is a little short of them.
func (h *History) covers(t time.Duration) bool { return t >= -h.step/10 }

// Top is the n items most asked for in the past period that begins at start: the
// hints that a perfect source would have given.
func (h *History) Top(start time.Duration, n int) []Count {
	items := h.between(start, start+h.period).items
	return items[:min(n, len(items))]
}
