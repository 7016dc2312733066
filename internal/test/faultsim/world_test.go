package faultsim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

var errOvershoot = errors.New("stored bytes pass the budget or a lease")

// mostTenants is how many there are at a time.
const mostTenants = 3

// options say what kind of schedule to run.
type options struct {
	bug bug
	// reckless lets any number of nodes lose their state together. The budget is
	// then not promised, but the cluster must still heal.
	reckless bool
	// leased schedules have reclaiming, at the start or later, and signed records.
	leased     bool
	ledgerOnly bool // see advance
	trace      func(format string, args ...any)
}

type packet struct {
	from, to *agent
	sender   *control.Node
	message  control.Message
}

// world is one schedule. Its time is a count of steps, which no node can see.
type world struct {
	options
	rng          *rand.Rand
	now          int
	settings     control.Settings
	configured   int64            // the budget in every configuration file
	tenants      []tenancy.Tenant // likewise
	reclaimAfter time.Duration    // likewise
	signed       bool             // likewise
	leases       int              // ever begun
	founders     []string
	agents       []*agent
	byName       map[string]*agent

	loss, repeat, straggle float64 // chances for each message
	bootAlone              float64 // the chance that a node starts before its network does
	jitter                 int     // the usual delay is up to this many steps
	oneWay                 bool    // the partition lets messages through towards side 0
	healAt                 int
	inFlight               map[int][]packet // by the step at which they arrive
	rolling                []*agent         // still to be restarted in turn
	idle                   bool             // no requests come

	inForce     []consensus.Budget // issued, and not yet superseded at every node
	budget      int64              // the largest of them
	lives       map[string]uint64  // the latest that any node has saved
	saves       int
	counts      map[string]int
	err         error
	overclaimed bool
}

// newWorld draws a connected graph of founders, and late joiners that attach to it.
func newWorld(seed uint64, o options) *world {
	rng := rand.New(rand.NewPCG(seed, 0))
	w := &world{
		options: o, rng: rng, settings: control.Defaults(), configured: 1<<20 + rng.Int64N(1<<(20+rng.IntN(30))),
		byName: map[string]*agent{}, inFlight: map[int][]packet{}, counts: map[string]int{}, lives: map[string]uint64{},
		loss: pick(rng, 0, 0.02, 0.1, 0.4), repeat: pick(rng, 0, 0.05, 0.3), straggle: pick(rng, 0, 0.01, 0.05),
		jitter: pick(rng, 1, 2, 4, 12), bootAlone: pick(rng, 0, 0.2, 0.7),
	}
	w.settings.Round, w.settings.Rule = 3*time.Second, control.Game
	if rng.IntN(10) == 0 { // seldom, since it leaves credit unused
		w.settings.Rule = control.Paper
	} else if seed%2 == 0 {
		w.settings.Reach = control.MaxReach
	}
	for range pick(rng, 0, 0, 1, mostTenants) {
		w.tenants = append(w.tenants, w.newTenant(w.configured/pick[int64](rng, mostTenants, 8, 1000)))
	}
	w.issue(consensus.Budget{Bytes: w.configured, Tenants: w.tenants})

	founders, joiners, density := 2+rng.IntN(7), pick(rng, 0, 0, 1, 2, 3), pick(rng, 0, 0.15, 0.5)
	for i, letter := range rng.Perm(founders + joiners) {
		a := &agent{name: string(rune('a' + letter)), founder: i < founders, pace: pick(rng, 1, 1, 1, 0.9, 0.5, 0.2)}
		w.wipeStore(a)
		for j, parent := 0, rng.IntN(max(i, 1)); j < i; j++ {
			if j == parent || rng.Float64() < density {
				connect(a, w.agents[j])
			}
		}
		if a.founder {
			w.founders, a.restartAt = append(w.founders, a.name), pick(rng, 0, 0, 0, w.spell())
		} else {
			a.restartAt = rng.IntN(faultSteps)
		}
		w.agents, w.byName[a.name] = append(w.agents, a), a
	}
	configured := pick(rng, 0, 0.5, 1) // the share of nodes that list their neighbours
	for i, a := range w.agents {
		if rng.Float64() < configured {
			for _, peer := range a.neighbours {
				if peer.founder || slices.Index(w.agents, peer) < i {
					a.witnesses = append(a.witnesses, peer.name)
				}
			}
		}
	}
	if o.leased {
		w.drawLeases()
	}
	return w
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func connect(a, b *agent) {
	a.neighbours, b.neighbours = append(a.neighbours, b), append(b.neighbours, a)
}

// spell is a length of time in steps, from one to many times consensus.SilentTicks.
func (w *world) spell() int { return 1 + w.rng.IntN(pick(w.rng, 3, 10, 50, 150)) }

func (w *world) log(format string, args ...any) {
	if w.trace != nil {
		w.trace("%5d "+format, append([]any{w.now}, args...)...)
	}
}

func (w *world) count(event string) {
	w.counts[event]++
	w.log("%s", event)
}

func (w *world) fail(err error) {
	if w.err == nil {
		w.err = fmt.Errorf("step %d: %w\n%s", w.now, err, w)
	}
}

func (w *world) String() (text string) {
	for _, a := range w.agents {
		text += fmt.Sprintf("  %s founder=%t gone=%t witnesses=%v stored=%d", a.name, a.founder, a.gone, a.witnesses, a.store.Bytes())
		if a.core != nil {
			l := a.core.Ledger
			var shares []float64
			for fund := range l.Funds() {
				shares = append(shares, float64(l.Parts(fund))/consensus.TotalParts)
			}
			text += fmt.Sprintf(" leased=%t term=%v turns=%v", l.Leased(), new(l.Records()).Term(), l.Records().Turns)
			text += fmt.Sprintf(" %v shares=%.4f budget=%v partners=%v awaited=%v unsettled=%v",
				l.Phase(), shares, l.Records().Budget, l.Partners(), l.Awaited(), l.Unsettled())
		}
		text += "\n"
	}
	return text
}

func (w *world) cut(from, to *agent) bool {
	return w.now < max(from.cutTill, to.cutTill) || w.now < w.healAt && from.side != to.side && (!w.oneWay || to.side != 0)
}

func (w *world) send(from *agent, link int, m control.Message) {
	if link >= len(from.links) || from.links[link] == nil || w.cut(from, from.links[link]) {
		return
	}
	for again := w.rng.Float64() >= w.loss; again; again = w.rng.Float64() < w.repeat {
		delay := 1 + w.rng.IntN(w.jitter)
		if w.rng.Float64() < w.straggle {
			delay += w.spell() + w.spell()
		}
		w.inFlight[w.now+delay] = append(w.inFlight[w.now+delay], packet{from, from.links[link], from.core, m.Clone()})
	}
}

func (w *world) deliver(p *packet) (err error) {
	link := p.to.link(p.from)
	if !w.ledgerOnly {
		return p.to.core.Receive(link, &p.message)
	}
	_, err = p.to.core.Ledger.Receive(link, &p.message.Ledger)
	return err
}

// step delivers the messages that are due, and lets each node tick at its own pace.
func (w *world) step() {
	w.now++
	due := w.inFlight[w.now]
	delete(w.inFlight, w.now)
	for i := range due {
		p := &due[i]
		if p.to.core == nil {
			continue
		}
		if p.sender != p.from.core {
			w.counts["message from an earlier run"]++
		}
		if err := w.deliver(p); err != nil {
			w.fail(fmt.Errorf("%s refuses a message from %s: %w", p.to.name, p.from.name, err))
		}
	}
	first := w.rng.IntN(len(w.agents))
	for i := range w.agents {
		a := w.agents[(first+i)%len(w.agents)]
		if a.core == nil && !a.gone && w.now >= a.restartAt {
			if !a.started && !a.founder {
				w.count("late joiner")
			}
			w.start(a)
		}
		if a.core != nil && w.now >= a.pausedTill && w.rng.Float64() < a.pace {
			w.tick(a)
		}
	}
	w.expireBudgets()
	w.checkBudget()
	w.counts["step"]++
}

func (w *world) issue(budget consensus.Budget) {
	w.inForce, w.budget = append(w.inForce, budget), max(w.budget, budget.Bytes)
}

// expireBudgets drops for good each budget that every node has confirmed a later one than.
func (w *world) expireBudgets() {
	if len(w.inForce) == 1 {
		return
	}
	w.inForce = slices.DeleteFunc(w.inForce, func(b consensus.Budget) bool {
		return !slices.ContainsFunc(w.agents, func(a *agent) bool { return a.started && !a.gone && a.confirmed.Compare(b) <= 0 })
	})
	w.budget = 0
	for _, b := range w.inForce {
		w.budget = max(w.budget, b.Bytes)
	}
}

func (w *world) stored() (bytes int64) {
	for _, a := range w.agents {
		if !a.lapsed(w.now) {
			bytes += a.store.Bytes()
		}
	}
	return bytes
}

func (w *world) checkBudget() {
	if stored := w.stored(); stored > w.budget && !w.reckless {
		w.fail(fmt.Errorf("%w: %d > %d", errOvershoot, stored, w.budget))
	}
	w.checkLeases()
}

// newTenant has a name and a prefix that no other has had.
func (w *world) newTenant(lease int64) tenancy.Tenant {
	w.leases++
	name := fmt.Sprintf("%04d", w.leases)
	return tenancy.Tenant{Name: name, Prefix: "\x08\x04" + name, Lease: lease, Reactive: pick(w.rng, tenancy.ByTraffic, 0, 0.4)}
}

// checkLeases holds each tenant to the largest lease that some node may still obey.
func (w *world) checkLeases() {
	for _, b := range w.inForce {
		for place, t := range b.Tenants {
			var stored, lease int64
			for _, a := range w.agents {
				if place < len(a.store.tenants) && a.store.tenants[place].Name == t.Name && !a.lapsed(w.now) {
					stored += a.store.held[1+place]
				}
			}
			for _, other := range w.inForce {
				if other.Tenant(1+place).Name == t.Name {
					lease = max(lease, other.Size(1+place))
				}
			}
			if stored > lease && !w.reckless && t.Name != "" {
				w.fail(fmt.Errorf("%w: tenant %s has %d > %d", errOvershoot, t.Name, stored, lease))
			} else if stored > lease-lease/100 {
				w.counts["check of a lease that is over 99% full"]++
			}
		}
	}
}

// checkCredit is sharper than checkBudget, which a node that happens to be
// waiting can mask: the saved states that would be trusted never claim too much.
func (w *world) checkCredit() {
	trusted := w.those(func(a *agent) bool { return !a.gone && a.disk != nil && !a.disk.Unsure && a.sealed && !w.outlived(a) })
	for fund := range 2 + mostTenants { // the last has never been in use
		w.checkFund(fund, trusted)
	}
}

func (w *world) checkFund(fund int, trusted []*agent) {
	var claimed int64
	for _, a := range trusted {
		parts := a.disk.Account.Base[min(fund, len(a.disk.Account.Base)-1)]
		for _, link := range a.disk.Links {
			if fund < len(link.Totals) {
				parts += int64(link.Totals[fund].Received - link.Totals[fund].Granted)
			}
		}
		claimed += max(parts, 0)
	}
	switch {
	case claimed <= consensus.TotalParts || w.reckless:
	case w.bug != noBug: // go on, to see whether it shows in bytes too
		w.overclaimed = true
	default:
		w.fail(fmt.Errorf("the saved states claim %d parts of %d in fund %d", claimed, consensus.TotalParts, fund))
	}
}

// those lists the agents that pass a test.
func (w *world) those(keep func(*agent) bool) []*agent {
	return slices.DeleteFunc(slices.Clone(w.agents), func(a *agent) bool { return !keep(a) })
}

func (a *agent) running() bool { return a.core != nil && !a.gone }
func (a *agent) member() bool  { return !a.gone }
