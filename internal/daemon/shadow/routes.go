package shadow

import (
	"cmp"
	"slices"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// planRoutes gives the next hops, best first, of every prefix that needs a
// shadow route or that cuts one short: each managed prefix, and each routed
// prefix under one. It sees only the routes whose faces satisfy foreign.
func planRoutes(rib mgmt.Table, managed []ndn.Name, foreign func(face uint64) bool) mgmt.Table {
	own := mgmt.Table{}
	for prefix, hops := range rib {
		if hops = slices.DeleteFunc(slices.Clone(hops), func(h mgmt.Hop) bool { return !foreign(h.Face) }); len(hops) > 0 {
			own[prefix] = hops
		}
	}
	plan := mgmt.Table{}
	for _, prefix := range managed {
		if hops := effectiveHops(own, prefix); len(hops) > 0 {
			plan[string(prefix)] = hops
		}
	}
	for prefix := range own {
		if name := ndn.Name(prefix); !name.Scoped() && slices.ContainsFunc(managed, name.HasPrefix) {
			plan[prefix] = effectiveHops(own, name)
		}
	}
	return plan
}

// effectiveHops is what a forwarder derives from its RIB for a name: the routes
// of the longest routed prefix, and those inherited up to the first capture.
func effectiveHops(rib mgmt.Table, name ndn.Name) []mgmt.Hop {
	var hops []mgmt.Hop
	for _, prefix := range slices.Backward(slices.Collect(name.Prefixes())) {
		routes, longest := rib[string(prefix)], hops == nil
		for _, route := range routes {
			if longest || route.ChildInherit {
				hops = append(hops, mgmt.Hop{Face: route.Face, Cost: route.Cost})
			}
		}
		if slices.ContainsFunc(routes, func(h mgmt.Hop) bool { return h.Capture }) {
			break
		}
	}
	slices.SortFunc(hops, func(a, b mgmt.Hop) int { return cmp.Or(cmp.Compare(a.Face, b.Face), cmp.Compare(a.Cost, b.Cost)) })
	hops = slices.CompactFunc(hops, func(a, b mgmt.Hop) bool { return a.Face == b.Face })
	slices.SortStableFunc(hops, func(a, b mgmt.Hop) int { return cmp.Compare(a.Cost, b.Cost) })
	return hops
}

// bestRouteOnly reports whether every name under prefix has the best-route strategy.
func bestRouteOnly(choices map[string]bool, prefix ndn.Name) (best bool) {
	for above := range prefix.Prefixes() {
		if choice, chosen := choices[string(above)]; chosen {
			best = choice
		}
	}
	for below, choice := range choices {
		if name := ndn.Name(below); !choice && name.HasPrefix(prefix) && !name.Scoped() {
			return false
		}
	}
	return best
}

// unexplained reports whether the FIB has a next hop at prefix that the RIB does
// not. ndnd would drop such a hop when the RIB changed there.
func unexplained(fib, planned []mgmt.Hop, foreign func(face uint64) bool) bool {
	return slices.ContainsFunc(fib, func(h mgmt.Hop) bool {
		return foreign(h.Face) && !slices.ContainsFunc(planned, func(p mgmt.Hop) bool { return p.Face == h.Face })
	})
}
