package faultsim

import (
	"slices"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

const faultSteps = 800

// misbehave runs the spell of faults. Each schedule leaves out some kinds, so
// that the others come thicker and the cluster is not always blocked.
func (w *world) misbehave() {
	faults := []func(*agent){w.planCrash}
	variety := pick(w.rng, 0.15, 0.3, 0.7)
	for _, fault := range []func(*agent){
		w.planCrash, w.partition, w.pause, w.failSaves, w.loseState, w.restoreBackup,
		w.losePair, w.drain, w.destroy, w.destroyTwo, w.reinstall, w.rollRestarts, w.changeBudget, w.changeBudgetTwice,
		w.addTenant, w.addTenant, w.changeLease, w.removeTenant,
	} {
		if w.rng.Float64() < variety {
			faults = append(faults, fault)
		}
	}
	gap, calm, lulls := pick(w.rng, 3, 8, 20), pick(w.rng, 0, 100), pick(w.rng, 0, 0.2, 0.8)
	if w.leased { // it takes a quorum that lasts to end a life
		faults = append(faults, w.isolate, w.outage, w.freeze, w.partition, pick(w.rng, w.changeTerm, w.forge))
		gap, calm = pick(w.rng, 8, 20, 50), 60
	}
	for w.now < faultSteps && w.err == nil {
		if a := pick(w.rng, w.agents...); a.running() && w.rng.IntN(gap) == 0 && w.now > calm {
			pick(w.rng, faults...)(a)
			if w.rng.Float64() < lulls {
				calm = w.now + 4*consensus.SilentTicks
			}
		}
		// Credit in flight leaves room that hides a small excess. In a lull it lands.
		w.idle = w.now > calm-3*consensus.SilentTicks && w.now < calm && calm > 4*consensus.SilentTicks
		w.operate()
		w.step()
		w.counts["step with faults"]++
		if w.stored() > w.budget-w.budget/100 {
			w.counts["step with faults, over 99% full"]++
		}
	}
}

func (w *world) planCrash(a *agent) {
	a.crash = pick(w.rng, beforeSave, beforeSeal, afterSave, betweenSends)
}

func (w *world) partition(*agent) {
	w.healAt, w.oneWay = w.now+pick(w.rng, w.spell(), w.spell(), w.rng.IntN(faultSteps)), w.rng.IntN(4) == 0
	sides := 2 + w.rng.IntN(2)
	for _, a := range w.agents {
		a.side = w.rng.IntN(sides)
		w.log("%s is on side %d until %d", a.name, a.side, w.healAt)
	}
	w.count("partition")
}

func (w *world) pause(a *agent) {
	a.pausedTill = w.now + w.spell()
	w.count("pause")
}

func (w *world) failSaves(a *agent) { a.failsTill = w.now + w.spell() }

// mayForget reports whether the given nodes can lose their state within the
// assumptions of docs/internals/ledger.md: two at a time at most, and never with every
// node that keeps their partners' names.
func (w *world) mayForget(nodes ...*agent) bool {
	forgetful := w.those(func(a *agent) bool { return a.forgetful || slices.Contains(nodes, a) })
	intact := func(a *agent) bool { return a.member() && !slices.Contains(forgetful, a) }
	spared := func(a *agent) bool { return w.reckless && a.member() && !slices.Contains(nodes, a) }
	if !slices.ContainsFunc(w.agents, func(a *agent) bool { return a.founder && (intact(a) || spared(a)) }) {
		return false
	}
	return w.reckless || len(forgetful) <= 2 && !slices.ContainsFunc(forgetful, func(a *agent) bool {
		onlyWitness := a.founder && len(a.witnesses) == 1 && !intact(w.byName[a.witnesses[0]])
		return onlyWitness && slices.ContainsFunc(w.agents, func(other *agent) bool {
			return other.name != a.witnesses[0] && (other.gone || slices.Contains(other.links, a))
		})
	})
}

// forget stops a node and puts state, which may be nil, in place of its own.
func (w *world) forget(a *agent, state *consensus.State) {
	w.stop(a)
	w.wipeStore(a)
	a.disk, a.sealed, a.forgetful = state, w.bug == trustBackup, true
	if state == nil {
		w.count("lost state")
	} else {
		w.count("restored backup")
	}
}

func (w *world) loseState(a *agent) {
	if w.mayForget(a) {
		w.forget(a, nil)
	}
}

func (w *world) restoreBackup(a *agent) {
	if len(a.backups) > 0 && w.mayForget(a) {
		w.forget(a, pick(w.rng, a.backups...))
	}
}

func (w *world) losePair(a *agent) {
	if b := pick(w.rng, a.neighbours...); b.running() && w.mayForget(a, b) {
		w.count("both ends of a link forget")
		for _, end := range []*agent{a, b} {
			w.forget(end, pick(w.rng, nil, pick(w.rng, append([]*consensus.State{nil}, end.backups...)...)))
		}
	}
}

func (w *world) drain(a *agent) {
	a.draining = true
	a.core.Ledger.SetDraining(true)
}

// destroy ends a node for good, for choice one that is an heir. The operator
// mends the graph around it, and retires it later.
func (w *world) destroy(a *agent) {
	isHeir := func(r consensus.Retirement) bool { return r.Heir == a.name }
	if retired := a.core.Ledger.Records().Retired; len(retired) > 0 && w.rng.IntN(2) == 0 {
		a = w.byName[pick(w.rng, retired...).Heir]
	}
	if !a.running() || !w.mayForget(a) {
		return
	}
	if slices.ContainsFunc(a.core.Ledger.Records().Retired, isHeir) {
		w.count("heir destroyed")
	}
	w.end(a)
}

func (w *world) end(a *agent) {
	w.stop(a)
	w.wipeStore(a)
	w.log("%s is gone", a.name)
	a.gone, a.forgetful = true, true
	w.mendAround(a)
}

// mendAround joins a node's neighbours, so that the network is whole without it.
func (w *world) mendAround(a *agent) {
	left := slices.DeleteFunc(slices.Clone(a.neighbours), func(peer *agent) bool { return peer.gone })
	for i := 1; i < len(left); i++ {
		if left[i-1] != left[i] && !slices.Contains(left[i].neighbours, left[i-1]) {
			connect(left[i-1], left[i])
		}
	}
}

func (w *world) destroyTwo(a *agent) {
	b := pick(w.rng, w.agents...)
	if b == a || !b.running() || !w.mayForget(a, b) {
		return
	}
	w.end(a)
	w.end(b)
	if running := w.those((*agent).running); len(running) > 1 {
		first := w.rng.IntN(len(running))
		if w.retire(running[first], a) && w.retire(running[(first+1)%len(running)], b) {
			w.count("two retirements at once")
		}
	}
}

func (w *world) retire(at, gone *agent) bool {
	records := at.core.Ledger.Records()
	if records.IsRetired(gone.name) || at.core.Ledger.CanRetire(gone.name) != nil {
		return false
	}
	if w.signed && !w.order(at, consensus.KindRetire, gone.name, consensus.On) || at.core.Ledger.Retire(gone.name) != nil {
		return false
	}
	w.log("%s retires %s", at.name, gone.name)
	w.count("retirement")
	return true
}

// settled reports whether every member has stored that a is retired, and has given its account.
func (w *world) settled(a *agent) bool {
	return !slices.ContainsFunc(w.agents, func(m *agent) bool {
		return (m.started || m.founder) && !m.gone &&
			(m.core == nil || m.disk == nil || !m.disk.Records.IsRetired(a.name) || len(m.core.Ledger.Unsettled()) > 0)
	})
}

// reinstall brings a retired node back with an empty disk.
func (w *world) reinstall(*agent) {
	if a := pick(w.rng, w.agents...); a.gone && a.core == nil && w.settled(a) {
		a.disk = nil
		w.start(a)
	}
}

func (w *world) rollRestarts(*agent) {
	if len(w.rolling) == 0 {
		w.rolling = w.those((*agent).running)
	}
}

func (w *world) changeBudget(a *agent) { w.setBudget(a) }

func (w *world) setBudget(a *agent) bool {
	bytes := pick(w.rng, w.configured/4+w.rng.Int64N(2*w.configured), w.rng.Int64N(w.configured), w.budget/2)
	if w.submit(a, func(b consensus.Budget) (consensus.Budget, error) { return b.WithBytes(bytes) }) != nil {
		return false
	}
	w.issue(a.core.Ledger.Records().Budget)
	w.log("%s sets %v", a.name, a.core.Ledger.Records().Budget)
	w.count("budget change")
	if w.now < w.healAt {
		w.count("budget change in a partition")
	}
	return true
}

func (w *world) changeBudgetTwice(a *agent) {
	if b := pick(w.rng, w.agents...); b != a && b.running() && w.setBudget(a) && w.setBudget(b) {
		w.count("two budget changes at once")
	}
}

// amend counts a change of the leases, unless it was refused.
func (w *world) amend(a *agent, event string, change func(consensus.Budget) (consensus.Budget, error)) {
	if w.submit(a, change) == nil {
		w.issue(a.core.Ledger.Records().Budget)
		w.log("%s sets %v", a.name, a.core.Ledger.Records().Budget)
		w.count(event)
	}
}

// someLease is all that a budget has left for a tenant, or a part of that.
func (w *world) someLease(b consensus.Budget, had int64) int64 {
	left := tenancy.Sizes(b.Tenants, b.Bytes)[tenancy.Shared] + had
	return pick(w.rng, left, w.rng.Int64N(left+1), left/10)
}

func (w *world) addTenant(a *agent) {
	if b := a.core.Ledger.Records().Budget; len(b.Tenants) < mostTenants || slices.Contains(b.Tenants, tenancy.Tenant{}) {
		t := w.newTenant(w.someLease(b, 0))
		w.amend(a, "tenant added", func(b consensus.Budget) (consensus.Budget, error) { return b.WithTenant(t) })
	}
}

func (w *world) changeLease(a *agent) {
	b := a.core.Ledger.Records().Budget
	t := b.Tenant(1 + w.rng.IntN(mostTenants))
	t.Lease = w.someLease(b, t.Lease)
	w.amend(a, "lease changed", func(b consensus.Budget) (consensus.Budget, error) { return b.WithTenant(t) })
}

func (w *world) removeTenant(a *agent) {
	name := a.core.Ledger.Records().Budget.Tenant(1 + w.rng.IntN(mostTenants)).Name
	w.amend(a, "tenant removed", func(b consensus.Budget) (consensus.Budget, error) { return b.WithoutTenant(name) })
}

// operate carries on with what the operator has begun. It may repeat a
// retirement at a node that has not heard of it, as an impatient person would.
func (w *world) operate() {
	for _, a := range w.agents {
		switch {
		case a.gone:
			if at := pick(w.rng, w.agents...); at.running() && w.rng.IntN(15) == 0 {
				w.retire(at, a)
			}
			a.forgetful = a.forgetful && !w.settled(a)
		case a.running() && a.draining && a.core.Ledger.Drained():
			w.count("drain")
			if w.rng.IntN(4) == 0 && w.mayForget(a) {
				w.end(a)
			} else {
				w.stop(a)
			}
		}
	}
	if len(w.rolling) == 0 {
		return
	}
	if a := w.rolling[0]; a.gone || a.running() && a.core.Ledger.Phase() == consensus.Active {
		w.rolling = w.rolling[1:]
		if len(w.rolling) == 0 {
			w.count("rolling restart")
		} else if next := w.rolling[0]; next.running() {
			w.stop(next)
			next.restartAt = w.now + 1 + w.rng.IntN(3)
		}
	}
}
