package datapath

import (
	"cmp"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
)

// downstream serves one neighbour's Interests. It keeps no state for those that
// it gives the forwarder, whose PIT decides which Data comes back.
type downstream struct {
	*Plane
	neighbour string
	link      *link
	face      *port
}

// ServeDownstream relays between a link that a neighbour opened and a face of
// its own, until either fails. It closes both.
func (p *Plane) ServeDownstream(neighbour string, conn sock.Stream, face Face) error {
	p.lock()
	d := &downstream{Plane: p, neighbour: neighbour, link: p.openLink(conn, accepted), face: facePort(face)}
	p.entrances[face.ID] = true
	p.unlock()

	failed := make(chan error, 2)
	go func() { failed <- p.read(face.Reader, d.fromForwarder) }()
	go func() { failed <- p.readLink(d.link, d.fromLink) }()
	err := <-failed
	d.face.close()
	d.link.close()
	err = cmp.Or(err, <-failed)

	p.lock()
	defer p.unlock()
	p.closeLink(d.link)
	delete(p.entrances, face.ID)
	return err
}

func (d *downstream) fromLink(frame *ndn.Frame) {
	if len(frame.Packet) == 0 {
		d.echo(d.link, frame)
		d.takeProbes(frame, nil)
	} else if interest, ok := d.admit(frame); ok {
		d.takeProbes(frame, interest.Name)
		d.lookUp(d, interest, frame)
	}
}

// admit reads the Interest in a frame from a link. A downstream's face may issue
// management commands, so only plain Interests for managed names may reach it.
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

func (d *downstream) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	if found.Wire != nil {
		nearest := d.hit(d.served(&interest, found), &interest, found)
		d.dataToLink(d.link, ndn.Frame{Packet: found.Wire}, nearest)
	} else if !d.shortcut(&interest, frame) {
		d.toForwarder(d.face, ndn.Frame{Packet: frame.Packet, CongestionMark: frame.CongestionMark})
	}
}

// shortcut sends an Interest straight to the next link where the forwarder would
// only hand it back. The forwarder still gets whatever it might decide otherwise:
// hints, hop limits, retransmissions, and Interests from the next hop itself.
func (d *downstream) shortcut(interest *ndn.Interest, frame *ndn.Frame) bool {
	route := d.routeOf(interest.Name)
	u := route.Upstream
	if !route.Certain || u == nil || u.link == nil || u.Neighbour == d.neighbour ||
		interest.Hinted || interest.HopLimit != nil || interest.Nonce == nil {
		return false
	}
	r, repeated := u.await(interest, frame.Packet, d, nil, nil)
	if r == nil || repeated {
		return false
	}
	u.forward(r, frame.CongestionMark)
	return true
}

// takeProbes handles probes apart from the Interest that they ride on, so one
// goes on whether its Interest is a hit, is absorbed by the PIT, or is forwarded.
func (d *downstream) takeProbes(frame *ndn.Frame, interest ndn.Name) {
	if !d.readField(frame) {
		return
	}
	for _, probe := range d.received.Probes {
		name := probe.ItemName
		if name == nil {
			name = interest
		}
		if name == nil || !d.manages(name) {
			d.counters.Refused++
			continue
		}
		n := note{kind: noteProbe, link: d.link.number, probe: probe.Probe, route: d.routeOf(name).Upstream.route()}
		n.Item = d.partOf(name).Item
		n.Stored = d.store.Holds(n.Key)
		if n.Stored && d.store.Pinned(n.Key) {
			n.kind = notePinnedProbe
		}
		d.note(&n)
	}
}

func (d *downstream) fromForwarder(frame *ndn.Frame) {
	if len(frame.Packet) == 0 || ndn.IsInterest(frame.Packet) != frame.Nack {
		return
	}
	out := ndn.Frame{Packet: frame.Packet, Nack: frame.Nack, NackReason: frame.NackReason, CongestionMark: frame.CongestionMark}
	if d.kept(frame.Packet) {
		d.dataToLink(d.link, out, 0)
	} else {
		d.toLink(d.link, out, nil)
	}
}

// kept reports whether a packet is Data that the store holds.
func (p *Plane) kept(packet []byte) bool {
	if p.store.Len() == 0 {
		return false
	}
	data, err := ndn.ParseData(packet)
	if err != nil {
		return false
	}
	_, _, held := p.store.Find(data.Name)
	return held
}
