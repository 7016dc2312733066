package workload

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

func TestTracesKeepTheirNamesAndNodes(t *testing.T) {
	for text, want := range map[string][]string{
		"time;key;node\n1;/a/b;n2\n2;\"x; y\";N1\n3;https://h/p?q=1;n2\n4;a/b;n1\n": {"/a/b", "/x%3B%20y", "/h/p%3Fq%3D1", "/a/b/3"},
		"1 17 100\n2 4 100\n": {"/17", "/4"},
		"n1 - - [24/Oct/1994:13:41:41 -0600] \"GET /i.html HTTP/1.0\" 200 150\n" +
			"n2 - - [24/Oct/1994:13:41:42 -0600] \"GET / HTTP/1.0\" 200 150\n": {"/i.html", "/%2F"},
	} {
		path := filepath.Join(t.TempDir(), "trace")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		s, err := Load(t.Context(), "ring:9", Options{Trace: path, TraceNames: true})
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, item := range s.Items {
			names = append(names, item.Name)
		}
		if !slices.Equal(names, want) {
			t.Errorf("%q: names %q, want %q", text, names, want)
		}
		if nodes := entryNodes(s); strings.Contains(text, "n2") && !slices.Equal(nodes, []int{1, 2}) {
			t.Errorf("%q: requests enter at %v", text, nodes)
		}
	}
}

func FuzzItemName(f *testing.F) {
	for _, key := range []string{"", "/", "//", "/a//b/", "..", "/=", "a=b", "seg=3", "%zz", "\x00\xff", "é ü", "x://", "0=a", strings.Repeat("%", 5000), strings.Repeat("/", 5000)} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		s := scenario.Scenario{
			Nodes: []scenario.Node{{Name: "a"}, {Name: "b"}}, Links: []scenario.Link{{A: 0, B: 1, Cost: 1}},
			Items: []scenario.Item{{Name: ItemName(key), Size: 1}}, Demand: []scenario.Demand{{Node: 1, Rate: 1}},
		}
		var text strings.Builder
		if err := s.Write(&text); err != nil {
			t.Fatal(err)
		}
		if _, err := scenario.Parse("s.json", []byte(text.String())); err != nil {
			t.Errorf("%q: %v", key, err)
		}
	})
}

func TestUnsortedTimesAndStrangeClientsAreNoted(t *testing.T) {
	path := filepath.Join(t.TempDir(), "joined.csv")
	if err := os.WriteFile(path, []byte("time,key,node\n0,a,n1\n9000,b,n1\n5,a,n2\n9001,b,paris\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := Load(t.Context(), "ring:9", Options{Trace: path, TraceClock: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"over an hour for 1 request", "client of 1 request is no node"} {
		if !strings.Contains(strings.Join(s.Notices, "\n"), want) {
			t.Errorf("%q lacks %q", s.Notices, want)
		}
	}
}
