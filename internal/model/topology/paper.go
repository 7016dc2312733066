package topology

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/words"
)

// PaperNetworks are the nine networks of Table I in Mai et al., in its order.
// Each is generated as "paper:NAME".
var PaperNetworks = []string{
	"grid_2d", "expander", "barabasi_albert", "small_world", "watts_strogatz", "erdos_renyi", "geant", "abilene", "dtelekom",
}

// PaperChanging names the paper's other experiment, on the dtelekom network.
const PaperChanging = "changing"

var paperSpecs = map[string]string{
	"grid_2d": "grid:10x10", "expander": "expander:100", "barabasi_albert": "barabasi_albert:100",
	"small_world": "small_world:10x10", "watts_strogatz": "watts_strogatz:100", "erdos_renyi": "erdos_renyi:100",
}

// backbones lists each node's higher-numbered neighbours. The links are those
// that Ioannidis and Yeh used in "Adaptive Caching Networks with Optimality
// Guarantees" (SIGMETRICS 2016).
var backbones = map[string][][]int{
	"abilene": {
		0: {1, 2, 8}, 1: {3, 5, 8}, 2: {3, 4}, 3: {6}, 4: {6, 7}, 5: {8}, 6: {7},
	},
	"geant": {
		0: {1, 21}, 1: {2, 3, 15}, 2: {3}, 3: {4, 12}, 4: {7, 18, 21}, 5: {6, 14}, 6: {7}, 7: {8}, 8: {9}, 9: {10,
			12}, 10: {11}, 11: {12}, 12: {13, 15}, 13: {14}, 14: {15, 16, 21}, 15: {17}, 16: {17}, 17: {18}, 18: {19, 20},
		19: {20}, 20: {21},
	},
	"dtelekom": {
		0: {1, 2, 3, 4, 5, 6}, 1: {2, 3, 4, 5, 6, 7, 9, 10, 11, 14, 16, 17, 18, 20, 21, 24, 25, 28, 29, 30, 32, 34,
			35, 36, 38, 39, 40, 41, 42, 43, 44, 45, 47, 48, 49, 50, 52, 54, 55, 56, 58}, 2: {3, 4, 5, 11, 13, 20, 26, 32,
			44, 50, 57}, 3: {4, 5, 6, 7, 8, 9, 10, 13, 14, 16, 18, 20, 21, 24, 27, 28, 29, 30, 31, 32, 33, 35, 36, 40, 41,
			42, 44, 45, 48, 49, 50, 52, 54, 55, 56, 58, 60}, 4: {5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20, 21,
			24, 28, 29, 30, 31, 32, 34, 35, 38, 40, 41, 42, 43, 44, 45, 48, 49, 50, 52, 54, 56, 57, 58, 60, 61, 64, 65,
			66, 67}, 5: {6, 7, 9, 11, 12, 15, 16, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 32, 34, 35, 36, 38, 41,
			42, 43, 46, 48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 60, 61, 66}, 6: {7, 8, 9, 10, 11, 13, 15, 19, 20, 21,
			22, 23, 24, 25, 26, 28, 29, 30, 32, 36, 38, 39, 43, 44, 47, 54, 55, 56}, 8: {40, 55}, 9: {15, 33, 40, 52, 53,
			55, 56, 59}, 10: {43}, 11: {15}, 12: {26}, 15: {33}, 17: {19, 39, 60}, 18: {33}, 19: {39}, 23: {24, 33, 34,
			37, 38, 40, 49, 51, 53, 56, 59, 61, 62, 64}, 26: {29, 34, 43, 65}, 27: {51, 59}, 28: {59, 62}, 31: {41},
		37: {59}, 38: {59}, 40: {42, 46, 55, 59}, 42: {54, 59}, 45: {48, 51, 53, 58, 59, 61, 63}, 47: {59}, 48: {51},
		51: {53, 63}, 52: {67}, 58: {59}, 62: {65},
	},
}

// paperNetwork has random costs and no delays, as in the paper.
func paperNetwork(name string, seed uint64) (*Graph, error) {
	neighbours := backbones[name]
	if name == PaperChanging {
		neighbours = backbones["dtelekom"]
	}
	g := &draft{Graph: Graph{Format: "generator"}}
	switch spec, generated := paperSpecs[name]; {
	case generated:
		graph, err := Generate(spec, seed)
		if err != nil {
			return nil, err
		}
		g.Graph = *graph
	case neighbours != nil:
		for v, higher := range neighbours {
			for _, u := range higher {
				g.join(v, u)
			}
		}
		if err := g.size(float64(slices.Max(slices.Concat(neighbours...))+1), 0); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("the paper has no network %s: %s", words.Quote(name),
			words.Suggest(name, append(slices.Clone(PaperNetworks), PaperChanging)))
	}
	for i := range g.Links {
		g.Links[i].Delay = Unknown
	}
	g.Name, g.Cost = "paper:"+name, Random
	return &g.Graph, nil
}
