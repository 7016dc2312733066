package control

import (
	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
)

// crowdedTicks is how long a node counts as crowded after it was last full, so that
// credit which comes and goes does not keep changing what its neighbours hold.
const crowdedTicks = 10 * TicksPerRound

// reachOut tells the table what the store has room for, and whether the node's capacity binds.
func (n *Node) reachOut(limits []contentstore.Limit, table *gradient.Table, store Store) {
	unused, typical := n.settings.Capacity, 1.0
	for i, limit := range limits {
		unused -= limit.Total
		typical = max(typical, table.Outcome(i).Typical)
		free, lowest := store.Room(i)
		table.SetRoom(i, gradient.Room{Free: free, Lowest: lowest})
	}
	n.crowded = max(n.crowded-1, 0)
	if float64(unused) < typical {
		n.crowded = crowdedTicks
	}
	table.SetReach(gradient.Reach{On: true, Crowded: n.crowded > 0})
}
