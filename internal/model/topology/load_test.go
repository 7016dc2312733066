package topology

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/test/fixtures"
)

func mustParse(t *testing.T, text string) *Graph {
	t.Helper()
	g, err := Parse("t", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func names(g *Graph) string {
	var all []string
	for _, node := range g.Nodes {
		all = append(all, node.Name)
	}
	return strings.Join(all, " ")
}

func samples(t testing.TB) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob("testdata/*.*")
	texts := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[path] = string(text)
	}
	if len(texts) == 0 {
		t.Fatal("no fixtures")
	}
	return texts
}

func TestEveryFormatGivesTheSameSquare(t *testing.T) {
	for path := range samples(t) {
		g, err := Load(path, 1)
		if err != nil {
			t.Fatal(err)
		}
		links, err := g.Priced("", 1)
		var got []string
		for _, link := range links {
			got = append(got, fmt.Sprint(min(link.A, link.B), max(link.A, link.B), link.Cost, link.Delay))
		}
		if want := []string{"0 1 1.5 1.5ms", "1 2 2 2ms", "2 3 2 2ms", "0 3 2 2ms"}; err != nil || !slices.Equal(got, want) || names(g) != "Bern Paris Rome Wien" {
			t.Errorf("%s: %s: %q, %v", path, names(g), got, err)
		}
	}
}

func TestRepairsAreMadeAndNoticed(t *testing.T) {
	g := mustParse(t, `graph [
		node [ id 0 label "São Paulo" Latitude 0 Longitude 0 ] node [ id 1 label "None" Latitude 0 Longitude 9 ]
		node [ id 2 label "none" ] node [ id 3 label "None-2" ] node [ id 4 label "../.." ] node [ id 5 label "island" ]
		edge [ source 0 target 1 ] edge [ source 1 target 0 ] edge [ source 1 target 1 ]
		edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 3 target 4 ] ]`).Connected()
	if got := names(g); got != "Sao_Paulo None none-3 None-2 node" {
		t.Error(got)
	}
	for _, link := range g.Links { // 9 degrees of the equator are 1,001 km
		if link.Delay != 5005*time.Microsecond {
			t.Errorf("%+v", link)
		}
	}
	notices := []string{"to 3 links with neither", "dropped 1 self-loop", "merged 1 parallel link", "renamed 3 nodes", "5 of the 6 nodes"}
	if !slices.EqualFunc(g.Notices, notices, strings.Contains) || g.Cost != Unit {
		t.Errorf("cost %s, notices %q", g.Cost, g.Notices)
	}
	if _, err := g.Priced(Metric, 1); err == nil {
		t.Error("priced links by a metric that they lack")
	}
}

func TestOtherSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"[NODES]\na\nB: _\n[Switches]\ns: _\n[faces]\na:s cost=1\n[LINKS]\nA : s DELAY = 2 ms\ns:b\n": "a B s: 2 links by delay",
		"[nodes]\na:\u00a0_\nb: _\n[links]\na:b\u00a0delay=2ms\n":                                     "a b: 1 links by delay",
		"a b\nb c\n":                          "a b c: 2 links by unit",
		"a;b;0,5\n;;\nb;c;2\n":                "a b c: 2 links by metric",
		"a, b, 1\nb, c, 2\n":                  "a b c: 2 links by metric",
		"New York\tSan Jose\t3\n":             "New_York San_Jose: 1 links by metric",
		"Leeds,+UK1 Paris,+France2 3\n":       "Leeds_UK1 Paris_France2: 1 links by metric",
		"From\tTo\tLatency (ms)\nx\ty\t1.5\n": "x y: 1 links by delay",
		"My network\n\nsource,target\nx,y\n":  "x y: 1 links by unit",
		"1 @Oslo + bb (1) &1 -> <2> {-9} =r1 r0\n2 @Oslo (1) -> <1> =r2 r0\n-9 =x r1\n": "1 2: 1 links by unit",
	} {
		g := mustParse(t, text)
		if got := fmt.Sprintf("%s: %d links by %s", names(g), len(g.Links), g.Cost); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestRefusalsNameTheLine(t *testing.T) {
	var many strings.Builder
	for v := range scenario.MaxNodes {
		fmt.Fprintln(&many, v, v+1)
	}
	for text, want := range map[string]string{
		" \n":                                        "t: the file is empty",
		"# notes\nThis is not a network\n":           `t:2: "This is not a network" starts no known format`,
		"<!DOCTYPE html>\n<html></html>":             `t:2: this is "html" markup`,
		"[nodes]\nparis: _\n[links]\nparis:pariss":   `t:4: the link names "pariss", which is not a declared node: did you mean "paris"?`,
		"[nodes]\na: _\nb: _\n[links]\na:b delay=10": `t:5: "10" is not a link's delay`,
		"[nodes]\na: _\nb: _\n[links]\na-b":          `t:5: "a-b" is not a link`,
		"[nodes]\na: _\nb: _\n":                      "t:3: the file ends with no [links]",
		"router\na\nb\nlink\na b 1Mbps -1 1ms":       `t:5: "-1" is not a link's weight`,
		"a b 1\nb c 1,000":                           `t:2: "1,000" is not a link's weight`,
		"a b 1\nb":                                   `t:2: "b" is not a link`,
		"graph [\nnode [ id 1 ]\nnode [ id 2":        `t:3: the file ends before the ] that closes "node"`,
		"graph [\nnode [ label \"x\" ] ]":            "t:2: the node has no id",
		"graph [ ]":                                  "t: this GML file has no nodes",
		"<graphml><graph>\n<node id='a'/>\n<edge":    "t:3: not valid XML",
		"<graphml>\n<edge source='a'/></graphml>":    "t:2: the edge lacks a source or a target",
		"budget: 1\nlink: []":                        `t:2: link: unknown key: did you mean "links"?`,
		many.String():                                "t:10000: the network is over the limit",
	} {
		if _, err := Parse("t", []byte(text)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
	if _, err := Load("missing.conf", 1); !errors.Is(err, fs.ErrNotExist) {
		t.Error(err)
	}
}

func TestSharedTopologies(t *testing.T) {
	for name, want := range map[string][3]int{ // nodes, links, components
		"default-topology.conf": {4, 3, 1}, "geant.conf": {45, 71, 1}, "testbed.conf": {37, 95, 1},
		"sprint_pop.conf": {52, 84, 1}, "minindn.caida.conf": {10, 24, 1}, "Geant2012.graphml": {40, 61, 1},
		"Geant2012.gml": {40, 61, 1}, "Abilene.gml": {11, 14, 1}, "DeutscheTelekom.graphml": {39, 62, 4},
		"Garr201201.graphml": {61, 75, 1}, "Cogentco.gml": {197, 243, 1}, "topo-abilene.txt": {11, 14, 1},
		"topo-tree-25-node.txt": {25, 24, 1}, "rocketfuel/1755/latencies.intra": {87, 161, 1},
		"rocketfuel/1755/weights.intra": {87, 161, 1}, "rocketfuel/1221/latencies.intra": {108, 153, 3},
	} {
		g, err := Load(fixtures.Path(t, "data/topologies/"+name), 1)
		if err != nil {
			t.Fatal(err)
		}
		checkGraph(t, g)
		if _, sizes := g.Components(); [3]int{len(g.Nodes), len(g.Links), len(sizes)} != want {
			t.Errorf("%s: %d nodes, %d links, components %v; want %v", name, len(g.Nodes), len(g.Links), sizes, want)
		}
	}
}

// checkGraph checks the package's promises.
func checkGraph(t *testing.T, g *Graph) {
	t.Helper()
	named, joined := map[string]bool{}, map[[2]int]bool{}
	for _, node := range g.Nodes {
		if err := nodename.Check(node.Name); err != nil || named[strings.ToLower(node.Name)] {
			t.Fatalf("node %q is repeated or unsafe: %v", node.Name, err)
		}
		named[strings.ToLower(node.Name)] = true
	}
	links, err := g.Priced("", 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, link := range links {
		pair := [2]int{min(link.A, link.B), max(link.A, link.B)}
		if link.A == link.B || joined[pair] || pair[1] >= len(g.Nodes) || !(link.Cost >= 0 && link.Cost <= scenario.MaxCost) || link.Delay < 0 {
			t.Fatalf("bad link %+v", link)
		}
		joined[pair] = true
	}
	if _, sizes := g.Connected().Components(); len(sizes) != 1 {
		t.Fatalf("the largest component is in pieces: %v", sizes)
	}
}

func fuzzReader(f *testing.F, read func(*builder, string) error, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		b := newBuilder("t", "test")
		var g *Graph
		err := read(b, strings.ToValidUTF8(text, "?"))
		if err == nil {
			g, err = b.finish()
		}
		checkOutcome(t, g, err)
	})
}

func checkOutcome(t *testing.T, g *Graph, err error) {
	t.Helper()
	if err == nil {
		checkGraph(t, g)
	} else if !strings.HasPrefix(err.Error(), "t:") || strings.ContainsAny(err.Error(), "\n\x1b") {
		t.Errorf("%q", err)
	}
}

func FuzzMiniNDN(f *testing.F) { fuzzReader(f, readMiniNDN, samples(f)["testdata/square.conf"]) }
func FuzzNDNSim(f *testing.F)  { fuzzReader(f, readNDNSim, samples(f)["testdata/square.txt"]) }
func FuzzGML(f *testing.F)     { fuzzReader(f, readGML, samples(f)["testdata/square.gml"]) }
func FuzzGraphML(f *testing.F) { fuzzReader(f, readGraphML, samples(f)["testdata/square.graphml"]) }
func FuzzLinkList(f *testing.F) {
	fuzzReader(f, readLinkList, samples(f)["testdata/square.csv"], samples(f)["testdata/latencies.intra"])
}

func FuzzRocketfuelMap(f *testing.F) {
	fuzzReader(f, readRocketfuelMap, "1 @a (1) -> <2> {-9} =r r0\n2 @b (1) -> <1> =s r0\n")
}

func FuzzParse(f *testing.F) {
	for _, text := range samples(f) {
		f.Add(text)
	}
	for _, c := range networks {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		g, err := Parse("t", []byte(strings.ToValidUTF8(text, "?")))
		checkOutcome(t, g, err)
	})
}
