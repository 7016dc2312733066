package datapath

import (
	"cmp"
	"slices"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// downstream serves the Interests on one neighbour's link.
type downstream struct {
	*Plane
	neighbour string
	link      *link
	entrance  *port      // the face on which they are handed to the forwarder
	counted   []ndn.Name // prefixes that it sends probes for, whichever way their Interests come
}

// ServeDownstream relays between a link that a neighbour opened and a face of
// its own, until either fails. It closes both.
func (p *Plane) ServeDownstream(neighbour string, conn sock.Stream, entrance Face) error {
	p.lock()
	d := &downstream{Plane: p, neighbour: neighbour, link: p.openLink(conn, accepted), entrance: facePort(entrance)}
	p.entrances[entrance.ID] = d
	p.announce(d.link)
	p.unlock()

	failed := make(chan error, 2)
	go func() { failed <- p.read(entrance.Reader, p.answerFromForwarder) }()
	go func() { failed <- p.readLink(d.link, d.fromLink) }()
	err := <-failed
	d.entrance.close()
	d.link.close()
	err = cmp.Or(err, <-failed)

	p.lock()
	defer p.unlock()
	p.closeLink(d.link)
	delete(p.entrances, entrance.ID)
	if p.bypassers[neighbour] == d {
		delete(p.bypassers, neighbour)
	}
	return err
}

func (d *downstream) source() source { return source{link: d, neighbour: d.neighbour} }

func (d *downstream) fromLink(frame *ndn.Frame) {
	d.readField(frame)
	if len(d.received.Prefixes) > 0 {
		d.counted = d.withPrefixes(d.counted)
		d.bypassers[d.neighbour] = d
	}
	if len(frame.Packet) == 0 {
		d.echo(d.link, frame)
		d.takeProbes(nil)
		return
	}
	interest, ok := d.admit(frame)
	if !ok {
		d.decline(frame)
		return
	}
	d.takeProbes(interest.Name)
	switch limit := interest.HopLimit; {
	case d.received.Withdrawn:
		d.withdraw(&interest)
	case limit == nil:
		d.lookUp(d, interest, frame)
	case limit[0] > 0:
		limit[0]--
		d.lookUp(d, interest, frame)
	}
}

// admit reads the Interest in a frame from a link. The plane's faces may issue
// management commands, so only plain Interests for managed names may reach them.
func (p *Plane) admit(frame *ndn.Frame) (ndn.Interest, bool) {
	interest, err := ndn.ParseInterest(frame.Packet)
	if err != nil {
		if _, err := ndn.ParseData(frame.Packet); err != nil {
			p.counters.Malformed++
			return interest, false
		}
	}
	ok := err == nil && p.manages(interest.Name) && !frame.HasLocalFields() && !frame.Nack
	if !ok {
		p.counters.Refused++
	}
	return interest, ok
}

// decline hands an Interest back, and reports whether the neighbour understands that.
func (d *downstream) decline(frame *ndn.Frame) bool {
	if !d.link.second || frame.Nack || !ndn.IsInterest(frame.Packet) {
		return false
	}
	d.counters.Declined++
	d.field = probewire.AppendDeclined(d.field[:0])
	d.withField(d.link, ndn.Frame{Packet: frame.Packet}, nil)
	return true
}

func (d *downstream) withdraw(interest *ndn.Interest) {
	r := d.pending.find(interest)
	if r == nil {
		return
	}
	if a := r.askerAt(d.source()); a != nil {
		a.withdrawn = true
	}
}

func (d *downstream) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	switch {
	case found.Wire != nil:
		nearest := d.hit(d.served(&interest, found), &interest, found)
		d.dataToLink(d.link, ndn.Frame{Packet: found.Wire}, nearest)
	case d.forwarder != nil: // otherwise the link is about to close
		d.relay(&interest, frame)
	}
}

// relay sends on an Interest that has missed. To the forwarder the entrance is an
// application, so it is left to choose only where it cannot choose the way back. Where
// neither it nor the plane can choose rightly, the Interest is declined.
func (d *downstream) relay(interest *ndn.Interest, frame *ndn.Frame) {
	r, from := d.await(interest, frame.Packet), d.source()
	if r == nil {
		d.counters.Shed++
		d.decline(frame)
		return
	}
	if r.looped(from, nonceOf(interest)) {
		if d.forwarder.NFD {
			d.toLink(d.link, ndn.Frame{Packet: frame.Packet, Nack: true, NackReason: ndn.NackDuplicate}, nil)
		}
		return
	}
	if r.asksNeighbour() && (r.askerAt(from) != nil || !mayGoSideways(interest)) {
		r.holder.fallBack(r)
	}
	if r.asksNeighbour() {
		r.admit(from, frame.Packet, d.now)
		return
	}
	route := d.tables.routeOf(interest.Name)
	modelled := interest.Hint == nil && d.tables.strategyOf(interest.Name, route) == mgmt.BestRoute
	var hop *Upstream
	var waits bool
	if modelled {
		hop, waits = d.choose(choice{request: r, asked: interest, from: from, route: route})
	}
	leadsBack := slices.ContainsFunc(route.Hops, from.isAt)
	leaves := !leadsBack && (!modelled || !route.Shadowed)
	if !d.forwarder.Shortcut {
		leaves = !leadsBack || hop == route.Hops[0] && len(r.tries) == 0
	}
	if !leaves && hop == nil && !waits {
		if d.decline(frame) {
			return
		}
		leaves = true
	}
	r.admit(from, frame.Packet, d.now)
	switch {
	case leaves:
		d.handOver(r, d.entrance, hop, frame.CongestionMark)
	case hop != nil:
		d.sendOn(r, from, hop, frame.CongestionMark, !route.Shadowed)
	}
}

// takeProbes handles probes apart from the Interest that they ride on, so one
// goes on whether its Interest is a hit, is absorbed by the PIT, or is forwarded.
func (d *downstream) takeProbes(interest ndn.Name) {
	for _, probe := range d.received.Probes {
		name := probe.ItemName
		if name == nil {
			name = interest
		}
		if name == nil || !d.manages(name) {
			d.counters.Refused++
			continue
		}
		hop := d.tables.routeOf(name).upstream(d.source())
		n := note{kind: noteProbe, link: d.link.number, probe: probe.Probe, route: hop.route(name), passage: d.passage(d.source(), hop)}
		n.Item = d.partOf(name).Item
		n.Stored = d.store.Holds(n.Key)
		if n.Stored && d.store.Pinned(n.Key) {
			n.kind = notePinnedProbe
		}
		d.note(&n)
	}
}
