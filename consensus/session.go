package consensus

import (
	"errors"
	"slices"
)

// Message is what a node tells one peer each tick. It carries totals, not
// changes, so the next message mends a lost one.
type Message struct {
	// A node accepts a run of its peer only by a message that echoes its present
	// challenge, and then changes the challenge. That fences off whatever an
	// earlier run still has in flight.
	Boot      uint64 // the sender's run
	Challenge uint64
	Echo      uint64 // the receiver's challenge, as last seen
	Accepted  uint64 // the run of the receiver that the sender has accepted
	Sequence  uint64 // the sender's tick

	Granted, Received uint64 // the sender's totals for this link
	Surplus           int64  // parts that the sender has beyond what it asks for
	Degree            uint32 // the sender's live peers
	Phase             Phase
	Draining          bool

	Digest  uint64   // of the sender's records
	Records *Records // nil when the receiver is known to have them
}

// ErrInvalid reports a message that no honest node sends.
var ErrInvalid = errors.New("a value in the message is out of range")

type peer struct {
	Totals
	witness bool
	partner bool // listed in our member record, or we in its
	open    bool // a witness stores it as our partner, so it may be granted to
	notify  bool // it is retired, and must be told

	boot, challenge, echo uint64
	sequence              uint64
	heardAt               uint64 // tick
	heard                 bool   // it has answered this run of ours
	best                  Phase  // the furthest that it has been since then
	phase                 Phase
	acknowledged          uint64
	surplus               int64
	degree                uint32
	draining              bool
	digest                uint64
}

// Peer returns the number of the link to the named node, adding it if it is
// new. Links are numbered from zero and keep their numbers.
func (l *Ledger) Peer(name string) int {
	i, known := l.index[name]
	if !known {
		i = len(l.peers)
		l.index[name] = i
		l.peers = append(l.peers, &peer{Totals: Totals{Peer: name}, challenge: l.boot})
	}
	return i
}

// Links is the number of links.
func (l *Ledger) Links() int { return len(l.peers) }

// Partners names the nodes that the ledger needs to exchange messages with,
// whether or not they are neighbours now.
func (l *Ledger) Partners() []string {
	return l.names(func(p *peer) bool { return p.witness || p.partner })
}

func (l *Ledger) names(keep func(*peer) bool) []string {
	var names []string
	for _, p := range l.peers {
		if keep(p) && !l.records.IsRetired(p.Peer) {
			names = append(names, p.Peer)
		}
	}
	slices.Sort(names)
	return names
}

// Live reports whether a link's peer has been heard from lately.
func (l *Ledger) Live(link int) bool { return l.live(l.peers[link]) }

func (l *Ledger) live(p *peer) bool {
	return p.heard && l.ticks-p.heardAt <= SilentTicks && !l.records.IsRetired(p.Peer)
}

// Weight is the link's weight in an exchange: 1 ÷ (1 + the larger degree).
func (l *Ledger) Weight(link int) float64 {
	return 1 / float64(1+max(l.degree, l.peers[link].degree))
}

// Message returns this tick's message for a link, if there is one to send.
func (l *Ledger) Message(link int) (Message, bool) {
	p := l.peers[link]
	if l.Barred() || l.dirty {
		return Message{}, false
	}
	if l.records.IsRetired(p.Peer) {
		if !p.notify {
			return Message{}, false
		}
		p.notify = false
		return Message{Boot: l.boot, Records: &Records{Budget: l.records.Budget, Retired: l.records.Retired}}, true
	}
	m := Message{
		Boot: l.boot, Challenge: p.challenge, Echo: p.echo, Accepted: p.boot, Sequence: l.ticks,
		Granted: p.Granted, Received: p.Received, Surplus: l.surplus, Degree: l.degree,
		Phase: l.phase, Draining: l.draining, Digest: l.digest,
	}
	if p.boot != 0 && p.digest != l.digest {
		records := l.records
		m.Records = &records
	}
	return m, true
}

// Receive takes a message from a link. It reports whether the message is the
// newest from the peer's present run, so that what travels with it may be used.
func (l *Ledger) Receive(link int, m *Message) (fresh bool, err error) {
	if m.Boot == 0 || m.Granted >= maxTotal || m.Received >= maxTotal || m.Phase > Active ||
		m.Surplus <= -maxTotal || m.Surplus >= maxTotal || m.Degree > MaxMembers || m.Records != nil && !m.Records.valid() {
		return false, ErrInvalid
	}
	p := l.peers[link]
	if m.Records != nil && m.Records.IsRetired(l.name) {
		l.learn(m.Records)
	}
	if p.notify = l.records.IsRetired(p.Peer); p.notify || l.Barred() {
		return false, nil
	}
	if m.Boot != p.boot {
		if m.Echo != p.challenge {
			p.echo = m.Challenge
			return false, nil
		}
		p.boot, p.sequence, p.digest = m.Boot, 0, 0
		p.challenge++
	}
	if m.Sequence <= p.sequence {
		return false, nil
	}
	p.sequence, p.echo = m.Sequence, m.Challenge
	if m.Accepted != l.boot {
		return false, nil
	}

	p.heard, p.heardAt, p.phase, p.best = true, l.ticks, m.Phase, max(p.best, m.Phase)
	p.acknowledged, p.surplus, p.degree, p.draining, p.digest = m.Received, m.Surplus, m.Degree, m.Draining, m.Digest
	if m.Granted > p.Received {
		p.Received, l.dirty = m.Granted, true
	}
	if m.Received > p.Granted { // we have forgotten a grant, so we may have forgotten others
		p.Granted, l.dirty = m.Received, true
		l.unsure, l.phase = true, Listening
	}
	if m.Records != nil && m.Digest != l.digest {
		l.learn(m.Records)
	}
	if !p.partner {
		l.digest = 0 // makes Plan look for new partners
	}
	return true, nil
}

// findPartners brings our member record and the peers' partner flags into step.
func (l *Ledger) findPartners() {
	for _, name := range l.records.member(l.name).Partners {
		if name != l.name {
			l.peers[l.Peer(name)].partner = true
		}
	}
	for _, m := range l.records.Members {
		if _, listed := slices.BinarySearch(m.Partners, l.name); listed && m.Name != l.name {
			l.peers[l.Peer(m.Name)].partner = true
		}
	}
	for _, p := range l.peers {
		p.partner = p.partner || p.heard
	}
	own := Member{Name: l.name, Partners: l.names(func(p *peer) bool { return p.partner })}
	l.learn(&Records{Budget: l.records.Budget, Members: []Member{own}})
}
