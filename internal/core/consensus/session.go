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

	Funds    []Position
	Degree   uint32 // the sender's live peers
	Phase    Phase
	Draining bool

	Digest  Digest   // of the sender's records
	Records *Records // nil when the receiver is known to have them

	Lives    Lives     // that the totals belong to
	Bulletin *Bulletin // nil unless one is due
	Headroom Headroom
	Legacy   bool // the sender speaks only version 1 of the protocol
}

// Lives are those of a link's two ends, as the sender's account has them.
type Lives struct{ Sender, Receiver uint64 }

// Position is how the sender of a message stands in one fund.
type Position struct {
	Totals        // the sender's, for this link
	Surplus int64 // parts that the sender has beyond what it asks for
	Call    Call
}

// Repeats reports whether m tells nothing that an earlier message did not.
func (m *Message) Repeats(earlier *Message) bool {
	return m.Records == nil && m.Bulletin == nil && m.Lives == earlier.Lives && m.Headroom == earlier.Headroom &&
		slices.Equal(m.Funds, earlier.Funds) && m.Digest == earlier.Digest &&
		m.Challenge == earlier.Challenge && m.Echo == earlier.Echo && m.Accepted == earlier.Accepted &&
		m.Degree == earlier.Degree && m.Phase == earlier.Phase && m.Draining == earlier.Draining
}

// ErrInvalid reports a message that no honest node sends.
var ErrInvalid = errors.New("a value in the message is out of range")

// flow is one fund on one link.
type flow struct {
	Totals
	acknowledged uint64 // the peer's Received
	surplus      int64  // the peer's
	call         Call   // likewise
}

func (f flow) balance() int64 { return int64(f.Received - f.Granted) }

// expected is the peer's surplus once the grants in flight have reached it.
func (f flow) expected() int64 { return f.surplus + int64(f.Granted-f.acknowledged) }

type peer struct {
	name     string
	flows    []flow // by fund
	outgoing []Position
	witness  bool
	partner  bool // listed in our member record, or we in its
	open     bool // the witnesses store it as our partner, so it may be granted to
	admitted bool // see Ledger.admitted
	notify   bool // it is retired, and must be told

	boot, challenge, echo uint64
	sequence              uint64
	heardAt               uint64 // tick
	heard                 bool   // it has answered this run of ours
	live                  bool   // it has answered lately, and neither end has hung up
	phase                 Phase  // Listening while it denies a grant that we have received
	funds                 int    // how many it last told of
	degree                uint32
	draining              bool
	digest                Digest
	lives                 Lives // as it last told of
	accounted             Lives // as this node's account has them
	outdated              bool  // the records have later ones
	legacy                bool
	headroom              Headroom
	clock                 peerClock
}

func (p *peer) needed() bool { return p.witness || p.partner }

func (p *peer) anyFlow(test func(flow) bool) bool { return slices.ContainsFunc(p.flows, test) }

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
		l.peers = append(l.peers, &peer{name: name, flows: make([]flow, l.funds), challenge: l.boot})
		l.followLives(l.peers[i])
	}
	return i
}

// Links is the number of links.
func (l *Ledger) Links() int { return len(l.peers) }

func (l *Ledger) names(keep func(*peer) bool) []string {
	var names []string
	for _, p := range l.peers {
		if keep(p) && !l.records.IsRetired(p.name) {
			names = append(names, p.name)
		}
	}
	slices.Sort(names)
	return names
}

// Live reports whether a link's peer has been heard from lately. If either end
// of a link restarts or finds it silent, it is not live at the other end either
// before a message is next fresh.
func (l *Ledger) Live(link int) bool { return l.live(l.peers[link]) }

func (l *Ledger) live(p *peer) bool { return p.live && !l.records.IsRetired(p.name) }

// Weight is the link's weight in an exchange: 1 ÷ (1 + the larger degree).
func (l *Ledger) Weight(link int) float64 {
	return 1 / float64(1+max(l.degree, l.peers[link].degree))
}

// Message returns this tick's message for a link, if there is one to send. Its
// Funds are valid until the link's next message.
func (l *Ledger) Message(link int) (Message, bool) {
	p := l.peers[link]
	if l.Barred() || l.dirty {
		return Message{}, false
	}
	if l.records.IsRetired(p.name) {
		if !p.notify {
			return Message{}, false
		}
		p.notify = false
		return Message{Boot: l.boot, Records: &Records{Budget: l.records.Budget, Retired: l.records.Retired, Orders: l.records.Orders}}, true
	}
	p.outgoing = p.outgoing[:0]
	for fund, own := range l.standings {
		p.outgoing = append(p.outgoing, Position{p.flows[fund].Totals, own.surplus, own.call})
	}
	m := Message{
		Boot: l.boot, Challenge: p.challenge, Echo: p.echo, Sequence: l.ticks,
		Funds: p.outgoing, Degree: min(l.degree, MaxMembers),
		Phase: l.phase, Draining: l.draining, Digest: l.recordsDigest(),
		Lives: p.accounted, Bulletin: l.bulletin(p), Headroom: l.headroom(),
	}
	if p.partner {
		m.Accepted = p.boot
	}
	if m.Accepted != 0 && (p.digest.First != m.Digest.First || p.digest != m.Digest && !p.legacy) {
		records := l.records
		m.Records = &records
	}
	return m, true
}

func (m *Message) valid() bool {
	for _, f := range m.Funds {
		if f.Granted > maxTotal || f.Received > maxTotal || f.Surplus != clamp(f.Surplus) || !f.Call.valid() {
			return false
		}
	}
	return m.Boot != 0 && len(m.Funds) <= MaxFunds && m.Phase <= Active && m.Degree <= MaxMembers && m.Headroom.Parts >= 0 &&
		(m.Records == nil || m.Records.valid()) && (m.Bulletin == nil || m.Bulletin.valid())
}

// Receive takes a message from a link. It reports whether the message is the
// newest from the peer's present run, so that what travels with it may be used.
// After an error, nothing has changed.
func (l *Ledger) Receive(link int, m *Message) (fresh bool, err error) {
	p := l.peers[link]
	if !m.valid() || p.name == l.name || p.name == "" {
		return false, ErrInvalid
	}
	merged := l.records
	news := m.Records != nil && merged.merge(l.vet(m.Records))
	if news && !merged.fits() {
		return false, ErrInvalid
	}
	if news && merged.IsRetired(l.name) {
		l.adopt(merged)
	}
	p.notify = l.records.IsRetired(p.name)
	if p.notify || l.Barred() || !l.shakeHands(p, m) {
		return false, nil
	}
	if news {
		l.adopt(merged)
	}
	p.heard, p.live, p.heardAt, p.phase = true, true, l.ticks, m.Phase
	p.funds, p.degree, p.draining, p.digest = len(m.Funds), m.Degree, m.Draining, m.Digest
	p.lives, p.legacy, p.headroom = m.Lives, m.Legacy, m.Headroom
	if m.Bulletin != nil && (m.Records == nil || l.records.Term().compare(m.Records.Term()) >= 0) { // news counts only with the term behind it
		l.takeBulletin(p, m.Bulletin)
	}
	l.openFunds(len(m.Funds))
	if l.changed {
		l.followLives(p)
	}
	if !p.aligned() {
		p.ignoreTotals()
		return true, nil
	}
	unsure := l.unsure
	for fund := range p.flows {
		var theirs Position
		if fund < len(m.Funds) {
			theirs = m.Funds[fund]
		}
		l.takeTotals(p, fund, theirs, unsure || m.Phase == Active)
	}
	return true, nil
}

// followLives notes the lives of a link's ends, once the records or the account have changed.
func (l *Ledger) followLives(p *peer) {
	p.accounted = Lives{lifeOf(l.account.Turns, l.name), lifeOf(l.account.Turns, p.name)}
	p.outdated = p.accounted != Lives{l.records.Life(l.name), l.records.Life(p.name)}
	p.admitted = l.admitted(p.name)
}

// aligned reports whether the totals at both ends of a link are of the present lives.
func (p *peer) aligned() bool {
	return !p.outdated && p.lives == Lives{p.accounted.Receiver, p.accounted.Sender}
}

// ignoreTotals leaves a link at rest until one end or the other has closed it.
func (p *peer) ignoreTotals() {
	p.phase = Listening // its totals are still to come
	for fund, f := range p.flows {
		p.flows[fund] = flow{Totals: f.Totals, acknowledged: f.Granted}
	}
}

// shakeHands reports whether m is the newest between the present runs of both ends.
func (l *Ledger) shakeHands(p *peer, m *Message) bool {
	if m.Boot != p.boot {
		if m.Echo != p.challenge {
			p.echo = m.Challenge
			return false
		}
		p.boot, p.sequence, p.live = m.Boot, 0, false
		p.digest, p.clock = Digest{}, peerClock{}
		p.challenge++
		l.changed = l.changed || !p.partner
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
func (l *Ledger) takeTotals(p *peer, fund int, theirs Position, believed bool) {
	f := &p.flows[fund]
	f.acknowledged, f.surplus, f.call = theirs.Received, theirs.Surplus, theirs.Call
	switch {
	case theirs.Granted < f.Received:
		p.phase = Listening // it may be holding what we count as ours
	case theirs.Granted == f.Received:
	case believed:
		f.Received, l.dirty = theirs.Granted, true
	case p.open:
		// The peer's state may be a backup from before both ends forgot the link,
		// with grants that it cannot cover. Passing them back is right either way.
		l.grant(p, fund, int64(theirs.Granted-f.Received))
		f.Received, l.dirty = theirs.Granted, true
	}
	if theirs.Received > f.Granted { // we have forgotten a grant, so we may have forgotten others
		f.Granted, l.dirty = theirs.Received, true
		l.unsure, l.phase = true, Listening
	}
}
