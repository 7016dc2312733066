package consensus

import (
	"cmp"
	"slices"
	"strings"
)

// Turn is how far a node has come round the cycle of its lease, which it may go
// round any number of times. The highest number counts, and no turn means 0.
//
// Each round of the cycle is a life. When one ends, the node's links are closed as
// if it had been retired, and it starts the next with no credit.
type Turn struct {
	Name   string
	Number uint64
}

// The stages of the cycle, as a turn's number modulo stages.
const (
	present = iota // it may hold credit
	fenced         // it has been silent; once it knows, it gives up its credit
	away           // its lease is over, so it holds nothing and its credit is the heir's
	stages
)

// serialsPerTurn keeps the accounts of a later life above those of all earlier ones.
const serialsPerTurn = 1 << 32

// maxTurn keeps those serials within maxTotal.
const maxTurn = maxTotal/serialsPerTurn - stages

func turnOf(turns []Turn, name string) uint64 {
	if i, found := slices.BinarySearchFunc(turns, Turn{Name: name}, compareTurnNames); found {
		return turns[i].Number
	}
	return 0
}

// lifeOf counts the lives of a node that have ended.
func lifeOf(turns []Turn, name string) uint64 { return (turnOf(turns, name) + stages - away) / stages }

func compareTurnNames(a, b Turn) int { return strings.Compare(a.Name, b.Name) }

func compareTurns(a, b Turn) int {
	return cmp.Or(compareTurnNames(a, b), cmp.Compare(a.Number, b.Number))
}

func laterTurn(own, other Turn) (Turn, bool) {
	return Turn{own.Name, max(own.Number, other.Number)}, other.Number > own.Number
}

func validTurns(turns []Turn) bool {
	return len(turns) <= MaxMembers && ascending(turns, compareTurnNames) &&
		!slices.ContainsFunc(turns, func(t Turn) bool { return t.Name == "" || t.Number > maxTurn })
}

// IsAway reports whether the named node's lease has lapsed, and it has not come back.
func (r *Records) IsAway(name string) bool { return turnOf(r.Turns, name)%stages == away }

// Life counts the times that the named node has lost its credit.
func (r *Records) Life(name string) uint64 { return lifeOf(r.Turns, name) }

// absent reports whether the named node's credit belongs to the heir.
func (r *Records) absent(name string) bool { return r.IsRetired(name) || r.IsAway(name) }

// covers reports whether an account allows for every retirement and turn.
func (r *Records) covers(account Account) bool {
	return slices.Equal(account.Retired, r.Retired) && slices.Equal(account.Turns, r.Turns)
}

// outlived reports whether the named node's life has ended since the account.
func (r *Records) outlived(account Account, name string) bool {
	return lifeOf(account.Turns, name) != r.Life(name)
}

// advanceTurn moves a node to a later turn.
func (l *Ledger) advanceTurn(name string, number uint64) {
	l.learn(&Records{Budget: l.records.Budget, Turns: []Turn{{name, min(number, maxTurn)}}})
}

// ousted reports whether the cluster has ended this node's life, or is about to.
func (l *Ledger) ousted() bool {
	return turnOf(l.records.Turns, l.name)%stages != present || l.records.outlived(l.account, l.name)
}

// mustRejoin reports whether a node with no trusted state cannot work out its credit
// from its partners, as the life of one of them has ended. A late joiner starts a
// life too, since that is how an heir is sure to know of it.
func (l *Ledger) mustRejoin() bool {
	if l.census().term == (Term{}) {
		return false
	}
	last := l.records.member(l.name).Account
	joining := l.FoundingParts() == 0 && turnOf(l.records.Turns, l.name) == 0
	unreliable := func(p *peer) bool {
		return p.needed() && (l.records.outlived(last, p.name) || l.records.IsAway(p.name) && !l.records.IsRetired(p.name))
	}
	ended := turnOf(l.records.Turns, l.name)%stages != present || l.records.outlived(last, l.name)
	return joining || ended || slices.ContainsFunc(l.peers, unreliable)
}

// rejoin starts the node's next life, with no credit and no history on any link.
func (l *Ledger) rejoin() {
	next := (turnOf(l.records.Turns, l.name)/stages + 1) * stages
	l.advanceTurn(l.name, next)
	l.account.Turns = nil // whatever life it took to be its own, this is a later one
	l.account.Serial = next * serialsPerTurn
	l.giveAccount(nil)
	l.unsure = false
}

// admitted reports whether a quorum's accounts have the named node's present life.
// Only then may it be given credit: an heir that has the accounts of a quorum
// cannot take it to be still away.
func (l *Ledger) admitted(name string) bool {
	began := turnOf(l.records.Turns, name) / stages * stages
	return !l.records.IsAway(name) && (began == 0 || l.quorum(func(voter string) bool {
		return turnOf(l.records.member(voter).Account.Turns, name) >= began
	}))
}
