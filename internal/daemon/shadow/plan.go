package shadow

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	// maxInlets is the most shadow routes for one prefix. It needs one for each next hop,
	// and one more, with which the agent hands the later tries over to the forwarder.
	maxInlets = 4
	// unrivalledCost is that of a shadow route that is alone in its FIB entry, so that any
	// route that is added beside it wins at once.
	unrivalledCost = 1 << 16
)

// plan is how one prefix is forwarded, and what the agent does about it.
type plan struct {
	hops  []mgmt.Hop // the forwarder's own, best first
	mixed bool       // some of its names have a strategy other than best-route

	// The shadow routes, unless it is left to the forwarder.
	inlets  int
	cost    uint64
	capture bool
	// beside is the forwarder's own hops that the FIB has with them, at the costs that it is to have.
	beside []mgmt.Hop

	why   string // it is left to the forwarder, unless that is for a producer on this host
	fault bool
}

// planner decides which prefixes are shadowed. Its rule is that the agent takes only what
// it can carry as the forwarder would, and changes no other prefix's next hops.
type planner struct {
	rib        rib
	fib        mgmt.Table // the forwarder's own hops, as it has them beside the shadow routes
	strategies mgmt.Strategies
	managed    []ndn.Name
	routes     map[string]*route // the shadow routes that are registered
	// isApplication reports whether a face leads to one on this host.
	isApplication func(face uint64) bool

	stock   mgmt.Table // the FIB as it would be without the agent
	fibOnly []ndn.Name // its entries that differ from what the RIB gives
}

// plans covers each managed prefix that has a route, and each routed prefix under one.
func (p *planner) plans() map[string]*plan {
	p.findStock()
	plans := map[string]*plan{}
	for prefix, hops := range p.stock {
		if name := ndn.Name(prefix); !name.Scoped() && slices.ContainsFunc(p.managed, name.HasPrefix) {
			plans[prefix] = &plan{hops: hops}
		}
	}
	for _, prefix := range p.managed {
		hops := p.stock[string(p.routedPrefix(prefix))]
		nested := slices.ContainsFunc(p.managed, func(outer ndn.Name) bool { return len(outer) < len(prefix) && prefix.HasPrefix(outer) })
		if len(hops) > 0 && !nested && !prefix.Scoped() {
			plans[string(prefix)] = &plan{hops: hops}
		}
	}
	for prefix, plan := range plans {
		p.decide(ndn.Name(prefix), plan)
	}
	return plans
}

// findStock takes the agent's traces out of the FIB.
func (p *planner) findStock() {
	p.stock = mgmt.Table{}
	for prefix, listed := range p.fib {
		name, ours := ndn.Name(prefix), p.routes[prefix]
		_, routed := p.rib.routes[prefix]
		var derived []mgmt.Hop
		if routed || ours != nil {
			derived = p.rib.hops(name)
		}
		hops := slices.Clone(listed)
		var added bool
		for i, hop := range hops {
			cost, has := costOf(derived, hop.Face)
			switch {
			case ours != nil && slices.Contains(ours.edited, hop):
				hops[i].Cost = cost
			case !has || !p.rib.nfd && cost != hop.Cost: // NFD keeps an edit when the RIB changes
				added = true
			}
		}
		if added || routed && !p.rib.nfd && len(hops) < len(derived) {
			p.fibOnly = append(p.fibOnly, name)
		}
		if routed || added {
			slices.SortStableFunc(hops, byCost)
			p.stock[prefix] = hops
		}
	}
}

// routedPrefix is the longest of a name's prefixes that has next hops.
func (p *planner) routedPrefix(name ndn.Name) (longest ndn.Name) {
	for prefix := range name.Prefixes() {
		if len(p.stock[string(prefix)]) > 0 {
			longest = prefix
		}
	}
	return longest
}

func (p *planner) decide(prefix ndn.Name, plan *plan) {
	own := p.strategies.Of(prefix)
	other, at := p.otherStrategy(prefix)
	plan.mixed = other != ""
	endangered := p.endangered(prefix)
	switch {
	case p.producedHere(plan.hops):
	case len(prefix) > mgmt.MaxPrefix:
		plan.leave(true, "it is over %d bytes long: route a shorter prefix", mgmt.MaxPrefix)
	case endangered != nil:
		plan.leave(true, "%s has next hops that were set in the FIB alone, which a shadow route would disturb: make them routes", endangered)
	case own == mgmt.Multicast: // as sync groups under a managed prefix are
		isManaged := slices.ContainsFunc(p.managed, func(managed ndn.Name) bool { return len(managed) == len(prefix) && prefix.HasPrefix(managed) })
		plan.leave(isManaged, "its strategy is multicast, and only best-route is cached")
	case plan.mixed && other != mgmt.Multicast:
		plan.leave(true, "the strategy of %s is %s, which cannot share a route with the agent: set best-route, or give it a route of its own", at, other)
	default:
		p.shadow(prefix, plan)
	}
}

// producedHere reports whether the best hop is an application on this host. ndnd draws the
// order of equal costs anew whenever its RIB changes, so there any of them may be the best.
func (p *planner) producedHere(hops []mgmt.Hop) bool {
	if p.rib.nfd {
		return p.isApplication(hops[0].Face)
	}
	return slices.ContainsFunc(hops, func(hop mgmt.Hop) bool { return hop.Cost == hops[0].Cost && p.isApplication(hop.Face) })
}

func (p *plan) leave(fault bool, format string, args ...any) {
	p.why, p.fault = fmt.Sprintf(format, args...), fault
}

// otherStrategy finds a strategy other than best-route among the names that take a prefix's
// next hops. It is multicast only if there is no other, since the agent can stand aside for that.
func (p *planner) otherStrategy(prefix ndn.Name) (other mgmt.Strategy, at ndn.Name) {
	consider := func(name ndn.Name, strategy mgmt.Strategy) {
		if strategy != mgmt.BestRoute && (other == "" || other == mgmt.Multicast || strategy != mgmt.Multicast && string(name) < string(at)) {
			other, at = strategy, name
		}
	}
	consider(prefix, p.strategies.Of(prefix))
	for under, strategy := range p.strategies {
		if name := ndn.Name(under); name.HasPrefix(prefix) && len(p.routedPrefix(name)) <= len(prefix) {
			consider(name, strategy)
		}
	}
	return other, at
}

// endangered finds an entry of the FIB alone that a route at prefix would change. ndnd
// rewrites the entry at the prefix and at every longer one on the way to a route.
func (p *planner) endangered(prefix ndn.Name) ndn.Name {
	for _, name := range p.fibOnly {
		_, routed := p.rib.routes[string(name)]
		switch {
		case !name.HasPrefix(prefix):
		case p.rib.nfd:
			if len(name) == len(prefix) && !routed {
				return name
			}
		case len(name) == len(prefix) || routed || p.rib.hasRoutesUnder(name):
			return name
		}
	}
	return nil
}

// shadow finds the shadow routes for a prefix. One that has no route of its own gets a new
// FIB entry, whose inherited hops may be other than those that its names take now. On NFD
// they are some of those. On ndnd they may be any, so there the shadow routes capture, and
// the right hops are put beside them. NFD does not always undo a capture.
func (p *planner) shadow(prefix ndn.Name, plan *plan) {
	_, routed := p.rib.routes[string(prefix)]
	inherited := p.rib.hops(prefix)
	switch {
	case routed || len(inherited) == len(plan.hops) && within(inherited, plan.hops):
		p.outbid(plan, plan.hops)
	case plan.mixed:
		plan.leave(true, "it has multicast names, and does not inherit the next hops that they take: give it routes of its own")
	case !p.rib.nfd:
		plan.capture = true
		p.outbid(plan, plan.hops)
	case len(inherited) == 0:
		plan.inlets, plan.cost = 1, unrivalledCost
	case facesWithin(inherited, plan.hops):
		p.outbid(plan, inherited)
	default:
		plan.leave(true, "a shadow route would change its next hops: give it routes of its own")
	}
}

// outbid puts the shadow routes ahead of the forwarder's own hops. Nothing is cheaper than
// zero, so then ndnd's hops are raised by one, which it undoes by itself when the shadow
// routes go. NFD would not, but it keeps hops of equal cost in order; see overtake.
func (p *planner) outbid(plan *plan, beside []mgmt.Hop) {
	plan.inlets = min(len(plan.hops)+1, maxInlets)
	plan.beside = slices.Clone(beside)
	if best := beside[0].Cost; best > 0 {
		plan.cost = best - 1
	} else if !p.rib.nfd {
		for i := range plan.beside {
			plan.beside[i].Cost++
		}
	}
}

// passes is how many tries of an Interest the forwarder hands over before it turns to its
// own hops, or zero if it has none.
func (p *plan) passes() int {
	if len(p.beside) == 0 {
		return 0
	}
	return p.inlets
}
