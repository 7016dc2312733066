package datapath

import (
	"bytes"
	"slices"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// inlet is a face on which the forwarder hands over Interests. A strategy sends each
// try of an Interest to another face, so a route has several.
type inlet struct {
	*Plane
	of   *Attachment
	face *port
}

func (in *inlet) fromForwarder(frame *ndn.Frame) {
	if frame.Nack || !ndn.IsInterest(frame.Packet) {
		in.answerFromForwarder(frame)
		return
	}
	interest, err := ndn.ReadInterest(frame.Packet)
	if err != nil {
		in.counters.Malformed++
		return
	}
	_, listed := in.tables.Faces[frame.IncomingFace]
	switch {
	case !listed && interest.Name.Localhop():
		in.learnScope(frame)
	case interest.Irregular || !in.manages(interest.Name) || in.returned(frame):
		in.pass(&interest, frame, inTransit)
	case in.countedBefore(&interest, frame.IncomingFace):
		in.lookUp(transit{in}, interest, frame)
	default:
		in.lookUp(in, interest, frame)
	}
}

// returned reports whether the plane itself gave the forwarder an Interest. It has
// then been looked up, and was counted where it entered.
func (in *inlet) returned(frame *ndn.Frame) bool {
	return frame.IncomingFace == in.of.Outlet.ID || in.entrances[frame.IncomingFace] != nil
}

// learnScope finds whether a new face is local, which says how far its /localhop
// Interest may go, and then passes that on.
func (in *inlet) learnScope(frame *ndn.Frame) {
	var local bool
	started := in.detour(frame, func(kept *ndn.Frame) { local = in.of.HasLocalScope(kept.IncomingFace) },
		func(interest ndn.Interest, kept *ndn.Frame) {
			if _, listed := in.tables.Faces[kept.IncomingFace]; !listed && in.tables.Faces != nil {
				in.tables.Faces[kept.IncomingFace] = FarEnd{LocalScope: local}
			}
			in.pass(&interest, kept, inTransit)
		})
	if !started {
		in.counters.Overflowed++
	}
}

func (in *inlet) sourceOf(frame *ndn.Frame) source {
	if d := in.entrances[frame.IncomingFace]; d != nil {
		return d.source()
	}
	return source{face: frame.IncomingFace, neighbour: in.tables.Faces[frame.IncomingFace].Neighbour}
}

// answer deals with an Interest that enters the network here.
func (in *inlet) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	switch {
	case found.Wire != nil:
		in.serve(&interest, frame, found)
	case found.Stale:
		in.pass(&interest, frame, refreshing)
	default:
		in.pass(&interest, frame, entering)
	}
}

func (in *inlet) serve(interest *ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	route := in.tables.routeFor(interest)
	if in.tables.strategyOf(interest.Name, route) == mgmt.Multicast {
		return
	}
	in.toForwarder(in.face, ndn.Frame{Packet: found.Wire, Token: frame.Token, NoCache: in.of.NoCache})
	in.countServed(interest, frame.IncomingFace, route, found)
}

// answerEarly gives an embedded forwarder the Data for an Interest that it has yet to
// hand over, if that is in memory. It does not wait for the lock, which would hold up
// all else on the Interest's face.
func (in *inlet) answerEarly(packet []byte, incomingFace uint64) (data []byte) {
	interest, err := ndn.ParseInterest(packet)
	if err != nil || !in.tryLock() {
		return nil
	}
	defer in.unlock()
	if in.forwarder != in.of || !in.manages(interest.Name) || in.countedBefore(&interest, incomingFace) {
		return nil
	}
	found := in.get(&interest)
	if found.Wire == nil {
		return nil
	}
	route := in.tables.routeFor(&interest)
	if in.tables.strategyOf(interest.Name, route) == mgmt.Multicast {
		return nil
	}
	in.countServed(&interest, incomingFace, route, in.count(found))
	return found.Wire
}

// countServed counts the demand that a hit has met.
func (in *inlet) countServed(interest *ndn.Interest, incomingFace uint64, route Route, found contentstore.Answer) {
	of := in.served(interest, found)
	in.countersOf(of.Pool).Requests++
	in.consumed(of, len(found.Wire))
	if !found.Pinned {
		hop, steer := route.upstream(source{face: incomingFace}), in.steerOf(interest.Name)
		in.request(of, hop, demandRoute(interest.Name, interest.Hint != nil, hop, steer), false)
		if steer != nil {
			in.planned(of, len(found.Wire), hop, steer.Cost)
		}
	}
	in.hit(of, interest, found)
}

// demandRoute is the way of the probes for a request that enters here.
func demandRoute(name ndn.Name, hinted bool, hop *Upstream, steer *Steer) gradient.Route {
	switch {
	case steer != nil:
		return gradient.Route{Link: gradient.PathEnd, Cost: steer.Cost}
	case hop != nil && hinted: // it enters anew at the next node
		return gradient.Route{Link: gradient.PathEnd, Cost: hop.Cost}
	}
	return hop.route(name)
}

// pass sends on an Interest from the forwarder, and counts it if it is demand.
func (in *inlet) pass(interest *ndn.Interest, frame *ndn.Frame, arrival arrival) {
	if in.forwarder != in.of { // it closed during a detour
		return
	}
	route, from := in.tables.routeFor(interest), in.sourceOf(frame)
	if in.tables.strategyOf(interest.Name, route) == mgmt.Multicast { // the forwarder's own faces have it too
		return
	}
	r := in.await(interest, frame.Packet)
	switch {
	case r == nil:
		in.shedInterest(choice{request: &request{}, asked: interest, from: from, route: route}, frame)
		return
	case in.returned(frame):
		r.tries = slices.DeleteFunc(r.tries, func(t try) bool { return t.handed })
	case r.looped(from, nonceOf(interest)):
		in.nack(in.face, frame.Packet, ndn.NackDuplicate)
		return
	}
	if r.asksNeighbour() && (r.inlet != nil || !mayGoSideways(interest)) {
		r.holder.fallBack(r)
	}
	waitsAside := r.asksNeighbour()
	vetted := r.inlet != nil && bytes.Equal(r.token, frame.Token)
	known := vetted || slices.ContainsFunc(r.askers, func(a asker) bool { return a.sameSide(from) })
	hop, waits := in.choose(choice{r, interest, from, route, vetted})
	in.takeOver(r, interest, frame)
	r.admit(from, frame.Packet, in.now)
	if !known && arrival != inTransit {
		in.countDemand(r, route.upstream(from), arrival)
	}
	switch {
	case waitsAside:
		in.probing = true
	case r.holder != nil:
		r.holder.ask(r)
	case hop != nil:
		in.sendOn(r, from, hop, frame.CongestionMark, route.Passes > 0 && r.passes >= route.Passes)
	case waits || !in.of.NFD: // ndnd keeps a request that has no route, and so remembers who asked
		in.probing = true // its probe has nothing to ride on
	default:
		in.nack(in.face, frame.Packet, ndn.NackNoRoute)
		in.pending.remove(r)
	}
}

// takeOver makes the inlet the one that answers for a request. NFD passes a Nack on
// only once every face that it tried has sent one, so any earlier inlet does so now.
func (in *inlet) takeOver(r *request, interest *ndn.Interest, frame *ndn.Frame) {
	if r.inlet != nil && r.inlet != in.face {
		in.nack(r.inlet, r.withNonce(r.inletNonce), ndn.NackNone)
	}
	if r.holder != nil && !r.asksNeighbour() { // it has not answered in time
		in.counters.Fallbacks++
		r.holder = nil
	}
	r.inlet = in.face
	r.inletNonce = nonceOf(interest)
	r.token = append(r.token[:0], frame.Token...)
	r.passes++
}

// countDemand counts a request that enters here, and finds any holder to ask first.
func (in *inlet) countDemand(r *request, hop *Upstream, arrival arrival) {
	of := in.partOf(r.interest.Name)
	in.countersOf(of.Pool).Requests++
	r.arrival = max(r.arrival, arrival)
	if arrival != entering {
		return
	}
	steer := in.steerOf(r.interest.Name)
	if !r.interest.CanBePrefix { // only its Data will tell which item a prefix stands for
		in.request(of, hop, demandRoute(r.interest.Name, r.interest.Hint != nil, hop, steer), true)
	}
	if steer != nil && hop != nil && r.holder == nil {
		r.holder, r.usual = steer.Holder, hop
	}
}

// shedInterest has the forwarder send on an Interest for which there is no room.
func (in *inlet) shedInterest(c choice, frame *ndn.Frame) {
	in.counters.Shed++
	hop, _ := in.choose(c)
	if hop == nil {
		in.nack(in.face, frame.Packet, ndn.NackNoRoute)
		return
	}
	nonceOf(c.asked).newKin().put(c.asked)
	in.throughForwarder(in.of.outlet, c.asked, ndn.Frame{Packet: frame.Packet, NextHopFace: hop.Face})
}
