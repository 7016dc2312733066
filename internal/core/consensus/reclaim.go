package consensus

import (
	"cmp"
	"math"
	"strconv"
	"time"
)

// With reclaiming, credit is a lease. A node holds content only while its news of a
// quorum of the founders is younger than the term's hold. A silent node is fenced,
// and is declared away once a quorum has known of the fence for longer than that.
// Two quorums share a founder, so by then the node has either heard of the fence or
// run out of news. Either way it has emptied its store. ledger.pml models this.

// MaxDrift is how far the rate of any node's clock may be from the true one.
const MaxDrift = 0.05

// MaxTerm keeps sums of times from overflowing.
const MaxTerm = 365 * 24 * time.Hour

// forever is the end of a lease while nothing is reclaimed.
const forever = time.Duration(math.MaxInt64)

// Term is the cluster's setting for reclaiming. The zero value is that it never had one.
type Term struct {
	Version uint64
	After   time.Duration // zero for off
}

func (t Term) compare(other Term) int {
	return cmp.Or(cmp.Compare(t.Version, other.Version), cmp.Compare(t.After, other.After))
}

// Hold is how long a node may go without news. With wait, it comes to under twice After.
func (t Term) Hold() time.Duration { return t.After / 4 * 3 }

// wait outlasts Hold on the slowest clock when measured on the fastest, with a
// tenth to spare in which to empty a store.
func (t Term) wait() time.Duration { return t.Hold() / 4 * 5 }

// TermValue is the value of the order that sets a term.
func TermValue(after time.Duration) string { return strconv.FormatInt(int64(after), 10) }

// Term is the setting in force.
func (r *Records) Term() Term {
	order := r.Order(KindReclaim, "")
	nanos, _ := strconv.ParseInt(order.Value, 10, 64) // no order means off
	return Term{order.Version, min(max(time.Duration(nanos), 0), MaxTerm)}
}

// lease is what a node knows of time. None of it outlasts a restart.
type lease struct {
	now     time.Duration
	started time.Duration // the first time that the node was given
	running bool

	hold   time.Duration // the shortest of the terms under which the node may yet be declared away
	expiry time.Duration

	inTouch    bool          // its news of a quorum is fresh enough to judge others by
	touchSince time.Duration // and has been since
	watches    map[string]watch
}

// watch times one other node's stay at one turn, under one term and one set of voters.
type watch struct {
	turn   uint64
	term   Term
	voters int
	since  time.Duration // at a fence, since a quorum was seen to know of it
}

// Advance tells the ledger the time before a Plan. It is an offset on a clock that
// also runs while the node is frozen or asleep. Only reclaiming needs it.
func (l *Ledger) Advance(now time.Duration) {
	if !l.lease.running {
		l.lease.running, l.lease.started = true, now
	}
	l.lease.now = now
	for _, p := range l.peers {
		p.clock.advance(now)
	}
}

// Expiry is when the node's lease ends, on the clock of Advance.
func (l *Ledger) Expiry() time.Duration { return l.lease.expiry }

// Leased reports whether the node may use its credit. It always may while nothing is reclaimed.
func (l *Ledger) Leased() bool { return l.lease.now < l.lease.expiry }

// Overdue reports whether the node has no lease, and has run long enough to have got one.
func (l *Ledger) Overdue() bool {
	hold := l.records.Term().Hold()
	return !l.Leased() && hold > 0 && l.lease.now-l.lease.started > hold
}

// renew follows the term and the news. A shorter term binds at once. A longer one, or
// none, frees the node only when a quorum has it, and so can pass no fence under the old.
func (l *Ledger) renew() {
	term, own := l.census().term, &l.lease
	if term == (Term{}) {
		own.hold, own.expiry = forever, forever
		return
	}
	if l.phase != Active {
		own.hold, own.expiry = 0, 0
		return
	}
	hold := cmp.Or(term.Hold(), forever)
	if !l.census().bound {
		l.learn(&Records{Budget: l.records.Budget, Members: []*Member{{Name: l.name, Term: term}}})
		if hold != forever {
			own.expiry = min(own.expiry, own.now+hold) // nobody can count from before it confirmed
		}
	}
	own.hold = min(own.hold, hold)
	if l.census().confirmed {
		own.hold = hold
	}
	if own.hold == forever {
		own.expiry = forever
	} else if at, informed := l.quorumNews(); informed && own.hold > 0 {
		own.expiry = max(own.expiry, at+own.hold)
	}
}

// judge fences the nodes that have been silent, and declares away those whose
// leases must have ended.
func (l *Ledger) judge() {
	c, own := l.census(), &l.lease
	term, voters := c.term, len(c.voters)
	at, informed := l.quorumNews()
	wasInTouch := own.inTouch
	own.inTouch = term.After > 0 && informed && own.now-at < term.Hold()/2
	if !own.inTouch { // it may be the one that is cut off
		return
	}
	if !wasInTouch {
		own.touchSince = own.now
	}
	if !c.aware { // an agent that knows nothing of leases would give a wrong account
		return
	}
	for i := range c.expected {
		name := c.expected[i].Name
		turn := turnOf(l.records.Turns, name)
		w := own.watches[name]
		same := w.turn == turn && w.term == term && w.voters == voters
		switch {
		case name == l.name || c.expected[i].Term != term:
		case turn%stages == fenced && !l.fenceKnown(name, never):
			delete(own.watches, name)
		case !same:
			own.watches[name] = watch{turn, term, voters, own.now}
		case turn%stages == present && own.now-max(w.since, own.touchSince, l.newsOf(name)) > term.Hold():
			l.advanceTurn(name, turn+1)
		case turn%stages == fenced && own.now-w.since > term.wait() && l.fenceKnown(name, w.since):
			l.advanceTurn(name, turn+1)
		}
	}
}

// fenceKnown reports whether a quorum has stored a node's fence under the present term.
// News from since then shows that none of it has lost its state in the meantime.
func (l *Ledger) fenceKnown(name string, since time.Duration) bool {
	turn, term := turnOf(l.records.Turns, name), l.records.Term()
	return l.quorum(func(voter string) bool {
		m := l.records.member(voter)
		return m.Term == term && turnOf(m.Account.Turns, name) == turn && l.newsOf(voter) >= since
	})
}
