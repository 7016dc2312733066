package faultsim

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/core/consensus"
)

// stepTime is a step's length on a true clock.
const stepTime = 100 * time.Millisecond

var errForged = errors.New("a node has taken a forged record")

// drawLeases gives the clocks their rates, most of them at the limits of the drift.
func (w *world) drawLeases() {
	w.signed = true
	w.jitter = pick(w.rng, 1, 1, 2, 4) // with longer delays, a term would outlast the faults
	w.reclaimAfter = pick(w.rng, w.someTerm(), w.someTerm(), w.someTerm(), 0)
	for _, a := range w.agents {
		a.rate = 1 + consensus.MaxDrift*pick(w.rng, -1, 1, 2*w.rng.Float64()-1)
		a.epoch = time.Hour + time.Duration(w.rng.Int64N(int64(time.Hour)))
	}
}

// someTerm is long enough for news to cross the network once it is sound.
func (w *world) someTerm() time.Duration {
	return time.Duration(pick(w.rng, 60, 90, 150)+w.jitter*20) * stepTime
}

// reads is the machine's clock at a step.
func (a *agent) reads(step int) time.Duration {
	return a.epoch + time.Duration(a.rate*float64(step)*float64(stepTime))
}

// lapsed reports whether the store's lease has run out since the agent last ran. What
// a dead or frozen agent has left is then outside the budget, as it is never served.
func (a *agent) lapsed(step int) bool { return a.tickedAt != step && a.reads(step) >= a.expiry }

func (w *world) noteLives(at *agent, state *consensus.State) {
	for _, turn := range state.Records.Turns {
		if life := state.Records.Life(turn.Name); life > w.lives[turn.Name] {
			w.lives[turn.Name] = life
			w.log("%s ends a life of %s", at.name, turn.Name)
			if turn.Name == at.name {
				w.count("node rejoined")
			} else {
				w.count("life ended")
			}
		}
	}
}

// outlived reports whether an agent's saved credit is that of a life that has ended.
func (w *world) outlived(a *agent) bool {
	own := consensus.Records{Turns: a.disk.Account.Turns}
	return own.Life(a.name) < w.lives[a.name]
}

// absence is a length of time in steps, from well within a term to several.
func (w *world) absence() int { return 1 + w.rng.IntN(int(3*w.someTerm()/stepTime)) }

func (w *world) isolate(a *agent) {
	a.cutTill = w.now + w.absence()
	w.log("%s is cut off until %d", a.name, a.cutTill)
}

func (w *world) outage(a *agent) {
	w.stop(a)
	a.restartAt = w.now + w.absence()
}

func (w *world) freeze(a *agent) { a.pausedTill = w.now + w.absence() }

func (w *world) changeTerm(a *agent) {
	after := pick(w.rng, 0, w.someTerm(), w.someTerm())
	if w.order(a, consensus.KindReclaim, "", consensus.TermValue(after)) {
		w.log("%s sets the term to %v", a.name, after)
		w.count("term changed")
	}
}

// proof stands in for a signature, which only the operator's code here makes.
func proof(order consensus.Order) string {
	return strconv.FormatUint(xxhash.Sum64(order.Statement()), 36)
}

func genuine(order consensus.Order, _ *consensus.Records) bool {
	return order.Seal.Proof == proof(order)
}

func (w *world) verifier() consensus.Verifier {
	if w.bug == trustSeals {
		return nil
	}
	return genuine
}

func (w *world) order(at *agent, kind consensus.Kind, subject, value string) bool {
	order := new(at.core.Ledger.Records()).NextOrder(kind, subject, value)
	order.Seal.Proof = proof(order)
	return at.core.Ledger.Submit(nil, []consensus.Order{order}) == nil
}

// submit changes the budget at a node, under a signature where the cluster takes one.
func (w *world) submit(at *agent, change func(consensus.Budget) (consensus.Budget, error)) error {
	if !w.signed {
		return at.core.Ledger.Amend(change)
	}
	next, err := change(at.core.Ledger.Records().Budget)
	if err != nil {
		return err
	}
	next.Seal.Proof = proof(next.Order())
	return at.core.Ledger.Submit(&next, nil)
}

// forgedVersion is beyond any that the operator reaches.
const forgedVersion = 1 << 30

// forge has a member put false records into a message that it has sent.
func (w *world) forge(a *agent) {
	for i := range w.inFlight[w.now+1] {
		p := &w.inFlight[w.now+1][i]
		if p.from != a || p.sender != a.core {
			continue
		}
		records := a.core.Ledger.Records()
		if p.message.Ledger.Records != nil {
			records = *p.message.Ledger.Records
		}
		switch w.rng.IntN(3) {
		case 0: // under the seal of the true one, if that has any
			records.Budget.Version, records.Budget.Bytes = forgedVersion, 2*records.Budget.Bytes
		case 1:
			records.Retired = []consensus.Retirement{{Name: pick(w.rng, w.those((*agent).member)...).name, Heir: a.name}}
		case 2:
			records.Orders = append(slices.Clone(records.Orders), consensus.Order{Kind: consensus.KindSignatures, Version: forgedVersion, Value: consensus.Off})
		}
		p.message.Ledger.Records = &records
		w.count("forgery")
	}
}

func (w *world) checkSeals(a *agent) {
	if !w.signed {
		return
	}
	records := a.core.Ledger.Records()
	living := func(r consensus.Retirement) bool { return !w.byName[r.Name].gone }
	if records.Budget.Version >= forgedVersion || !a.core.Ledger.RequiresSignatures() || slices.ContainsFunc(records.Retired, living) {
		w.fail(fmt.Errorf("%w: %s", errForged, a.name))
	}
}

// killForGood stops a node of a healed cluster and retires nobody. Where the others
// have a quorum, all credit must come to them. The node then returns.
func (w *world) killForGood() {
	members := w.those((*agent).member)
	if w.err != nil || w.rng.IntN(6) > 0 || new(members[0].core.Ledger.Records()).Term().After == 0 || len(members[0].core.Ledger.Voters()) < 3 {
		return
	}
	dead := pick(w.rng, members...)
	w.mendAround(dead)
	w.stop(dead)
	dead.restartAt = w.now + 2*patience
	w.until(func() error {
		var parts int64
		for _, a := range members {
			if a != dead && a.core.Ledger.Leased() {
				parts += a.core.Ledger.Parts(consensus.Whole)
			}
		}
		if parts != consensus.TotalParts || !dead.lapsed(w.now) {
			return fmt.Errorf("without %s, the others have %d parts", dead.name, parts)
		}
		return nil
	})
	w.count("dead node's credit reclaimed")
	w.start(dead)
	w.until(func() error { return errors.Join(w.recovered(), w.accounted()) })
}
