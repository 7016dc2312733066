package sim

import (
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// This file drives the agents' desks. A neighbour has the number of its port.

// detour is a request's latest ask of a neighbour.
type detour struct {
	sideways.Detour
	state askState
	hop   int // of the node that asked
	// wanted lists the ports whose far ends have asked for its Data as a gift.
	wanted []*port
}

type askState uint8

const (
	answered askState = iota // or never asked
	asking                   // also once the neighbour has served it
	refused                  // and on its way back
)

func (a *agents) reach() int {
	if a.options.Policy != string(control.Game) {
		return 0
	}
	return a.options.Reach
}

// openDesk gives a node a desk, and connects it to those of its neighbours.
func (a *agents) openDesk(v int) {
	if a.reach() == 0 {
		return
	}
	a.at[v].desk = sideways.NewDesk(a.s.Nodes[v].Capacity)
	for _, p := range a.portsOf[v] {
		if a.at[p.peer.node].desk == nil {
			continue
		}
		for _, end := range []*port{p, p.peer} {
			a.at[end.node].desk.OpenHolder(neighbourAt(end), end.cost)
			a.at[end.node].desk.OpenAsker(neighbourAt(end), end.cost)
		}
	}
}

func (a *agents) closeDesk(v int) {
	a.at[v].desk = nil
	for _, p := range a.portsOf[v] {
		if desk := a.at[p.peer.node].desk; desk != nil {
			desk.CloseHolder(neighbourAt(p.peer))
			desk.CloseAsker(neighbourAt(p.peer))
		}
	}
}

func neighbourAt(p *port) sideways.Neighbour {
	if p == nil {
		return sideways.Nobody
	}
	return sideways.Neighbour(p.number)
}

// errand is what happens at the far end of a link when something sent sideways arrives.
type errand func()

func (e errand) arrive(*network) { e() }

// sendSideways pays for bytes on a link, and has the agent at its far end take them,
// unless that has restarted meanwhile.
func (a *agents) sendSideways(out *port, bytes int, take func(at *agent)) {
	a.spend(bytes, out)
	at := &a.at[out.peer.node]
	desk := at.desk
	a.after(out.delay, errand(func() {
		if desk != nil && at.desk == desk {
			take(at)
		}
	}))
}

func (a *agents) tickDesk(v int) {
	if a.at[v].desk == nil {
		return
	}
	a.at[v].desk.Tick(a.at[v].table, func(to sideways.Neighbour, s *sideways.Summary) {
		out := a.portsOf[v][to]
		a.sendSideways(out, s.Bytes(), func(at *agent) { at.desk.Hear(neighbourAt(out.peer), s) })
	})
}

// passage is how r passes its node.
func (a *agents) passage(r *request) sideways.Passage {
	passage := sideways.Passage{From: sideways.Nobody, Next: neighbourAt(a.upstream(r.node(), r.tree))}
	if r.hop > 0 {
		passage.From = neighbourAt(r.ports[r.hop-1].peer)
	}
	return passage
}

// mayGoSideways reports whether any copy of r's packet will do, however old.
func (a *agents) mayGoSideways(r *request) bool { return a.s.Items[r.item].Freshness == 0 }

// probeRoute is the way of the probes for an item that come in by a port, which may be nil.
func (a *agents) probeRoute(v int, tree *scenario.Tree, key uint64, in *port) gradient.Route {
	at, route := &a.at[v], a.route(v, tree)
	if at.desk == nil || v == tree.Origin {
		return route
	}
	passage := sideways.Passage{From: neighbourAt(in), Next: neighbourAt(a.upstream(v, tree))}
	return at.desk.Route(at.table, key, passage, route)
}

func (a *agents) next(r *request) *port {
	at, usual := &a.at[r.node()], a.network.next(r)
	if at.desk == nil || !a.mayGoSideways(r) {
		return usual
	}
	chosen, found := at.desk.Detour(at.table, r.runKey(), a.passage(r), usual.cost)
	if !found {
		return usual
	}
	r.ask.Detour, r.ask.state, r.ask.hop = chosen, asking, r.hop
	out := a.portsOf[r.node()][chosen.To]
	if chosen.Declared > 0 {
		a.spend(sideways.AskBytes, out)
	}
	return out
}

// answerAsk reports whether the neighbour that r has come to holds its packet.
func (a *agents) answerAsk(r *request) bool {
	at, in := &a.at[r.node()], r.ports[r.hop-1]
	s := a.sighting(r)
	if at.store.holds(r) {
		s.Hit, s.Asked, s.Saving = true, true, r.ask.Declared
		verdict := at.table.Saw(&s, at.store)
		at.store.Pool(r.pool).Touch(s.Key)
		at.store.SetRank(s.Key, verdict.Rank)
		at.desk.Saved(r.size, r.ask.Declared)
		r.nearest = 0
		return true
	}
	wanted := at.table.Missed(s.Key, at.store.of(s.Key).Holds(s.Key))
	a.spend(sideways.RefusalBytes, in)
	if asker := a.at[in.node].desk; asker != nil {
		asker.Refused(neighbourAt(in), s.Key, wanted)
	}
	if wanted {
		r.ask.wanted = append(r.ask.wanted, in)
	}
	return false
}

// dataAtDesk follows Data that a node has been offered: it gives it to a neighbour that
// wants it, or else refers the request to one that may come to.
func (a *agents) dataAtDesk(r *request, s *gradient.Sighting, need gradient.Need, stored bool) {
	v := r.node()
	desk := a.at[v].desk
	if s.Sideways {
		desk.Saved(r.size, r.ask.Saving)
		return
	}
	desk.Fetched(r.size, float64(s.Cost))
	for _, out := range r.ask.wanted {
		if out.node == v {
			a.give(*r, out)
			return
		}
	}
	if stored || !a.mayGoSideways(r) {
		return
	}
	to, saving, ok := desk.Refer(s.Key, need, a.passage(r))
	if !ok {
		return
	}
	out := a.portsOf[v][to]
	referral := gradient.Referral{Item: s.Item, Traits: s.Traits, Size: need.Size, Packets: need.Packets, Saving: saving}
	a.sendSideways(out, sideways.ReferralBytes, func(at *agent) {
		referral.Stored = at.store.of(referral.Key).Holds(referral.Key)
		at.table.Referred(&referral, at.store)
		at.desk.Referred(neighbourAt(out.peer), referral.Key)
	})
}

// give is passed a copy of the request, which may have been reused when the gift arrives.
func (a *agents) give(r request, out *port) {
	if !a.at[out.node].desk.Gives(neighbourAt(out), r.size) {
		return
	}
	a.sendSideways(out, int(r.size), func(at *agent) {
		s := a.sighting(&r)
		s.Sideways, s.Asked = true, true
		at.store.put(&r, at.table.Saw(&s, at.store).Rank)
		a.measure(out.peer.node, r.pool)
		a.peak = max(a.peak, a.stored)
	})
}
