package control

import (
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/gradient"
)

// Driver carries out a node's effects. The daemon, the simulator and the fault
// simulator each have one, and Tick alone decides the order in which they happen.
type Driver interface {
	// Lend calls plan once, with the time as a monotonic offset. Nothing else may
	// use the table until plan returns.
	Lend(plan func(now time.Duration, table *gradient.Table, store Store))
	// Evicted returns once all that the store has evicted is gone from its disk too.
	Evicted() error
	// Save makes the state durable.
	Save(state *consensus.State) error
	// Send passes a message to the peer on a link, or loses it. The message is
	// valid until the next Tick.
	Send(link int, m Message)
}

// Tick advances the node, and is called about TicksPerRound times a round. It
// keeps the order on which the budget rests: evict, save, and only then send the
// grants. After an error nothing has been sent, and the next Tick tries again.
func (n *Node) Tick(d Driver) error {
	d.Lend(n.plan)
	if state := n.Ledger.Unsaved(); state != nil {
		if err := d.Evicted(); err != nil {
			return err
		}
		if err := d.Save(state); err != nil {
			return err
		}
		n.Ledger.Saved()
	}
	n.send(d)
	return nil
}
