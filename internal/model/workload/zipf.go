package workload

import (
	"cmp"
	"fmt"
	"math/rand/v2"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
)

const (
	defaultZipf = 0.8
	// smallItem is the size of an item where nothing else decides it, and the
	// least that is derived from a budget: it fits in one packet with its name.
	smallItem = 1000
	// catalogueRatio is the made-up catalogue's size over the budget.
	catalogueRatio = 10
	// maxDerivedItems bounds a catalogue that is derived from a budget and an item size.
	maxDerivedItems = 100_000
)

const (
	// leastDerivedRate, in requests a second, gives a small catalogue steady figures.
	leastDerivedRate = 1000
	// mostDerivedRate keeps the simulation of a large one short.
	mostDerivedRate = 50_000
)

// addZipf gives every entry node the same Zipf demand for items of one size.
func addZipf(s *scenario.Scenario, g *topology.Graph, o Options) error {
	entries, origins, err := chooseRoles(s, g, o, defaultEntries)
	if err != nil {
		return err
	}
	budget := o.Budget.bytes
	if !o.Budget.IsSet() {
		budget = s.Budget
	}
	items, size := catalogue(budget, len(s.Nodes), o)
	if items*len(entries) > scenario.MaxDemand {
		return fmt.Errorf("%d items at %d entry nodes are over the limit of %d pairs: lower --items or --entries", items, len(entries), scenario.MaxDemand)
	}
	exponent := defaultZipf
	if o.Zipf != nil {
		exponent = *o.Zipf
	}
	// About five requests a round for each item that the budget holds.
	rate := cmp.Or(o.Rate, min(max(float64(items)/2, leastDerivedRate), mostDerivedRate))
	clearDemand(s)
	rng := rand.New(rand.NewPCG(o.Draw, 0x7a697066))
	s.Demand = make([]scenario.Demand, 0, items*len(entries))
	for item, share := range zipf.Shares(items, exponent) {
		addItem(s, origins[rng.IntN(len(origins))], size)
		for _, v := range entries {
			s.Demand = append(s.Demand, scenario.Demand{Node: v, Item: item, Rate: rate * share / float64(len(entries))})
		}
	}
	noticef(s, "made up %s of %s with Zipf %g demand, %g requests a second", words.Count(items, "item"), units.FormatSize(size), exponent, rate)
	noticef(s, "%s", describe(g, o, entries, origins))
	return nil
}

const (
	// heldPerNode is how many items of a made-up catalogue the budget holds for each node.
	heldPerNode = 5
	// leastHeld and mostHeld bound them in all, so that placement matters and a run is short.
	leastHeld = 100
	mostHeld  = 500
)

// catalogue settles what the options leave open, so that a budget in bytes holds
// a tenth of the items, and about five for each node. Budget 0 is not known yet.
func catalogue(budget int64, nodes int, o Options) (items int, size int64) {
	items = cmp.Or(o.Items, catalogueRatio*min(max(heldPerNode*nodes, leastHeld), mostHeld))
	if budget == 0 {
		return items, cmp.Or(o.ItemSize, smallItem)
	}
	size = cmp.Or(o.ItemSize, max(min(catalogueRatio*budget/int64(items), budget), min(smallItem, budget)))
	if o.Items == 0 {
		items = int(min(max(catalogueRatio*(budget/size), catalogueRatio), maxDerivedItems))
	}
	return items, size
}
