package datapath

import (
	"context"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

// The pauses before a holder is dialled again.
const firstRedial, lastRedial = 50 * time.Millisecond, 2 * time.Second

// Holder is a node that is asked for Data in place of the next hop, on a link of its own.
// It answers with Data or a Nack, and passes nothing on, so it cannot make a loop. After a
// Nack, a broken link or a retransmission, an Interest takes the usual path.
type Holder struct {
	plane     *Plane
	neighbour *neighbour // nil if a plan names the holder
	link      *link      // guarded by the plane's lock
}

// NewHolder returns a plan's holder, which is passed over until it has a link.
func (p *Plane) NewHolder() *Holder { return &Holder{plane: p} }

// Up reports whether the holder has a link.
func (h *Holder) Up() bool {
	h.plane.lock()
	defer h.plane.unlock()
	return h.link != nil
}

// KeepLinked dials the holder whenever it has no link, until ctx ends. It calls lost
// with the cause when a link fails.
func (h *Holder) KeepLinked(ctx context.Context, dial func(context.Context) (sock.Stream, error), lost func(error)) {
	for wait := firstRedial; ; wait = min(2*wait, lastRedial) {
		conn, err := dial(ctx)
		if err == nil {
			release := context.AfterFunc(ctx, func() { _ = conn.Raw.Close() })
			err = h.ServeLink(conn)
			if release() {
				lost(err)
			}
			wait = firstRedial
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// ServeLink uses conn as the link until it fails. It must not be called concurrently.
func (h *Holder) ServeLink(conn sock.Stream) error {
	p := h.plane
	p.lock()
	l := p.openLink(conn, opened)
	h.link = l
	if h.neighbour != nil {
		h.neighbour.listen()
	}
	p.unlock()

	err := p.readLink(l, h.fromLink)

	p.lock()
	defer p.unlock()
	p.closeLink(l)
	h.link = nil
	if h.neighbour != nil {
		p.desk.CloseHolder(h.neighbour.number)
	}
	p.pending.each(h.fallBack)
	return err
}

func (h *Holder) fallBack(r *request) {
	if r.holder != h {
		return
	}
	r.holder = nil
	if h.neighbour != nil {
		h.plane.counters.Sideways.Fallbacks++
	} else {
		h.plane.counters.Fallbacks++
	}
	h.plane.forward(r, r.usual, 0, false)
}

func (h *Holder) fromLink(frame *ndn.Frame) {
	p := h.plane
	p.readField(frame)
	if h.neighbour != nil {
		h.neighbour.hear()
	}
	switch {
	case len(frame.Packet) == 0:
	case frame.Nack:
		r, _ := p.requestOf(frame)
		if r == nil || r.holder != h {
			return
		}
		if h.neighbour != nil {
			h.neighbour.refused(r)
		}
		h.fallBack(r)
	default:
		if h.neighbour != nil {
			h.neighbour.received.add(frame.Packet)
		}
		p.takeData(frame, sender{holder: h})
	}
}
