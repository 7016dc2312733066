package agent

import (
	"github.com/ndncache/ndncache/internal/config"
	"github.com/ndncache/ndncache/internal/consensus"
	"github.com/ndncache/ndncache/internal/contentstore"
)

func openStore(c config.Store) (*contentstore.Store, error) {
	if c.Dir == "" {
		return contentstore.New(), nil
	}
	return contentstore.Open(c.Dir, int64(c.Memory))
}

// waitingStore lets what a disk tier held before a restart wait out the ledger's
// recovery, during which the node's limit is zero. The files were within the
// node's credit, which it kept while it was down. They are neither served nor
// added to, and shrink with that credit, until the limit takes over.
type waitingStore struct {
	*contentstore.Store
	ledger    *consensus.Ledger
	capacity  int64
	wasActive bool // the limit follows a tick after the ledger is active, once that is saved
}

// SetLimit implements node.Store.
func (w *waitingStore) SetLimit(total, ranked int64) {
	waiting := !w.wasActive && !w.ledger.Barred()
	if waiting {
		w.wasActive = w.ledger.Phase() == consensus.Active
		share := min(float64(w.ledger.Parts())/consensus.TotalParts, 1)
		total = min(int64(share*float64(w.ledger.Records().Budget.Bytes)), w.capacity, w.Bytes())
		ranked = 0
	}
	w.Freeze(waiting)
	w.Store.SetLimit(total, ranked)
}
