package datapath

import (
	"bytes"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
)

// maxLoads is the most reads from disk at a time. Past it a packet on disk is a miss.
const maxLoads = 256

// asker is where an Interest came from.
type asker interface {
	// answer serves an Interest from the store, or passes it on.
	answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer)
}

// lookUp asks the store and tells the asker, after a read from disk if need be.
func (p *Plane) lookUp(from asker, interest ndn.Interest, frame *ndn.Frame) {
	found := p.get(&interest)
	if found.Load == nil || p.loads >= maxLoads {
		from.answer(interest, frame, p.count(found))
		return
	}
	p.loads++
	kept := &ndn.Frame{Packet: bytes.Clone(frame.Packet), Token: bytes.Clone(frame.Token), CongestionMark: frame.CongestionMark}
	go func(load *contentstore.Load) {
		load.Read()
		p.lock()
		defer p.unlock()
		if p.loads--; !p.closed {
			p.store.Finish(load)
			interest, _ := ndn.ParseInterest(kept.Packet) // a copy of one that parsed
			from.answer(interest, kept, p.count(p.get(&interest)))
		}
	}(found.Load)
}

func (p *Plane) get(i *ndn.Interest) contentstore.Answer {
	return p.store.Get(contentstore.Query{Name: i.Name, Digest: i.Digest, CanBePrefix: i.CanBePrefix, MustBeFresh: i.MustBeFresh}, p.now)
}

func (p *Plane) count(found contentstore.Answer) contentstore.Answer {
	if found.Wire != nil {
		p.counters.Hits++
	} else {
		p.counters.Misses++
	}
	return found
}

// served accounts for a hit, and returns the part of an item that it was.
func (p *Plane) served(interest *ndn.Interest, found contentstore.Answer) part {
	name := interest.Name
	if interest.CanBePrefix {
		if data, err := ndn.ParseData(found.Wire); err == nil {
			name = data.Name
		}
	}
	of := p.partOf(name)
	p.countersOf(of.Pool).Hits++
	if found.Pinned { // no probe measures it, so all that is known of its distance is the next hop
		if u := p.routeOf(name).Upstream; u != nil {
			p.counters.SavedCost += float64(len(found.Wire)) * u.Cost
		}
	}
	return of
}

// answerLink serves an Interest on a link from the store.
func (p *Plane) answerLink(l *link, interest *ndn.Interest, found contentstore.Answer) {
	p.toLink(l, ndn.Frame{Packet: found.Wire}, nil)
	if of := p.served(interest, found); !found.Pinned {
		p.note(&note{kind: noteHit, part: of, size: len(found.Wire)})
	}
}
