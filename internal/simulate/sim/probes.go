package sim

import (
	"math"
	"time"

	"github.com/ndncache/ndncache/internal/core/gradient"
)

// flushDelay is the longest that probes and replies wait for a packet to ride on.
const flushDelay = 2 * time.Millisecond

// batch is the probes and replies in one packet.
type batch struct {
	agents  *agents
	to      *port
	probes  []gradient.Probe
	replies []gradient.Reply
}

// cross sends what waits for a port, ahead of any packet that it rides on.
func (a *agents) cross(p *port) {
	table := a.at[p.node].table
	if table == nil || !table.Queued(p.number) {
		return
	}
	var b *batch
	if last := len(a.spare) - 1; last >= 0 {
		b, a.spare = a.spare[last], a.spare[:last]
	} else {
		b = &batch{agents: a}
	}
	b.to = p.peer
	b.probes, b.replies = table.Drain(p.number, math.MaxInt, b.probes[:0], b.replies[:0])
	if p.delay > 0 {
		a.after(p.delay, b)
	} else {
		b.arrive(a.network)
	}
}

func (b *batch) arrive(n *network) {
	a, v := b.agents, b.to.node
	if table := a.at[v].table; table != nil {
		for _, p := range b.probes {
			if !a.lost() {
				p.Stored = a.at[v].store.of(p.Key).Holds(p.Key)
				tree := n.router.To(n.s.Items[n.packets.item(p.Key)].Origin)
				table.Probe(b.to.number, p, a.probeRoute(v, tree, p.Key, b.to))
			}
		}
		for _, r := range b.replies {
			if !a.lost() {
				table.Reply(b.to.number, r)
			}
		}
		a.wake(v)
	}
	a.spare = append(a.spare, b)
}

// wake sees that whatever v has queued is sent within flushDelay.
func (a *agents) wake(v int) {
	if a.at[v].waiting {
		return
	}
	if len(a.waiting) == 0 {
		a.after(min(flushDelay, a.options.Round/50), (*flush)(a))
	}
	a.at[v].waiting, a.waiting = true, append(a.waiting, v)
}

// flush sends the probes and replies that have found no packet to ride on.
type flush agents

func (f *flush) arrive(*network) {
	a := (*agents)(f)
	due := a.waiting
	a.waiting, a.flushed = a.flushed[:0], due
	for _, v := range due {
		a.at[v].waiting = false
		for _, p := range a.portsOf[v] {
			a.cross(p)
		}
	}
}
