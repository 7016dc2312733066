//go:build unix

package optimum

import (
	"fmt"
	"maps"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/test/lptest"
)

// cpuSeconds runs work and returns the CPU time that the process spent meanwhile.
func cpuSeconds(b *testing.B, work func()) float64 {
	read := func() time.Duration {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			b.Fatal(err)
		}
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	start := read()
	work()
	return (read() - start).Seconds()
}

// everywhere has every one of 100 nodes ask for every item, the worst case for its size.
func everywhere(items int, capacity float64) draw {
	return draw{nodes: 100, items: items, consumers: 100, zipf: 0.8, copies: int64(items), unequal: true, capacity: capacity}
}

func BenchmarkSolve100Nodes100000Items(b *testing.B) {
	for _, capacity := range []float64{0, 1.2} {
		b.Run(fmt.Sprint("capped=", capacity > 0), func(b *testing.B) {
			s := everywhere(100_000, capacity).scenario(1)
			for b.Loop() {
				var r Result
				b.ReportMetric(cpuSeconds(b, func() { r = Solve(s) }), "cpu-s")
				b.ReportMetric(100*r.Gap(), "gap-%")
			}
		})
	}
}

// BenchmarkBesideCBC times CBC on the relaxation alone, which Bound also solves.
func BenchmarkBesideCBC(b *testing.B) {
	for _, capacity := range []float64{0, 1.2} {
		b.Run(fmt.Sprint("capped=", capacity > 0), func(b *testing.B) {
			s := everywhere(300, capacity).scenario(1)
			for b.Loop() {
				want, theirs := lptest.CBC.Solve(b, exported(s, false))
				var bound float64
				ours := cpuSeconds(b, func() { bound = Bound(s) })
				near(b, "Bound", bound, want, 1e-3)
				b.ReportMetric(ours, "bound-cpu-s")
				b.ReportMetric(cpuSeconds(b, func() { Solve(s) }), "solve-cpu-s")
				b.ReportMetric(theirs.Seconds(), "cbc-cpu-s")
				b.ReportMetric(theirs.Seconds()/ours, "cbc/bound")
			}
		})
	}
}

// BenchmarkGaps reports each method's worst gap over 20 draws of each kind.
func BenchmarkGaps(b *testing.B) {
	kinds := maps.Clone(draws)
	kinds["unequal cramped"] = draw{nodes: 22, items: 100, consumers: 10, requests: 1000, zipf: 1.2, copies: 144, unequal: true, capacity: 1.5}
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		b.Run(kind, func(b *testing.B) {
			for b.Loop() {
				for name, method := range methods {
					worst := 0.0
					for seed := range uint64(20) {
						worst = max(worst, method(kinds[kind].scenario(100+seed)).Gap())
					}
					b.ReportMetric(100*worst, name+"-gap-%")
				}
			}
		})
	}
}
