package control

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/gradient"
)

// The price level is the logarithm of the price over the mean cost that enters
// for each byte of credit.
var (
	startLevel = math.Log(0.1)
	minLevel   = math.Log(1e-4)
	maxLevel   = math.Log(10)
)

const (
	// spare is the share of the credit that the price leaves unwanted, so that
	// there is always some to move.
	spare = 0.01
	// followsTraffic is the part of the unclaimed room that goes where traffic is. The
	// rest spreads evenly, and is at hand when a node's want grows.
	followsTraffic = 0.9
	// maxPull is the most room that a node gets for its traffic, as a multiple of the mean.
	maxPull = 20
	// fewItems is the mean credit, in items, at which the price answers to the error
	// halfway between its least and its most.
	fewItems = 5
	// leastGain is how strongly the price answers to the error at once, in e-folds for each
	// unit. It doubles where a node has many items, and the error is steady.
	leastGain = 2
	// shortItems is what a node that lacks credit adds to its want, to raise the price.
	shortItems = 2
	// extraBlend is the weight of a round in the unclaimed room that a node asks for.
	extraBlend = 0.1
)

// The evidence, in requests, that takes an item's y from 0 to 1. It grows with the traffic
// seen, so that thin traffic is learned quickly and heavy traffic precisely.
const (
	firstEvidence, mostEvidence = 3, 20
	turnoversPerEvidence        = 5
	mostTurnovers               = 100 // that one round counts as
)

// The pace of the price level, in e-folds a round for each unit of error, is
// settledPace + earlyPace ÷ (earlyRounds + the rounds played).
const (
	settledPace = 0.1
	earlyPace   = 5
	earlyRounds = 10
)

// game is the default rule: a price that integrates the budget's error.
type game struct {
	pool      *pool
	level     float64
	turnovers float64 // how many times the budget's worth of bytes has entered

	passing, passingCost float64 // as in gradient.Outcome, smoothed
	offset               float64 // what it reports as its want, less Want, smoothed
	typical              float64 // as in gradient.Outcome
	extra                float64 // bytes asked for beyond the want
	bids                 bids
}

func (g *game) step(mean *consensus.Vector) gradient.Step {
	credit := max(g.pool.credit()*(1-g.pool.reactive()), 1)
	excess := min(max(mean[meanWant]/credit-(1-spare), -1), 1)
	turnover := max(mean[meanBytes], 0) / credit
	g.turnovers += min(turnover, mostTurnovers)
	evidence := min(firstEvidence+g.turnovers/turnoversPerEvidence, mostEvidence)
	// The level moves fast at first, while it may be far out, but never faster
	// than traffic can answer. Bids answer at once.
	pace := min(settledPace+earlyPace/float64(earlyRounds+g.pool.rounds), max(turnover/evidence, bidPace*g.bids.share))
	g.level = min(max(g.level+pace*excess, minLevel), maxLevel)
	// Where a node's share is a few items, each that comes or goes shakes the error.
	gain := leastGain + leastGain*credit/(credit+fewItems*g.typical)
	return gradient.Step{
		Price: max(mean[meanCost], 0) / credit * math.Exp(g.level+gain*excess), Evidence: evidence,
		Turnover: min(1/turnover, float64(g.pool.rounds)),
	}
}

// settle asks for the want and a part of the room that no node wants. An
// unclaimed item is worth holding where it is likely to be asked for again, and
// the chance of that grows with the traffic. So a node's weight is the cost of
// its unclaimed traffic times the bytes of it.
func (g *game) settle(_ gradient.Entering, outcome gradient.Outcome, mean *consensus.Vector) (want, ask, priced float64) {
	const slow = 0.02 // room that moves loses what it holds
	claims, asked := outcome.Ask, outcome.Ask
	heard := g.pool.rounds > 1 && mean[meanCost] > 0 // before that the means have not evened out
	if g.pool.market() && heard {
		asked = g.bids.settle(g.pool, &outcome, mean[meanWant]/g.pool.credit())
	}
	// The price answers to what is asked for, but without the jumps of rounding.
	// A node that is short by even a byte loses a whole item, so it pushes the
	// price up until there is enough spare credit to reach it.
	offset := outcome.Ask - outcome.Want
	g.typical = outcome.Typical
	if g.pool.bytes(g.pool.node.Ledger.Limit) < g.pool.ranked() {
		offset += shortItems * outcome.Typical
	}
	g.pool.smooth(&g.offset, offset, inputBlend)

	weight, most := &g.pool.averages.Input[meanRule], math.Inf(1)
	if mean[meanRule] > 0 && heard {
		open := 1 - spare
		if g.pool.spreads() {
			open -= g.pool.reactive()
		}
		unclaimed := followsTraffic * max(open*g.pool.credit()-max(mean[meanWant], 0), 0)
		fair := unclaimed * min(*weight/mean[meanRule], maxPull)
		useful := max(2*outcome.Known-outcome.Ask, 0)
		g.extra += extraBlend * (min(fair, useful) - g.extra)
		if unclaimed > 0 { // a node that is full leaves its part to the others
			most = mean[meanRule] * max(float64(g.pool.node.settings.Capacity-g.pool.pinned)-outcome.Ask, 0) / unclaimed
		}
	}
	g.pool.smooth(&g.passing, outcome.Passing, slow)
	g.pool.smooth(&g.passingCost, outcome.PassingCost, slow)
	*weight = min(g.passing*g.passingCost, most)
	if g.extra >= outcome.Typical/2 { // less would hold nothing here, and may complete an item elsewhere
		asked += g.extra
	}
	return claims, asked, outcome.Want + g.offset
}

func (g *game) weight(link int) float64 { return g.pool.node.Ledger.Weight(link) }

// exchange draws the level towards the neighbours'. A node that has played no
// round takes that of a neighbour that has, so a restart does not upset the price.
func (g *game) exchange() {
	pull := 0.0
	for link, signal := range g.pool.signals {
		if signal.Sent == 0 {
			continue
		}
		level := min(max(signal.Value, minLevel), maxLevel)
		if g.turnovers == 0 {
			g.level = level
		}
		pull += g.weight(link) / 2 * (level - g.level)
	}
	g.level += pull
}

func (g *game) signal(int) Signal { return Signal{Value: g.level, Sent: g.turnovers} }

func (g *game) forget(int) {}
