package equipment

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// BenchmarkExact solves 100 seeded networks in each iteration, from the problem
// to the finished design, and fails unless every one is proved optimal.
func BenchmarkExact(b *testing.B) {
	for _, size := range []struct {
		sites, models int
		uplinks       bool
	}{{100, 10, false}, {100, 10, true}, {1000, 20, false}} {
		b.Run(fmt.Sprintf("%dx%d/uplinks=%t", size.sites, size.models, size.uplinks), func(b *testing.B) {
			var times []float64
			for b.Loop() {
				for seed := range uint64(100) {
					p := draw(seed, size.sites, size.models)
					if size.uplinks {
						limit(p, seed, false)
					}
					start := time.Now()
					if d := solve(b, p, "exact"); !d.Optimal {
						b.Fatalf("seed %d: a gap of %g", seed, d.Gap)
					}
					times = append(times, time.Since(start).Seconds()*1000)
				}
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2], "median-ms")
			b.ReportMetric(times[len(times)-1], "worst-ms")
		})
	}
}

// BenchmarkHeuristics gives each heuristic's distance from the optimum, on 25
// seeded networks of 100 sites and 10 models.
func BenchmarkHeuristics(b *testing.B) {
	const networks = 25
	for _, m := range Methods()[2:] {
		b.Run(m.Name, func(b *testing.B) {
			var mean, worst float64
			for b.Loop() {
				mean = 0
				for seed := range uint64(networks) {
					gap := 100 * solve(b, draw(seed, 100, 10), m.Name).Excess()
					mean, worst = mean+gap/networks, max(worst, gap)
				}
			}
			b.ReportMetric(mean, "mean-%-above")
			b.ReportMetric(worst, "worst-%-above")
		})
	}
}
