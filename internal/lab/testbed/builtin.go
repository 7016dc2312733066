package testbed

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Builtin is the demo's network: a regional operator with two content sites, two
// core routers and six towns of unequal size, and a long-tailed catalogue.
func Builtin() *scenario.Scenario {
	const (
		items    = 2000
		itemSize = 8000
		exponent = 0.8
		rate     = 500 // requests a second, in all
	)
	s := &scenario.Scenario{Name: "built-in", Budget: items * itemSize / 4}
	index := map[string]int{}
	for v, name := range []string{"studio", "archive", "core-east", "core-west", "city", "port", "campus", "suburb", "valley", "island"} {
		index[name] = v
		s.Nodes = append(s.Nodes, scenario.Node{Name: name, Capacity: scenario.Unlimited})
	}
	link := func(a, b string, cost float64) {
		s.Links = append(s.Links, scenario.Link{A: index[a], B: index[b], Cost: cost})
	}
	link("studio", "core-east", 5)
	link("archive", "core-west", 4)
	link("core-east", "core-west", 2)
	link("core-east", "city", 1)
	link("core-east", "port", 2)
	link("city", "campus", 1)
	link("core-west", "suburb", 1)
	link("core-west", "valley", 3)
	link("port", "island", 6)

	audience := []struct {
		node  string
		share float64
	}{{"city", 0.35}, {"campus", 0.2}, {"suburb", 0.15}, {"port", 0.1}, {"valley", 0.1}, {"island", 0.1}}
	for rank, popularity := range zipf.Shares(items, exponent) {
		origin := "studio"
		if rank%3 == 2 {
			origin = "archive"
		}
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprintf("/%s/item%d", origin, rank), Origin: index[origin], Size: itemSize})
		for _, a := range audience {
			s.Demand = append(s.Demand, scenario.Demand{Node: index[a.node], Item: rank, Rate: rate * a.share * popularity})
		}
	}
	return s
}

// Crowded is Builtin with a tenth of its catalogue as the budget, and no node larger than
// an eighth of that. Its content sites are far away, so that the neighbours' room is worth using.
func Crowded() *scenario.Scenario {
	const farther = 4 // times the cost of the links to the content sites
	s := Builtin()
	s.Name, s.Budget = "crowded", int64(len(s.Items))*s.Items[0].Size/10
	for v := range s.Nodes {
		s.Nodes[v].Capacity = s.Budget / 8
	}
	for i, link := range s.Links {
		if slices.ContainsFunc(s.Items, func(item scenario.Item) bool { return item.Origin == link.A }) {
			s.Links[i].Cost *= farther
		}
	}
	return s
}
