package scenario

import (
	"maps"
	"slices"
)

// Traffic is what passes one node on its way to an origin elsewhere, with no caches.
type Traffic struct {
	Entering, Passing float64 // bytes a second at the start; Passing includes Entering
	// Useful is set if a cache at the node could save something, at any time of a run.
	Useful bool
}

// Traffic gives each node's traffic in the items that keep accepts.
func (s *Scenario) Traffic(keep func(item int) bool) []Traffic {
	router := s.Router()
	traffic := make([]Traffic, len(s.Nodes))
	flows := map[int][]Traffic{} // by origin, and then by the node where they enter
	add := func(node, item int, rate float64) {
		if !keep(item) {
			return
		}
		origin := s.Items[item].Origin
		if flows[origin] == nil {
			flows[origin] = make([]Traffic, len(s.Nodes))
		}
		flows[origin][node].Passing += rate * float64(s.Items[item].Size)
		flows[origin][node].Useful = true
	}
	entries := make([]bool, len(s.Nodes))
	trading := s.Drift.Share > 0
	for _, d := range s.Demand {
		add(d.Node, d.Item, d.Rate)
		entries[d.Node] = true
	}
	for _, e := range s.Events {
		trading = trading || e.Kind == Reshuffle
		for _, d := range e.Demand {
			add(d.Node, d.Item, 0)
			entries[d.Node] = true
		}
	}
	if trading { // any entry may come to ask for any item
		for item := range s.Items {
			add(0, item, 0)
		}
	}
	for _, origin := range slices.Sorted(maps.Keys(flows)) {
		flow, tree := flows[origin], router.To(origin)
		for v := range flow {
			if trading {
				flow[v].Useful = entries[v]
			}
			flow[v].Entering = flow[v].Passing
		}
		for _, v := range slices.Backward(tree.Order[1:]) {
			next := &flow[tree.Next[v]]
			next.Passing += flow[v].Passing
			next.Useful = next.Useful || flow[v].Useful
			if flow[v].Useful && tree.Distance[v] > 0 {
				traffic[v] = Traffic{traffic[v].Entering + flow[v].Entering, traffic[v].Passing + flow[v].Passing, true}
			}
		}
	}
	return traffic
}
