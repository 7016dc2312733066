package datapath

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Upstream shadows one of the forwarder's next hops. While it has a link, misses
// go to the agent there. Without one they go back through the forwarder's direct
// face, and the Data that returns is still stored.
type Upstream struct {
	*Plane
	face    *port
	nfd     bool
	noCache bool
	NextHop

	// Guarded by the plane's lock.
	link     *link
	requests map[uint64]*request // by the hash of their name
	prefixes int                 // how many of them are CanBePrefix
	traffic  Traffic
}

// NextHop is one of the forwarder's ways upstream.
type NextHop struct {
	Face      uint64  // the forwarder's own, direct face
	Neighbour string  // the node there, or "" if it has no agent
	Cost      float64 // of a byte
}

// Traffic is the Data that has come in on an upstream's links.
type Traffic struct {
	Up             bool
	Packets, Bytes uint64
}

// AddUpstream shadows a next hop. The shadow face must have local fields on.
func (p *Plane) AddUpstream(shadow Face, hop NextHop) *Upstream {
	u := &Upstream{Plane: p, face: facePort(shadow), nfd: shadow.NFD, noCache: shadow.NoCache, NextHop: hop, requests: map[uint64]*request{}}
	p.lock()
	p.upstreams[u] = true
	p.unlock()
	go func() {
		_ = p.read(shadow.Reader, u.fromForwarder) // Done reports it
		u.face.close()
		p.lock()
		defer p.unlock()
		delete(p.upstreams, u)
		u.settleAll(func(*request) bool { return true })
	}()
	return u
}

// Done is closed when the shadow face has closed, at either end.
func (u *Upstream) Done() <-chan struct{} { return u.face.done }

// Close closes the shadow face, and so removes its routes, and any link.
func (u *Upstream) Close() { u.face.close() }

// Traffic reports on the upstream's links.
func (u *Upstream) Traffic() Traffic {
	u.lock()
	defer u.unlock()
	return Traffic{u.link != nil, u.traffic.Packets, u.traffic.Bytes}
}

// ServeLink uses conn as the link until it fails or the upstream closes. Then
// the Interests that were waiting on it are sent on the direct face.
func (u *Upstream) ServeLink(conn sock.Stream) error {
	u.lock()
	if u.link != nil {
		u.unlock()
		return errors.Join(errors.New("the upstream already has a link"), conn.Close())
	}
	l := u.openLink(conn, opened)
	u.link = l
	u.unlock()

	go func() {
		select {
		case <-u.Done():
			l.close()
		case <-l.done:
		}
	}()
	err := u.readLink(l, u.fromLink)

	u.lock()
	defer u.unlock()
	u.closeLink(l)
	u.link = nil
	u.settleAll(func(r *request) bool {
		if r.from != nil {
			u.toForwarder(r.from.face, ndn.Frame{Packet: r.packet})
		} else if r.linked {
			r.linked = false
			u.sendDirect(r.packet)
		}
		return r.from != nil
	})
	return err
}

// route is the way of probes. A nil upstream is a local producer.
func (u *Upstream) route() gradient.Route {
	if u == nil {
		return gradient.Origin
	}
	if u.link == nil {
		return gradient.Route{Link: gradient.PathEnd, Cost: u.Cost}
	}
	return gradient.Route{Link: u.link.number, Cost: u.Cost}
}

func (u *Upstream) fromForwarder(frame *ndn.Frame) {
	switch {
	case len(frame.Packet) == 0:
	case frame.Nack:
		u.takeNack(frame)
	case ndn.IsInterest(frame.Packet):
		u.takeInterest(frame)
	default:
		u.takeData(frame, nil)
	}
}

func (u *Upstream) fromLink(frame *ndn.Frame) {
	if u.readField(frame) {
		for _, reply := range u.received.Replies {
			u.note(&note{kind: noteReply, link: u.link.number, reply: reply})
		}
	}
	switch {
	case len(frame.Packet) == 0:
	case frame.HasLocalFields() || ndn.IsInterest(frame.Packet) && !frame.Nack:
		u.counters.Refused++
	case frame.Nack:
		u.takeNack(frame)
	default:
		u.takeData(frame, u.link)
	}
}

func (u *Upstream) takeInterest(frame *ndn.Frame) {
	interest, err := ndn.ParseInterest(frame.Packet)
	if err != nil {
		u.counters.Malformed++
		return
	}
	if !u.manages(interest.Name) { // it came by a forwarding hint, or by a route for /
		u.sendDirect(frame.Packet)
		return
	}
	if u.entrances[frame.IncomingFace] {
		u.pass(&interest, frame, inTransit) // it has been looked up, and was counted where it entered
	} else {
		u.lookUp(u, interest, frame)
	}
}

// answer deals with an Interest that enters the network here.
func (u *Upstream) answer(interest ndn.Interest, frame *ndn.Frame, found contentstore.Answer) {
	if found.Wire == nil {
		arrival := entering
		if found.Stale {
			arrival = refreshing
		}
		u.pass(&interest, frame, arrival)
		return
	}
	u.toForwarder(u.face, ndn.Frame{Packet: found.Wire, Token: frame.Token, NoCache: u.noCache})
	of := u.served(&interest, found)
	u.countersOf(of.Pool).Requests++
	u.consumed(of, len(found.Wire))
	if !found.Pinned {
		steer := u.steerOf(interest.Name)
		u.request(of, u.demandRoute(steer), false)
		if steer != nil {
			u.planned(of, len(found.Wire), u, steer.Cost)
		}
	}
	u.hit(of, &interest, found)
}

// pass sends on an Interest from the forwarder, and counts it if it is demand.
func (u *Upstream) pass(interest *ndn.Interest, frame *ndn.Frame, arrival arrival) {
	if !u.upstreams[u] { // it closed during a read from disk
		return
	}
	if len(interest.HopLimit) == 1 && interest.HopLimit[0] == 0 {
		return
	}
	r, repeated := u.await(interest, frame.Packet, nil, nil, frame.Token)
	if r == nil {
		u.counters.Shed++
		u.sendDirect(frame.Packet)
		return
	}
	if r.holder != nil { // the holder has not answered in time
		u.counters.Fallbacks++
	}
	r.holder = nil
	r.arrival = max(r.arrival, arrival)
	if arrival == refreshing && !repeated {
		u.countersOf(u.store.PoolOf(interest.Name)).Requests++
	}
	if arrival == entering && !repeated {
		of, steer := u.partOf(interest.Name), u.steerOf(interest.Name)
		u.countersOf(of.Pool).Requests++
		if !interest.CanBePrefix { // only its Data will tell which item a prefix stands for
			u.request(of, u.demandRoute(steer), true)
		}
		if steer != nil {
			steer.Holder.ask(r)
			return
		}
	}
	u.forward(r, frame.CongestionMark)
}

// demandRoute is the way of the probes for requests that enter here.
func (u *Upstream) demandRoute(steer *Steer) gradient.Route {
	if steer != nil {
		return gradient.Route{Link: gradient.PathEnd, Cost: steer.Cost}
	}
	return u.route()
}

func (u *Upstream) forward(r *request, congestionMark uint64) {
	switch r.linked = u.link != nil; {
	case !r.linked:
		u.sendDirect(r.packet)
	case u.covered(r):
		u.probing = true // its probe has nothing to ride on
	default:
		r.sentAt, r.sentNonce = u.now, r.nonce
		u.toLink(u.link, ndn.Frame{Packet: r.packet, CongestionMark: congestionMark}, r.interest.Name)
	}
}

// sendDirect has the forwarder send an Interest on the direct face. It changes
// the packet: the old nonce would look like a loop, and the forwarder is about to
// count this hop a second time.
func (u *Upstream) sendDirect(packet []byte) {
	interest, _ := ndn.ParseInterest(packet) // it has been parsed before
	if interest.Nonce != nil {
		binary.BigEndian.PutUint32(interest.Nonce, rand.Uint32())
	}
	if interest.HopLimit != nil && interest.HopLimit[0] < 255 {
		interest.HopLimit[0]++
	}
	u.toForwarder(u.face, ndn.Frame{Packet: packet, NextHopFace: u.Face})
}
