package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/harness"
)

const (
	segmentSize = 8000
	// firstSegment is the first whose number takes eight bytes, as those of a series do.
	firstSegment = 1 << 32
	// The memory in front of a disk tier is 1/memoryShare of the object, up to mostMemory.
	memoryShare = 32
	mostMemory  = 16 << 20
	// mostInMemory is the megabytes of the largest object that is also read from memory.
	mostInMemory = 4000
	storeFolder  = "store"
	// plainRead is the size of a run of segments, which is what an agent reads at once.
	plainRead = 32 * segmentSize
	// writtenWithin is how long a store takes to write the last packets that it was given.
	writtenWithin = time.Second
)

// object has one consumer read a large object from start to end, at the node that holds it.
func object(segments int, onDisk bool) workload {
	w := workload{
		name: "large", size: segmentSize, segmented: true, nodes: []string{"a", "b"}, links: []harness.Link{{A: "a", B: "b", Cost: 1}},
		origins: []int{1}, consumers: 1, slots: 4 * segments, holders: []string{"a"}, source: "a",
		requests: func() func() request {
			count := -1
			return func() request {
				count++
				return request{at: 0, origin: 1, item: firstSegment + uint64(count%segments)}
			}
		},
	}
	if onDisk {
		w.diskMemory = min(segments*segmentSize/memoryShare, mostMemory)
	}
	return w
}

// reading is one pass over the object. What does not apply is zero.
type reading struct {
	gigabits float64 // a second
	ratio    float64 // of that to the same from memory
	agentCPU float64 // microseconds for each segment
	resident float64 // megabytes of the agent and its watchdog
	plain    float64 // gigabits a second, of plain reads of the store's files
}

// largeRow is the table's format, which is also Markdown.
const largeRow = "| %-9s | %-6s | %6s | %8s | %11s | %8s | %8s |\n"

// large measures hits on a large object, from memory and from disk in turn.
func (b *bench) large(ctx context.Context) error {
	segments := b.object * 1e6 / segmentSize
	var disk unix.Statfs_t
	if err := unix.Statfs(os.TempDir(), &disk); err != nil || disk.Bavail*uint64(disk.Bsize) < 2e6*uint64(b.object) {
		return errors.Join(fmt.Errorf("%s needs %d MB free: set TMPDIR, or lower -object", os.TempDir(), 2*b.object), err)
	}
	fmt.Fprintf(b.out, "\nlarge: one object of %d MB, read in order at the node that holds it\n", b.object)
	fmt.Fprintf(b.out, largeRow, "Variant", "From", "Gbit/s", "÷ memory", "Plain reads", "Agent µs", "Agent MB")
	fmt.Fprintln(b.out, "|-----------|--------|-------:|---------:|------------:|---------:|---------:|")
	for _, v := range b.variants {
		if v == plaintext { // nothing crosses a link
			continue
		}
		var memory, fromDisk []reading
		for range b.repeats {
			var r reading
			var err error
			if b.object <= mostInMemory {
				r, err = b.read(ctx, object(segments, false), v, segments)
				memory = append(memory, r)
			}
			if err == nil && !v.agentless() {
				r, err = b.read(ctx, object(segments, true), v, segments)
				fromDisk = append(fromDisk, r)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", v, err)
			}
		}
		b.printLarge(v, memory, fromDisk)
	}
	return nil
}

func (b *bench) printLarge(v variant, memory, disk []reading) {
	for repeat := range min(len(memory), len(disk)) {
		disk[repeat].ratio = disk[repeat].gigabits / memory[repeat].gigabits
	}
	for i, readings := range [][]reading{memory, disk} {
		if len(readings) == 0 {
			continue
		}
		column := func(format string, value func(reading) float64) string {
			var values []float64
			for _, r := range readings {
				values = append(values, value(r))
			}
			if median(values) == 0 {
				return "-"
			}
			return fmt.Sprintf(format, median(values))
		}
		fmt.Fprintf(b.out, largeRow, v, []string{"memory", "disk"}[i],
			column("%.2f", func(r reading) float64 { return r.gigabits }),
			column("%.2f", func(r reading) float64 { return r.ratio }),
			column("%.2f", func(r reading) float64 { return r.plain }),
			column("%.1f", func(r reading) float64 { return r.agentCPU }),
			column("%.0f", func(r reading) float64 { return r.resident }))
	}
}

// read fills a new network's store, and times a pass that it answers alone.
func (b *bench) read(ctx context.Context, w workload, v variant, segments int) (r reading, err error) {
	const mostPasses = 8 // a store may need some to be given room for all
	n, err := b.start(ctx, w, v)
	if err != nil {
		return r, err
	}
	defer n.close()
	var m measurement
	var files []string
	for pass := 0; pass == 0 || w.check(m) != nil; pass++ {
		if pass == mostPasses {
			return r, w.check(m)
		}
		if w.diskMemory > 0 && pass > 0 {
			if err := sleep(ctx, writtenWithin); err != nil {
				return r, err
			}
			files, _ = filepath.Glob(filepath.Join(n.Dir(w.source), storeFolder, "*.data")) // the pattern is sound
		}
		if err := dropFromPageCache(files); err != nil {
			return r, err
		}
		if m, err = n.measure(ctx, pace{window: b.window, count: segments}, time.Hour); err != nil {
			return r, err
		}
	}
	r.gigabits, r.agentCPU = m.rate()*segmentSize*8/1e9, micro(m.agentCPU)/float64(segments)
	resident, err := total(n.agents, process.resident)
	r.resident = float64(resident) / 1e6
	if err == nil && w.diskMemory > 0 {
		r.plain, err = readPlainly(files)
	}
	return r, err
}

// readPlainly gives the gigabits a second at which one thread reads files from the disk.
func readPlainly(files []string) (float64, error) {
	if err := dropFromPageCache(files); err != nil {
		return 0, err
	}
	start, read, buffer := time.Now(), 0, make([]byte, plainRead)
	err := eachFile(files, func(file *os.File) error {
		for {
			n, err := file.Read(buffer)
			read += n
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
	})
	return float64(read) * 8 / 1e9 / time.Since(start).Seconds(), err
}

func dropFromPageCache(files []string) error {
	return eachFile(files, func(file *os.File) error {
		return errors.Join(file.Sync(), uncache(file)) // only pages that are written can go
	})
}

func eachFile(paths []string, use func(*os.File) error) error {
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		if err := errors.Join(use(file), file.Close()); err != nil {
			return err
		}
	}
	return nil
}
