package control

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
)

const (
	// quietTicks leaves a slow or late message well within consensus.SilentTicks.
	quietTicks = 8
	// A thrifty node stays silent for up to thriftyTicks, if a message may then still be lateBy.
	thriftyTicks = 20
	lateBy       = time.Second
	// offerEvery is how many messages of an idle, thrifty node repeat its offers once.
	offerEvery = 16
	// fullTraffic is the bytes a second that a link takes for a message each way in every tick
	// of a 1 s round. Where less enters the mean node, messages slow down in proportion.
	fullTraffic = 4200
	// pressingParts is a move of credit that does not wait for little traffic.
	pressingParts = consensus.TotalParts / 16
)

// pace is the most ticks between a node's messages to a peer.
type pace struct {
	routine int // while it has only averages and small moves of credit to tell
	quiet   int // while it has nothing to tell
	offers  int // between those with offers, while these stay the same
}

func (n *Node) pace() pace {
	if !n.settings.Thrifty {
		return pace{routine: 1, quiet: quietTicks}
	}
	lateTicks := int(lateBy * TicksPerRound / n.settings.Round)
	quiet := min(max(consensus.SilentTicks-lateTicks, quietTicks), thriftyTicks)
	entering := 1.0 // bytes a round, never zero
	for i, p := range n.pools {
		// A node's own burst counts before it is part of any mean, as the others wait to hear of it.
		entering += max(n.means[i][meanBytes], p.averages.Input[meanRecent]/TicksPerRound, 0)
	}
	routine := min(fullTraffic*n.settings.Round.Seconds()/entering, float64(quiet))
	return pace{routine: int(routine), quiet: quiet, offers: offerEvery * quiet}
}

// mayWait reports whether a live peer can do without this tick's message.
func (p pace) mayWait(to *peer, m *consensus.Message, steady bool) bool {
	if steady && m.Repeats(&to.said) {
		return to.unsaid < p.quiet
	}
	apart := *m // from its funds
	apart.Funds = to.said.Funds
	return to.unsaid < p.routine && !m.Draining && apart.Repeats(&to.said) && slices.EqualFunc(m.Funds, to.said.Funds, near)
}

func near(a, b consensus.Position) bool {
	moved := a.Granted - b.Granted + a.Received - b.Received
	return moved < pressingParts && max(a.Surplus-b.Surplus, b.Surplus-a.Surplus) < pressingParts
}
