package datapath

import (
	"cmp"
	"errors"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/backlog"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// tendEvery is how often the links are looked at.
	tendEvery = 500 * time.Millisecond
	// linkTimeout is how long a link's opener waits for any answer before it takes
	// the far end for hung. Meanwhile it sends empty frames, which that end echoes
	// from its data path.
	linkTimeout = 2 * time.Second
	// idleProbe is the silence after which the opener sends one unprompted.
	idleProbe = 3 * time.Second
	// idleTimeout is the silence after which the far end takes the opener for hung.
	idleTimeout = idleProbe + 2*linkTimeout
	// perFrame is the most probes, or replies, in one frame. With the longest
	// names they and a packet still fit in ndn.MaxFrame.
	perFrame = 16
)

// The ends of a link, as the parity of its number.
const (
	opened = iota
	accepted
)

var errSilent = errors.New("the far end has fallen silent")

// link is a connection to another agent. Interests and probes go one way on it,
// and Data and replies the other.
type link struct {
	*port
	number  int  // in the gradient table
	second  bool // its far end speaks probewire.SecondProtocol
	backlog *backlog.Writer

	heardAt  time.Duration
	askedAt  time.Duration // when the first frame since then was sent, or zero
	silenced bool
}

// openLink takes the lowest free number for the given end, so that nothing queued
// for a closed link can go the wrong way on a new one.
func (p *Plane) openLink(conn sock.Stream, end int) *link {
	_ = conn.SetReadDeadline(time.Time{}) // watch takes over
	l := &link{port: newPort(conn), number: end, second: conn.Version >= probewire.SecondProtocol, heardAt: p.now}
	l.backlog = backlog.New(conn, &p.backlogs)
	l.out = l.backlog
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

// readLink hands each of a link's frames to handle, until it fails or falls silent.
func (p *Plane) readLink(l *link, handle func(*ndn.Frame)) error {
	err := p.read(ndn.NewReader(l.stream), func(frame *ndn.Frame) {
		l.heardAt, l.askedAt = p.now, 0
		handle(frame)
	})
	p.lock()
	defer p.unlock()
	if l.silenced {
		return errSilent
	}
	return err
}

// watch closes a link whose far end seems hung, and asks for a sign of life before that.
func (p *Plane) watch(l *link) {
	switch waited := p.now - l.askedAt; {
	case l.number%2 == accepted:
		l.silenced = p.now-l.heardAt > idleTimeout
	case l.askedAt > 0 && waited > linkTimeout-tendEvery/2:
		l.silenced = true
	case l.askedAt > 0 && waited > tendEvery/2, l.askedAt == 0 && p.now-l.heardAt > idleProbe:
		l.askedAt = cmp.Or(l.askedAt, p.now)
		p.counters.ProbeBytes += uint64(p.send(l.port, &ndn.Frame{}, ndn.MaxFrame))
	}
	if l.silenced {
		go l.close() // which may wait for its reader, and so for the lock
	}
}

// echo answers a frame that has nothing in it.
func (p *Plane) echo(l *link, frame *ndn.Frame) {
	if frame.Probes == nil {
		p.toLink(l, ndn.Frame{}, nil)
	}
}

// toLink sends a frame with whatever probes or replies wait for the link.
// interest is the name of the Interest in the frame, if there is one.
func (p *Plane) toLink(l *link, frame ndn.Frame, interest ndn.Name) {
	p.field = p.field[:0]
	p.withField(l, frame, interest)
}

// dataToLink is toLink for Data, whose nearest copy is at the given cost from here.
func (p *Plane) dataToLink(l *link, frame ndn.Frame, nearest float32) {
	p.field = p.field[:0]
	if l.second && nearest != gradient.NoCopy {
		p.field = probewire.AppendCopy(p.field, nearest)
	}
	p.withField(l, frame, nil)
}

// withField sends a frame with what p.field holds, and what waits for the link.
func (p *Plane) withField(l *link, frame ndn.Frame, interest ndn.Name) {
	if p.links[l.number] != l { // it has closed, and another may have its number
		return
	}
	l.askedAt = cmp.Or(l.askedAt, p.now)
	if len(frame.Packet) > 0 && l.backlog.Waiting() { // probes would wait with it, so they go apart
		p.probing = true
	} else if p.queued(l.number) {
		p.probes, p.replies = p.table.Drain(l.number, perFrame, p.probes[:0], p.replies[:0])
		for i := range p.probes {
			p.field = probewire.AppendProbe(p.field, &p.probes[i], !p.implies(interest, &p.probes[i]))
		}
		for _, reply := range p.replies {
			p.field = probewire.AppendReply(p.field, reply, l.second)
		}
	}
	frame.Probes = p.field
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
		for l != nil && p.queued(number) {
			p.toLink(l, ndn.Frame{}, nil)
		}
		p.discardProbes(number)
	}
}

func (p *Plane) discardProbes(number int) {
	for p.queued(number) {
		p.probes, p.replies = p.table.Drain(number, perFrame, p.probes[:0], p.replies[:0])
	}
}

// readField parses a frame's probe field into p.received. A bad field is counted,
// and costs its packet nothing.
func (p *Plane) readField(frame *ndn.Frame) {
	if frame.Probes == nil {
		p.received.Clear()
	} else if p.received.Parse(frame.Probes) != nil {
		p.counters.Malformed++
	}
	p.probing = p.probing || len(p.received.Probes)+len(p.received.Replies) > 0
}
