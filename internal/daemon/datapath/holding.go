package datapath

import (
	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// maxWanted is the most items whose gifts a link waits for. Past it, it forgets them all.
const maxWanted = 4096

// holding is this node's end of a link on which another node has it as a Holder.
type holding struct {
	*Plane
	link *link
	// asker is nil unless the other node is a neighbour that listens to summaries.
	asker  *neighbour
	wanted map[uint64]bool // the items that may come as gifts
}

// ServeHolding answers from the store on a link that the named node opened, until it fails.
func (p *Plane) ServeHolding(peer string, conn sock.Stream) error {
	p.lock()
	h := &holding{Plane: p, link: p.openLink(conn, accepted), wanted: map[uint64]bool{}}
	p.unlock()
	err := p.readLink(h.link, func(frame *ndn.Frame) {
		p.readField(frame)
		if p.received.Listens {
			h.startSummaries(p.neighbours[peer])
		}
		h.fromLink(frame)
	})
	p.lock()
	defer p.unlock()
	p.closeLink(h.link)
	if h.asker != nil && h.asker.summaries == h.link {
		h.asker.summaries = nil
		p.desk.CloseAsker(h.asker.number)
	}
	return err
}

func (h *holding) startSummaries(to *neighbour) {
	if to != nil && to.configured {
		h.asker, to.summaries = to, h.link
		h.desk.OpenAsker(to.number, to.cost)
	}
}

func (h *holding) fromLink(frame *ndn.Frame) {
	if referral := h.received.Referral; referral != nil && h.asker != nil {
		h.takeReferral(referral)
	}
	if len(frame.Packet) == 0 {
		h.echo(h.link, frame)
		return
	}
	if h.asker != nil && !ndn.IsInterest(frame.Packet) {
		h.takeGift(frame.Packet)
		return
	}
	interest, ok := h.admit(frame)
	switch {
	case ok:
		h.lookUp(asked{h, h.received.Saving}, interest, frame)
	case ndn.IsInterest(frame.Packet) && !frame.Nack:
		h.toLink(h.link, ndn.Frame{Packet: frame.Packet, Nack: true}, nil)
	}
}

// asked is an Interest on a holding's link, with the saving that was declared for it.
type asked struct {
	*holding
	saving float32
}

func (a asked) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	if found.Wire == nil {
		a.refuse(&interest, frame)
		return
	}
	a.toLink(a.link, ndn.Frame{Packet: found.Wire}, nil)
	of := a.served(&interest, found) // the node that asked counts what it saved
	if a.asker == nil {
		return
	}
	a.counters.Sideways.Served++
	a.desk.Saved(int64(len(found.Wire)), a.saving)
	if !found.Pinned {
		n := note{kind: noteSighting, Sighting: a.sighting(of, len(found.Wire))}
		n.Hit, n.Asked, n.Saving = true, true, a.saving
		a.note(&n)
	}
}

// refuse sends a Nack. It tells a neighbour whether to send the Data once it has it.
func (h *holding) refuse(interest *ndn.Interest, frame *ndn.Frame) {
	h.field = h.field[:0]
	if h.asker != nil && !h.lent {
		key := h.partOf(interest.Name).Key
		wanted := h.table.Missed(key, h.store.Holds(key))
		h.field = probewire.AppendRefusal(h.field, wanted)
		if len(h.wanted) == maxWanted {
			clear(h.wanted)
		}
		h.wanted[key] = wanted
	}
	h.withField(h.link, ndn.Frame{Packet: frame.Packet, Nack: true}, nil)
}

func (h *holding) takeReferral(r *gradient.Referral) {
	if !h.manages(r.Name) {
		h.counters.Refused++
		return
	}
	of := h.partOf(r.Name)
	n := note{kind: noteReferral, Sighting: h.sighting(of, 0), probe: gradient.Probe{Size: r.Size, Packets: r.Packets}}
	n.Stored, n.Saving = h.store.Holds(of.Key), r.Saving
	h.note(&n)
	h.desk.Referred(h.asker.number, of.Key)
}

// takeGift offers the store Data that this node has asked for. It counts as stale, since
// it did not come from upstream.
func (h *holding) takeGift(wire []byte) {
	data, err := ndn.ParseData(wire)
	if err != nil {
		h.counters.Malformed++
		return
	}
	h.asker.received.add(wire)
	of := h.partOf(data.Name)
	if !h.wanted[of.Key] || data.Nack || !h.manages(data.Name) {
		h.counters.Refused++
		return
	}
	h.counters.FetchedCost += h.asker.cost * float64(len(wire))
	n := note{kind: noteSighting, Sighting: h.sighting(of, len(wire))}
	n.Sideways, n.Asked = true, true
	h.store.Put(contentstore.Packet{Name: data.Name, Wire: wire, Item: of.Key}, h.note(&n).Rank, h.now)
}
