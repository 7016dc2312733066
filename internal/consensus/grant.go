package consensus

import (
	"math"
	"slices"
)

// Plan starts a tick. The node asks to keep ask bytes of its credit, and shares
// the rest with peers that have less to spare.
func (l *Ledger) Plan(ask int64) {
	l.ticks++
	if l.Barred() {
		return
	}
	news := l.news
	if news {
		l.findPartners()
		l.news = false
	}
	if l.phase != Active {
		l.recover()
		news = true
	}
	if news && l.phase == Active {
		l.settleEstate()
	}
	l.degree = 0
	for _, p := range l.peers {
		if p.live && l.ticks-p.heardAt > SilentTicks {
			p.hangUp()
		}
		if l.live(p) {
			l.degree++
			p.open = p.open || l.witnessed(p)
		}
	}

	var keep int64
	if l.phase >= Solvent {
		l.payDebts()
	}
	switch {
	case l.phase == Active && l.draining:
		l.handOver()
	case l.phase == Active:
		keep = l.toParts(ask)
		l.share(l.Parts() - keep)
	}
	l.surplus = clamp(l.Parts() - keep)
}

// toParts is the least credit that is worth the given bytes.
func (l *Ledger) toParts(bytes int64) int64 {
	budget := l.records.Budget.Bytes
	if bytes <= 0 || budget == 0 {
		return 0
	}
	return min(int64(math.Ceil(float64(min(bytes, budget))/float64(budget)*TotalParts))+1, TotalParts)
}

// expected is the peer's surplus once the grants in flight have reached it.
func (p *peer) expected() int64 { return p.surplus + int64(p.Granted-p.acknowledged) }

func (l *Ledger) mayGrant(p *peer) bool {
	return p.open && l.live(p) && !p.draining && p.phase >= Solvent
}

func (l *Ledger) grant(p *peer, parts int64) {
	if parts > 0 && p.Granted < maxTotal {
		p.Granted = min(p.Granted+uint64(parts), maxTotal)
		l.dirty = true
	}
}

// share evens out surpluses. Differences too small to matter are left, so that
// a settled network stops writing to disk.
func (l *Ledger) share(surplus int64) {
	if surplus <= 0 {
		return
	}
	negligible := TotalParts / int64(len(l.records.Members)) / 2048
	offer := func(link int) float64 {
		p := l.peers[link]
		gap := surplus - p.expected()
		switch {
		case !l.mayGrant(p) || gap <= 0:
			return 0
		case gap > negligible:
			return l.Weight(link) * float64(gap)
		}
		return float64(max(-p.expected(), 0)) // a peer that is short by a little gets all of it
	}
	var total float64
	for link := range l.peers {
		total += offer(link)
	}
	if total == 0 {
		return
	}
	scale, left := min(1, float64(surplus)/total), surplus
	for link, p := range l.peers {
		parts := min(int64(scale*offer(link)), left)
		l.grant(p, parts)
		left -= parts
	}
}

func (l *Ledger) handOver() {
	takers := slices.DeleteFunc(slices.Clone(l.peers), func(p *peer) bool { return !l.mayGrant(p) })
	for i, p := range takers {
		l.grant(p, l.Parts()/int64(len(takers)-i))
	}
}

// payDebts comes before the node's own ask, since a debtor holds up its partners.
func (l *Ledger) payDebts() {
	for _, p := range l.peers {
		if p.phase == Heard && p.open && l.live(p) {
			l.grant(p, min(-p.expected(), l.Parts()))
		}
	}
}
