package agent

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/host"
	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/statefile"
	"github.com/ndncache/ndncache/internal/format/config"
)

// reviewEvery is how often the agent decides which peers to keep streams with.
const reviewEvery = 500 * time.Millisecond

// resume builds the control core on the state that was found on disk.
func (d *daemon) resume(c *config.Agent) {
	if d.file.Notice != "" {
		d.log.Warn(d.file.Notice)
	}
	ledger := consensus.Config{
		Name: c.Name, Founders: c.Founders, Budget: int64(c.Budget), Tenants: c.Leases, ReclaimAfter: c.ReclaimAfter,
		Boot: rand.Uint64()>>1 | 1, Verify: d.verify, SignedChanges: c.Security.SignedChanges,
	}
	for _, neighbour := range c.Neighbours {
		if slices.Contains(c.Founders, neighbour.Name) { // one that joins later must not hold up the start
			ledger.Witnesses = append(ledger.Witnesses, neighbour.Name)
		}
	}
	d.node = control.New(d.settings, ledger, d.file.Loaded)
	d.established.Store(statefile.Established(d.file.Loaded))
	d.turns = d.node.Ledger.Records().Turns
	if after := new(d.node.Ledger.Records()).Term().After; c.ReclaimAfter > 0 && after != c.ReclaimAfter {
		d.log.Warn("the cluster's reclaim_after is not the configured one, which counts only at its first start; `ndncache reclaim` changes it", "after", after)
	}
	if budget := d.node.Ledger.Records().Budget.Bytes; budget != int64(c.Budget) {
		d.log.Warn("the cluster's budget is not the configured one, which counts only at its first start; `ndncache budget set` changes it",
			"budget", units.FormatSize(budget), "configured", units.FormatSize(int64(c.Budget)))
	}
	if leases := d.node.Ledger.Records().Budget.Tenants; len(c.Leases) > 0 && !slices.Equal(leases, c.Leases) {
		d.log.Warn("the cluster's tenants are not the configured ones, which count only at its first start; `ndncache tenant` changes them")
	}
}

func (d *daemon) control(ctx context.Context, reloads <-chan os.Signal, reload func() error) error {
	ticks, reviews := time.NewTicker(d.settings.Round/control.TicksPerRound), time.NewTicker(reviewEvery)
	defer ticks.Stop()
	defer reviews.Stop()
	d.review()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-reloads:
			if err := reload(); err != nil {
				return err
			}
			d.review()
		case <-reviews.C:
			d.review()
			d.logFaults()
			if founders := d.current.Load().network.OthersFounders(); founders != nil && !d.Established() && d.health.mistyped == nil {
				return statefile.OtherFounders(founders)
			}
		case <-ticks.C:
			if err := d.tick(); err != nil {
				return err
			}
			d.obey()
		}
	}
}

// tick advances the control core, and logs what that changed.
func (d *daemon) tick() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	ledger := d.node.Ledger
	phase, budget := ledger.Phase(), ledger.Confirmed()
	d.node.SetPinned(d.pins.Summarise(ledger.Records().Budget.Tenants).Need)
	d.followRoom()
	ledger.Advance(host.Uptime())
	err := d.node.Tick(driver{d})
	if err != nil && d.health.saveErr == nil {
		d.log.Error("no credit moves until the state can be saved", "error", err)
	}
	d.health.saveErr = err
	if ledger.Barred() {
		return ErrRetired
	}

	if ledger.Confirmed().Compare(budget) != 0 {
		d.confirmedAt = time.Now()
		d.log.Info("budget in force", "budget", units.FormatSize(ledger.Confirmed().Bytes), "version", ledger.Confirmed().Version,
			"operator", pki.Signer(ledger.Confirmed().Seal).Name)
	}
	d.logLapses()
	if phase != consensus.Active && ledger.Phase() == consensus.Active {
		d.log.Info("took up its credit", "credit", units.FormatSize(ledger.Credit(consensus.Whole)))
	}
	return nil
}

// followRoom keeps the node within what its host has room for. A configured capacity
// bounds only what it asks for, as it does in the simulator.
func (d *daemon) followRoom() {
	capacity := d.room.bytes.Load()
	d.node.SetCapacity(capacity)
	d.plane.SetCapacity(capacity)
	if capacity == d.room.configured {
		capacity = consensus.Unbounded
	}
	d.node.Ledger.SetRoom(capacity)
}

// logLapses tells of each node whose lease has lapsed, or that has come back.
func (d *daemon) logLapses() {
	records := d.node.Ledger.Records()
	before := consensus.Records{Turns: d.turns}
	for _, turn := range records.Turns {
		switch {
		case records.IsAway(turn.Name) && !before.IsAway(turn.Name):
			d.log.Warn("a node's lease has lapsed, and its credit is reclaimed", "peer", turn.Name)
		case !records.IsAway(turn.Name) && (before.IsAway(turn.Name) || before.Life(turn.Name) != records.Life(turn.Name)):
			d.log.Info("a node has joined with no credit", "peer", turn.Name)
		}
	}
	d.turns = records.Turns
}

// Established implements peering.Handler.
func (d *daemon) Established() bool { return d.established.Load() }

// review asks for streams to the node's neighbours and its ledger's partners.
func (d *daemon) review() {
	var wanted []string
	s := d.current.Load()
	for _, neighbour := range s.config.Neighbours {
		wanted = append(wanted, neighbour.Name)
	}
	for _, link := range s.attached.Load().State().Links {
		wanted = append(wanted, link.Neighbour)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	records := d.node.Ledger.Records()
	wanted = slices.DeleteFunc(append(wanted, d.node.Ledger.Partners()...), records.IsRetired)
	for _, name := range wanted {
		d.peers[d.node.Ledger.Peer(name)] = name
	}
	s.network.Want(wanted)
	d.history.advance(time.Now(), d.plane)
}

// Receive implements peering.Handler.
func (d *daemon) Receive(peer string, m *control.Message) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.node.Ledger.Links() >= consensus.MaxMembers {
		return errors.New("this node has too many peers")
	}
	link := d.node.Ledger.Peer(peer)
	d.peers[link] = peer
	return d.node.Receive(link, m)
}

// AcceptLink implements peering.Handler.
func (d *daemon) AcceptLink(peer string, steering bool) (func(sock.Stream) error, error) {
	d.mu.Lock()
	records := d.node.Ledger.Records()
	d.mu.Unlock()
	if records.IsRetired(peer) {
		return nil, errors.New("it has been retired")
	}
	if steering {
		return func(conn sock.Stream) error { return d.plane.ServeHolding(peer, conn) }, nil
	}
	return d.current.Load().attached.Load().AcceptLink(peer)
}
