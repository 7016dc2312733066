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

// served counts a hit, and returns the part of an item that it was.
func (p *Plane) served(interest *ndn.Interest, found contentstore.Answer) part {
	name := interest.Name
	if interest.CanBePrefix {
		if data, err := ndn.ParseData(found.Wire); err == nil {
			name = data.Name
		}
	}
	of := p.partOf(name)
	p.countersOf(of.Pool).Hits++
	of.Stored = true
	return of
}

// hit tells the table of a packet that the store has served. It returns what to
// tell a node downstream of the nearest copy.
func (p *Plane) hit(of part, interest *ndn.Interest, found contentstore.Answer) (nearest float32) {
	if found.Pinned {
		p.planned(of, len(found.Wire), p.routeOf(of.Name).Upstream, 0)
		return 0
	}
	n := note{kind: noteSighting, Sighting: p.sighting(of, len(found.Wire))}
	n.Hit, n.MustBeFresh = true, interest.MustBeFresh
	return p.note(&n).Nearest
}
