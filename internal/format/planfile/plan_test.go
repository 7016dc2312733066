package planfile

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const sample = `version: 1
items:
  - name: /v/film
    size: 2MiB
    segments: 40, 0-31, 30-33
    holders:
      - {node: paris, serves: {lyon: 1.5}}
      - {node: lille}
  - {name: /v/one, segments: 7, holders: [{node: lyon}]}
`

func load(t testing.TB, text string) (*Plan, error) {
	path := filepath.Join(t.TempDir(), "to night.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestAPlanReadsBackAsWritten(t *testing.T) {
	want := &Plan{Name: "to-night", Items: []Item{
		{"/v/film", 2 << 20, Segments{{0, 33}, {40, 40}}, "", []Holder{{"paris", map[string]float64{"lyon": 1.5}}, {Node: "lille"}}},
		{Name: "/v/one", Segments: Segments{{7, 7}}, Holders: []Holder{{Node: "lyon"}}},
	}}
	var written bytes.Buffer
	if err := want.Write(&written); err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{sample, written.String(), "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n")} {
		if got, err := load(t, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s\ngot %+v, %v", text, got, err)
		}
	}
	if s := want.Items[0].Segments; s.Count() != 35 || !s.Has(33) || s.Has(34) || !s.Has(40) || s.Has(41) {
		t.Errorf("%v", s)
	}
	if empty, err := load(t, "items: []"); err != nil || len(empty.Items) != 0 {
		t.Errorf("a plan with no items: %v", err)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range [][3]string{
		{"version: 1", "version: 2", ":1: version: this ndncache reads plans of version 1"},
		{"/v/one", "/v/film", ":9: items[1].name: items[0] is also /v/film"},
		{"/v/one", "/localhost/x", ":9: items[1].name"},
		{"0-31", "31-0", `:5: items[0].segments: " 31-0" is not a segment number`},
		{"2MiB", "-2", ":4: items[0].size"},
		{"lille", "lyon", ":8: items[0].holders[1].node: node lyon comes twice"},
		{"1.5", "-1", ":7: items[0].holders[0].serves: the cost -1"},
		{"serves", "serve", `did you mean "serves"`},
		{sample, "name: x", "items: missing"},
	} {
		if _, err := load(t, strings.Replace(sample, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: %v, want %s", c[1], err, c[2])
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		p, err := load(t, text)
		if err != nil {
			return
		}
		var first, second bytes.Buffer
		if err := p.Write(&first); err != nil {
			t.Fatal(err)
		}
		if p, err = load(t, first.String()); err != nil || p.Write(&second) != nil || first.String() != second.String() {
			t.Fatalf("%s\nreads back as %s: %v", &first, &second, err)
		}
	})
}
