package datapath

import (
	"bytes"

	"github.com/ndncache/ndncache/internal/contentstore"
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

// partFound is the part of an item that the store has answered an Interest with.
func (p *Plane) partFound(interest *ndn.Interest, wire []byte) part {
	if interest.CanBePrefix {
		if data, err := ndn.ParseData(wire); err == nil {
			return p.partOf(data.Name)
		}
	}
	return p.partOf(interest.Name)
}

// served accounts for a hit.
func (p *Plane) served(of part, size int) {
	p.table.Saw(of.key, of.packet, int64(size))
	if known, tracked := p.table.Estimate(of.key); tracked {
		saved := float64(size) * known.Distance
		p.counters.SavedCost += saved
		p.leaders.add(known.Item, saved)
	}
}
