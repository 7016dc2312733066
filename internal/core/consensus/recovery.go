package consensus

import "slices"

// Phase is how far a node has come since it started.
//
// A node's credit is a formula over its links' totals, and each total is stored
// at both ends. So a node with no state, or an old one, learns its credit by
// hearing from every partner; the first start is the same case, which is why a
// founding share is never minted twice. If both ends of a link forget it, their
// sum is still right but one may be in debt. So neither holds anything until
// both are Solvent, and the other pays the debt.
type Phase uint8

// The phases, in order.
const (
	Listening Phase = iota // some partner has not answered
	Heard                  // all have answered; the node may be in debt
	Solvent                // it knows its credit, and waits until its partners do
	Active                 // it may hold content
)

// String implements fmt.Stringer.
func (p Phase) String() string { return [...]string{"listening", "heard", "solvent", "active"}[p] }

// Awaited names the partners that keep the node from becoming Active.
func (l *Ledger) Awaited() []string {
	if l.phase == Active {
		return nil
	}
	if silent := l.behind(Listening); len(silent) > 0 {
		return silent
	}
	return l.behind(Solvent)
}

// behind names the partners that have not been heard in the given phase or later.
func (l *Ledger) behind(phase Phase) []string {
	return l.names(func(p *peer) bool { return p.needed() && (!p.heard || p.phase < phase) })
}

// reached reports whether behind would name nobody.
func (l *Ledger) reached(phase Phase) bool {
	return !slices.ContainsFunc(l.peers, func(p *peer) bool {
		return p.needed() && (!p.heard || p.phase < phase) && !l.records.IsRetired(p.name)
	})
}

func (l *Ledger) recover() {
	before := l.phase
	waited := l.ticks > SilentTicks
	answered := l.reached(Listening) && (waited || !l.unwitnessed) // with nobody to ask, wait to be called
	switch {
	case !l.unsure:
		// The state is trusted. Waiting a little lets a peer prove it wrong, or
		// tell of a budget cut, before anything is held.
		l.phase = Solvent
		if waited || l.reached(Listening) {
			l.phase = Active
		}
	case l.mustRejoin():
		l.phase = Listening
		if answered || l.informed() { // either way it knows its last life
			l.rejoin()
			l.phase = Active
		}
	case !answered:
		l.phase = Listening
	default:
		l.phase = l.workOutCredit()
		l.unsure = l.phase != Active
	}
	l.dirty = l.dirty || l.phase != before
}

// workOutCredit gives the phase of a node with no trusted state, whose partners have answered.
func (l *Ledger) workOutCredit() Phase {
	l.adoptAccount()
	switch {
	case !l.reached(Listening):
		return Listening
	case !l.closeLostLinks():
		return Heard
	case l.inDebt():
		l.payDebts() // its creditor may owe it as much in another fund
		return Heard
	case !l.reached(Solvent) || l.census().term.After > 0 && !l.informed():
		return Solvent
	}
	return Active
}

// adoptAccount takes up the node's last account, if the peers have a later one than it has.
func (l *Ledger) adoptAccount() {
	last := l.records.member(l.name).Account
	if last.Serial <= l.account.Serial {
		return
	}
	reborn := l.records.outlived(l.account, l.name)
	for _, p := range l.peers {
		if lists(last.Retired, p.name) {
			clear(p.flows)
		} else if reborn || l.records.outlived(l.account, p.name) {
			clear(p.flows)
			p.heard = false // its totals were ignored
		}
	}
	l.account, l.dirty = last, true
}

// closeLostLinks reports whether the node's base is now known. A retired partner that
// its account does not cover can no longer say what it was given, so the node gives
// up all its credit to the heir.
func (l *Ledger) closeLostLinks() bool {
	// A debt that no living partner explains was a gift from a forgotten one. The
	// account may lack only a second retirement of that node, to another heir.
	lost := !slices.Equal(l.account.Retired, l.records.Retired) && l.unpayable()
	for _, retirement := range l.records.Retired {
		if !lists(l.account.Retired, retirement.Name) {
			link, known := l.index[retirement.Name]
			lost = lost || known && l.peers[link].needed()
		}
	}
	if lost {
		if !l.reached(Heard) || len(l.unacknowledged()) > 0 { // a later account of ours, or other totals, may yet turn up
			return false
		}
		l.giveAccount(basesOf(func(fund int) int64 { return l.account.Base.at(fund) - l.Parts(fund) }))
	}
	return true
}

// unpayable reports whether the node has a debt that no partner will pay: each is
// Active, and so would have paid, or is itself recovering with nothing to pay from.
func (l *Ledger) unpayable() bool {
	mayPay := func(p *peer) bool {
		return p.phase != Active && l.anyFund(func(fund int, parts int64) bool {
			return parts < 0 && fund < l.funds && p.flows[fund].expected() > 0
		})
	}
	return l.inDebt() && l.reached(Heard) && len(l.names(func(p *peer) bool { return p.needed() && mayPay(p) })) == 0
}

// Unsettled names the nodes whose accounts are still needed before the credit
// of those that are retired or away can be reclaimed.
func (l *Ledger) Unsettled() []string {
	if len(l.records.Retired)+len(l.records.Turns) == 0 {
		return nil
	}
	return slices.DeleteFunc(l.Roster(), func(name string) bool {
		return l.records.IsAway(name) || l.records.covers(l.records.member(name).Account)
	})
}

// heir names the one node that may claim the credit of those that are retired or away.
func (l *Ledger) heir() string {
	first := slices.IndexFunc(l.founders, func(name string) bool { return !l.records.absent(name) })
	if len(l.records.Turns) == 0 || first < 0 {
		return l.records.heir()
	}
	return l.founders[first]
}

// settleEstate closes the links to retired nodes and ended lives. The bases of all
// nodes add up to TotalParts, so once the heir has every other node's account for the
// same retirements and turns, what is missing from their sum is the absent nodes' credit.
func (l *Ledger) settleEstate() {
	if l.phase != Active || len(l.records.Retired)+len(l.records.Turns) == 0 {
		return
	}
	if !l.records.covers(l.account) || compareAccounts(l.records.member(l.name).Account, l.account) != 0 {
		l.giveAccount(l.account.Base)
	}
	if l.heir() != l.name || len(l.Unsettled()) > 0 {
		return
	}
	if slices.ContainsFunc(l.Roster(), l.records.IsAway) && !l.quorum(func(voter string) bool { return !l.records.IsAway(voter) }) {
		return // one of them may be back, and admitted by the others
	}
	others := slices.DeleteFunc(slices.Clone(l.records.Members), func(m *Member) bool { return m.Name == l.name || l.records.absent(m.Name) })
	base := basesOf(func(fund int) int64 {
		parts := int64(TotalParts)
		for i := range others {
			parts -= others[i].Account.Base.at(fund)
		}
		return parts
	})
	if !slices.Equal(base, l.account.Base) {
		l.giveAccount(base)
	}
}

// giveAccount publishes base, with the links to retired nodes and ended lives folded
// into it. If the node's own life has ended, its links count for nothing.
func (l *Ledger) giveAccount(base Bases) {
	closed := make([]int64, MaxFunds)
	reborn := l.records.outlived(l.account, l.name)
	for _, p := range l.peers {
		if reborn {
			clear(p.flows)
		} else if l.records.IsRetired(p.name) || l.records.outlived(l.account, p.name) {
			for fund, f := range p.flows {
				closed[fund] += f.balance()
			}
			clear(p.flows)
		}
	}
	base = basesOf(func(fund int) int64 { return base.at(fund) + closed[fund] })
	serial := min(max(l.account.Serial, l.records.member(l.name).Account.Serial)+1, maxTotal)
	l.account, l.dirty = Account{Serial: serial, Retired: l.records.Retired, Base: base, Turns: l.records.Turns}, true
	l.learn(&Records{Budget: l.records.Budget, Members: []*Member{{Name: l.name, Account: l.account}}})
}
