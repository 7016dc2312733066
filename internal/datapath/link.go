package datapath

import (
	"net"
	"time"

	"github.com/ndncache/ndncache/internal/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/probewire"
	"github.com/ndncache/ndncache/internal/sock"
)

const (
	// A link's downstream end sends an empty frame this often, and the upstream
	// end echoes it from its data path.
	keepAlive = 500 * time.Millisecond
	// linkTimeout is the silence after which a neighbour counts as hung.
	linkTimeout = 2 * time.Second
	// perFrame is the most probes, or replies, in one frame. With the longest
	// names they and a packet still fit in ndn.MaxFrame.
	perFrame = 16
)

// link is a connection to a neighbour's agent. Interests and probes go one way
// on it, and Data and replies the other.
type link struct {
	*port
	number int // in the gradient table: even towards upstream, odd towards downstream
}

// timed fails a read when the far end falls silent.
type timed struct{ net.Conn }

func (t timed) Read(b []byte) (int, error) {
	if err := t.SetReadDeadline(time.Now().Add(linkTimeout)); err != nil {
		return 0, err
	}
	return t.Conn.Read(b)
}

// openLink takes the lowest free number of the given parity, so that nothing
// queued for a closed link can go the wrong way on a new one.
func (p *Plane) openLink(conn sock.Stream, parity int) *link {
	l := &link{port: newPort(conn), number: parity}
	for l.number < len(p.links) && p.links[l.number] != nil {
		l.number += 2
	}
	for len(p.links) <= l.number {
		p.links = append(p.links, nil)
	}
	p.discardProbes(l.number)
	p.links[l.number] = l
	return l
}

func (p *Plane) closeLink(l *link) {
	l.close()
	p.links[l.number] = nil
}

// toLink sends a frame with whatever probes or replies wait for the link.
// interest is the name of the Interest in the frame, if there is one.
func (p *Plane) toLink(l *link, frame ndn.Frame, interest ndn.Name) {
	if p.links[l.number] != l { // it has closed, and another may have its number
		return
	}
	if p.table.Queued(l.number) {
		p.probes, p.replies = p.table.Drain(l.number, perFrame, p.probes[:0], p.replies[:0])
		p.field = p.field[:0]
		for i := range p.probes {
			p.field = probewire.AppendProbe(p.field, &p.probes[i], !p.implies(interest, &p.probes[i]))
		}
		for _, reply := range p.replies {
			p.field = probewire.AppendReply(p.field, reply)
		}
		frame.Probes = p.field
	}
	if size := p.send(l.port, &frame, ndn.MaxFrame); size > 0 {
		p.counters.ProbeBytes += uint64(size - len(frame.Packet))
	} else {
		p.counters.Overflowed++
	}
}

// flushProbes sends, in frames of their own, those that found no packet to ride on.
func (p *Plane) flushProbes() {
	p.lock()
	defer p.unlock()
	p.flushing, p.probing = false, false
	for number, l := range p.links {
		for l != nil && p.table.Queued(number) {
			p.toLink(l, ndn.Frame{}, nil)
		}
		p.discardProbes(number)
	}
}

func (p *Plane) discardProbes(number int) {
	for p.table.Queued(number) {
		p.probes, p.replies = p.table.Drain(number, perFrame, p.probes[:0], p.replies[:0])
	}
}

// readField parses a frame's probe field into p.received. A bad field is counted,
// and costs its packet nothing.
func (p *Plane) readField(frame *ndn.Frame) bool {
	if frame.Probes == nil {
		return false
	}
	if p.received.Parse(frame.Probes) != nil {
		p.counters.Malformed++
		return false
	}
	p.probing = true
	return true
}

// request counts an Interest that enters the network here.
func (p *Plane) request(of part, route gradient.Route, forwarded bool) {
	if len(of.name) > probewire.MaxName {
		p.counters.Shed++
		return
	}
	p.table.Request(p.item(of), route, forwarded)
}
