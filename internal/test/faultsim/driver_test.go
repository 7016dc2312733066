package faultsim

import (
	"errors"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/gradient"
)

var (
	errCrashed = errors.New("the process died")
	errDisk    = errors.New("the disk failed")
)

// driver implements control.Driver for one tick of one agent, with that tick's
// faults and any planted bug.
type driver struct {
	world *world
	agent *agent

	saved bool
	dying bool             // it has died between two sends
	late  *consensus.State // reported as saved, but written only after the tick
}

func (d *driver) Lend(plan func(time.Duration, *gradient.Table, control.Store)) {
	a := d.agent
	plan(a.clock, a.table, &a.store)
	d.filled()
}

// filled checks the stores, now that this one has taken all that its limits allow.
func (d *driver) filled() {
	a := d.agent
	a.store.tenants = a.core.Ledger.Records().Budget.Tenants
	a.expiry, a.tickedAt = a.core.Ledger.Expiry(), d.world.now
	if d.world.bug == lendRoom && len(a.store.tenants) > 0 {
		a.store.held[0], a.store.held[1] = 0, a.store.held[0]+a.store.held[1]
	}
	d.world.checkBudget()
}

func (*driver) Evicted() error { return nil }

func (d *driver) Save(state *consensus.State) error {
	if d.world.bug == sendBeforeSave {
		d.late = state
		return nil
	}
	return d.write(state)
}

func (d *driver) write(state *consensus.State) error {
	w, a := d.world, d.agent
	if a.crash == beforeSave {
		return d.die()
	}
	if w.now < a.failsTill {
		w.count("failed save")
		if w.rng.IntN(20) == 0 { // an error does not prove that nothing was written
			a.disk, a.sealed = state, false
		}
		if w.rng.IntN(15) == 0 {
			w.stop(a)
		}
		return errDisk
	}
	a.sealed = a.crash != beforeSeal
	w.save(a, state)
	if a.crash == beforeSeal || a.crash == afterSave {
		return d.die()
	}
	d.saved = true
	return nil
}

func (d *driver) die() error {
	d.world.count(string(d.agent.crash))
	d.world.stop(d.agent)
	return errCrashed
}

func (d *driver) Send(link int, m control.Message) {
	if d.saved && d.agent.crash == betweenSends && d.world.rng.IntN(len(d.agent.links)+1) == 0 {
		d.dying = true
	}
	if !d.dying {
		d.world.send(d.agent, link, m)
	}
}

// advance runs the whole control core or, at a fraction of the cost, its ledger
// alone, which then asks for what the node's appetite says.
func (w *world) advance(a *agent, d *driver) error {
	if !w.ledgerOnly {
		return a.core.Tick(d)
	}
	ledger := a.core.Ledger
	var asks [1 + mostTenants]int64
	if !w.idle {
		asks[a.favoured%uint64(len(asks))] = w.configured / int64(len(w.agents)) * int64(a.appetite)
	}
	ledger.Plan(asks[:]...)
	room := ledger.Limit(consensus.Whole)
	for fund := 1; fund <= mostTenants; fund++ {
		a.store.held[fund] = min(ledger.Limit(fund), room)
		room -= a.store.held[fund]
	}
	a.store.held[consensus.Whole] = room
	d.filled()
	if state := ledger.Unsaved(); state != nil {
		if err := d.Save(state); err != nil {
			return err
		}
		ledger.Saved()
	}
	for link := range ledger.Links() {
		if m, send := ledger.Message(link); send {
			d.Send(link, control.Message{Ledger: m})
		}
	}
	return nil
}
