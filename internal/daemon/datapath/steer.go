package datapath

import (
	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Steer sends the Interests that enter here for some content to the store of a node
// that a plan has hold it. They go on a link of their own. The holder answers with
// Data or a Nack, and passes nothing on; after a Nack, a broken link or a
// retransmission they take the usual path. So steering cannot make a loop.
type Steer struct {
	Segments planfile.Segments // empty for all
	Holder   *Holder
	Cost     float64 // of a byte
}

// SetSteering replaces the steers, which are given by name.
func (p *Plane) SetSteering(steering map[string][]Steer) {
	p.lock()
	defer p.unlock()
	p.steering = steering
}

// steerOf finds the steer for the longest prefix of a name whose holder has a link.
func (p *Plane) steerOf(name ndn.Name) (longest *Steer) {
	if len(p.steering) == 0 {
		return nil
	}
	_, segment, segmented := name.Segment()
	for prefix := range name.Prefixes() {
		steers := p.steering[string(prefix)]
		for i := range steers {
			if s := &steers[i]; s.Holder.link != nil && (len(s.Segments) == 0 || segmented && s.Segments.Has(segment)) {
				longest = s
			}
		}
	}
	return longest
}

// Holder is a node to which Interests are steered.
type Holder struct {
	plane *Plane
	link  *link // guarded by the plane's lock
}

// NewHolder returns a holder that is passed over until it has a link.
func (p *Plane) NewHolder() *Holder { return &Holder{plane: p} }

// Up reports whether the holder has a link.
func (h *Holder) Up() bool {
	h.plane.lock()
	defer h.plane.unlock()
	return h.link != nil
}

// ServeLink uses conn as the link until it fails. It must not be called concurrently.
func (h *Holder) ServeLink(conn sock.Stream) error {
	p := h.plane
	p.lock()
	l := p.openLink(conn, opened)
	h.link = l
	p.unlock()

	err := p.readLink(l, h.fromLink)

	p.lock()
	defer p.unlock()
	p.closeLink(l)
	h.link = nil
	p.pending.each(h.fallBack)
	return err
}

func (h *Holder) ask(r *request) {
	h.plane.counters.Steered++
	h.plane.toLink(h.link, ndn.Frame{Packet: r.packet}, nil)
}

func (h *Holder) fallBack(r *request) {
	if r.holder == h {
		r.holder = nil
		h.plane.counters.Fallbacks++
		h.plane.forward(r, r.usual, 0, false)
	}
}

func (h *Holder) fromLink(frame *ndn.Frame) {
	switch {
	case len(frame.Packet) == 0:
	case frame.Nack:
		if r, _ := h.plane.requestOf(frame); r != nil {
			h.fallBack(r)
		}
	default:
		h.plane.takeData(frame, sender{holder: h})
	}
}

// steered answers the Interests that another node steers here.
type steered struct {
	*Plane
	link *link
}

// ServeSteered answers from the store on a link that another node opened, until it fails.
func (p *Plane) ServeSteered(conn sock.Stream) error {
	p.lock()
	s := &steered{p, p.openLink(conn, accepted)}
	p.unlock()
	err := p.readLink(s.link, func(frame *ndn.Frame) {
		if len(frame.Packet) == 0 {
			p.echo(s.link, frame)
		} else if interest, ok := p.admit(frame); ok {
			p.lookUp(s, interest, frame)
		} else if ndn.IsInterest(frame.Packet) && !frame.Nack {
			s.answer(interest, frame, contentstore.Answer{})
		}
	})
	p.lock()
	defer p.unlock()
	p.closeLink(s.link)
	return err
}

func (s *steered) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	if found.Wire != nil {
		s.toLink(s.link, ndn.Frame{Packet: found.Wire}, nil)
		s.served(&interest, found) // the asker counts what it saved
	} else {
		s.toLink(s.link, ndn.Frame{Packet: frame.Packet, Nack: true}, nil)
	}
}
