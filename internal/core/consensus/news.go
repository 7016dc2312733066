package consensus

import (
	"math"
	"slices"
	"time"
)

const (
	// bulletinsPerTerm lets news cross some thirty links well within a lease.
	bulletinsPerTerm = 64
	// never is the time of the news of a node that has not been heard of.
	never = time.Duration(math.MinInt64)
	// maxClock keeps sums of times from overflowing.
	maxClock = time.Duration(1 << 60)
)

// Bulletin passes on how fresh the sender's news of every node is. It travels with the
// records, so to have news of a node from some time is to know all that it knew then.
//
// Clocks are never compared. The sender works out what the receiver's own clock must
// at least read, so a bulletin that is delayed is merely old.
type Bulletin struct {
	Clock  time.Duration // the sender's
	Yours  time.Duration // the receiver's had reached this; it goes with Ages
	Ages   []Age
	Urgent bool // the sender has no lease, and wants a bulletin at every tick
}

// Age is how long before a bulletin a node was last known to be in good order.
type Age struct {
	Name string
	Age  time.Duration
}

func (b *Bulletin) valid() bool {
	inRange := func(d time.Duration) bool { return d >= 0 && d <= maxClock }
	return inRange(b.Clock) && inRange(b.Yours) && len(b.Ages) <= MaxMembers &&
		!slices.ContainsFunc(b.Ages, func(a Age) bool { return !inRange(a.Age) })
}

// peerClock follows a peer's clock from below, for one run of the peer.
type peerClock struct {
	read, at time.Duration // it had read this by our time at
	known    bool
	latest   time.Duration // read since the last Advance, which will date it
	undated  bool

	urgent bool
	due    time.Duration // of our next bulletin
}

func (c *peerClock) advance(now time.Duration) {
	if !c.undated {
		return
	}
	if !c.known {
		c.due = now
	}
	c.read, c.at, c.known, c.undated = c.latest, now, true, false
}

// least is what the peer's clock must have reached. An eighth allows for MaxDrift at both ends.
func (c *peerClock) least(now time.Duration) time.Duration { return c.read + (now-c.at)/8*7 }

// newsOf is the time from which this node's news of another dates.
func (l *Ledger) newsOf(name string) time.Duration {
	if name == l.name && l.phase >= Solvent { // before that, it may have forgotten a fence
		return l.lease.now
	}
	if at, heard := l.heardOf[name]; heard {
		return at
	}
	return never
}

// quorumNews is the latest time since which the node has news of a quorum.
func (l *Ledger) quorumNews() (at time.Duration, informed bool) {
	voters := l.Voters()
	if len(voters) == 0 {
		return never, false
	}
	var few [16]time.Duration
	times := few[:0]
	for _, voter := range voters {
		times = append(times, l.newsOf(voter))
	}
	slices.Sort(times)
	at = times[len(times)-max(l.census().needed, 1)]
	return at, at != never
}

// informed reports whether the node has news of a quorum from since it started.
func (l *Ledger) informed() bool {
	at, _ := l.quorumNews()
	return at >= l.lease.started
}

// bulletin returns the one that is due to a peer, or nil.
func (l *Ledger) bulletin(p *peer) *Bulletin {
	now, after := l.lease.now, l.census().term.After
	if after == 0 || p.legacy || now < p.clock.due && !p.clock.urgent && l.Leased() {
		return nil
	}
	p.clock.due = now + after/bulletinsPerTerm
	b := &Bulletin{Clock: now, Urgent: !l.Leased()}
	if !p.clock.known {
		return b
	}
	b.Yours = p.clock.least(now)
	b.Ages = make([]Age, 0, len(l.records.Members))
	for _, m := range l.records.Members {
		if at := l.newsOf(m.Name); at > now-after && m.Name != p.name {
			b.Ages = append(b.Ages, Age{m.Name, now - at})
		}
	}
	return b
}

func (l *Ledger) takeBulletin(p *peer, b *Bulletin) {
	p.clock.latest, p.clock.undated, p.clock.urgent = b.Clock, true, b.Urgent
	for _, a := range b.Ages {
		at := min(b.Yours-a.Age, l.lease.now)
		if at > l.newsOf(a.Name) && a.Name != l.name && len(l.heardOf) <= MaxMembers {
			l.heardOf[a.Name] = at
		}
	}
}
