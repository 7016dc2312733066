package datapath

import (
	"cmp"
	"errors"
	"slices"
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
	// maxPrefixes is the most that a node takes from a neighbour's list. Interests under
	// further ones go by the forwarders' own face.
	maxPrefixes = 1 << 14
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
	number   int  // in the gradient table
	second   bool // its far end speaks probewire.SecondProtocol
	backlog  *backlog.Writer
	upstream *Upstream // the one that it serves, if any

	heardAt  time.Duration
	askedAt  time.Duration // when the first frame since then was sent, or zero
	silenced bool
}

// linkSet is the open links, and the probes and replies that ride on their frames.
type linkSet struct {
	*clock
	*outbox
	*meter
	*namer
	links    []*link // by their number in the table; nil if closed
	backlogs backlog.Counters
	probing  bool // the table may have queued something since flushProbes last ran

	// Scratch space.
	field    []byte // of the frame that is being sent
	probes   []gradient.Probe
	replies  []gradient.Reply
	received probewire.Messages // from the field of the frame that is being handled
}

// openLink takes the lowest free number for the given end, so that nothing queued
// for a closed link can go the wrong way on a new one.
func (s *linkSet) openLink(conn sock.Stream, end int) *link {
	_ = conn.SetReadDeadline(time.Time{}) // watch takes over
	l := &link{port: newPort(conn), number: end, second: conn.Version >= probewire.SecondProtocol, heardAt: s.now}
	l.backlog = backlog.New(conn, &s.backlogs)
	l.out = l.backlog
	for l.number < len(s.links) && s.links[l.number] != nil {
		l.number += 2
	}
	for len(s.links) <= l.number {
		s.links = append(s.links, nil)
	}
	s.discardProbes(l.number)
	s.links[l.number] = l
	return l
}

func (s *linkSet) closeLink(l *link) {
	l.close()
	s.links[l.number] = nil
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
func (s *linkSet) watch(l *link) {
	if l.upstream != nil && s.now-l.heardAt < tendEvery {
		l.upstream.checkLoss()
	}
	switch waited := s.now - l.askedAt; {
	case l.number%2 == accepted:
		l.silenced = s.now-l.heardAt > idleTimeout
	case l.askedAt > 0 && waited > linkTimeout-tendEvery/2:
		l.silenced = true
	case l.askedAt > 0 && waited > tendEvery/2, l.askedAt == 0 && s.now-l.heardAt > idleProbe:
		l.askedAt = cmp.Or(l.askedAt, s.now)
		s.tally.ProbeBytes += uint64(s.send(l.port, &ndn.Frame{}, ndn.MaxFrame))
	}
	if l.silenced {
		go l.close() // which may wait for its reader, and so for the lock
	}
}

// announce tells the far end which prefixes this node manages.
func (s *linkSet) announce(l *link, managed []ndn.Name) {
	if !l.second {
		return
	}
	for prefixes := range slices.Chunk(managed, perFrame) {
		s.field = s.field[:0]
		for _, prefix := range prefixes {
			if len(prefix) <= probewire.MaxName {
				s.field = probewire.AppendPrefix(s.field, prefix)
			}
		}
		s.withField(l, ndn.Frame{}, nil)
	}
}

// withPrefixes adds to a list the prefixes that have just been announced.
func (s *linkSet) withPrefixes(list []ndn.Name) []ndn.Name {
	for _, prefix := range s.received.Prefixes {
		known := slices.ContainsFunc(list, prefix.HasPrefix)
		if !known && len(list) < maxPrefixes {
			list = append(list, slices.Clone(prefix))
		}
	}
	return list
}

// echo answers a frame that has nothing in it.
func (s *linkSet) echo(l *link, frame *ndn.Frame) {
	if frame.Probes == nil {
		s.toLink(l, ndn.Frame{}, nil)
	}
}

// toLink sends a frame with whatever probes or replies wait for the link.
// interest is the name of the Interest in the frame, if there is one.
func (s *linkSet) toLink(l *link, frame ndn.Frame, interest ndn.Name) {
	s.field = s.field[:0]
	s.withField(l, frame, interest)
}

// dataToLink is toLink for Data, whose nearest copy is at the given cost from here.
func (s *linkSet) dataToLink(l *link, frame ndn.Frame, nearest float32) {
	s.field = s.field[:0]
	if l.second && nearest != gradient.NoCopy {
		s.field = probewire.AppendCopy(s.field, nearest)
	}
	s.withField(l, frame, nil)
}

// withField sends a frame with what p.field holds, and what waits for the link.
func (s *linkSet) withField(l *link, frame ndn.Frame, interest ndn.Name) {
	if s.links[l.number] != l { // it has closed, and another may have its number
		return
	}
	l.askedAt = cmp.Or(l.askedAt, s.now)
	if len(frame.Packet) > 0 && l.backlog.Waiting() { // probes would wait with it, so they go apart
		s.probing = true
	} else if s.queued(l.number) {
		s.probes, s.replies = s.table.Drain(l.number, perFrame, s.probes[:0], s.replies[:0])
		for i := range s.probes {
			s.field = probewire.AppendProbe(s.field, &s.probes[i], !s.implies(interest, &s.probes[i]))
		}
		for _, reply := range s.replies {
			s.field = probewire.AppendReply(s.field, reply, l.second)
		}
	}
	frame.Probes = s.field
	if size := s.send(l.port, &frame, ndn.MaxFrame); size > 0 {
		s.tally.ProbeBytes += uint64(size - len(frame.Packet))
	} else {
		s.tally.Overflowed++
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

func (s *linkSet) discardProbes(number int) {
	for s.queued(number) {
		s.probes, s.replies = s.table.Drain(number, perFrame, s.probes[:0], s.replies[:0])
	}
}

// readField parses a frame's probe field into p.received. A bad field is counted,
// and costs its packet nothing.
func (s *linkSet) readField(frame *ndn.Frame) {
	if frame.Probes == nil {
		s.received.Clear()
	} else if s.received.Parse(frame.Probes) != nil {
		s.tally.Malformed++
	}
	s.probing = s.probing || len(s.received.Probes)+len(s.received.Replies) > 0
}
