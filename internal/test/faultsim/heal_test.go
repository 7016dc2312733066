package faultsim

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
)

const (
	patience   = 3000                      // steps allowed for each stage of healing
	quietSteps = 3 * consensus.SilentTicks // with no save, for a network to count as settled
)

// heal ends the faults, and checks that the cluster comes right. Messages that
// are already delayed still arrive.
func (w *world) heal() {
	w.loss, w.repeat, w.straggle, w.healAt, w.rolling = 0, 0, 0, 0, nil
	for _, a := range w.agents {
		a.crash, a.restartAt, a.pausedTill, a.failsTill, a.pace, a.draining = noCrash, 0, 0, 0, max(a.pace, 0.5), false
		a.cutTill = 0
		if a.running() {
			a.core.Ledger.SetDraining(false)
		}
	}
	w.idle = false
	w.until(w.recovered)

	w.idle = true
	saves, since := w.saves, w.now
	w.until(func() error {
		if w.saves != saves {
			saves, since = w.saves, w.now
		}
		if w.now-since < quietSteps {
			return errors.New("an idle network keeps saving state")
		}
		return errors.Join(w.recovered(), w.accounted())
	})
	if w.leased && !w.reckless {
		w.killForGood()
	}

	for _, a := range w.agents {
		if a.gone && w.err == nil && w.settled(a) {
			w.comeBack(a)
		}
	}
}

func (w *world) until(done func() error) {
	for deadline := w.now + patience; w.err == nil; {
		w.operate()
		w.step()
		err := done()
		if err == nil {
			return
		}
		if w.now >= deadline {
			w.fail(err)
		}
	}
}

func (w *world) recovered() error {
	members := w.those((*agent).member)
	for _, a := range members {
		l := a.core.Ledger
		switch {
		case l.Phase() != consensus.Active || l.Barred():
			return fmt.Errorf("%s is not active", a.name)
		case !l.Leased():
			return fmt.Errorf("%s has no lease", a.name)
		case l.Confirmed().Compare(members[0].core.Ledger.Confirmed()) != 0:
			return fmt.Errorf("%s and %s disagree on the budget", a.name, members[0].name)
		case len(l.Unsettled()) > 0 || len(l.Roster()) != len(members):
			return fmt.Errorf("%s has the roster %v", a.name, l.Roster())
		}
	}
	return nil
}

func (w *world) accounted() error {
	members := w.those((*agent).member)
	for fund := range 2 + mostTenants {
		var parts int64
		for _, a := range members {
			if a.core.Ledger.Parts(fund) < 0 && !w.reckless {
				return fmt.Errorf("%s is in debt in fund %d", a.name, fund)
			}
			parts += a.core.Ledger.Parts(fund)
		}
		if parts != consensus.TotalParts {
			return fmt.Errorf("the parts of fund %d add up to %d, not %d", fund, parts, consensus.TotalParts)
		}
	}
	// Full stores show that the check of the budget had something to catch. Each
	// node rounds each fund down, to a byte and to a few parts.
	if budget := members[0].core.Ledger.Confirmed().Bytes; w.settings.Rule == control.Game && w.stored() < budget-int64(len(members))*(1+mostTenants+budget>>36) {
		return fmt.Errorf("only %d bytes of %d are stored", w.stored(), budget)
	}
	return nil
}

// comeBack starts a retired node with the state that it had, next to a member.
// It must be told before it holds anything, and must not disturb the rest. Other retired
// nodes are stopped first: two that hear each other before any member may use their old credit.
func (w *world) comeBack(a *agent) {
	for _, other := range w.agents {
		if other != a && other.gone && other.core != nil {
			w.stop(other)
		}
	}
	if !slices.ContainsFunc(a.neighbours, (*agent).member) {
		connect(a, w.those((*agent).member)[0])
	}
	if a.core == nil {
		w.start(a)
	}
	w.jitter = min(w.jitter, 4)
	w.until(func() error {
		if a.store.Bytes() > 0 {
			w.fail(fmt.Errorf("%s is retired and holds content", a.name))
		}
		if !a.core.Ledger.Barred() {
			return fmt.Errorf("%s is not told that it is retired", a.name)
		}
		return errors.Join(w.recovered(), w.accounted())
	})
	w.count("retired node comes back")
}
