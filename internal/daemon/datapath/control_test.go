package datapath

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

func TestPacketsFlowAndAreCountedWhileARoundRuns(t *testing.T) {
	r := roomyRig(t, 1000).route(2, false)
	key := r.key("/v/a")
	r.Control(func(_ time.Duration, table *gradient.Table, _ *Controls) []int64 {
		r.shadow.send(ndn.Frame{Packet: interest("/v/a")})
		r.outlet.next()
		r.outlet.send(ndn.Frame{Packet: data("/v/a")})
		eventually(t, func() bool { return r.state().StoredItems == 1 })
		r.shadow.send(ndn.Frame{Packet: interest("/v/a")})
		r.shadow.expect(data("/v/a"))
		if table.Len() != 0 {
			t.Error("the packet path touched the table while it was lent")
		}
		return nil
	})
	size := float64(len(data("/v/a")))
	state, _, _ := r.Explain(name("/v/a"))
	if e := r.estimate(key); e.Gradient != 2*2*size || !state.Holding.Ranked || r.state().SavedCost != 2*size {
		t.Errorf("%+v, %+v", state, r.state())
	}
}

// feed hands an inlet a frame as its reader would, and drops what that queues.
func (r *rig) feed(frame *ndn.Frame) {
	r.mu.Lock()
	r.inlet.fromForwarder(frame)
	for _, port := range r.unflushed {
		port.queued.Release()
		port.queued = nil
	}
	r.unflushed = r.unflushed[:0]
	r.mu.Unlock()
}

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkRound times a round with 10,000 active items, ranks in the store included.
// It also gives the memory for each item, content aside, and how long a hit on
// another goroutine waits, as the median of each round's longest.
func BenchmarkRound(b *testing.B) {
	const active = 10_000
	for _, c := range []struct{ tracked, held int }{{100_000, 10_000}, {1_000_000, 100_000}, {1_000_000, 1_000_000}} {
		b.Run(fmt.Sprintf("tracked=%d,held=%d", c.tracked, c.held), func(b *testing.B) {
			uri := func(i int) string { return fmt.Sprintf("/v/catalogue/film%09d", i) }
			empty, store := heap(), contentstore.New()
			store.SetLimits([]contentstore.Limit{{Total: int64(c.held * len(data(uri(0)))), Ranked: math.MaxInt64}})
			r := newRig(b, store, Config{MaxPending: 1 << 16, MaxTracked: 1 << 20}).route(1, false)
			defer r.Close()
			round := func() {
				r.Control(func(_ time.Duration, table *gradient.Table, store *Controls) []int64 {
					table.Round([]gradient.Step{{Price: 1e-6, Blend: 0.05, Evidence: 10, Capacity: math.Inf(1)}}, math.Inf(1), store)
					return nil
				})
			}
			ask := func(i int) {
				r.feed(&ndn.Frame{Packet: interest(uri(i))})
				r.feed(&ndn.Frame{Packet: data(uri(i))})
			}
			for i := range c.tracked {
				ask(i)
				if i%active == active-1 {
					round()
				}
			}
			state := r.state()
			perItem := (heap() - empty - float64(state.StoredBytes)) / float64(state.TrackedItems)

			var waits []time.Duration
			hit, next := &ndn.Frame{Packet: interest(uri(0))}, 0
			for b.Loop() {
				b.StopTimer()
				for range active {
					next = (next + 7919) % c.tracked
					ask(next)
				}
				stop, longest := make(chan bool), make(chan time.Duration)
				go func() {
					for most := time.Duration(0); ; {
						start := time.Now()
						r.feed(hit)
						for most = max(most, time.Since(start)); time.Since(start) < 20*time.Microsecond; { //nolint:revive // it spins, for 50,000 a second
						}
						select {
						case <-stop:
							longest <- most
							return
						default:
						}
					}
				}()
				b.StartTimer()
				round()
				close(stop)
				waits = append(waits, <-longest)
			}
			slices.Sort(waits)
			b.ReportMetric(float64(waits[len(waits)/2].Microseconds()), "µs-longest-wait")
			b.ReportMetric(perItem, "B/item")
		})
	}
}
