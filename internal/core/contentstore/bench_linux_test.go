package contentstore

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// These benchmarks give the figures of docs/internals/store.md. Run them with -benchtime 1x.

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// ioCount is a counter of /proc/self/io.
func ioCount(b *testing.B, name string) (count float64) {
	text, err := os.ReadFile("/proc/self/io")
	must(b, err)
	_, after, _ := strings.Cut(string(text), name+": ")
	_, err = fmt.Sscan(after, &count)
	must(b, err)
	return count
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// roomFor returns a folder, and skips the benchmark unless twice these bytes are free there.
func roomFor(b *testing.B, bytes int64) string {
	dir := b.TempDir()
	var disk syscall.Statfs_t
	must(b, syscall.Statfs(dir, &disk))
	if free := int64(disk.Bavail) * disk.Bsize; free < 2*bytes {
		b.Skipf("skipped: %s has %d bytes free", dir, free)
	}
	return dir
}

// BenchmarkLargeStore fills a disk tier with objects of 256 MB in segments of 8 KB, and opens it again.
func BenchmarkLargeStore(b *testing.B) {
	const size, segments = 8000, 32_000
	for _, gigabytes := range []int64{2, 20} {
		b.Run(fmt.Sprint(gigabytes, "GB"), func(b *testing.B) {
			dir := roomFor(b, gigabytes*1e9)
			empty := heap()
			s := openRoomy(b, dir)
			var last Packet
			for n := range int(gigabytes * 1e9 / size) {
				last = segment(n/segments, n%segments, size)
				last.Freshness = time.Hour
				s.tier.disk.awaitRoom()
				s.Put(last, 0, 0)
			}
			settle(s)
			b.ReportMetric((heap()-empty)/1e6/float64(gigabytes), "MB-heap/GB")
			used, files := blocks(b, dir)
			b.ReportMetric(float64(used)/float64(s.Bytes()), "blocks/counted")
			b.ReportMetric(float64(files), "files")
			s.Close()

			read, start := ioCount(b, "rchar"), time.Now()
			s = openRoomy(b, dir)
			defer s.Close()
			expectAll(b, s, []Packet{last})
			b.ReportMetric(float64(time.Since(start).Milliseconds()), "ms-to-serve")
			b.ReportMetric(100*(ioCount(b, "rchar")-read)/float64(s.Bytes()), "%-read-to-serve")
			indexAll(s)
			b.ReportMetric(float64(time.Since(start).Milliseconds()), "ms-to-index")
			b.ReportMetric(100*(ioCount(b, "rchar")-read)/float64(s.Bytes()), "%-read-to-index")
			if s.Bytes() != gigabytes*1e9 {
				b.Errorf("%d bytes came back", s.Bytes())
			}
		})
	}
}

// BenchmarkSmallItems gives the heap for each of a million items of one packet, content aside.
func BenchmarkSmallItems(b *testing.B) {
	const items, size = 1_000_000, 200
	fill := func(s *Store) {
		s.SetLimits([]Limit{{items * size, items * size}})
		for object := range items {
			s.Put(single(object*7919%items, size), 1, 0)
			if s.tier != nil {
				s.tier.disk.awaitRoom()
			}
		}
	}
	b.Run("memory", func(b *testing.B) {
		empty, s := heap(), New()
		fill(s)
		b.ReportMetric((heap()-empty-float64(s.Bytes()))/float64(s.Len()), "B/item")
	})
	b.Run("disk", func(b *testing.B) {
		empty, s := heap(), openRoomy(b, roomFor(b, items*size))
		defer s.Close()
		fill(s)
		settle(s)
		b.ReportMetric((heap()-empty)/float64(s.Len()), "B/item")
	})
}

// BenchmarkChurn replaces items at random, and then drops nine in ten.
func BenchmarkChurn(b *testing.B) {
	for _, c := range []struct{ items, packets, size int }{{100_000, 1, 200}, {25_000, 1, 8000}, {800, runLength, 8000}} {
		b.Run(fmt.Sprintf("%dx%dB", c.packets, c.size), func(b *testing.B) {
			dir := roomFor(b, int64(c.items*c.packets*c.size))
			s := openRoomy(b, dir)
			defer s.Close()
			ratio := func() float64 {
				used, _ := blocks(b, dir)
				return float64(used) / float64(s.Bytes())
			}
			written, cpu := ioCount(b, "write_bytes"), cpuTime(b)
			churn(s, c.items, c.packets, c.size)
			b.ReportMetric(float64((cpuTime(b)-cpu).Nanoseconds())/1e3/float64(3*c.items), "µs-cpu/item")
			b.ReportMetric((ioCount(b, "write_bytes")-written)/float64(3*s.Bytes()), "written/put")
			b.ReportMetric(ratio(), "blocks/counted")
			for i, key := range s.pools.Keys() {
				if i%10 != 0 {
					s.remove(s.slots.find(key))
				}
			}
			settle(s)
			b.ReportMetric(ratio(), "shrunk/counted")
		})
	}
}
