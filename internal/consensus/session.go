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
	Accepted  uint64 // the run of the receiver that the sender has accepted, and stores as a partner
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
	open    bool // the witnesses store it as our partner, so it may be granted to
	notify  bool // it is retired, and must be told

	boot, challenge, echo uint64
	sequence              uint64
	heardAt               uint64 // tick
	heard                 bool   // it has answered this run of ours
	live                  bool   // it has answered lately, and neither end has hung up
	phase                 Phase  // Listening while it denies a grant that we have received
	acknowledged          uint64
	surplus               int64
	degree                uint32
	draining              bool
	digest                uint64
}

func (p *peer) needed() bool { return p.witness || p.partner }

// hangUp makes the peer shake hands again. It cannot do so without noticing, so
// both ends see the link go down, and both forget what they averaged over it.
func (p *peer) hangUp() {
	p.live, p.boot = false, 0
	p.challenge++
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

// Live reports whether a link's peer has been heard from lately. If either end
// of a link restarts or finds it silent, it is not live at the other end either
// before a message is next fresh.
func (l *Ledger) Live(link int) bool { return l.live(l.peers[link]) }

func (l *Ledger) live(p *peer) bool { return p.live && !l.records.IsRetired(p.Peer) }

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
		Boot: l.boot, Challenge: p.challenge, Echo: p.echo, Sequence: l.ticks,
		Granted: p.Granted, Received: p.Received, Surplus: l.surplus, Degree: min(l.degree, MaxMembers),
		Phase: l.phase, Draining: l.draining, Digest: l.recordsDigest(),
	}
	if p.partner {
		m.Accepted = p.boot
	}
	if m.Accepted != 0 && p.digest != m.Digest {
		records := l.records
		m.Records = &records
	}
	return m, true
}

func (m *Message) valid() bool {
	return m.Boot != 0 && m.Granted <= maxTotal && m.Received <= maxTotal && m.Phase <= Active &&
		m.Surplus == clamp(m.Surplus) && m.Degree <= MaxMembers && (m.Records == nil || m.Records.valid())
}

// Receive takes a message from a link. It reports whether the message is the
// newest from the peer's present run, so that what travels with it may be used.
// After an error, nothing has changed.
func (l *Ledger) Receive(link int, m *Message) (fresh bool, err error) {
	p := l.peers[link]
	if !m.valid() || p.Peer == l.name || p.Peer == "" {
		return false, ErrInvalid
	}
	merged := l.records
	news := m.Records != nil && merged.merge(m.Records)
	if news && !merged.fits() {
		return false, ErrInvalid
	}
	if news && merged.IsRetired(l.name) {
		l.adopt(merged)
	}
	if p.notify = l.records.IsRetired(p.Peer); p.notify || l.Barred() || !l.shakeHands(p, m) {
		return false, nil
	}
	if news {
		l.adopt(merged)
	}
	p.heard, p.live, p.heardAt, p.phase = true, true, l.ticks, m.Phase
	p.acknowledged, p.surplus, p.degree, p.draining, p.digest = m.Received, m.Surplus, m.Degree, m.Draining, m.Digest
	l.takeTotals(p, m)
	return true, nil
}

// shakeHands reports whether m is the newest between the present runs of both ends.
func (l *Ledger) shakeHands(p *peer, m *Message) bool {
	if m.Boot != p.boot {
		if m.Echo != p.challenge {
			p.echo = m.Challenge
			return false
		}
		p.boot, p.sequence, p.digest, p.live = m.Boot, 0, 0, false
		p.challenge++
		l.news = l.news || !p.partner
	}
	if m.Sequence <= p.sequence {
		return false
	}
	p.sequence, p.echo = m.Sequence, m.Challenge
	if m.Accepted != l.boot {
		p.live = false
		return false
	}
	return true
}

// takeTotals raises each of a link's totals to the larger of the two ends'.
func (l *Ledger) takeTotals(p *peer, m *Message) {
	switch {
	case m.Granted < p.Received:
		p.phase = Listening // it may be holding what we count as ours
	case m.Granted == p.Received:
	case l.unsure || m.Phase == Active:
		p.Received, l.dirty = m.Granted, true
	case p.open:
		// The peer's state may be a backup from before both ends forgot the link,
		// with grants that it cannot cover. Passing them back is right either way.
		l.grant(p, int64(m.Granted-p.Received))
		p.Received, l.dirty = m.Granted, true
	}
	if m.Received > p.Granted { // we have forgotten a grant, so we may have forgotten others
		p.Granted, l.dirty = m.Received, true
		l.unsure, l.phase = true, Listening
	}
}
