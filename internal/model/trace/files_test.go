package trace

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// However a trace is dealt into files, and in whatever order they are named, it reads the same.
func TestFilesMergeInOrderOfTime(t *testing.T) {
	const header = "time,key,size\n"
	rng := rand.New(rand.NewPCG(1, 7))
	for range 30 {
		whole, parts := header, slices.Repeat([]string{header}, 2+rng.IntN(5))
		at := 0
		for i := range 1 + rng.IntN(40) {
			if rng.IntN(4) == 0 {
				at = rng.IntN(len(parts))
			}
			row := fmt.Sprintf("%d,k%d,5\n", i, rng.IntN(9))
			whole, parts[at] = whole+row, parts[at]+row
		}
		files := []File{{Path: save(t, "")}}
		for _, part := range parts {
			files = append(files, File{Path: save(t, part)})
		}
		want, _, _ := replayed([]File{{Path: save(t, whole)}}, Options{})
		if got, c, err := replayed(files, Options{}); err != nil || got != want || c.Format != CSV {
			t.Fatalf("%q: got %s, %v; want %s", parts, got, err, want)
		}
	}
}

func TestFilesWithoutTimes(t *testing.T) {
	first, second := save(t, "a\nb\n"), save(t, "c\nd\n")
	for want, files := range map[string][]File{
		"a 0, b 0, c 0, d 0": {{Path: first}, {Path: second}},
		"a 0, c 0, b 0, d 0": {{first, "east"}, {second, "west"}},
	} {
		if got, _, err := replayed(files, Options{}); err != nil || got != want {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
}

func TestExpand(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"web.log", "web.log.1", "day=1"} {
		if err := os.WriteFile(name, nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := Expand("east=web.log*", "day=1"); err != nil || !slices.Equal(got, []File{{"web.log", "east"}, {"web.log.1", "east"}, {"day=1", ""}}) {
		t.Errorf("%v, %v", got, err)
	}
	if _, err := Expand("web.*", "./web.log"); err == nil || !strings.Contains(err.Error(), "named twice") {
		t.Error(err)
	}
}

func TestLookingAheadCountsObjectsExactly(t *testing.T) {
	r, err := Open(save(t, "a\nb\na\nc\nd\ne\nf\ng\nh\ni\n"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	if !r.soonExceeds(t.Context(), 8) || r.soonExceeds(t.Context(), 9) || r.Close() != nil {
		t.Error("9 objects are over a limit of 8, and not of 9")
	}
}

// BenchmarkTenMillionLines reads logs of 100,000 objects, and counts their objects.
func BenchmarkTenMillionLines(b *testing.B) {
	const lines, objects = 10_000_000, 100_000
	for _, log := range []struct{ name, head, line string }{
		{"clf", "", `203.0.113.7 - - [05/Jun/2025:08:00:00 +0000] "GET /video/%d.ts HTTP/1.1" 200 500000 "-" "Mozilla/5.0 (X11; Linux x86_64)"`},
		{"csv", "time,key,size,client\n", "1750000000,/video/%d.ts,500000,203.0.113.7"},
		{"squid", "", "1750000000.101 12 203.0.113.7 TCP_MISS/200 500000 GET http://v.example/video/%d.ts - HIER_DIRECT/203.0.113.9 video/mp2t"},
		{"w3c", "#Fields: date time sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status\n", "2025-06-05\t08:00:00\t500000\t203.0.113.7\tGET\tv.example\t/video/%d.ts\t200"},
		{"json", "", `{"ts":1750000000.5,"request":{"remote_ip":"203.0.113.7","method":"GET","host":"v.example","uri":"/video/%d.ts"},"size":500000,"status":200}`},
	} {
		b.Run(log.name, func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "log")
			file, err := os.Create(path)
			if err != nil {
				b.Fatal(err)
			}
			w := bufio.NewWriter(file) // keeps its first error for Flush
			fmt.Fprint(w, log.head)
			for i := range lines {
				fmt.Fprintf(w, log.line+"\n", i%objects)
			}
			if w.Flush() != nil || file.Close() != nil {
				b.Fatal("cannot write the log")
			}
			for b.Loop() {
				r, err := Open(path, Options{})
				if err != nil {
					b.Fatal(err)
				}
				if c, err := Scan(b.Context(), r, nil); err != nil || c.Requests != lines || len(c.Sizes) != objects || r.Close() != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(lines*float64(b.N)/b.Elapsed().Seconds(), "lines/s")
		})
	}
}
