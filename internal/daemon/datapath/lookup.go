package datapath

import (
	"bytes"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
)

// maxDetours is the most Interests on a detour at a time. Past it a packet on disk is a miss.
const maxDetours = 256

// client is who looks an Interest up.
type client interface {
	// answer serves an Interest from the store, or passes it on.
	answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer)
}

// lookUp asks the store and tells the client, after a read from disk if need be.
func (p *Plane) lookUp(from client, interest ndn.Interest, frame *ndn.Frame) {
	found := p.get(&interest)
	if found.Load == nil || !p.load(from, frame, found.Load) {
		from.answer(interest, frame, p.count(found))
	}
}

func (p *Plane) load(from client, frame *ndn.Frame, load *contentstore.Load) bool {
	return p.detour(frame, func(*ndn.Frame) { load.Read() }, func(interest ndn.Interest, kept *ndn.Frame) {
		p.store.Finish(load)
		from.answer(interest, kept, p.count(p.get(&interest)))
	})
}

// detour sets an Interest aside while slow runs outside the lock, and then calls resume
// under it. It reports whether there was room for that.
func (p *Plane) detour(frame *ndn.Frame, slow func(*ndn.Frame), resume func(ndn.Interest, *ndn.Frame)) bool {
	if p.detours >= maxDetours {
		return false
	}
	p.detours++
	kept := &ndn.Frame{
		Packet: bytes.Clone(frame.Packet), Token: bytes.Clone(frame.Token),
		CongestionMark: frame.CongestionMark, IncomingFace: frame.IncomingFace,
	}
	go func() {
		slow(kept)
		p.lock()
		defer p.unlock()
		p.detours--
		if !p.closed {
			interest, _ := ndn.ReadInterest(kept.Packet) // a copy of one that was read
			resume(interest, kept)
		}
	}()
	return true
}

func (p *Plane) get(i *ndn.Interest) contentstore.Answer {
	return p.store.Get(contentstore.Query{Name: i.Name, Digest: i.Digest, CanBePrefix: i.CanBePrefix, MustBeFresh: i.MustBeFresh}, p.now)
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
		p.planned(of, len(found.Wire), p.tables.routeOf(of.Name).upstream(source{}), 0)
		return 0
	}
	n := note{kind: noteSighting, Sighting: p.sighting(of, len(found.Wire))}
	n.Hit, n.MustBeFresh = true, interest.MustBeFresh
	return p.note(&n).Nearest
}
