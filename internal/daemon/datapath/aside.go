package datapath

import (
	"time"

	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// How long an Interest waits for a neighbour before it takes the usual path. Within this
// range it is some round trips, so a neighbour that hangs costs its askers little.
const (
	leastPatience = 100 * time.Millisecond
	mostPatience  = time.Second
	patientTrips  = 4
	// patienceMemory is the answers over which the patience follows the round trip.
	patienceMemory = 16
)

// aside is what came of asking a neighbour for a request's Data.
type aside struct {
	of     *neighbour // nil if none has been asked
	at     time.Duration
	saving float32 // for a byte
	wanted bool    // it lacks the Data, and would take it as a gift
}

// mayGoSideways reports whether any copy of an Interest's Data will do. Freshness starts
// anew at each hop, so neighbours could keep a packet fresh for ever by passing it round.
func mayGoSideways(interest *ndn.Interest) bool {
	return !interest.MustBeFresh && interest.Hint == nil && interest.Nonce != nil && !interest.Irregular
}

func (r *request) asksNeighbour() bool { return r.holder != nil && r.holder.neighbour != nil }

// sendOn is forward, unless this is a request's first try and a neighbour has a nearer copy.
func (p *Plane) sendOn(r *request, from source, hop *Upstream, congestionMark uint64, last bool) {
	first := len(r.tries) == 0 && r.aside.of == nil && !last
	if p.desk == nil || !first || !p.askNeighbour(r, from, hop) {
		p.forward(r, hop, congestionMark, last)
	}
}

func (p *Plane) askNeighbour(r *request, from source, hop *Upstream) bool {
	if p.lent || hop.Application || !mayGoSideways(&r.interest) || !p.manages(r.interest.Name) {
		return false
	}
	detour, found := p.desk.Detour(p.table, p.partOf(r.interest.Name).Key, p.passage(from, hop), hop.Cost)
	if !found || p.numbered[detour.To].late {
		return false
	}
	n := p.numbered[detour.To]
	r.holder, r.usual = n.Holder, hop
	r.aside = aside{of: n, at: p.now, saving: detour.Saving}
	p.field = p.field[:0]
	if detour.Declared > 0 {
		p.field = probewire.AppendSaving(p.field, detour.Declared)
	}
	p.withField(n.link, ndn.Frame{Packet: r.packet}, nil)
	p.probing = true // any probe has nothing to ride on
	n.await(r)
	return true
}

// cameSideways counts Data that a neighbour has served.
func (p *Plane) cameSideways(size int, a aside) {
	p.counters.Sideways.Fetched++
	p.counters.Sideways.FetchedBytes += uint64(size)
	p.desk.Saved(int64(size), a.saving)
	if a.of != nil {
		a.of.answered(p.now - a.at)
	}
}

// refused takes the neighbour's Nack for a request.
func (n *neighbour) refused(r *request) {
	p := n.plane
	r.aside.wanted = p.received.Wanted
	p.desk.Refused(n.number, p.partOf(r.interest.Name).Key, !p.received.Gone)
}

// share follows Data from upstream. It gives it to a neighbour that wants it. Otherwise, if
// the store had no room, it refers the request to one that may come to want it.
func (p *Plane) share(of part, wire []byte, to *delivery, need gradient.Need, stored bool) {
	if to.aside.wanted {
		if n := to.aside.of; p.desk.Gives(n.number, int64(len(wire))) {
			p.counters.Sideways.Gifts++
			p.toLink(n.link, ndn.Frame{Packet: wire}, nil)
		}
		return
	}
	if stored || !to.referable || len(of.Name) > probewire.MaxName {
		return
	}
	number, saving, ok := p.desk.Refer(of.Key, need, p.passage(to.from, to.hop))
	if !ok {
		return
	}
	p.counters.Sideways.Referrals++
	p.field = probewire.AppendReferral(p.field[:0], &gradient.Referral{Item: of.Item, Size: need.Size, Packets: need.Packets, Saving: saving})
	p.withField(p.numbered[number].link, ndn.Frame{}, nil)
}

// deadlines end the waits for one neighbour.
type deadlines struct {
	waiting  []waiter // oldest first, with some that have been answered
	patience time.Duration
	late     bool // it has missed a deadline, and has not been heard since
	timer    *time.Timer
}

// waiter is one use of a request.
type waiter struct {
	request *request
	since   time.Duration
}

func (d *deadlines) restart() { d.patience, d.late = leastPatience, false }

func (d *deadlines) answered(trip time.Duration) {
	d.patience += (min(max(patientTrips*trip, leastPatience), mostPatience) - d.patience) / patienceMemory
}

func (n *neighbour) await(r *request) {
	n.waiting = append(n.waiting, waiter{r, n.plane.now})
	switch {
	case len(n.waiting) > 1: // the timer runs
	case n.timer == nil:
		n.timer = time.AfterFunc(n.patience, n.expire)
	default:
		n.timer.Reset(n.patience)
	}
}

// expire sends the Interests that have waited too long on the usual path.
func (n *neighbour) expire() {
	p := n.plane
	p.lock()
	defer p.unlock()
	for ; len(n.waiting) > 0; n.waiting = n.waiting[1:] {
		w := n.waiting[0]
		if w.request.holder != n.Holder || w.request.aside.at != w.since {
			continue
		}
		left := w.since + n.patience - p.now
		if left > 0 && !n.late {
			n.timer.Reset(left)
			return
		}
		if !n.late {
			n.late, n.patience = true, min(2*n.patience, mostPatience)
		}
		n.fallBack(w.request)
	}
}
