package textio

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTableRows(t *testing.T) {
	got := ""
	for line, cells := range TableRows("a; \"b\n(km)\"\n\n;;\n5\" rack;1\n\"x;\"\"y\"\"\";2\n\"a\" ;b\n\"a\"b;c\n\"open;3\nlast", ';') {
		got += fmt.Sprintf("%d%q ", line, cells)
	}
	if want := `1["a" "b\n(km)"] 5["5\" rack" "1"] 6["x;\"y\"" "2"] 7["a" "b"] 8[] 9[] 10["last"] `; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestTableRowsReadsWhatCSVWrites(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var text strings.Builder
		var want, got [][]string
		writer := csv.NewWriter(&text)
		writer.Comma = rune(",;\t|"[rng.IntN(4)])
		for range 3 {
			row := []string{"first", "", ""}
			for range rng.IntN(12) {
				row[1+rng.IntN(2)] += string("a\"\",;\t| \n"[rng.IntN(9)])
			}
			row[1], row[2] = strings.TrimSpace(row[1]), strings.TrimSpace(row[2])
			want = append(want, row)
		}
		if err := writer.WriteAll(want); err != nil {
			t.Fatal(err)
		}
		for _, cells := range TableRows(text.String(), writer.Comma) {
			got = append(got, cells)
		}
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("%q: got %q, want %q", text.String(), got, want)
		}
	}
}
