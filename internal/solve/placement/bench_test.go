//go:build unix

package placement

import (
	"syscall"
	"testing"
	"time"
)

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// measure reports the worst CPU time and the worst gap over some draws.
func measure(b *testing.B, name string, d draw, draws uint64) {
	b.Run(name, func(b *testing.B) {
		var slowest time.Duration
		var widest float64
		for b.Loop() {
			for seed := range draws {
				p := d.problem(seed)
				start := cpuTime(b)
				s, err := Solve(b.Context(), p)
				if err != nil {
					b.Fatal(err)
				}
				slowest, widest = max(slowest, cpuTime(b)-start), max(widest, s.Gap())
			}
		}
		b.ReportMetric(slowest.Seconds(), "cpu-s")
		b.ReportMetric(100*widest, "gap-%")
	})
}

// BenchmarkPapersSize has the paper's counts of nodes, cities, films and requests a day.
func BenchmarkPapersSize(b *testing.B) {
	d := draw{nodes: 23, cities: 12, items: 5644, requests: 3613, lease: 0.1, size: 675e6, present: true, alpha: 0.5, reactive: 0.1}
	measure(b, "day", d, 5)
	d.dense, d.requests = true, 108_392
	measure(b, "dense", d, 5)
	d.capacity = 1.2
	measure(b, "dense-capped", d, 5)
	d.unequal, d.priced, d.tenants = true, true, 3
	measure(b, "dense-capped-unequal-tenants", d, 5)
}

func BenchmarkLarge(b *testing.B) {
	d := draw{nodes: 100, cities: 50, items: 50_000, requests: 5e6, dense: true, lease: 0.1, size: 675e6, unequal: true, priced: true, alpha: 0.5, reactive: 0.1}
	measure(b, "loose", d, 1)
	d.capacity = 1.2
	measure(b, "capped", d, 1)
}
