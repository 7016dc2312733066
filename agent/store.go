package agent

import (
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/config"
)

// openStore returns a frozen store.
func openStore(c config.Store) (store *contentstore.Store, err error) {
	store = contentstore.New()
	if c.Dir != "" {
		if store, err = contentstore.Open(c.Dir, int64(c.Memory)); err != nil {
			return nil, err
		}
	}
	store.Freeze(true)
	return store, nil
}

// waitingStore lets what a disk tier held before a restart wait out the ledger's
// recovery, during which the node's limit is zero. The files were within the
// node's credit, which it kept while it was down. They are neither served nor
// added to, and shrink with that credit, until the limits take over. With
// reclaiming they also wait for a lease, and go if none comes in time.
type waitingStore struct {
	*datapath.Controls
	plane     *datapath.Plane
	ledger    *consensus.Ledger
	room      *room
	wasActive bool // the limits follow a tick after the ledger is active, once that is saved
	thawed    bool
}

// SetLimits implements node.Store.
func (w *waitingStore) SetLimits(limits []contentstore.Limit) {
	if w.wasActive || w.ledger.Barred() || w.ledger.Overdue() {
		w.Controls.SetLimits(limits)
		if !w.thawed {
			w.Freeze(false)
			w.thawed = true
		}
		return
	}
	w.wasActive = w.ledger.Phase() == consensus.Active && w.ledger.Leased()
	credit := func(fund int) int64 {
		return consensus.Worth(w.ledger.Parts(fund), w.ledger.Records().Budget.Size(fund))
	}
	room := min(credit(consensus.Whole), w.room.bytes.Load())
	for pool := len(limits) - 1; pool >= 0; pool-- { // the shared pool last, as it has what the leases leave
		limits[pool] = contentstore.Limit{Total: min(credit(pool), w.plane.Usage(pool).Bytes, room)}
		room -= limits[pool].Total
	}
	for pool := range limits { // what is not yet indexed may belong to any pool
		more := min(credit(pool)-limits[pool].Total, room)
		limits[pool].Total += more
		room -= more
	}
	w.Controls.SetLimits(limits)
}
