package datapath

import (
	"github.com/ndncache/ndncache/internal/ndn"
)

// nack refuses an Interest on a face. ndnd would take a Nack for an Interest, so there
// the consumer times out, as it would without the agent.
func (p *Plane) nack(face *port, packet []byte, reason uint64) {
	if p.forwarder.NFD {
		p.toForwarder(face, ndn.Frame{Packet: packet, Nack: true, NackReason: reason})
	}
}

// requestOf finds the request of the Interest in a frame, or nil, and gives its nonce.
func (p *Plane) requestOf(frame *ndn.Frame) (*request, nonce) {
	interest, err := ndn.ReadInterest(frame.Packet)
	if err != nil {
		p.counters.Malformed++
		return nil, 0
	}
	return p.pending.find(&interest), nonceOf(&interest)
}

// takeNack takes a Nack from an upstream's link or, if that is nil, from the forwarder.
// Once every try has been refused, so are all who asked. ndnd takes no notice of Nacks.
func (p *Plane) takeNack(frame *ndn.Frame, from *Upstream) {
	r, n := p.requestOf(frame)
	if r == nil || !p.forwarder.NFD || !r.refuse(n, frame.NackReason, from) {
		return
	}
	reason := frame.NackReason
	for _, t := range r.tries {
		if !t.nacked {
			return
		}
		if t.reason != ndn.NackNone && (reason == ndn.NackNone || t.reason < reason) {
			reason = t.reason
		}
	}
	for _, a := range r.askers {
		switch {
		case a.fetch != nil:
			a.fetch.done <- errNacked
		case a.link != nil && !a.withdrawn:
			p.toLink(a.link.link, ndn.Frame{Packet: r.withNonce(a.nonce), Nack: true, NackReason: reason}, nil)
		}
	}
	if r.inlet != nil {
		p.nack(r.inlet, r.withNonce(r.inletNonce), reason)
	}
	p.pending.remove(r)
}

// refuse marks the tries that a Nack stands for, and reports whether there are any. The
// forwarder sends one Nack for all that went through it.
func (r *request) refuse(n nonce, reason uint64, from *Upstream) (found bool) {
	concerns := func(t *try) bool { return t.byFace && from == nil || !t.byFace && t.to == from }
	for i := range r.tries {
		found = found || concerns(&r.tries[i]) && r.tries[i].nonce == n
	}
	for i := range r.tries {
		if t := &r.tries[i]; found && concerns(t) {
			t.nacked, t.reason = true, reason
		}
	}
	return found
}
