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

	if l.phase >= Solvent {
		l.payDebts()
	}
	var leased int64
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
			if fund == Whole {
				ask += min(leased, size-ask)
			}
			keep = partsFor(ask, size)
			if !l.answerCall(fund, l.Parts(fund)-keep) {
				l.share(fund, l.Parts(fund)-keep)
			}
			leased += l.Credit(fund)
		}
		l.standings[fund].surplus = clamp(l.Parts(fund) - keep)
	}
}

func (l *Ledger) mayGrant(p *peer) bool {
	return p.open && l.live(p) && !p.draining && p.phase >= Solvent
}

func (l *Ledger) grant(p *peer, fund int, parts int64) {
	if f := &p.flows[fund]; parts > 0 && f.Granted < maxTotal {
		f.Granted = min(f.Granted+uint64(parts), maxTotal)
		l.dirty = true
	}
}

// grantBacked grants parts of a lease with as many bytes of the budget, without
// which the peer could not use them.
func (l *Ledger) grantBacked(p *peer, fund int, parts int64) {
	l.grant(p, fund, parts)
	if b := &l.records.Budget; fund != Whole && parts > 0 {
		high, low := bits.Mul64(uint64(parts), uint64(b.Size(fund)))
		backing, _ := bits.Div64(high, low, uint64(b.Bytes)) // a lease is at most the budget
		l.grant(p, Whole, min(int64(backing), l.Parts(Whole)))
	}
}

// share evens out surpluses. Differences too small to matter are left, so that
// a settled network stops writing to disk.
func (l *Ledger) share(fund int, surplus int64) {
	if surplus <= 0 {
		return
	}
	negligible := TotalParts / int64(len(l.records.Members)) / 2048
	offer := func(link int) float64 {
		p := l.peers[link]
		expected := p.flows[fund].expected()
		switch gap := surplus - expected; {
		case !l.mayGrant(p) || gap <= 0 || fund >= p.funds:
			return 0
		case gap > negligible:
			return l.Weight(link) * float64(gap)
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
		if p.phase == Heard && p.open && l.live(p) {
			for fund := range p.flows {
				l.grant(p, fund, min(-p.flows[fund].expected(), l.Parts(fund)))
			}
		}
	}
}
