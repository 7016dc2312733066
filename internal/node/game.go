package node

import (
	"math"

	"github.com/ndncache/ndncache/consensus"
	"github.com/ndncache/ndncache/gradient"
)

// The price level is the logarithm of the price over the mean cost that enters
// for each byte of credit.
var (
	startLevel = math.Log(0.1)
	minLevel   = math.Log(1e-4)
	maxLevel   = math.Log(10)
)

// spare is the share of the credit that the price leaves unwanted, so that there
// is always some to move.
const spare = 0.01

// game is the default rule: a price that integrates the budget's error.
type game struct {
	node      *Node
	level     float64
	turnovers float64 // how many times the budget's worth of bytes has entered
}

func (g *game) step(mean *consensus.Vector) gradient.Step {
	credit := max(mean[meanCredit], 1)
	excess := min(max(mean[meanWant]/credit-(1-spare), -1), 1)
	turnover := max(mean[meanBytes], 0) / credit
	g.turnovers += min(turnover, 100)
	evidence := min(3+g.turnovers/5, 20)
	g.level = min(max(g.level+min(0.05, turnover/evidence)*excess, minLevel), maxLevel)
	return gradient.Step{Price: max(mean[meanCost], 0) / credit * math.Exp(g.level+2*excess), Evidence: evidence}
}

func (g *game) settle(outcome gradient.Outcome, _ *consensus.Vector) float64 { return outcome.Ask }

func (g *game) weight(link int) float64 { return g.node.Ledger.Weight(link) }

// exchange draws the level towards the neighbours'. A node that has played no
// round takes that of a neighbour that has, so a restart does not upset the price.
func (g *game) exchange() {
	pull := 0.0
	for link, p := range g.node.peers {
		if !p.live || p.signal.Sent == 0 {
			continue
		}
		level := min(max(p.signal.Value, minLevel), maxLevel)
		if g.turnovers == 0 {
			g.level = level
		}
		pull += g.weight(link) / 2 * (level - g.level)
	}
	g.level += pull
}

func (g *game) signal(int) Signal { return Signal{Value: g.level, Sent: g.turnovers} }

func (g *game) forget(int) {}
