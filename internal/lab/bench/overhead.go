package main

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"time"
)

// control measures the agents' own bytes at a fixed rate of requests, without reach and with it.
func (b *bench) control(ctx context.Context) error {
	const size = 8000
	if err := b.controlOf(ctx, "control", everywhere(zipf(size))); err != nil {
		return err
	}
	return b.controlOf(ctx, "control with reach 1", everywhere(crowded(size)))
}

func (b *bench) controlOf(ctx context.Context, title string, w workload) error {
	const ratePerNode = 1000
	n, err := b.start(ctx, w, sidecar)
	if err != nil {
		return err
	}
	defer n.close()
	p := pace{window: b.window * w.consumers, rate: float64(ratePerNode * len(w.nodes))}
	if _, err := n.play(ctx, p, b.times(10)); err != nil {
		return err
	}
	m, err := n.measure(ctx, p, b.times(5))
	if err != nil {
		return err
	}
	fmt.Fprintf(b.out, "\n%s: %d nodes at %.0f Interests a second each, with 8 KB Data\n", title, len(w.nodes), m.rate()/float64(len(w.nodes)))
	fmt.Fprintf(b.out, "  probes %.2f%% + consensus %.2f%% = %.2f%% of the Data bytes on links; gossip %.3f%%\n",
		100*m.probes/m.linkBytes, 100*m.consensus/m.linkBytes, 100*m.control(), 100*m.gossip/m.linkBytes)
	return nil
}

// idle measures agents whose traffic has stopped.
func (b *bench) idle(ctx context.Context) error {
	// The harness would share the cores out, which is not the default.
	if _, set := os.LookupEnv("GOMAXPROCS"); !set {
		_ = os.Setenv("GOMAXPROCS", strconv.Itoa(runtime.GOMAXPROCS(0))) // fails only for a bad name
		defer func() { _ = os.Unsetenv("GOMAXPROCS") }()
	}
	w := zipf(8000)
	n, err := b.start(ctx, w, sidecar)
	if err != nil {
		return err
	}
	defer n.close()
	if _, err := n.play(ctx, pace{window: b.window, rate: 2000}, b.times(5)); err != nil {
		return err
	}
	stopped, settle, length := time.Now(), b.times(30), b.times(10)
	if err := sleep(ctx, settle); err != nil {
		return err
	}
	before, err := total(n.agents, process.written)
	if err != nil {
		return err
	}
	start := time.Now()
	used, err := cpuDuring(func() error { return sleep(ctx, length) }, n.agents, n.forwarders)
	if err != nil {
		return err
	}
	share := 100 / time.Since(start).Seconds() / float64(len(w.nodes))
	after, err := total(n.agents, process.written)
	if err != nil {
		return err
	}
	changed, err := lastChange(filepath.Dir(n.Dir(w.nodes[0])))
	if err != nil {
		return err
	}
	fmt.Fprintf(b.out, "\nidle: %d nodes for %v, from %v after their traffic stopped\n", len(w.nodes), length, settle)
	fmt.Fprintf(b.out, "  an agent and its watchdog %.2f%% of a core, its forwarder %.2f%%\n", share*used[0].Seconds(), share*used[1].Seconds())
	fmt.Fprintf(b.out, "  %d bytes written to disk; the last file changed %.0f s after the traffic\n", after-before, max(changed.Sub(stopped), 0).Seconds())
	return nil
}

// lastChange also sees writes to a folder in memory, for which the kernel counts no bytes.
func lastChange(dir string) (last time.Time, err error) {
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err == nil && info.ModTime().After(last) {
			last = info.ModTime()
		}
		return err
	})
	return last, err
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
