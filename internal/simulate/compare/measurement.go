package compare

import (
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/simulate/sim"
)

// Measurement is one run. Its fields mean what those of sim.Result do.
type Measurement struct {
	Seed           uint64  `json:"seed"`
	Gain           float64 `json:"gain"`
	Bound          float64 `json:"bound"`
	EqualSizeBound float64 `json:"equal_size_bound,omitempty"` // only for the paper's nine networks
	Ratio          float64 `json:"ratio"`
	UncachedCost   float64 `json:"uncached_cost"`
	Saved          float64 `json:"saved"`
	HitRatio       float64 `json:"hit_ratio"`
	MeanHops       float64 `json:"mean_hops"`
	Requests       int64   `json:"requests"`
	PeakBytes      int64   `json:"peak_bytes"`

	roundSeconds float64
	series       []Sample
	nodes        []sim.NodeResult
}

// Row sums up a variant's runs.
type Row struct {
	Variant
	Gain      Stat          `json:"gain"`
	Ratio     Stat          `json:"ratio"`
	Saved     Stat          `json:"saved"`
	HitRatio  Stat          `json:"hit_ratio"`
	MeanHops  Stat          `json:"mean_hops"`
	PeakBytes int64         `json:"peak_bytes"` // of all the runs
	Runs      []Measurement `json:"runs"`
	Series    []Sample      `json:"series,omitempty"` // the mean of the runs; only at the first budget
}

// Stat is a mean over seeds with the sample standard deviation, which is 0 for one seed.
type Stat struct {
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
}

// Sample is the mean of the rounds since the sample before.
type Sample struct {
	Seconds      float64 `json:"seconds"` // at its end
	Gain         float64 `json:"gain"`
	Bound        float64 `json:"bound"`
	UncachedCost float64 `json:"uncached_cost"`
	StoredBytes  float64 `json:"stored_bytes"`
	BudgetBytes  float64 `json:"budget_bytes"`
}

const mostSamples = 150

func (s *Sample) add(o Sample, weight float64) {
	s.Gain += weight * o.Gain
	s.Bound += weight * o.Bound
	s.UncachedCost += weight * o.UncachedCost
	s.StoredBytes += weight * o.StoredBytes
	s.BudgetBytes += weight * o.BudgetBytes
}

func thin(rounds []sim.Sample, roundSeconds float64) []Sample {
	samples := make([]Sample, min(len(rounds), mostSamples))
	for i := range samples {
		from, to := i*len(rounds)/len(samples), (i+1)*len(rounds)/len(samples)
		samples[i].Seconds = float64(to) * roundSeconds
		for _, r := range rounds[from:to] {
			samples[i].add(Sample{0, r.Gain, r.Bound, r.UncachedCost, float64(r.StoredBytes), float64(r.BudgetBytes)}, 1/float64(to-from))
		}
	}
	return samples
}

func newRow(v Variant, runs []Measurement) Row {
	row := Row{
		Variant: v, Runs: runs, Series: slices.Clone(runs[0].series),
		Gain:     stat(runs, func(m Measurement) float64 { return m.Gain }),
		Ratio:    stat(runs, func(m Measurement) float64 { return m.Ratio }),
		Saved:    stat(runs, func(m Measurement) float64 { return m.Saved }),
		HitRatio: stat(runs, func(m Measurement) float64 { return m.HitRatio }),
		MeanHops: stat(runs, func(m Measurement) float64 { return m.MeanHops }),
	}
	for i, sample := range row.Series {
		row.Series[i] = Sample{Seconds: sample.Seconds}
	}
	for _, m := range runs {
		row.PeakBytes = max(row.PeakBytes, m.PeakBytes)
		for i, sample := range m.series {
			row.Series[i].add(sample, 1/float64(len(runs)))
		}
	}
	return row
}

func stat[T any](runs []T, value func(T) float64) Stat {
	var sum, squares float64
	for _, run := range runs {
		sum += value(run)
	}
	mean := sum / float64(len(runs))
	for _, run := range runs {
		squares += (value(run) - mean) * (value(run) - mean)
	}
	return Stat{mean, math.Sqrt(squares / float64(max(len(runs)-1, 1)))}
}

// share is 0 where whole is, so that JSON never meets a NaN.
func share(part, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return part / whole
}
