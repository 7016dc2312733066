package sim

import (
	"fmt"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/model/workload"
)

// size is a run of the game on a Barabási-Albert network, with a tenth of the catalogue as its budget.
type size struct {
	nodes, items int
	rate         float64
}

// cost gives a run's CPU time, and the heap that is in use in its last round.
func (z size) cost(b *testing.B) (seconds, bytes float64) {
	cpu := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	empty := heap()
	s := load(b, fmt.Sprint("barabasi_albert:", z.nodes), workload.Options{Items: z.items, Rate: z.rate, Budget: budget(b, "10%")})
	start := cpu()
	run(b, s, Options{Rounds: 300, Reactive: 0.1, Bounds: Bounds{{}}, Progress: func(done, rounds int) {
		if done == rounds {
			seconds = (cpu() - start).Seconds()
			bytes = heap() - empty
		}
	}})
	return seconds, bytes
}

// BenchmarkTenTimes gives the time and the memory of ten times the items, the
// requests or the nodes, over those of a base case in the same run.
func BenchmarkTenTimes(b *testing.B) {
	base := size{nodes: 100, items: 2000, rate: 2000}
	for name, large := range map[string]size{"items": {100, 20_000, 2000}, "requests": {100, 2000, 20_000}, "nodes": {1000, 2000, 2000}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				seconds, bytes := base.cost(b)
				moreSeconds, moreBytes := large.cost(b)
				b.ReportMetric(moreSeconds/seconds, "×time")
				b.ReportMetric(moreBytes/bytes, "×memory")
				b.ReportMetric(seconds, "base-s")
			}
		})
	}
}
