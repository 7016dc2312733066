package consensus

import (
	"math/bits"
	"slices"
)

// Plan starts a tick. The node asks to keep asks[i] bytes of each lease i, and
// asks[Whole] bytes of the budget beyond its credit in the leases. It shares the
// rest with peers that have less to spare.
func (l *Ledger) Plan(asks ...int64) {
	l.ticks++
	if l.Barred() {
		return
	}
	changed := l.changed
	if changed {
		l.findPartners()
		l.changed = false
	}
	if changed && !l.unsure && l.ousted() {
		l.rejoin()
	}
	if l.phase != Active {
		l.renew() // so that a term which it has only just learned finds it with no lease
		l.recover()
		changed = true
	}
	l.renew()
	if l.phase == Active && l.census().term.After > 0 {
		l.judge()
	}
	if changed || l.changed {
		l.settleEstate()
		for _, p := range l.peers {
			l.followLives(p)
		}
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

	if l.phase >= Solvent {
		l.payDebts()
	}
	for fund := l.funds - 1; fund >= Whole; fund-- { // the leases first, as the budget's parts go with theirs
		var keep int64
		l.standings[fund].call = Call{}
		switch size := l.records.Budget.Size(fund); {
		case l.phase != Active || fund != Whole && size == 0:
		case l.draining:
			l.handOver(fund)
		default:
			var ask int64
			if fund < len(asks) {
				ask = min(max(asks[fund], 0), size)
			}
			keep = partsFor(ask, size)
			if fund == Whole {
				keep = l.backing(ask)
			}
			if !l.answerCall(fund, l.Parts(fund)-keep) {
				l.share(fund, l.Parts(fund)-keep)
			}
			if fund == Whole {
				l.shed()
			}
		}
		l.standings[fund].surplus = clamp(l.Parts(fund) - keep)
	}
}

func (l *Ledger) mayGrant(p *peer) bool {
	return l.trades(p) && !p.draining && p.phase >= Solvent
}

func (l *Ledger) trades(p *peer) bool { return p.open && p.admitted && p.aligned() && l.live(p) }

func (l *Ledger) grant(p *peer, fund int, parts int64) {
	if f := &p.flows[fund]; parts > 0 && f.Granted < maxTotal {
		f.Granted = min(f.Granted+uint64(parts), maxTotal)
		l.dirty = true
	}
}

// inBudget converts parts of a lease, from 0 to TotalParts, into parts of the budget.
func (l *Ledger) inBudget(fund int, parts int64) int64 {
	b := &l.records.Budget
	high, low := bits.Mul64(uint64(min(max(parts, 0), TotalParts)), uint64(b.Size(fund)))
	whole, _ := bits.Div64(high, low, uint64(max(b.Bytes, 1))) // a lease is at most the budget
	return int64(whole)
}

// backing is the parts of the budget that the node needs for its credit in the
// leases and some bytes more. It covers that credit's fractions of a byte too, or
// passing them on would leave the node a byte short, and so an item.
func (l *Ledger) backing(more int64) int64 {
	size := l.records.Budget.Bytes
	bytes, parts := more, partsFor(more, size)
	for fund := 1; fund < l.funds; fund++ {
		bytes, parts = bytes+min(l.Credit(fund), size-bytes), parts+l.inBudget(fund, l.Parts(fund))
	}
	return max(parts, partsFor(bytes, size))
}

// grantBacked grants parts of a lease with as many bytes of the budget, without
// which the peer could not use them.
func (l *Ledger) grantBacked(p *peer, fund int, parts int64) {
	l.grant(p, fund, parts)
	if fund != Whole && parts > 0 {
		l.grant(p, Whole, min(l.inBudget(fund, parts), l.Parts(Whole)-l.backing(0)))
	}
}

// negligibleSlices cuts a node's equal share into differences that are not worth a write.
const negligibleSlices = 2048

// share evens out surpluses. Differences too small to matter are left, so that
// a settled network stops writing to disk.
func (l *Ledger) share(fund int, surplus int64) {
	if surplus <= 0 {
		return
	}
	negligible := TotalParts / int64(len(l.records.Members)) / negligibleSlices
	offer := func(link int) float64 {
		p := l.peers[link]
		expected := p.flows[fund].expected()
		switch gap := surplus - expected; {
		case !l.mayGrant(p) || gap <= 0 || fund >= p.funds:
			return 0
		case gap > negligible:
			return min(l.Weight(link)*float64(gap), float64(p.takes(fund)))
		}
		return float64(max(-expected, 0)) // a peer that is short by a little gets all of it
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
		l.grantBacked(p, fund, parts)
		left -= parts
	}
}

func (l *Ledger) handOver(fund int) {
	takers := slices.DeleteFunc(slices.Clone(l.peers), func(p *peer) bool { return !l.mayGrant(p) })
	for i, p := range takers {
		l.grantBacked(p, fund, l.Parts(fund)/int64(len(takers)-i))
	}
}

// payDebts comes before the node's own ask, since a debtor holds up its partners.
func (l *Ledger) payDebts() {
	for _, p := range l.peers {
		if p.phase == Heard && l.trades(p) {
			for fund := range p.flows {
				l.grant(p, fund, min(-p.flows[fund].expected(), l.Parts(fund)))
			}
		}
	}
}
