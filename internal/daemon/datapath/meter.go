package datapath

import (
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
)

// maxJournal is the most notes that wait for the table. Past it samples are dropped.
const maxJournal = 1 << 17

// meter is the packet path's access to the gradient table. While the table is lent
// to the control core, packets go on, and what they would tell it waits in a journal.
type meter struct {
	table   *gradient.Table
	lent    bool
	journal []note
	names   []byte // of the notes in the journal

	// The table's, as of its last return.
	tracked int
	shed    uint64
}

type noteKind uint8

const (
	noteRequest noteKind = iota
	noteProbe
	notePinnedProbe
	noteReply
	noteSighting
	notePlanned // a packet that a plan saved from going all the way
	noteReferral
)

// note is one thing for the table to know. Its kind says which fields are set.
type note struct {
	kind      noteKind
	forwarded bool
	link      int
	route     gradient.Route
	passage   sideways.Passage
	probe     gradient.Probe // of a referral, only its size and packets
	reply     gradient.Reply
	// Sighting's Item is that of every kind of note that has one.
	gradient.Sighting
	paid float64 // notePlanned: the cost of a byte that is accounted for elsewhere
}

// note tells the table, now or when it is back. For a sighting it returns the table's verdict.
func (p *Plane) note(n *note) gradient.Verdict {
	switch {
	case !p.lent:
		return p.tell(n)
	case len(p.journal) < maxJournal:
		from := len(p.names)
		p.names = append(p.names, n.Name...)
		p.journal = append(p.journal, *n)
		p.journal[len(p.journal)-1].Name = p.names[from:]
	default:
		p.counters.Shed++
	}
	return gradient.Verdict{Rank: contentstore.Unranked}
}

func (p *Plane) tell(n *note) (verdict gradient.Verdict) {
	n.probe.Item = n.Item
	switch n.kind {
	case noteRequest:
		p.table.Request(n.Item, p.routeBeside(n), n.forwarded)
	case noteProbe:
		p.table.Probe(n.link, n.probe, p.routeBeside(n))
	case notePinnedProbe:
		p.table.Pinned(n.link, n.probe, n.route)
	case noteReply:
		p.table.Reply(n.link, n.reply)
	case notePlanned:
		p.save(n, p.table.Survey(n.Item, n.route)-n.paid)
		p.probing = true
	case noteReferral:
		referral := gradient.Referral{Item: n.Item, Traits: n.Traits, Size: n.probe.Size, Packets: n.probe.Packets, Saving: n.Saving}
		p.table.Referred(&referral, p.store)
	case noteSighting:
		verdict = p.table.Saw(&n.Sighting, p.store)
		switch {
		case n.Asked: // the node that asked counts what it saved
		case n.Hit:
			p.save(n, float64(verdict.Distance))
		case n.Sideways:
			p.save(n, float64(verdict.Distance-n.Cost))
		}
		if n.Hit || p.lent { // otherwise it is about to be offered at that rank
			p.store.SetRank(n.Key, verdict.Rank)
		}
	}
	return verdict
}

// save counts a packet that did not have to come from as far as the given cost.
func (p *Plane) save(n *note, cost float64) {
	if saved := float64(n.Bytes) * cost; saved > 0 {
		p.counters.SavedCost += saved
		p.leaders.add(n.Item, saved)
	}
}

// request counts an Interest that enters the network here.
func (p *Plane) request(of part, hop *Upstream, route gradient.Route, forwarded bool) {
	if len(of.Name) > probewire.MaxName {
		p.counters.Shed++
		return
	}
	p.note(&note{kind: noteRequest, Sighting: gradient.Sighting{Item: of.Item}, route: route, passage: p.passage(source{}, hop), forwarded: forwarded})
}

// planned counts what a plan saved on a packet, whose usual way is by u. paid is
// the part of that way which was travelled, or has been counted as saved already.
func (p *Plane) planned(of part, size int, u *Upstream, paid float64) {
	if len(of.Name) <= probewire.MaxName {
		p.note(&note{kind: notePlanned, Sighting: gradient.Sighting{Item: of.Item, Bytes: int64(size)}, route: u.route(of.Name), paid: paid})
	}
}

func (m *meter) queued(link int) bool { return !m.lent && m.table.Queued(link) }
