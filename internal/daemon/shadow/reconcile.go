package shadow

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// snapshot is the forwarder's tables, and its own part of them.
type snapshot struct {
	mgmt.Tables
	rib rib
	fib mgmt.Table
}

func (s *session) readTables() (*snapshot, error) {
	tables, err := s.client.Tables()
	if err != nil {
		return nil, err
	}
	own := map[uint64]bool{}
	for _, face := range tables.Faces {
		own[face.ID] = !slices.Contains(s.inlets, face.ID)
	}
	isOwn := func(face uint64) bool { return own[face] }
	now := &snapshot{tables, rib{only(tables.RIB, isOwn), s.nfd}, only(tables.FIB, isOwn)}
	if !s.nfd {
		return now, nil
	}
	mended, err := s.confirmEdits(now.rib, now.fib)
	if mended {
		return s.readTables()
	}
	return now, err
}

// reconcile makes the data path, and then the shadow routes, follow the forwarder's own.
func (s *session) reconcile() error {
	now, err := s.readTables()
	if err != nil {
		return err
	}
	matches := s.matcher.matchAll(s.ctx, now.Faces, s.cluster.Members())
	plans := (&planner{
		rib: now.rib, fib: now.fib, strategies: now.Strategies, managed: s.config.Managed, routes: s.routes,
		isApplication: func(face uint64) bool { return matches[face].Application },
	}).plans()
	s.plane.SetTables(s.tablesOf(plans, matches, now.Strategies))
	if err := s.registerAll(plans, &now.Tables); err != nil {
		return err
	}
	s.askAboutLoopback(nextHops(plans, matches))

	var found findings
	if err := s.checkStore(now.Store, &found); err != nil {
		return err
	}
	s.matcher.review(plans, matches, &found)
	skipped := s.review(plans, &found)
	s.publish(State{
		Attached: true, Routes: len(s.routes), Skipped: skipped, Findings: found.sorted(),
		LoopbackFaces: loopbackFaces(now.Faces), StorePackets: now.Store.Entries,
	})
	return nil
}

// tablesOf keeps a hop for each face that the plans use, and describes them to the data path.
// A hop that has only lost its routes is kept, for the Data on its way.
func (s *session) tablesOf(plans map[string]*plan, matches map[uint64]match, strategies mgmt.Strategies) datapath.Tables {
	tables := datapath.Tables{Routes: map[string]datapath.Route{}, Strategies: strategies, Faces: map[uint64]datapath.FarEnd{}}
	for face, m := range matches {
		tables.Faces[face] = m.FarEnd
	}
	for face := range s.hops {
		if _, listed := matches[face]; !listed {
			s.closeHop(face)
		}
	}
	for prefix, plan := range plans {
		route := datapath.Route{Shadowed: plan.inlets > 0, Passes: plan.passes(), Mixed: plan.mixed}
		for _, next := range plan.hops {
			h := s.hopAt(next.Face, tables.Faces[next.Face])
			route.Hops = append(route.Hops, h.Upstream)
			if route.Shadowed {
				s.link(h)
			}
		}
		tables.Routes[prefix] = route
	}
	return tables
}

func (s *session) registerAll(plans map[string]*plan, tables *mgmt.Tables) error {
	routes := 0
	for _, plan := range plans {
		routes += plan.inlets
	}
	s.lease = max(minLease, time.Duration(routes)*leasePerRoute)
	for prefix := range s.routes {
		if plans[prefix] == nil || plans[prefix].inlets == 0 {
			if err := s.withdraw(prefix); err != nil {
				return err
			}
		}
	}
	var prefixes []string
	for prefix, plan := range plans {
		if plan.inlets > 0 {
			prefixes = append(prefixes, prefix)
		}
	}
	slices.Sort(prefixes) // longer ones last, since ndnd forgets their edits when a shorter one changes
	for _, prefix := range prefixes {
		if err := s.register(prefix, plans[prefix], tables); err != nil {
			return err
		}
	}
	return nil
}

// review finds what is not cached, and where forwarding can differ from the forwarder's own.
// It returns how many routes are left to the forwarder by a fault.
func (s *session) review(plans map[string]*plan, found *findings) (skipped int) {
	for prefix, plan := range plans {
		name := ndn.Name(prefix)
		switch {
		case plan.fault:
			skipped++
			found.fault(KindUncached, "%s is not cached here, since %s", name, plan.why)
		case plan.why != "":
			found.note(KindUncached, "%s is not cached here, since %s", name, plan.why)
		case plan.inlets > 0:
			s.reviewShadowed(name, plan, found)
		}
	}
	return skipped
}

func (s *session) reviewShadowed(prefix ndn.Name, plan *plan, found *findings) {
	found.note(KindDifference, "a change of routes is followed within %v", s.config.Forwarder.Poll)
	if !s.nfd {
		found.note(KindDifference, "ndnd may need further tries for a packet within 28 bytes of the largest")
	}
	if len(plan.hops) > 1 && plan.passes() > 0 {
		found.note(KindDifference, "once every next hop has been tried, further retransmissions may take them in another order")
	}
	for _, next := range plan.hops {
		h := s.hops[next.Face]
		switch refuses, old := h.Terms(prefix); {
		case old:
			found.note(KindDifference, "%s runs an earlier release, which drops Interests outside its own prefixes and marks no congestion", h.Neighbour)
		case refuses:
			found.note(KindUncached, "%s is not cached at %s, whose prefixes lack it", prefix, h.Neighbour)
		case h.Neighbour != "":
			found.note(KindDifference, "a packet that has waited a second for a link is dropped")
		case !h.Application:
			found.note(KindDifference, "an Interest for a next hop that has no agent gets a new nonce")
		}
	}
}

// publish makes a poll's results the session's state, and logs the faults that are new.
func (s *session) publish(state State) {
	for _, finding := range state.Findings {
		if finding.Fault && finding.Kind != KindStore && !slices.Contains(s.state.Findings, finding) {
			s.log.Warn(finding.Detail)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state = state
}
