package forecast

import (
	"context"
	"math"
	"time"
)

// Score is how a forecast would have done in a past period.
type Score struct {
	StartSeconds float64 `json:"start_seconds"` // from the start of the trace
	Basis        Basis   `json:"basis"`
	Predicted    float64 `json:"predicted_requests"`
	Requests     int64   `json:"requests"`
	// Accuracy is the paper's measure: the requests for the items that the forecast
	// ranks first, over those for the items that really came first, each up to the
	// budget. Requests count by their bytes, so that it is at most 1 for any sizes.
	Accuracy float64 `json:"accuracy"`
}

// Accuracy sums up the scores of several periods.
type Accuracy struct {
	Mean    float64 `json:"mean"`
	SD      float64 `json:"sd"`
	Worst   float64 `json:"worst"`
	Best    float64 `json:"best"`
	Periods []Score `json:"periods"`
}

// maxScored bounds a backtest, in which each period sums three days of history.
const maxScored = 200

// Backtest scores the latest periods of Starts that had requests, for a budget above
// zero. Each forecast is told of its period's first few items, as many as hints.
// It returns nil if there is no such period.
func (h *History) Backtest(ctx context.Context, budget int64, hints int) (*Accuracy, error) {
	a := &Accuracy{Worst: 1}
	starts := h.Starts()
	for _, start := range starts[max(len(starts)-maxScored, 0):] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if score := h.score(start, budget, hints); score.Requests > 0 {
			a.Periods = append(a.Periods, score)
			a.Mean, a.Worst, a.Best = a.Mean+score.Accuracy, min(a.Worst, score.Accuracy), max(a.Best, score.Accuracy)
		}
	}
	n := float64(len(a.Periods))
	if n == 0 {
		return nil, nil
	}
	a.Mean /= n
	for _, score := range a.Periods {
		a.SD += (score.Accuracy - a.Mean) * (score.Accuracy - a.Mean)
	}
	a.SD = math.Sqrt(a.SD / max(n-1, 1))
	return a, nil
}

func (h *History) score(start time.Duration, budget int64, hints int) Score {
	actual := h.between(start, start+h.period).items
	requests := make(map[int]float64, len(actual))
	for _, c := range actual {
		requests[c.Index] = c.Requests
	}
	// The last item counts for the part of it that fits.
	served := func(ranking []Count) (bytes float64) {
		left := budget
		for _, c := range ranking {
			held := min(h.s.Items[c.Index].Size, left)
			bytes, left = bytes+float64(held)*requests[c.Index], left-held
		}
		return bytes
	}
	f := h.Predict(start, actual[:min(hints, len(actual))])
	return Score{start.Seconds(), f.Basis, f.Requests(), int64(total(actual)), served(f.Items) / served(actual)}
}
