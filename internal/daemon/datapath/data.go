package datapath

import (
	"github.com/ndncache/ndncache/internal/core/contentstore"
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

// satisfy answers the requests that a Data packet matches, and then offers it to
// the store. It reports whether any was waiting. The packet came from a holder,
// or else on a link, or else from the forwarder.
func (u *Upstream) satisfy(data *ndn.Data, frame *ndn.Frame, from *link, holder *Holder) bool {
	var wanted, demand, uncounted bool
	var pinner *fetch
	settle := func(r *request) bool {
		if r.holder != holder || from != nil && !r.linked || !r.interest.Matches(data.Name, frame.Packet) {
			return false
		}
		wanted, demand, uncounted = true, demand || r.demand, uncounted || r.demand && r.interest.CanBePrefix
		switch {
		case r.fetch != nil:
			r.fetch.take(data, len(frame.Packet))
			if r.fetch.done <- nil; r.fetch.keep != KeepNone {
				pinner = r.fetch
			}
		case r.from != nil:
			u.toLink(r.from.link, ndn.Frame{Packet: frame.Packet, CongestionMark: frame.CongestionMark}, nil)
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
	if !wanted || !u.manages(data.Name) {
		return false
	}

	of, size, cost := u.partOf(data.Name), len(frame.Packet), u.Cost
	var steer *Steer
	if holder != nil {
		if steer = u.steerOf(data.Name); steer != nil {
			cost = steer.Cost
		}
	}
	if uncounted {
		u.request(of, u.demandRoute(steer), false)
	}
	if demand {
		u.observation.record(of, size)
	}
	u.counters.FetchedCost += cost * float64(size)
	u.note(&note{kind: noteData, part: of, size: size})
	packet := contentstore.Packet{Name: data.Name, Wire: frame.Packet, Freshness: data.Freshness, Item: of.Key}
	if pinner == nil {
		u.store.Put(packet, u.rank(of.Key), u.now)
	} else {
		packet.Item = pinner.keep.key(of.Key)
		u.store.Put(packet, contentstore.Pinned, u.now)
	}
	return true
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
