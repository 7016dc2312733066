package main

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"
)

// sample is one network's result: at full load, and with one Interest at a time.
type sample struct {
	measurement
	alone time.Duration // the median latency
}

func (b *bench) times(units float64) time.Duration { return time.Duration(units * float64(b.unit)) }

// throughput measures the variants in turn, each time on a new network. Each
// repeat starts with another, so that a drift in the machine's speed favours none.
func (b *bench) throughput(ctx context.Context, w workload) error {
	samples := make([][]sample, len(b.variants))
	for repeat := range b.repeats {
		for i := range b.variants {
			i = (i + repeat) % len(b.variants)
			s, err := b.sample(ctx, w, b.variants[i])
			if err != nil {
				return fmt.Errorf("%s: %w", b.variants[i], err)
			}
			samples[i] = append(samples[i], s)
		}
	}
	b.print(w, samples)
	return nil
}

func (b *bench) sample(ctx context.Context, w workload, v variant) (s sample, err error) {
	n, err := b.start(ctx, w, v)
	if err != nil {
		return s, err
	}
	defer n.close()
	if err := b.warmUp(ctx, n); err != nil {
		return s, err
	}
	if s.measurement, err = n.measure(ctx, pace{window: b.window * w.consumers}, b.unit); err != nil {
		return s, err
	}
	if err := w.check(s.measurement); err != nil {
		return s, err
	}
	alone, err := n.play(ctx, pace{window: 1}, b.times(0.1))
	if err == nil {
		s.alone = alone.percentile(50)
	}
	return s, err
}

// warmUp fills the stores and lets the heaps grow.
func (b *bench) warmUp(ctx context.Context, n *network) error {
	w, length := n.workload, b.times(n.workload.warmUp)
	if n.variant.agentless() { // LRU is as good as it gets once it is full
		length = min(length, b.unit)
	}
	for start := time.Now(); ; {
		m, err := n.measure(ctx, pace{window: b.window * w.consumers}, length)
		if err != nil || w.check(m) == nil || time.Since(start) > giveUpAfter {
			return err
		}
	}
}

// check fails unless the Data came from where the case says.
func (w workload) check(m measurement) error {
	hops, hits := float64(slices.Index(w.nodes, w.source)), 1.0
	if w.noReuse {
		hops, hits = float64(len(w.links)), 0
	} else if w.source == "" {
		return nil
	}
	// Retransmissions add to the links' bytes, and without reuse nothing else can.
	over := m.hops() - hops
	if over < -0.05 || over > 0.05 && !w.noReuse && m.retransmitted == 0 || math.Abs(m.hitShare()-hits) > 0.01 {
		return fmt.Errorf("%.0f%% were hits and Data crossed %.2f links, where %.0f%% and %.0f were meant", 100*m.hitShare(), m.hops(), 100*hits, hops)
	}
	return nil
}

// baseline is the first variant that has the same forwarder.
func (b *bench) baseline(v variant) int {
	return slices.IndexFunc(b.variants, func(other variant) bool { return other.nfd() == v.nfd() })
}

// row is the throughput table's format, which is also Markdown.
const row = "| %-7s | %-9s | %11s | %5s | %9s | %6s | %6s | %8s | %6s | %8s | %4s | %7s |\n"

func (b *bench) print(w workload, samples [][]sample) {
	if !b.headed {
		b.headed = true
		fmt.Fprintf(b.out, row, "Case", "Variant", "Interests/s", "Ratio", "Range", "p50 µs", "p99 µs", "Alone µs", "Fwd µs", "Agent µs", "Hits", "Control")
		fmt.Fprintln(b.out, "|---------|-----------|------------:|------:|----------:|-------:|-------:|---------:|-------:|---------:|-----:|--------:|")
	}
	for i, v := range b.variants {
		column := func(format string, absent bool, value func(sample) float64) string {
			if absent {
				return "-"
			}
			var values []float64
			for _, s := range samples[i] {
				values = append(values, value(s))
			}
			return fmt.Sprintf(format, median(values))
		}
		var ratios []float64
		retransmitted := 0
		for repeat, s := range samples[i] {
			ratios = append(ratios, s.rate()/samples[b.baseline(v)][repeat].rate())
			retransmitted += s.retransmitted
		}
		spread := fmt.Sprintf("%.2f-%.2f", slices.Min(ratios), slices.Max(ratios))
		if i == b.baseline(v) {
			spread = "-"
		}
		fmt.Fprintf(b.out, row, w.name, v, column("%.0f", false, sample.rate), fmt.Sprintf("%.2f", median(ratios)), spread,
			column("%.0f", false, func(s sample) float64 { return micro(s.percentile(50)) }),
			column("%.0f", false, func(s sample) float64 { return micro(s.percentile(99)) }),
			column("%.0f", false, func(s sample) float64 { return micro(s.alone) }),
			column("%.1f", v == embedded, func(s sample) float64 { return micro(s.forwarderCPU) / float64(len(s.latencies)) }),
			column("%.1f", v.agentless(), func(s sample) float64 { return micro(s.agentCPU) / float64(len(s.latencies)) }),
			column("%.0f%%", false, func(s sample) float64 { return 100 * s.hitShare() }),
			column("%.2f%%", v.agentless() || w.source == w.nodes[0], func(s sample) float64 { return 100 * s.control() }))
		if retransmitted > 0 {
			b.notes = append(b.notes, fmt.Sprintf("%s, %s: %d Interests were retransmitted", w.name, v, retransmitted))
		}
	}
}

func micro(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
