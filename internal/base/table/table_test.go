package table

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/base/textio"
)

var testSpec = Spec{Remarks: true, Known: func(cells []string) int {
	return count(cells, func(cell string) bool {
		return slices.Contains([]string{"from", "to", "size", "node1", "node2"}, ReadHeading(cell).Name)
	})
}}

func readAll(text string, spec Spec) (r *Reader, rows []Row) {
	r = NewReader(textio.TextOf("t", []byte(text)), spec)
	for r.Next() {
		rows = append(rows, r.Row())
	}
	return r, rows
}

// show writes a table as "header: row; row", with bars between the cells.
func show(r *Reader, rows []Row) string {
	var all []string
	for _, row := range rows {
		all = append(all, strings.Join(row.Cells, "|"))
	}
	return strings.Join(r.Header, "|") + ": " + strings.Join(all, "; ")
}

func TestLayouts(t *testing.T) {
	for text, want := range map[string]string{
		"Rack 1,Rack 2,7\nRack 2,Rack 3,8\n":             ": Rack 1|Rack 2|7; Rack 2|Rack 3|8",
		"Rack 1,Rack 2\nRack 2,Rack 3\n":                 ": Rack 1|Rack 2; Rack 2|Rack 3",
		"Rack 1\tRack 2\t7\nRack 2\tRack 3\t8\n":         ": Rack 1|Rack 2|7; Rack 2|Rack 3|8",
		"York,UK Nice,FR 3\nNice,FR Bonn,DE 4\n":         ": York,UK|Nice,FR|3; Nice,FR|Bonn,DE|4",
		"x y 0,5\ny z 1,5\n":                             ": x|y|0,5; y|z|1,5",
		"x;y;0,5\ny;z;1,5\n":                             ": x|y|0,5; y|z|1,5",
		"x\t\ty\t5\nyy\t\tz\t6\n":                        ": x|y|5; yy|z|6",
		"1,Mozilla; Linux,500\n2,Mozilla; Mac,600\n":     ": 1|Mozilla; Linux|500; 2|Mozilla; Mac|600",
		"1,200\n34\n5,600\n":                             ": 1,200; 34; 5,600",
		"sep=|\nx,1|y\ny|z,2\n":                          ": x,1|y; y|z,2",
		"Survey of 2025\n\nFROM;TO\n;\nx;y\n":            "FROM|TO: x|y",
		"A survey, of 2025\n1,k,5\n2,k,5\n":              ": 1|k|5; 2|k|5",
		"A survey\n100, 211\n211, 322\n":                 ": 100|211; 211|322",
		"from to\n100 211\n":                             "from|to: 100|211",
		"alpha,beta\n7,8\n8,9\n":                         "alpha|beta: 7|8; 8|9",
		"core,edge\n1,2\n2,core\n3,4\n5,6\n":             ": core|edge; 1|2; 2|core; 3|4; 5|6",
		"node1,node2\nnode2,node3\n":                     ": node1|node2; node2|node3",
		"node1,node2\nx,y\n":                             "node1|node2: x|y",
		"x,y,1\ny,z,2\nfrom,to,size\nz,w,3\n":            "from|to|size: x|y|1; y|z|2; z|w|3",
		"from,size\n-,kB\nx,1\nfrom,size\ny,2\nTotal,3":  "from|size (kB): x|1; y|2",
		"# from to size\nx y 1 # why\n# more\ny z 2\n":   "from|to|size: x|y|1; y|z|2",
		"from,note,size\nx,port #4,1\ny,no # 5,2 # a, b": "from|note|size: x|port #4|1; y|no # 5|2",
		"| from | to |\n|---|---|\n| x | y |\n":          "|from|to: |x|y",
		"from,to\nx,\"two\nlines\"\n\"a\"b,c\ny,z\n":     "from|to: x|two\nlines; ; y|z",
		"```csv\nfrom,size\nx,#N/A\n```\n":               "from|size: x|#N/A",
	} {
		if got := show(readAll(text, testSpec)); got != want {
			t.Errorf("%q:\n got %s\nwant %s", text, got, want)
		}
	}
}

func TestWhatIsLeftOutIsNoticed(t *testing.T) {
	r, _ := readAll("Survey\n# quiet\nfrom,size\nx,1\ny,2\nSum,3\n", testSpec)
	if want := []string{`took line 1, "Survey", for a title`, "line 6 sums up the others, and is left out"}; !slices.Equal(r.Notices(), want) {
		t.Errorf("%q", r.Notices())
	}
	if got := Describe([]string{"from", "owner", "size"}, []Use{{"a", 0}, {"b", -1}, {"c", 2}}); got != `read the columns a="from", c="size"; did not use "owner"` {
		t.Error(got)
	}
}

func TestReadsWhatCSVWrites(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		var text strings.Builder
		text.WriteString([]string{"", "A title\n", "A title, of 2025\n\n", "# a comment\n"}[rng.IntN(4)])
		writer := csv.NewWriter(&text)
		writer.Comma = rune(marks[rng.IntN(len(marks))])
		want := [][]string{{"From", "TO", "note", "size"}}
		for i := range 1 + rng.IntN(5) {
			row := []string{"first", "", "", fmt.Sprint(i)}
			for range rng.IntN(12) {
				row[1+rng.IntN(2)] += string("a\"\",;\t| \n"[rng.IntN(9)])
			}
			row[1], row[2] = strings.TrimSpace(row[1]), strings.TrimSpace(row[2])
			want = append(want, row)
		}
		if err := writer.WriteAll(want); err != nil {
			t.Fatal(err)
		}
		r, rows := readAll(text.String(), testSpec)
		got := [][]string{r.Header}
		for _, row := range rows {
			got = append(got, row.Cells)
		}
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("%q: got %q, want %q", text.String(), got, want)
		}
	}
}

func TestHeadings(t *testing.T) {
	for _, text := range []string{"size (kB)", "Size [KB]", "size_kb", "sizeKB", "SIZE in kB", "size, kilobytes", "size（kB）"} {
		if factor, ok := ReadHeading(text).Bytes(); !ok || factor != 1000 || ReadHeading(text).Name != "size" {
			t.Errorf("%q: %+v", text, ReadHeading(text))
		}
	}
	if factor, _ := ReadHeading("Delay (µs)").Seconds(); factor != 1e-6 || ReadHeading("key_size") != (Heading{Name: "keysize"}) {
		t.Errorf("%v, %+v", factor, ReadHeading("key_size"))
	}
}

func TestNumbers(t *testing.T) {
	for _, c := range []struct {
		table string
		want  float64 // of the first number; 0 if it is refused
	}{
		{"x;1.200\ny;2,5", 1200}, {"x;1.200\ny;2.5", 1.2}, {"x;1,200\ny;2,5", 1.2}, {"x;1.200\ny;30", 0}, {"x,1.200\ny,30", 1.2},
		{"x,\"1,200\"\ny,30", 0}, {"x,\"1,200\"\ny,0.5", 1200}, {"x;1.234.567,5\ny;1", 1234567.5}, {"x;1 200\ny;1", 1200}, {"x;1.2.3\ny;1", 0},
	} {
		r, rows := readAll(c.table, testSpec)
		if got, err := r.Notation(1).Parse(rows[0].Cells[1], false); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%q: %v, %v", c.table, got, err)
		}
	}
}

// FuzzReader checks that every row of the sample is streamed, unless it is noticed as a total.
func FuzzReader(f *testing.F) {
	f.Add("sep=;\nTitle\n# c\nfrom;size\n-;kB\n\"a\nb\";1,5 # x\nTotal;2\n")
	f.Add("# from  to  size\nx y 1\n")
	f.Fuzz(func(t *testing.T, text string) {
		spec := testSpec
		spec.Remarks = len(text)%2 == 0
		r, rows := readAll(strings.ToValidUTF8(text, "?"), spec)
		if !slices.IsSortedFunc(rows, func(a, b Row) int { return a.Line - b.Line }) || strings.ContainsAny(strings.Join(r.Notices(), ""), "\n\x1b") {
			t.Errorf("%+v, %q", rows, r.Notices())
		}
		if !spec.Remarks && len(rows) < len(r.Sample)-1 {
			t.Errorf("%d rows of a sample of %d", len(rows), len(r.Sample))
		}
	})
}
