package workload

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
)

// paperSetups is Table I of Mai et al.; the budget counts items.
var paperSetups = map[string]struct{ items, consumers, requests, budget int }{
	"grid_2d":              {100, 20, 1000, 300},
	"expander":             {100, 50, 2000, 400},
	"barabasi_albert":      {100, 50, 2000, 400},
	"small_world":          {100, 50, 2000, 400},
	"watts_strogatz":       {100, 50, 2000, 400},
	"erdos_renyi":          {100, 50, 2000, 400},
	"geant":                {100, 20, 1000, 144},
	"abilene":              {10, 9, 100, 28},
	"dtelekom":             {100, 20, 1000, 304},
	topology.PaperChanging: {100, 20, 1000, 304},
}

const (
	paperZipf = 1.2
	// paperPhase is the length of each of the changing experiment's three phases.
	paperPhase = 200 * time.Second
)

// addPaperDemand draws the paper's set-up: the consumers share a number of
// requests equally, each for an item drawn from Zipf and at rate 1. In the
// changing experiment the rates start at random, then become 1, and then the
// budget is cut by a third.
func addPaperDemand(s *scenario.Scenario, g *topology.Graph, network string, o Options) error {
	setup := paperSetups[network]
	entries, origins, err := chooseRoles(s, g, o, setup.consumers)
	if err != nil {
		return err
	}
	exponent, size := paperZipf, cmp.Or(o.ItemSize, smallItem)
	if o.Zipf != nil {
		exponent = *o.Zipf
	}
	rng := rand.New(rand.NewPCG(o.Draw, 0x70617065))
	items := cmp.Or(o.Items, setup.items)
	for range items {
		addItem(s, origins[rng.IntN(len(origins))], size)
	}
	popularity := lottery.New(zipf.Shares(items, exponent))
	steady, uneven := map[[2]int32]float64{}, map[[2]int32]float64{}
	for request := range setup.requests {
		item := popularity.Draw(rng)
		pair := [2]int32{int32(entries[request%len(entries)]), int32(item)}
		steady[pair]++
		uneven[pair] += 0.1 + 0.9*rng.Float64()
	}
	s.Budget, s.Demand = int64(setup.budget)*size, listDemand(steady, 1)
	if network == topology.PaperChanging {
		s.Events = []scenario.Event{
			{At: paperPhase, Kind: scenario.ReplaceDemand, Demand: s.Demand},
			{At: 2 * paperPhase, Kind: scenario.SetBudget, Budget: int64(setup.budget*2/3) * size},
		}
		s.Demand = listDemand(uneven, 1)
	}
	return nil
}

// listDemand turns the requests for each node and item in some seconds into
// rates, in order of node and then item.
func listDemand(requests map[[2]int32]float64, seconds float64) []scenario.Demand {
	demand := make([]scenario.Demand, 0, len(requests))
	for _, pair := range slices.SortedFunc(maps.Keys(requests), func(a, b [2]int32) int { return slices.Compare(a[:], b[:]) }) {
		demand = append(demand, scenario.Demand{Node: int(pair[0]), Item: int(pair[1]), Rate: requests[pair] / seconds})
	}
	return demand
}
