package faultsim

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// bug is a mistake planted in the driver, to show that the checks can fail.
type bug string

const (
	noBug            bug = ""
	sendBeforeSave   bug = "sends before persisting"
	grantBeforeEvict bug = "grants before evicting"
	trustBackup      bug = "trusts a restored backup"
	lendRoom         bug = "lets a tenant use the shared pool's room"
	stoppedClock     bug = "stops its clock while it is cut off"
	trustSeals       bug = "checks no signature"
)

// crashPoint is where in its next tick an agent dies.
type crashPoint string

const (
	noCrash      crashPoint = ""
	beforeSave   crashPoint = "crash before save"
	beforeSeal   crashPoint = "crash between commit and seal"
	afterSave    crashPoint = "crash after save"
	betweenSends crashPoint = "crash between sends"
)

// agent is a machine: its configuration, its disk, and the process if it runs.
type agent struct {
	name       string
	founder    bool
	witnesses  []string
	neighbours []*agent
	side       int // of the present partition
	cutTill    int // step until which no message reaches or leaves it

	disk    *consensus.State
	sealed  bool
	backups []*consensus.State
	store   greedyStore // on disk, so it outlasts a crash

	core     *control.Node // nil while the process is down
	table    *gradient.Table
	links    []*agent // by the ledger's numbers
	clock    time.Duration
	rate     float64 // of the lease's clock
	epoch    time.Duration
	expiry   time.Duration // of the lease under which the store was last filled
	tickedAt int           // step
	pace     float64       // the chance of a tick in each step
	favoured uint64        // the first of the items now asked for here
	appetite int           // how many those are

	started    bool
	gone       bool // for good: the operator retires it
	forgetful  bool // its state was lost or put back, or it is gone, and the cluster has not got over that
	draining   bool
	crash      crashPoint
	restartAt  int // step
	pausedTill int // step
	failsTill  int // step until which saves fail
	confirmed  consensus.Budget
}

// greedyStore takes every byte that it is allowed.
type greedyStore struct {
	held    [consensus.MaxFunds]int64 // by pool
	tenants []tenancy.Tenant          // as of the last tick
	lazy    bool                      // it evicts a tick late, after the grant has gone out
	last    [consensus.MaxFunds]int64 // the limits of the tick before
}

func (s *greedyStore) SetLimits(limits []contentstore.Limit) {
	before := s.last
	clear(s.last[:])
	for pool, limit := range limits {
		s.last[pool] = limit.Total
	}
	s.held = s.last
	if s.lazy {
		for pool := range s.held {
			s.held[pool] = max(s.held[pool], before[pool])
		}
	}
}

func (*greedyStore) Room(int) (free int64, lowest float32) { return 0, 0 }

func (s *greedyStore) Held(pool int) int64 { return s.held[pool] }

func (*greedyStore) SetTenants([]tenancy.Tenant) {}

func (*greedyStore) SetRank(uint64, float32) {}

func (s *greedyStore) Bytes() (bytes int64) {
	for _, held := range s.held[:1+mostTenants] {
		bytes += held
	}
	return bytes
}

func (w *world) wipeStore(a *agent) { a.store = greedyStore{lazy: w.bug == grantBeforeEvict} }

func (w *world) start(a *agent) {
	var state *consensus.State
	if a.disk != nil {
		state = new(*a.disk)
		state.Unsure = state.Unsure || !a.sealed
	}
	a.core = control.New(w.settings, consensus.Config{
		Name: a.name, Founders: w.founders, Witnesses: a.witnesses, Budget: w.configured, Tenants: w.tenants, Boot: w.rng.Uint64() | 1,
		ReclaimAfter: w.reclaimAfter, SignedChanges: w.signed, Verify: w.verifier(),
	}, state)
	a.table = gradient.NewTable(gradient.Limits{Items: 64, Probes: 64})
	a.started, a.draining, a.crash, a.links = true, false, noCrash, nil
	a.clock = time.Duration(w.rng.Int64N(int64(time.Hour)))
	a.confirmed = a.core.Ledger.Records().Budget
	if w.now < faultSteps && w.rng.Float64() < w.bootAlone {
		a.cutTill = w.now + w.rng.IntN(3*consensus.SilentTicks)
	}
	w.log("%s starts, cut off until %d", a.name, a.cutTill)
}

func (w *world) stop(a *agent) {
	a.core, a.restartAt = nil, w.now+w.spell()
	w.log("%s stops until %d", a.name, a.restartAt)
}

// link opens a stream to peer if there is none, and returns its number.
func (a *agent) link(peer *agent) int {
	number := a.core.Ledger.Peer(peer.name)
	for len(a.links) <= number {
		a.links = append(a.links, nil)
	}
	a.links[number] = peer
	return number
}

// tick runs the core's own Tick, as the daemon does.
func (w *world) tick(a *agent) {
	for _, peer := range a.neighbours {
		if peer.started && !slices.Contains(a.links, peer) {
			a.link(peer)
		}
	}
	if a.core.Ledger.Links() > len(a.links) || slices.Contains(a.links, nil) {
		for _, name := range a.core.Ledger.Partners() {
			a.link(w.byName[name])
		}
	}
	if !w.idle {
		w.request(a)
	}
	if w.bug == stoppedClock && w.now < max(w.healAt, a.cutTill) {
		a.epoch -= time.Duration(w.now-a.tickedAt) * stepTime
	}
	a.clock += w.settings.Round / 3
	a.core.Ledger.Advance(a.reads(w.now))
	d := &driver{world: w, agent: a}
	if err := w.advance(a, d); err != nil {
		return
	}
	if d.late != nil && d.write(d.late) != nil {
		return
	}
	a.confirmed = a.core.Ledger.Confirmed()
	w.checkSeals(a)
	// Most crashes wait for a tick with something to lose.
	if a.crash != noCrash && (d.saved || w.rng.IntN(8) == 0) {
		w.count(string(a.crash))
		w.stop(a)
		return
	}
	a.forgetful = a.forgetful && (a.gone || a.core.Ledger.Phase() != consensus.Active)
}

func (w *world) save(a *agent, state *consensus.State) {
	w.saves++
	if a.disk != nil && granted(state) > granted(a.disk) {
		w.counts["grant"]++
	}
	a.disk = state
	w.noteLives(a, state)
	w.checkCredit()
	if len(a.backups) < 8 && w.rng.IntN(30) == 0 {
		a.backups = append(a.backups, state)
	}
}

func granted(state *consensus.State) (sum uint64) {
	for _, link := range state.Links {
		for _, totals := range link.Totals {
			sum += totals.Granted
		}
	}
	return sum
}

// request keeps the node's ask changing, from nothing to several shares of the budget.
func (w *world) request(a *agent) {
	if w.rng.IntN(25) == 0 {
		a.favoured, a.appetite = uint64(w.rng.IntN(4)), max(w.rng.IntN(6)-2, 0)
	}
	for i := uint64(0); i < uint64(a.appetite) && !w.ledgerOnly; i++ {
		key := a.favoured + i
		item := gradient.Item{Key: key, Pool: uint8(key) % uint8(1+len(a.store.tenants))}
		size := w.configured / int64(len(w.agents)) * int64(key+2) / 5
		referred := w.settings.Reach > 0 && key%2 == 1 // its demand is a neighbour's
		for range 3 {
			if referred {
				a.table.Referred(&gradient.Referral{Item: item, Size: size, Packets: 1, Saving: 1}, &a.store)
			} else {
				a.table.Request(item, gradient.Route{Link: gradient.PathEnd, Cost: 1}, true)
			}
		}
		a.table.Saw(&gradient.Sighting{Item: item, Bytes: size, Cost: 1, Sideways: referred, Asked: referred}, &a.store)
	}
	a.table.Announcements(func(gradient.Announcement) bool { return true })
}
