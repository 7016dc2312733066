package datapath

import (
	"maps"
	"slices"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// Tables is how the forwarder would send the managed names if there were no agent.
type Tables struct {
	Routes     map[string]Route // by prefix
	Strategies mgmt.Strategies
	Faces      map[uint64]FarEnd
}

// FarEnd is what lies behind one of the forwarder's faces.
type FarEnd struct {
	Application bool    // on this host
	LocalScope  bool    // the forwarder counts it as on this host, which another forwarder can be too
	Stream      bool    // the face is a TCP connection
	Neighbour   string  // the node there, or "" if it has no agent
	Cost        float64 // of a byte
}

// Route is an entry of the forwarder's FIB.
type Route struct {
	Hops []*Upstream // best first
	// Shadowed is set if the forwarder hands its Interests to the inlets.
	Shadowed bool
	// Passes is how many tries of one Interest it hands over before it turns to its
	// own faces, or zero if it never does.
	Passes int
	// Mixed is set if some of its names have a strategy other than best-route.
	Mixed bool
}

// routing is what the plane knows of where Interests go.
type routing struct {
	*clock
	managed   []ndn.Name
	forwarder *Attachment // nil while there is none
	tables    Tables
	steering  map[string][]Steer // by name
}

func (rt *routing) manages(name ndn.Name) bool {
	return slices.ContainsFunc(rt.managed, name.HasPrefix) && !name.Scoped()
}

// SetManaged sets the prefixes that the plane caches, and accepts from links.
func (p *Plane) SetManaged(prefixes []ndn.Name) {
	p.lock()
	defer p.unlock()
	p.managed = prefixes
}

// SetTables tells the plane the forwarder's tables, which it takes over.
func (p *Plane) SetTables(tables Tables) {
	p.lock()
	defer p.unlock()
	p.tables = tables
}

// routeOf finds the route of a name's longest routed prefix. It has no hops if there is none.
func (t *Tables) routeOf(name ndn.Name) (longest Route) {
	for prefix := range name.Prefixes() {
		if route, has := t.Routes[string(prefix)]; has {
			longest = route
		}
	}
	return longest
}

// routeFor finds the route by which an Interest came to an inlet. If that is none of
// its hint's, the forwarder is in the hint's region, and went by its name.
func (t *Tables) routeFor(interest *ndn.Interest) Route {
	if interest.Hint != nil {
		for name := range interest.Hint.Names() {
			if route := t.routeOf(name); route.Shadowed {
				return route
			}
		}
	}
	return t.routeOf(interest.Name)
}

// strategyOf is the strategy for a name that has the given route.
func (t *Tables) strategyOf(name ndn.Name, route Route) mgmt.Strategy {
	if !route.Mixed {
		return mgmt.BestRoute
	}
	return t.Strategies.Of(name)
}

// upstream is where the route takes the first try of an Interest from a source. It is
// nil where the agent's part of the path ends at no cost.
func (r Route) upstream(from source) *Upstream {
	best := slices.IndexFunc(r.Hops, func(hop *Upstream) bool { return !from.isAt(hop) })
	if !r.Shadowed || best < 0 || r.Hops[best].Application {
		return nil
	}
	return r.Hops[best]
}

// RouteState is a route as the plane has it.
type RouteState struct {
	Prefix ndn.Name
	Local  bool
	FarEnd
}

func (r Route) state(prefix string) RouteState {
	best := r.upstream(source{})
	if best == nil {
		return RouteState{Prefix: ndn.Name(prefix), Local: true}
	}
	return RouteState{Prefix: ndn.Name(prefix), FarEnd: best.FarEnd}
}

// Routes lists the routes in order of prefix.
func (p *Plane) Routes() (list []RouteState) {
	p.lock()
	routes := p.tables.Routes // replaced, never changed
	p.unlock()
	for _, prefix := range slices.Sorted(maps.Keys(routes)) {
		list = append(list, routes[prefix].state(prefix))
	}
	return list
}
