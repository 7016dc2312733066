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
	// memoryShare is how many times larger the object is than the memory in front of a disk tier.
	memoryShare = 32
	storeFolder = "store"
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
		w.diskMemory = segments * segmentSize / memoryShare
	}
	return w
}

// reading is one pass over the object.
type reading struct {
	gigabits float64 // a second
	agentCPU float64 // microseconds for each segment
	plain    float64 // gigabits a second, of plain reads of the store's files
}

// largeRow is the table's format, which is also Markdown.
const largeRow = "| %-9s | %-6s | %6s | %8s | %11s | %8s |\n"

// large measures hits on a large object, from memory and from disk in turn.
func (b *bench) large(ctx context.Context) error {
	segments := b.object * 1e6 / segmentSize
	var disk unix.Statfs_t
	if err := unix.Statfs(os.TempDir(), &disk); err != nil || disk.Bavail*uint64(disk.Bsize) < 2e6*uint64(b.object) {
		return errors.Join(fmt.Errorf("%s needs %d MB free: set TMPDIR, or lower -object", os.TempDir(), 2*b.object), err)
	}
	fmt.Fprintf(b.out, "\nlarge: one object of %d MB, read in order at the node that holds it\n", b.object)
	fmt.Fprintf(b.out, largeRow, "Variant", "From", "Gbit/s", "÷ memory", "Plain reads", "Agent µs")
	fmt.Fprintln(b.out, "|-----------|--------|-------:|---------:|------------:|---------:|")
	for _, v := range b.variants {
		if v == plaintext { // nothing crosses a link
			continue
		}
		var memory, fromDisk []reading
		for range b.repeats {
			r, err := b.read(ctx, object(segments, false), v, segments)
			memory = append(memory, r)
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
	column := func(format string, value func(repeat int) float64) string {
		values := make([]float64, b.repeats)
		for repeat := range values {
			values[repeat] = value(repeat)
		}
		return fmt.Sprintf(format, median(values))
	}
	cpu := "-"
	if !v.agentless() {
		cpu = column("%.1f", func(i int) float64 { return memory[i].agentCPU })
	}
	fmt.Fprintf(b.out, largeRow, v, "memory", column("%.2f", func(i int) float64 { return memory[i].gigabits }), "-", "-", cpu)
	if disk != nil {
		fmt.Fprintf(b.out, largeRow, v, "disk", column("%.2f", func(i int) float64 { return disk[i].gigabits }),
			column("%.2f", func(i int) float64 { return disk[i].gigabits / memory[i].gigabits }),
			column("%.2f", func(i int) float64 { return disk[i].plain }),
			column("%.1f", func(i int) float64 { return disk[i].agentCPU }))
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
	if w.diskMemory > 0 {
		r.plain, err = readPlainly(files)
	}
	return r, err
}

// readPlainly gives the gigabits a second at which one thread reads files from the disk.
func readPlainly(files []string) (float64, error) {
	if err := dropFromPageCache(files); err != nil {
		return 0, err
	}
	start, total, buffer := time.Now(), 0, make([]byte, plainRead)
	err := eachFile(files, func(file *os.File) error {
		for {
			n, err := file.Read(buffer)
			total += n
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
		}
	})
	return float64(total) * 8 / 1e9 / time.Since(start).Seconds(), err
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
