package datapath

import (
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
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
	noteReply
	noteHit
	noteData
)

// note is one thing for the table to know. Its kind says which fields are set.
type note struct {
	kind      noteKind
	forwarded bool
	part      part
	size      int
	link      int
	route     gradient.Route
	probe     gradient.Probe
	reply     gradient.Reply
}

func (p *Plane) note(n *note) {
	switch {
	case !p.lent:
		p.tell(n)
	case len(p.journal) < maxJournal:
		from := len(p.names)
		p.names = append(p.names, n.part.Name...)
		p.journal = append(p.journal, *n)
		p.journal[len(p.journal)-1].part.Name = p.names[from:]
	default:
		p.counters.Shed++
	}
}

func (p *Plane) tell(n *note) {
	switch of := &n.part; n.kind {
	case noteRequest:
		p.table.Request(of.Item, n.route, n.forwarded)
	case noteProbe:
		n.probe.Item = of.Item
		p.table.Probe(n.link, n.probe, n.route)
	case noteReply:
		p.table.Reply(n.link, n.reply)
	case noteData:
		p.table.Saw(of.Key, of.packet, int64(n.size))
	case noteHit:
		if saved := float64(n.size) * p.table.Saw(of.Key, of.packet, int64(n.size)); saved > 0 {
			p.counters.SavedCost += saved
			p.leaders.add(of.Item, saved)
		}
	}
}

// request counts an Interest that enters the network here.
func (p *Plane) request(of part, route gradient.Route, forwarded bool) {
	if len(of.Name) > probewire.MaxName {
		p.counters.Shed++
		return
	}
	p.note(&note{kind: noteRequest, part: of, route: route, forwarded: forwarded})
}

func (m *meter) queued(link int) bool { return !m.lent && m.table.Queued(link) }

func (m *meter) rank(key uint64) float32 {
	if m.lent {
		return contentstore.Unranked
	}
	return m.table.Rank(key)
}
