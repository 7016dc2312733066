package trace

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

func save(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "t")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func fixture(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// scan also returns the time of each request, or -1.
func scan(path string, options Options) (c *Catalogue, times []float64, err error) {
	r, err := Open(path, options)
	if err != nil {
		return nil, nil, err
	}
	c, err = Scan(context.Background(), r, func(Record, int) error {
		seconds, err := r.Time()
		if err != nil {
			seconds = -1
		}
		times = append(times, seconds)
		return nil
	})
	return c, times, errors.Join(err, r.Close())
}

// six writes the requests of testdata/six.* with a format for time, key and size.
func six(format string) (text string) {
	for _, r := range sixRequests {
		text += fmt.Sprintf(format, r[0], r[1], r[2])
	}
	return text
}

var sixRequests = [][3]int{{100, 1, 1000}, {100, 2, 2500}, {101, 1, 1000}, {103, 3, 12345}, {104, 1, 1200}, {110, 2, 2500}}

func sixOracle() string {
	var out []byte
	for _, r := range sixRequests {
		out, _ = binary.Append(out, binary.LittleEndian, struct {
			Time uint32
			ID   uint64
			Size uint32
			Next int64
		}{uint32(r[0]), uint64(r[1]), uint32(r[2]), -1})
	}
	return string(out)
}

func TestEveryFormGivesTheSameRequests(t *testing.T) {
	for _, c := range []struct {
		format           Format
		content, columns string
		notice           string
	}{
		{CSV, fixture(t, "six.csv"), "", `key="object_id"`},
		{WebCacheSim, fixture(t, "six.tr"), "", "1 object changed size"},
		{CommonLog, fixture(t, "six.log"), "", "skipped 1 malformed line"},
		{CommonLog, fixture(t, "six.log"), "", "skipped 2 requests other than GET"},
		{OracleGeneral, sixOracle() + "abc", "", "ignored 3 bytes"},
		{WebCacheSim, "# a comment\n" + six("%d\t%d  %d 7 7\r\n\n") + strings.Repeat("x", 2*textio.MaxLine), "", "skipped 1 malformed line"},
		{CSV, "Requests by file name;;\n\nSize (bytes);Time;KEY\n" + six("%[3]d,00;%[1]d,0;\"%[2]d\"\n;;\n"), "", `size="Size (bytes)"`},
		{CSV, "# time, obj_id, obj_size\n" + six("%d, %d, %d\n"), "", `key="obj_id"`},
		{CSV, "time\tid\tkey\tsize\n" + six("%d\t\t%d\t%d\n") + "time\tid\tkey\tsize\n", "", `key="key"`},
		{CSV, "key size time_ms\n" + six("%[2]d %[3]d %[1]d000\n"), "", `time="time_ms"`},
		{CSV, "time,key,size\n" + strings.ReplaceAll(six("1700000%d000,%d,%d\n"), "12345", `"12,345"`) + "1,1,12,345\n", "", "1 malformed line"},
		{CSV, six("%d,%d,%d\n"), "", "no header"},
		{CSV, strings.Replace(fixture(t, "six.csv"), "first", "\"two\n\nlines\"\n1,amy,1,1,\"stray", 1), "", "t:5"},
		{CSV, fixture(t, "six.csv") + "#N/A,,#N/A,#N/A\n#1,amy,1,1\n", "", "skipped 1 malformed line"},
		{CSV, six("x,%[3]d,%[2]d,%[1]d\n"), "key=3,size=2,time=4", "changed size"},
		{CSV, "wann,was,wieviel\n" + six("%d,%d,%d\n"), "key=WAS,size=wieviel,time=1", `key="was"`},
	} {
		var options Options
		if c.columns != "" && options.Columns.Set(c.columns) != nil {
			t.Fatal(c.columns)
		}
		found, times, err := scan(save(t, c.content), options)
		if err != nil {
			t.Errorf("%.80q: %v", c.content, err)
			continue
		}
		if found.Format != c.format || found.Requests != 6 || found.Bytes != 20545 || !slices.Equal(found.Sizes, []int64{1200, 2500, 12345}) ||
			found.Index[xxhash.Sum64String("3")] != 2 || times[1] != times[0] || times[5]-times[0] != 10 ||
			!strings.Contains(strings.Join(found.Notices, "\n"), c.notice) {
			t.Errorf("%.80q: %+v at %v", c.content, found, times)
		}
	}
}

func TestKeysAlone(t *testing.T) {
	if c, _, err := scan(save(t, "URL\n/a\n/b\n/a\n"), Options{}); err != nil || c.Requests != 3 || !slices.Equal(c.Sizes, []int64{0, 0}) {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{
		"4096": 4096, "4096.0": 4096, "4,096": 4096, "4.096,00": 4096, "4 096": 4096, "4.096e3": 4096, "4 KiB": 4096, "0": 0,
		"": -1, "-1": -1, "1.5": -1, "big": -1, "99999999999999999999": -1,
	} {
		if size, ok := parseSize([]byte(text)); ok != (want >= 0) || ok && size != want {
			t.Errorf("%q: %d, %v", text, size, ok)
		}
	}
}

func TestSampleKeepsWholeObjects(t *testing.T) {
	var text strings.Builder
	for i := range 30_000 {
		fmt.Fprintln(&text, i, i%10_000, 1)
	}
	path := save(t, text.String())
	small, _, err := scan(path, Options{Sample: 0.1})
	large, _, _ := scan(path, Options{Sample: 0.3})
	if err != nil || len(small.Sizes) < 900 || len(small.Sizes) > 1100 || small.Requests != 3*int64(len(small.Sizes)) {
		t.Fatalf("%d requests for %d objects, %v", small.Requests, len(small.Sizes), err)
	}
	for key := range small.Index {
		if _, kept := large.Index[key]; !kept {
			t.Fatal("a larger sample lacks an object of a smaller one")
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		content string
		options Options
		want    string
	}{
		{"", Options{}, "t: the file is empty"},
		{"\n[nodes]\na: _\n", Options{}, `t:2: "[nodes]" starts no known format`},
		{"a,b,c,d\n1,2,3,4\n", Options{}, "t:1: \"a,b,c,d\" starts no known format"},
		{"Notes\n| Path | Use |\n| a | b |\n", Options{}, `t:1: "Notes" starts no known format`},
		{"time,key,size\n", Options{}, "t: the trace has no requests"},
		{"time,key,size\n1,a,big\n", Options{}, "t:2: this line and most others"},
		{"time,key,size\n1,a,5\n", Options{Columns: Columns{sizeRole: "sise"}}, `t:1: there is no column "sise": did you mean "size"?`},
		{"1 2 3\n", Options{Format: CommonLog}, "t:1: this line and most others are not in the format clf"},
		{"1 2 3\n", Options{Format: OracleGeneral}, "t: this is text"},
		{"1 2 3\n", Options{Sample: 1e-9}, "t: the sample holds none"},
		{`a - - [1] "GET x" 404 -`, Options{}, "t: none of the requests is a GET"},
		{strings.Repeat("\x01\x02\xff", 50), Options{}, "t: this is binary data, but not oracleGeneral"},
	} {
		if _, _, err := scan(save(t, c.content), c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %s", c.content, err, c.want)
		}
	}
	if _, err := Open("missing.csv", Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
}

func TestSharedTraces(t *testing.T) {
	for name, want := range map[string][5]int64{ // requests, objects, bytes, resized objects, malformed lines
		"calgary-http-first9000.log":       {8109, 731, 95_660_246, 69, 10},
		"cloud_photos-sample.bz2":          {10_000, 9694, 314_664_256, 0, 0},
		"adaptsize-request.trace":          {66_987, 36_815, 485_457_552, 1079, 0},
		"cloudPhysicsIO.oracleGeneral.bin": {113_872, 48_974, 4_368_040_448, 0, 0},
		"cloudPhysicsIO-first20000.csv":    {20_000, 13_778, 869_779_456, 558, 0},
	} {
		c, times, err := scan(fixtures.Path(t, "data/traces/"+name), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if got := [5]int64{c.Requests, int64(len(c.Sizes)), c.Bytes, int64(c.Resized), c.Malformed}; got != want || slices.Contains(times, -1) {
			t.Errorf("%s: got %v, want %v, and a time for each", name, got, want)
		}
	}
}

const tencentLine = "20240131120000 0123456789abcdef0123456789abcdef01234567 5 m 1000 1 PHONE 1\n"

// fuzzFormat checks that any content gives sound counts or an error with the path.
func fuzzFormat(f *testing.F, format Format, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		path := save(t, content)
		c, _, err := scan(path, Options{Format: format})
		if err != nil {
			if !strings.HasPrefix(err.Error(), path+":") || strings.ContainsAny(err.Error(), "\n\x1b") {
				t.Errorf("%q", err)
			}
		} else if c.Requests < int64(len(c.Sizes)) || slices.Min(c.Sizes) < 0 || c.DistinctBytes() > c.Bytes || strings.Contains(strings.Join(c.Notices, ""), "\x1b") {
			t.Errorf("%+v", c)
		}
	})
}

func FuzzCommonLog(f *testing.F)   { fuzzFormat(f, CommonLog, fixture(f, "six.log")) }
func FuzzCSV(f *testing.F)         { fuzzFormat(f, CSV, fixture(f, "six.csv"), six("%d;%d;%d\n")) }
func FuzzOracle(f *testing.F)      { fuzzFormat(f, OracleGeneral, sixOracle()) }
func FuzzTencent(f *testing.F)     { fuzzFormat(f, Tencent, tencentLine) }
func FuzzWebCacheSim(f *testing.F) { fuzzFormat(f, WebCacheSim, fixture(f, "six.tr")) }
func FuzzDetect(f *testing.F) {
	fuzzFormat(f, "", fixture(f, "six.log"), fixture(f, "six.csv"), fixture(f, "six.tr"), sixOracle(), tencentLine)
}

// BenchmarkRead reports the time for each request.
func BenchmarkRead(b *testing.B) {
	for _, content := range []string{fixture(b, "six.log"), fixture(b, "six.csv"), fixture(b, "six.tr"), sixOracle()} {
		path := save(b, strings.Repeat(content, 50_000))
		open := func() *Reader {
			r, err := Open(path, Options{})
			if err != nil {
				b.Fatal(err)
			}
			b.Cleanup(func() { _ = r.Close() })
			return r
		}
		r := open()
		b.Run(string(r.Format()), func(b *testing.B) {
			for b.Loop() {
				if _, ok := r.Next(); !ok {
					r = open()
				}
			}
		})
	}
}
