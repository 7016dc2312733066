package datapath

import (
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// sender is where Data came from: an upstream's link, a holder, or else the forwarder.
type sender struct {
	link   *Upstream
	holder *Holder
}

// answerFromForwarder takes Data or a Nack for an Interest that the forwarder was given.
func (p *Plane) answerFromForwarder(frame *ndn.Frame) {
	switch {
	case frame.Nack:
		p.takeNack(frame, nil)
	case len(frame.Packet) > 0 && !ndn.IsInterest(frame.Packet):
		p.takeData(frame, sender{})
	}
}

// delivery is who waited for a Data packet, and which way it came.
type delivery struct {
	wanted      bool
	consumers   bool // it is for a consumer here
	uncounted   bool // that consumer asked by a prefix, so no probe has gone
	hinted      bool
	mustBeFresh bool // all who waited need it fresh
	pinner      *fetch
	hop         *Upstream // nil if it did not come from another node
	from        source    // of the first Interest
	// referable is set if a neighbour could have been asked for it.
	referable bool
	aside     aside
}

// takeData offers a Data packet to the store, and answers the requests that it matches.
func (p *Plane) takeData(frame *ndn.Frame, from sender) {
	data, err := ndn.ReadData(frame.Packet)
	if err != nil {
		p.counters.Malformed++
		return
	}
	to := delivery{mustBeFresh: true}
	p.answered = p.answered[:0]
	p.pending.settleUnder(data.Name, func(r *request) bool {
		hop, asked := r.wayOf(from, frame.IncomingFace)
		byForwarder := from == sender{}
		if !asked && !byForwarder || !r.interest.Matches(data.Name, frame.Packet) {
			return false
		}
		to.add(r, hop)
		p.satisfy(r, &data, frame, &to)
		if passedOn := asked && byForwarder; r.inlet != nil && !passedOn {
			p.toForwarder(r.inlet, ndn.Frame{Packet: frame.Packet, Token: r.token, NoCache: p.forwarder.NoCache, CongestionMark: frame.CongestionMark})
		}
		return true
	})
	if !to.wanted && from != (sender{}) {
		p.counters.Refused++
	}

	nearest := float32(gradient.NoCopy)
	isContent := !data.Irregular && !data.Nack // a Nack that was kept would hide the content once it is there
	if (to.hop != nil || to.pinner != nil) && isContent && p.manages(data.Name) {
		if from.link != nil {
			nearest = p.received.Nearest
		}
		nearest = p.offer(&data, frame.Packet, to, from.holder, nearest)
	}
	for _, l := range p.answered {
		p.dataToLink(l, ndn.Frame{Packet: frame.Packet, CongestionMark: frame.CongestionMark}, nearest)
	}
}

// wayOf reports whether a sender was asked, and gives the next hop that its Data stands
// for. face is the one on which the forwarder got it, if that is known.
func (r *request) wayOf(from sender, face uint64) (hop *Upstream, asked bool) {
	switch {
	case from.holder != nil:
		return r.usual, r.holder == from.holder
	case from.link != nil:
		t := r.tryAt(from.link)
		return from.link, t != nil && t.linked
	}
	for i := range r.tries {
		t := &r.tries[i]
		asked = asked || t.byFace
		if t.byFace && !t.handed && (hop == nil || t.to.Face == face) {
			hop = t.to
		}
	}
	return hop, asked
}

func (d *delivery) add(r *request, hop *Upstream) {
	d.wanted = true
	d.consumers = d.consumers || r.arrival != inTransit
	d.uncounted = d.uncounted || r.arrival == entering && r.interest.CanBePrefix
	d.hinted = d.hinted || r.interest.Hint != nil
	d.mustBeFresh = d.mustBeFresh && r.interest.MustBeFresh
	if mayGoSideways(&r.interest) && len(r.askers) > 0 && r.askers[0].fetch == nil {
		d.referable, d.from, d.aside = true, r.askers[0].source, r.aside
	}
	if hop != nil && !hop.Application {
		d.hop = hop
	}
}

// satisfy answers the node's own fetches, and lists the links that are to be answered.
func (p *Plane) satisfy(r *request, data *ndn.Data, frame *ndn.Frame, to *delivery) {
	for i := range r.askers {
		a := &r.askers[i]
		lapsed := p.forwarder.NFD && a.expires <= p.now // ndnd answers those too
		switch {
		case a.fetch != nil:
			if a.fetch.take(data, len(frame.Packet)) {
				to.pinner = a.fetch
			}
		case a.link != nil && !a.withdrawn && !lapsed && !slices.Contains(p.answered, a.link.link):
			p.answered = append(p.answered, a.link.link)
		}
	}
}

// offer accounts for Data from upstream, or from a holder if that is not nil, and offers it
// to the store. It is given the cost from the sender to the nearest copy, and returns that from here.
func (p *Plane) offer(data *ndn.Data, wire []byte, to delivery, holder *Holder, nearest float32) float32 {
	of, size := p.partOf(data.Name), len(wire)
	packet := contentstore.Packet{Name: data.Name, Wire: wire, Freshness: data.Freshness, Item: of.Key}
	fromNeighbour := holder != nil && holder.neighbour != nil
	var cost float64
	if to.hop != nil {
		cost = to.hop.Cost
	}
	var steer *Steer
	switch {
	case fromNeighbour:
		cost, nearest = holder.neighbour.cost, 0
		packet.Freshness = 0 // its age is not known
	case holder != nil:
		steer = p.steerOf(data.Name)
	}
	if steer != nil {
		cost = steer.Cost
		p.planned(of, size, to.hop, cost)
	}
	if to.uncounted {
		p.request(of, to.hop, demandRoute(data.Name, to.hinted, to.hop, steer), false)
		p.probing = true
	}
	if to.consumers {
		p.consumed(of, size)
	}
	p.counters.FetchedCost += cost * float64(size)

	verdict := gradient.Verdict{Rank: contentstore.Pinned}
	if to.pinner != nil {
		packet.Item = to.pinner.keep.key(of.Key)
		p.planned(of, 0, to.hop, 0) // so that its distance is known by its first hit
	} else {
		n := note{kind: noteSighting, Sighting: p.sighting(of, size)}
		n.MustBeFresh, n.Sideways, n.Cost, n.Nearest = to.mustBeFresh, fromNeighbour, float32(cost), nearest
		n.Fresh = uint32(min(data.Freshness/p.config.Tick, math.MaxUint32))
		verdict = p.note(&n)
	}
	stored := p.store.Put(packet, verdict.Rank, p.now)
	switch {
	case fromNeighbour:
		p.cameSideways(size, to.aside)
	case p.desk != nil && holder == nil:
		p.desk.Fetched(int64(size), cost)
		p.share(of, wire, &to, verdict.Need, stored)
	}
	switch {
	case stored:
		return verdict.Nearest
	case nearest == gradient.NoCopy:
		return nearest
	}
	return nearest + float32(cost)
}
