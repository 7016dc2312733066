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
	return l.names(func(p *peer) bool { return (p.witness || p.partner) && (!p.heard || p.best < phase) })
}

func (l *Ledger) recover() {
	before := l.phase
	if !l.unsure {
		// The state is trusted. Waiting a little lets a peer prove it wrong, or
		// tell of a budget cut, before anything is held.
		l.phase = Solvent
		if l.ticks > SilentTicks || len(l.behind(Listening)) == 0 {
			l.phase = Active
		}
	} else if len(l.behind(Listening)) > 0 {
		l.phase = Listening
	} else if l.phase = Heard; l.closeLostLinks() && l.Parts() >= 0 {
		if l.phase = Solvent; len(l.behind(Solvent)) == 0 {
			l.phase, l.unsure = Active, false
		}
	}
	l.dirty = l.dirty || l.phase != before
}

// closeLostLinks recovers the node's last account, and reports whether its base
// is now known. A retired partner that the account does not cover can no longer
// say what it was given, so the node gives up all its credit to the heir.
func (l *Ledger) closeLostLinks() bool {
	if last := l.records.member(l.name).Account; last.Serial > l.account.Serial {
		l.account, l.dirty = last, true
		for _, p := range l.peers {
			if lists(last.Retired, p.Peer) {
				p.Granted, p.Received = 0, 0
			}
		}
	}
	lost := slices.ContainsFunc(l.peers, func(p *peer) bool {
		return (p.witness || p.partner) && l.records.IsRetired(p.Peer) && !lists(l.account.Retired, p.Peer)
	})
	if lost {
		if len(l.behind(Heard)) > 0 { // a partner may yet find a later account of ours
			return false
		}
		l.giveAccount(l.account.Base - l.Parts())
	}
	return true
}

// settleEstate closes the links to retired nodes. The bases of all nodes add up
// to TotalParts, so once the heir has every other node's account for the same
// retirements, what is missing from their sum is the retired nodes' credit.
func (l *Ledger) settleEstate() {
	if len(l.records.Retired) == 0 || l.phase < Solvent {
		return
	}
	if !slices.Equal(l.account.Retired, l.records.Retired) || compareAccounts(l.records.member(l.name).Account, l.account) != 0 {
		l.giveAccount(l.account.Base)
	}
	if l.records.heir() != l.name || l.phase != Active {
		return
	}
	base := int64(TotalParts)
	for _, name := range l.Roster() {
		if account := l.records.member(name).Account; !slices.Equal(account.Retired, l.records.Retired) {
			return
		} else if name != l.name {
			base -= account.Base
		}
	}
	if base != l.account.Base {
		l.giveAccount(base)
	}
}

// giveAccount publishes base, with the links to retired nodes folded into it.
func (l *Ledger) giveAccount(base int64) {
	for _, p := range l.peers {
		if l.records.IsRetired(p.Peer) {
			base += int64(p.Received - p.Granted)
			p.Granted, p.Received = 0, 0
		}
	}
	serial := max(l.account.Serial, l.records.member(l.name).Account.Serial) + 1
	l.account = Account{Serial: serial, Retired: l.records.Retired, Base: base}
	l.learn(&Records{Budget: l.records.Budget, Members: []Member{{Name: l.name, Account: l.account}}})
}
