package datapath

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Upstream is one of the forwarder's next hops. While it has a link, misses go to the
// agent there. Otherwise they go by the forwarder's own face, and the Data that returns
// is still stored.
type Upstream struct {
	plane *Plane
	Face  uint64 // the forwarder's own
	FarEnd

	// Guarded by the plane's lock.
	link    *link
	carried []ndn.Name // the prefixes that the link's far end takes; nil until it has said
	traffic Traffic
	bypass  bypass
}

// Traffic is the Data that has come in on an upstream's links.
type Traffic struct {
	Up             bool
	Packets, Bytes uint64
}

func (t *Traffic) add(packet []byte) {
	t.Packets++
	t.Bytes += uint64(len(packet))
}

// NewUpstream returns the next hop at one of the forwarder's faces.
func (p *Plane) NewUpstream(face uint64, end FarEnd) *Upstream {
	return &Upstream{plane: p, Face: face, FarEnd: end}
}

// Traffic reports on the upstream's links.
func (u *Upstream) Traffic() Traffic {
	u.plane.lock()
	defer u.plane.unlock()
	return Traffic{u.link != nil, u.traffic.Packets, u.traffic.Bytes}
}

// Terms is how a link stands for one prefix. All are false without a link.
type Terms struct {
	Refused  bool // the far end takes none of its Interests
	Old      bool // the far end is too old to say
	Bypassed bool // the link loses packets
}

// Terms tells how the upstream's link stands for a prefix.
func (u *Upstream) Terms(prefix ndn.Name) Terms {
	u.plane.lock()
	defer u.plane.unlock()
	if u.link == nil {
		return Terms{}
	}
	under := func(carried ndn.Name) bool { return carried.HasPrefix(prefix) }
	return Terms{Refused: !u.carries(prefix) && !slices.ContainsFunc(u.carried, under), Old: !u.link.second, Bypassed: u.bypassed()}
}

// ServeLink uses conn as the link until it fails or ctx ends. Then the Interests that
// were waiting on it are sent by the forwarder's own face.
func (u *Upstream) ServeLink(ctx context.Context, conn sock.Stream) error {
	p := u.plane
	p.lock()
	if u.link != nil {
		p.unlock()
		return errors.Join(errors.New("the upstream already has a link"), conn.Close())
	}
	l := p.openLink(conn, opened)
	l.upstream = u
	u.link, u.carried, u.bypass = l, nil, bypass{}
	p.unlock()

	defer context.AfterFunc(ctx, l.close)()
	err := p.readLink(l, u.fromLink)

	p.lock()
	defer p.unlock()
	p.closeLink(l)
	u.link = nil
	p.pending.each(func(r *request) {
		if t := r.tryAt(u); t != nil && !t.byFace && t.pending(p.now) {
			p.sendByFace(r, t, t.nonce.newKin()) // the forwarder there may have seen it
		}
	})
	return err
}

// carries reports whether the upstream has a link that takes a name.
func (u *Upstream) carries(name ndn.Name) bool {
	return u.link != nil && (u.carried == nil || slices.ContainsFunc(u.carried, name.HasPrefix))
}

// route is the way of a name's probes. A nil upstream is a local producer.
func (u *Upstream) route(name ndn.Name) gradient.Route {
	switch {
	case u == nil:
		return gradient.Origin
	case !u.carries(name):
		return gradient.Route{Link: gradient.PathEnd, Cost: u.Cost}
	}
	return gradient.Route{Link: u.link.number, Cost: u.Cost}
}

func (u *Upstream) fromLink(frame *ndn.Frame) {
	p := u.plane
	p.readField(frame)
	for _, reply := range p.received.Replies {
		p.note(&note{kind: noteReply, link: u.link.number, reply: reply})
	}
	u.carried = p.withPrefixes(u.carried)
	switch {
	case len(frame.Packet) == 0:
	case frame.HasLocalFields():
		p.counters.Refused++
	case p.received.Declined:
		u.takeDeclined(frame)
	case frame.Nack:
		p.takeNack(frame, u)
	case ndn.IsInterest(frame.Packet):
		p.counters.Refused++
	default:
		u.traffic.add(frame.Packet)
		p.takeData(frame, sender{link: u})
	}
}

// takeDeclined sends an Interest that the far end has handed back by the forwarder's own face.
func (u *Upstream) takeDeclined(frame *ndn.Frame) {
	p := u.plane
	r, _ := p.requestOf(frame)
	if r == nil {
		return
	}
	if t := r.tryAt(u); t != nil && !t.byFace {
		p.sendByFace(r, t, r.unseen(t.nonce))
	}
}

// forward sends a request's Interest to a next hop. last is set if the forwarder may send
// further tries by itself. This one then goes by its face too, so that it knows of it, and
// Data does not come back both ways.
func (p *Plane) forward(r *request, hop *Upstream, congestionMark uint64, last bool) {
	var onLink, onFace bool
	if earlier := r.tryAt(hop); earlier != nil && earlier.pending(p.now) {
		onLink, onFace = !earlier.byFace, earlier.byFace
	}
	t := r.newTry(hop, p.now)
	interest := &r.interest
	plain := interest.Hint == nil && interest.Nonce != nil && !interest.Irregular
	carried := plain && hop.carries(interest.Name) && !hop.bypassed() && p.manages(interest.Name)
	if carried && !last && !onFace {
		t.linked = true
		p.toLink(hop.link, ndn.Frame{Packet: r.packet, CongestionMark: congestionMark}, interest.Name)
		return
	}
	if onLink && hop.link != nil && hop.link.second {
		p.field = probewire.AppendWithdrawn(p.field[:0])
		p.withField(hop.link, ndn.Frame{Packet: r.packet}, interest.Name)
	}
	p.probing = true // any probe has nothing to ride on
	p.sendByFace(r, t, r.unseen(t.nonce))
}

// unseen is a nonce that the forwarder will not take for a loop.
func (r *request) unseen(n nonce) nonce {
	if r.inlet == nil {
		return n
	}
	return n.newKin()
}

// sendByFace has the forwarder send a try on its own face. NFD tells of a Nack only if the
// face that asks is the one that it is waiting on. ndnd would no longer use an inlet that asked.
func (p *Plane) sendByFace(r *request, t *try, n nonce) {
	face := p.forwarder.outlet
	if p.forwarder.NFD && r.inlet != nil {
		face = r.inlet
	}
	t.byFace, t.nonce = true, n
	p.throughForwarder(face, &r.interest, ndn.Frame{Packet: r.withNonce(n), NextHopFace: t.to.Face})
}

// handOver leaves it to the forwarder where a request's Interest goes.
func (p *Plane) handOver(r *request, face *port, expected *Upstream, congestionMark uint64) {
	t := r.newTry(expected, p.now)
	t.byFace, t.handed = true, true
	p.throughForwarder(face, &r.interest, ndn.Frame{Packet: r.packet, CongestionMark: congestionMark})
}

// throughForwarder gives the forwarder an Interest whose hop here has been counted, and
// which it is about to count again.
func (p *Plane) throughForwarder(face *port, interest *ndn.Interest, frame ndn.Frame) {
	if limit := interest.HopLimit; limit != nil && limit[0] < math.MaxUint8 {
		limit[0]++
		defer func() { limit[0]-- }()
	}
	p.toForwarder(face, frame)
}
