package agent

import (
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/statefile"
)

// driver implements control.Driver with the packet path, the state file and the
// peers' streams. Its methods run under the daemon's lock.
type driver struct{ *daemon }

func (d driver) Lend(plan func(time.Duration, *gradient.Table, control.Store)) {
	d.plane.Control(func(now time.Duration, table *gradient.Table, store *datapath.Controls) (credit []int64) {
		d.store.Controls = store
		plan(now, table, d.store)
		for fund := range d.node.Ledger.Funds() {
			credit = append(credit, d.node.Ledger.Credit(fund))
		}
		return credit
	})
}

func (d driver) Evicted() error { return d.plane.Evicted()(d.patience()) }

func (d driver) patience() time.Duration {
	if d.health.saveErr != nil {
		return briefPatience
	}
	return diskPatience
}

func (d driver) Save(state *consensus.State) error {
	d.established.Store(statefile.Established(state))
	return d.saver.save(state)
}

func (d driver) Send(link int, m control.Message) { d.current.Load().network.Send(d.peers[link], &m) }
