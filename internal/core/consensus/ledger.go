// Package consensus holds what neighbouring nodes agree on: the credit that
// divides the budget and each lease among them (Ledger), and network-wide averages (Averages).
// It does no I/O and reads no clock, and it stays right when messages are lost,
// repeated or reordered. Its types are not safe for concurrent use.
//
// Once a tick, the caller of a Ledger does these in order:
//
//  1. Advance and Plan, which decides the tick's grants.
//  2. Shrink the store to Limit.
//  3. If Unsaved returns a state, make it durable and call Saved.
//  4. Send each peer its Message; after a failed save, send nothing.
//
// Then the limits of all nodes never add up to more than the budget or a lease,
// under the assumptions about lost state in docs/internals/ledger.md.
package consensus

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

const (
	// TotalParts is all the credit of a fund. A node may hold its parts ÷
	// TotalParts of it.
	TotalParts = 1 << 40
	// MaxMembers is the most nodes that a cluster may ever have had.
	MaxMembers = 4096
	// maxTotal is the largest link total, version or serial. It keeps sums from overflowing.
	maxTotal = 1<<62 - 1
	// SilentTicks is how long a peer may be silent and still count as live.
	SilentTicks = 30
)

// Totals are the parts of a fund that have ever crossed one link. Both only grow.
type Totals struct{ Granted, Received uint64 }

// Link is what has crossed the link to one peer, by fund.
type Link struct {
	Peer   string
	Totals []Totals
}

// State is what a ledger keeps across restarts.
type State struct {
	Account Account
	Links   []Link
	Records Records
	// Unsure is set while the state may be older than what the node once told
	// its peers. Whoever loads a state that may have been put back sets it too.
	Unsure bool
}

// Config describes one node.
type Config struct {
	Name     string
	Founders []string // they share all the credit at the start; the ledger keeps the slice
	// Witnesses are the peers that a node with no state must hear from. They keep
	// its list of partners for it. The next two founders serve if there are none,
	// in place of retired ones, and in addition for a node that is no founder.
	Witnesses []string
	// Budget, in bytes, Tenants and ReclaimAfter are used only when there is no state.
	Budget       int64
	Tenants      []tenancy.Tenant
	ReclaimAfter time.Duration
	Boot         uint64 // random and not zero: it tells this run from every other
	// Verify checks seals. Without it, anything passes for sealed.
	Verify Verifier
	// SignedChanges stands in for an order of KindSignatures until there is one.
	SignedChanges bool
}

// Ledger is one node's account of its credit.
type Ledger struct {
	name       string
	founders   []string
	configured []string // Config.Witnesses, without this node
	boot       uint64
	account    Account
	records    Records
	peers      []*peer
	index      map[string]int
	funds      int // the length of each peer's flows

	phase       Phase
	unsure      bool
	unwitnessed bool // no configured witness or other founder is left
	draining    bool
	room        int64 // see SetRoom
	ticks       uint64
	degree      uint32     // live peers
	standings   []standing // by fund

	verify        Verifier
	signedChanges bool
	forgeries     uint64

	counted *census // nil until it is next needed
	lease   lease
	heardOf map[string]time.Duration // see Bulletin

	digest      Digest // of records; zero until it is next needed
	changed     bool   // the records or the peers have changed since the last Plan
	dirty       bool
	savedParts  Bases // none unless it was Active
	savedBudget Budget
}

// NewLedger resumes from state, which is nil if there is none or it is damaged.
// The node holds nothing until its peers have answered.
func NewLedger(config Config, state *State) *Ledger {
	l := &Ledger{
		name: config.Name, founders: config.Founders,
		boot: config.Boot, index: map[string]int{}, dirty: true, changed: true, room: Unbounded,
		verify: config.Verify, signedChanges: config.SignedChanges,
		lease: lease{watches: map[string]watch{}}, heardOf: map[string]time.Duration{},
	}
	if !ascending(l.founders, strings.Compare) {
		l.founders = slices.Compact(slices.Sorted(slices.Values(l.founders)))
	}
	for _, name := range config.Witnesses {
		if name != l.name && !slices.Contains(l.configured, name) {
			l.configured = append(l.configured, name)
		}
	}
	if state == nil {
		state = &State{Records: Records{Budget: Budget{Bytes: max(config.Budget, 0), Tenants: config.Tenants}}, Unsure: true}
		if config.ReclaimAfter > 0 {
			state.Records.Orders = []Order{{Kind: KindReclaim, Value: TermValue(config.ReclaimAfter)}}
		}
	}
	l.account, l.records, l.unsure = state.Account, state.Records, state.Unsure
	if l.unsure {
		// A backup may hold an account that was never sent and was later given
		// differently. The one that counts is the one that the peers have.
		// Its turns stay, since they say which lives the links' totals are of.
		l.account = Account{Base: Bases{l.FoundingParts()}, Turns: l.account.Turns}
		l.records = l.records.withoutAccount(l.name)
	}
	l.openFunds(1 + len(l.records.Budget.Tenants))
	for _, link := range state.Links {
		l.openFunds(len(link.Totals))
		p := l.peers[l.Peer(link.Peer)]
		for fund := range min(len(link.Totals), l.funds) {
			p.flows[fund].Totals = link.Totals[fund]
		}
	}
	l.findPartners()
	l.renew()
	return l
}

// FoundingParts is this node's share of each fund at the cluster's start.
func (l *Ledger) FoundingParts() int64 {
	i, founder := slices.BinarySearch(l.founders, l.name)
	if !founder {
		return 0
	}
	n := int64(len(l.founders))
	return TotalParts*int64(i+1)/n - TotalParts*int64(i)/n
}

// Phase is how far the node has come since it started.
func (l *Ledger) Phase() Phase { return l.phase }

// Barred reports whether this node has learned that it was retired.
func (l *Ledger) Barred() bool { return l.records.IsRetired(l.name) }

// Records are the cluster's facts as far as this node knows them.
func (l *Ledger) Records() Records { return l.records }

// Confirmed is the budget that the node obeys and will still know after a crash.
func (l *Ledger) Confirmed() Budget { return l.savedBudget }

// Roster lists, in order, every node that is known and not retired.
func (l *Ledger) Roster() []string {
	names := slices.Clone(l.founders)
	for _, m := range l.records.Members {
		names = append(append(names, m.Name), m.Partners...)
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), l.records.IsRetired)
}

// Unsaved returns the state if it has changed since Saved was last called.
func (l *Ledger) Unsaved() *State {
	if !l.dirty {
		return nil
	}
	state := &State{Account: l.account, Records: l.records, Unsure: l.unsure}
	for _, p := range l.peers {
		if p.anyFlow(func(f flow) bool { return f.Totals != Totals{} }) {
			link := Link{Peer: p.name}
			for _, f := range p.flows {
				link.Totals = append(link.Totals, f.Totals)
			}
			state.Links = append(state.Links, link)
		}
	}
	return state
}

// Saved says that the state from Unsaved is durable. No call that changes the
// ledger may come between the two.
func (l *Ledger) Saved() {
	l.dirty, l.savedParts, l.savedBudget = false, l.savedParts[:0], l.records.Budget
	if l.phase == Active {
		for fund := range max(l.funds+1, len(l.account.Base)) {
			l.savedParts = append(l.savedParts, l.Parts(fund))
		}
	}
}

// ErrRecovering refuses a change at a node that may not know the present budget.
var ErrRecovering = errors.New("this node has not yet heard from all its neighbours since it started")

var (
	errBarred = errors.New("this node has been retired")
	errFull   = errors.New("the cluster's records are full")
)

// Retire bars a node for good. Its credit returns to the cluster once every
// other node has given its account. The node must never run again.
func (l *Ledger) Retire(name string) error {
	if err := l.CanRetire(name); err != nil {
		return err
	}
	if l.records.IsRetired(name) && l.heir() != "" { // there is none after two nodes retired each other
		return nil
	}
	if l.RequiresSignatures() && !l.records.IsRetired(name) && l.records.Order(KindRetire, name).Version == 0 {
		return ErrUnsigned
	}
	l.learn(&Records{Budget: l.records.Budget, Retired: []Retirement{{Name: name, Heir: l.name}}})
	return nil
}

// CanRetire returns what, other than a missing order, would keep Retire from working.
func (l *Ledger) CanRetire(name string) error {
	switch {
	case l.Barred():
		return errBarred
	case name == l.name:
		return errors.New("a node cannot retire itself")
	case l.records.IsRetired(name):
		return nil
	case !slices.Contains(l.Roster(), name) && !slices.Contains(l.Partners(), name):
		return errors.New("the cluster has no such node")
	case l.records.Term().After > 0 && slices.Equal(l.Voters(), []string{name}):
		return errors.New("it is the last founder, without which no lease can be renewed: run `ndncache reclaim off` first")
	case len(l.records.Retired) >= MaxMembers:
		return errFull
	}
	return nil
}

// SetDraining starts or stops handing all credit to the peers.
func (l *Ledger) SetDraining(draining bool) { l.draining = draining }

// Drained reports whether the node has no credit, and all that it gave to the
// peers heard since it started has arrived.
func (l *Ledger) Drained() bool {
	return l.draining && l.phase == Active && len(l.unacknowledged()) == 0 &&
		!l.anyFund(func(fund int, parts int64) bool {
			return parts != 0 && (fund == Whole || l.records.Budget.Size(fund) > 0)
		})
}

func (l *Ledger) unacknowledged() []string {
	return l.names(func(p *peer) bool {
		return p.heard && p.anyFlow(func(f flow) bool { return f.acknowledged < f.Granted })
	})
}

// learn merges records that this node has made.
func (l *Ledger) learn(records *Records) {
	if merged := l.records; merged.merge(records) && merged.fits() {
		l.adopt(merged)
	}
}

func (l *Ledger) adopt(records Records) {
	l.records, l.digest, l.counted = records, Digest{}, nil
	l.changed, l.dirty = true, true
	l.openFunds(1 + len(records.Budget.Tenants))
}

func (l *Ledger) recordsDigest() Digest {
	if l.digest == (Digest{}) {
		l.digest = l.records.digest()
	}
	return l.digest
}
