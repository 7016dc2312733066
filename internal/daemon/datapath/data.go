package datapath

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// takeData takes Data from the upstream's link or, if that is nil, from its direct face.
func (u *Upstream) takeData(frame *ndn.Frame, from *link) {
	data, err := ndn.ParseData(frame.Packet)
	if err != nil {
		u.counters.Malformed++
		return
	}
	if from != nil {
		u.traffic.Packets++
		u.traffic.Bytes += uint64(len(frame.Packet))
	}
	if !u.satisfy(&data, frame, from, nil) && from != nil {
		u.counters.Refused++
	}
}

// delivery is who waited for a Data packet.
type delivery struct {
	consumers   bool // it is for a consumer here
	uncounted   bool // that consumer asked by a prefix, so no probe has gone
	mustBeFresh bool // all who waited need it fresh
	pinner      *fetch
}

// satisfy offers a Data packet to the store, and answers the requests that it matches.
// It reports whether any was waiting. The packet came from a holder, or else on a
// link, or else from the forwarder.
func (u *Upstream) satisfy(data *ndn.Data, frame *ndn.Frame, from *link, holder *Holder) bool {
	wanted, to := false, delivery{mustBeFresh: true}
	u.askers = u.askers[:0]
	settle := func(r *request) bool {
		if r.holder != holder || from != nil && !r.linked || !r.interest.Matches(data.Name, frame.Packet) {
			return false
		}
		wanted = true
		to.consumers = to.consumers || r.arrival != inTransit
		to.uncounted = to.uncounted || r.arrival == entering && r.interest.CanBePrefix
		to.mustBeFresh = to.mustBeFresh && r.interest.MustBeFresh
		switch {
		case r.fetch != nil:
			r.fetch.take(data, len(frame.Packet))
			r.fetch.done <- nil
			if r.fetch.keep != KeepNone {
				to.pinner = r.fetch
			}
		case r.from != nil:
			u.askers = append(u.askers, r.from.link)
		case from != nil || holder != nil: // otherwise the forwarder has already passed it on
			u.toForwarder(u.face, ndn.Frame{Packet: frame.Packet, Token: r.token, NoCache: u.noCache, CongestionMark: frame.CongestionMark})
		}
		return true
	}
	if u.prefixes == 0 {
		u.settle(data.Name, settle)
	} else {
		for prefix := range data.Name.Prefixes() {
			u.settle(prefix, settle)
		}
	}

	managed := wanted && u.manages(data.Name)
	nearest := float32(gradient.NoCopy)
	if managed {
		if from != nil {
			nearest = u.received.Nearest
		}
		nearest = u.offer(data, frame.Packet, to, holder, nearest)
	}
	for _, l := range u.askers {
		u.dataToLink(l, ndn.Frame{Packet: frame.Packet, CongestionMark: frame.CongestionMark}, nearest)
	}
	return managed
}

// offer accounts for Data from upstream, and offers it to the store. It is given the
// cost from the sender to the nearest copy, and returns that from here.
func (u *Upstream) offer(data *ndn.Data, wire []byte, to delivery, holder *Holder, nearest float32) float32 {
	of, size, cost := u.partOf(data.Name), len(wire), u.Cost
	var steer *Steer
	if holder != nil {
		steer = u.steerOf(data.Name)
	}
	if steer != nil {
		cost = steer.Cost
		u.planned(of, size, u, cost)
	}
	if to.uncounted {
		u.request(of, u.demandRoute(steer), false)
		u.probing = true
	}
	if to.consumers {
		u.consumed(of, size)
	}
	u.counters.FetchedCost += cost * float64(size)

	packet := contentstore.Packet{Name: data.Name, Wire: wire, Freshness: data.Freshness, Item: of.Key}
	verdict := gradient.Verdict{Rank: contentstore.Pinned}
	if to.pinner != nil {
		packet.Item = to.pinner.keep.key(of.Key)
		u.planned(of, 0, u, 0) // so that its distance is known by its first hit
	} else {
		n := note{kind: noteSighting, Sighting: u.sighting(of, size)}
		n.MustBeFresh, n.Cost, n.Nearest = to.mustBeFresh, float32(cost), nearest
		n.Fresh = uint32(min(data.Freshness/u.config.Tick, math.MaxUint32))
		verdict = u.note(&n)
	}
	switch {
	case u.store.Put(packet, verdict.Rank, u.now):
		return verdict.Nearest
	case nearest == gradient.NoCopy:
		return nearest
	}
	return nearest + float32(cost)
}

// takeNack passes a Nack to NFD, with the nonce that NFD sent. ndnd would take
// it for an Interest, so there the consumer times out as it would without us.
func (u *Upstream) takeNack(frame *ndn.Frame) {
	nacked, err := ndn.ParseInterest(frame.Packet)
	if err != nil {
		u.counters.Malformed++
		return
	}
	u.settle(nacked.Name, func(r *request) bool {
		if r.holder != nil || !sameRequest(&r.interest, &nacked) {
			return false
		}
		switch {
		case r.fetch != nil:
			r.fetch.done <- errNacked
		case r.from != nil:
			u.toLink(r.from.link, ndn.Frame{Packet: r.packet, Nack: true, NackReason: frame.NackReason}, nil)
		case u.nfd:
			copy(r.interest.Nonce, r.nonce[:])
			u.toForwarder(u.face, ndn.Frame{Packet: r.packet, Nack: true, NackReason: frame.NackReason})
		}
		return true
	})
}
