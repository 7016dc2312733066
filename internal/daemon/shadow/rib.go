package shadow

import (
	"cmp"
	"slices"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// rib is a forwarder's routes less the agent's, and how it makes FIB entries of them.
type rib struct {
	routes mgmt.Table
	nfd    bool
}

// hops is the next hops, best first, that the FIB has at a prefix if the RIB has any route
// there. For a prefix with no route of its own, that is what a shadow route would bring in.
func (r rib) hops(prefix ndn.Name) []mgmt.Hop {
	own := r.routes[string(prefix)]
	hops := cheapest(own)
	if captures(own) {
		return hops
	}
	ancestors := slices.Collect(prefix.Prefixes())
	for _, ancestor := range slices.Backward(ancestors[:len(ancestors)-1]) {
		routes := r.routes[string(ancestor)]
		if !r.nfd {
			hops = cheapest(append(hops, handedDownByNdnd(routes)...))
			continue
		}
		hops = append(hops, handedDownByNFD(routes, hops)...)
		if captures(routes) {
			break
		}
	}
	return cheapest(hops)
}

// handedDownByNFD is those of an ancestor's routes whose faces have no nearer one.
func handedDownByNFD(routes, nearer []mgmt.Hop) []mgmt.Hop {
	return slices.DeleteFunc(slices.Clone(routes), func(route mgmt.Hop) bool { return !route.ChildInherit || hasFace(nearer, route.Face) })
}

// handedDownByNdnd is an ancestor's routes up to its first that captures. On ndnd that
// does not keep out those of further ancestors, and the cheapest route of a face wins.
func handedDownByNdnd(routes []mgmt.Hop) (inherited []mgmt.Hop) {
	for _, route := range routes {
		if route.ChildInherit {
			inherited = append(inherited, route)
		}
		if route.Capture {
			break
		}
	}
	return inherited
}

// hasRoutesUnder reports whether any longer prefix has a route.
func (r rib) hasRoutesUnder(prefix ndn.Name) bool {
	for other := range r.routes {
		if len(other) > len(prefix) && ndn.Name(other).HasPrefix(prefix) {
			return true
		}
	}
	return false
}

func captures(routes []mgmt.Hop) bool {
	return slices.ContainsFunc(routes, func(route mgmt.Hop) bool { return route.Capture })
}

func hasFace(hops []mgmt.Hop, face uint64) bool {
	_, has := costOf(hops, face)
	return has
}

func costOf(hops []mgmt.Hop, face uint64) (cost uint64, has bool) {
	for _, hop := range hops {
		if hop.Face == face {
			return hop.Cost, true
		}
	}
	return 0, false
}

// cheapest makes next hops of routes: one for each face, best first.
func cheapest(routes []mgmt.Hop) (hops []mgmt.Hop) {
	for _, route := range slices.SortedStableFunc(slices.Values(routes), byCost) {
		if !hasFace(hops, route.Face) {
			hops = append(hops, mgmt.Hop{Face: route.Face, Cost: route.Cost})
		}
	}
	return hops
}

func byCost(a, b mgmt.Hop) int { return cmp.Compare(a.Cost, b.Cost) }

// within reports whether every hop, at its cost, is among the others.
func within(hops, others []mgmt.Hop) bool {
	return !slices.ContainsFunc(hops, func(hop mgmt.Hop) bool { return !slices.Contains(others, hop) })
}

// facesWithin is within, whatever the costs.
func facesWithin(hops, others []mgmt.Hop) bool {
	return !slices.ContainsFunc(hops, func(hop mgmt.Hop) bool { return !hasFace(others, hop.Face) })
}

// only is a table less the hops whose faces do not satisfy keep.
func only(table mgmt.Table, keep func(face uint64) bool) mgmt.Table {
	kept := mgmt.Table{}
	for prefix, hops := range table {
		for _, hop := range hops {
			if keep(hop.Face) {
				kept[prefix] = append(kept[prefix], hop)
			}
		}
	}
	return kept
}
