package topology

import (
	"reflect"
	"strings"
	"testing"
)

func TestGenerators(t *testing.T) {
	for spec, want := range map[string][3]int{ // nodes, and the fewest and most links
		"line:1": {1, 0, 0}, "line:5": {5, 4, 4}, "ring:2": {2, 1, 1}, "ring:6": {6, 6, 6}, "GRID:3X4": {12, 17, 17},
		"tree:3x2": {13, 12, 12}, "metro:4x6": {29, 33, 33}, "metro:1x1": {3, 2, 2}, "erdos-renyi:6,1": {6, 15, 15},
		"watts_strogatz:7,6,1": {7, 21, 21}, "barabasi_albert:50,1": {50, 49, 49},
		// Table I of the paper; its random graphs were single draws.
		"paper:grid_2d": {100, 180, 180}, "paper:expander": {100, 340, 340}, "paper:barabasi_albert": {100, 384, 384},
		"paper:small_world": {100, 220, 260}, "paper:watts_strogatz": {100, 200, 200}, "paper:erdos_renyi": {100, 420, 570},
		"paper:geant": {22, 33, 33}, "paper:abilene": {9, 13, 13}, "paper:dtelekom": {68, 273, 273},
	} {
		for seed := range uint64(10) {
			g, err := Load(spec, seed)
			if err != nil {
				t.Fatal(err)
			}
			checkGraph(t, g)
			if _, sizes := g.Components(); len(sizes) != 1 || len(g.Nodes) != want[0] || len(g.Links) < want[1] || len(g.Links) > want[2] {
				t.Errorf("%s, seed %d: %d links, components %v; want %v", spec, seed, len(g.Links), sizes, want)
			}
		}
	}
}

func TestSeedDecidesTheGraph(t *testing.T) {
	for _, spec := range []string{"small_world:5x5", "erdos_renyi:60", "watts_strogatz:60", "barabasi_albert:60"} {
		first, _ := Generate(spec, 1)
		again, _ := Generate(spec, 1)
		other, _ := Generate(spec, 2)
		if !reflect.DeepEqual(first, again) || reflect.DeepEqual(first, other) {
			t.Errorf("%s: equal seeds must give equal graphs, and other seeds other graphs", spec)
		}
	}
}

func TestBadSpecs(t *testing.T) {
	for spec, want := range map[string]string{
		"gird:3x3": `did you mean "grid"?`, "paper:gaent": `did you mean "geant"?`, "grid:3": "write grid:ROWSxCOLUMNS",
		"grid:": "is not a number", "ring:2.5": "not a whole number", "grid:1000x1000": "over the limit",
		"tree:9999x9999": "over the limit", "erdos_renyi:5000,0.9": "over the limit", "expander:10": "must be a square",
		"erdos_renyi:100,0.001": "was connected", "watts_strogatz:10,3": "must be even", "barabasi_albert:3": "below the number of nodes",
	} {
		if _, err := Load(spec, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", spec, err, want)
		}
	}
}

func FuzzGenerate(f *testing.F) {
	for name := range generators {
		f.Add(name + ":9x2")
	}
	f.Fuzz(func(t *testing.T, spec string) {
		if g, err := Generate(spec, 1); err == nil {
			checkGraph(t, g)
		}
	})
}
