package control

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

const (
	// inputBlend is the weight of a round in the running means of traffic.
	inputBlend = 0.05
	// creditBlend is the same for a node's credit.
	creditBlend = 0.1
	// A pool is idle once a round's traffic is under idleShare of the usual, or under idleBytes.
	idleShare = 0.01
	idleBytes = 1e-3
)

// The quantities in a consensus.Vector.
const (
	meanWant     = iota // bytes
	meanCredit          // as a share of the pool, smoothed
	meanCost            // entering, smoothed
	meanBytes           // entering, smoothed
	meanRule            // game: the weight in sharing unclaimed room. paper: requests entering, smoothed
	meanRecent          // bytes that entered in the last round
	meanAsk             // bytes
	meanCapacity        // as a share of the budget, at most 1; only where the reactive share is spread
)

// rule turns the averages into the terms of each round.
type rule interface {
	// step gives the terms of the coming round, but for Blend and Capacity.
	step(mean *consensus.Vector) gradient.Step
	// settle takes the round's outcome. It gives the bytes to hold by rank, the credit
	// to ask for, and the want that the price should answer to, all apart from pins.
	settle(entering gradient.Entering, outcome gradient.Outcome, mean *consensus.Vector) (want, ask, priced float64)
	// weight is that of a link in the averages.
	weight(link int) float64
	// exchange runs once a tick, before the signals are taken.
	exchange()
	signal(link int) Signal
	forget(link int)
}

// pool is the game for one tenant's lease, or for the part of the budget that is
// not leased. Each has its own averages and its own price.
type pool struct {
	node     *Node
	fund     int
	tenant   tenancy.Tenant
	averages consensus.Averages
	signals  []Signal         // the last from each link
	mean     consensus.Vector // as the round began
	total    int64            // the pool's bytes in the whole cluster
	pinned   int64
	held     int64 // bytes, as of its last traffic
	play
}

// play is what a pool forgets when it passes to another tenant.
type play struct {
	rule   rule
	rounds int
	// In bytes, as rule.settle gives them.
	want, ask, priced float64
	spread            float64 // this node's part of a reactive share that goes by capacity
	price             float64 // smoothed
	// reserve is the share of the pool that a restarted node had; see reserved.
	reserve float64
	yields  int // idle rounds in a row in which the cluster has asked for too much
}

func newPool(n *Node, fund int) *pool {
	p := &pool{node: n, fund: fund}
	p.restart()
	return p
}

// restart keeps the links' flows, which the two ends could not forget at one time.
func (p *pool) restart() {
	p.play = play{rule: &game{pool: p, level: startLevel}}
	if p.node.settings.Rule == Paper {
		p.rule = &paper{pool: p}
	}
	p.averages.Input = consensus.Vector{meanCredit: p.share()}
}

func (p *pool) open() bool { return p.fund == tenancy.Shared || p.tenant.Prefix != "" }

// bytes is this pool's part of an amount that the ledger gives for each fund.
func (p *pool) bytes(of func(fund int) int64) int64 {
	bytes := of(p.fund)
	if p.fund == tenancy.Shared {
		for fund := 1; fund < len(p.node.pools); fund++ {
			bytes = max(bytes-of(fund), 0)
		}
	}
	return bytes
}

func (p *pool) size() float64 { return float64(p.total) }

func (p *pool) share() float64 {
	return float64(max(p.node.Ledger.Parts(p.fund), 0)) / consensus.TotalParts
}

// credit is the mean of the nodes' credit, in bytes.
func (p *pool) credit() float64 { return max(min(p.mean[meanCredit], 1)*p.size(), 1) }

// spreads reports whether the reactive share goes to the nodes by their capacities.
func (p *pool) spreads() bool { return p.tenant.Prefix != "" && p.tenant.Reactive != tenancy.ByTraffic }

// reactive is the share of the pool that claims may not take.
func (p *pool) reactive() float64 {
	switch settings := &p.node.settings; {
	case p.spreads():
		return p.tenant.Reactive
	case settings.Reactive != Automatic:
		return settings.Reactive
	case settings.Rule == Paper:
		return paperReactive
	}
	return 0
}

// market reports whether bids and claims compete for all of the pool.
func (p *pool) market() bool {
	return p.node.settings.Rule == Game && p.node.settings.Reactive == Automatic && !p.spreads()
}

// ranked is the bytes to hold by rank.
func (p *pool) ranked() int64 { return p.pinned + int64(p.want) }

// wanted is the bytes that are worth holding at the price.
func (p *pool) wanted() int64 {
	if g, playing := p.rule.(*game); playing {
		return max(p.ranked(), p.pinned+int64(min(g.bids.whole(g.bids.room), p.size())))
	}
	return p.ranked()
}

// unclaimable is the part of the node's capacity that this pool keeps from all claims.
// A reactive share that is not spread takes none, so a small node can hold a whole item.
func (p *pool) unclaimable() float64 { return float64(p.pinned) + p.spread }

// begin starts a round, and gives its terms.
func (p *pool) begin(entering gradient.Entering, active bool) gradient.Step {
	if !p.open() {
		return gradient.Step{Idle: true}
	}
	// The means from before this round's inputs are the ones that have evened out.
	p.mean = p.averages.Mean()
	input := &p.averages.Input
	input[meanRecent] = entering.Bytes
	// Moving credit leaves its mean alone, but would shake the estimates of it.
	input[meanCredit] += creditBlend * (p.share() - input[meanCredit])
	p.spreadReactive()
	if !active && p.mean[meanRecent] <= idleShare*max(p.mean[meanBytes], 0)+idleBytes {
		p.yield()
		return gradient.Step{Idle: true} // time stands still, so that rent does not empty the stores
	}

	p.rounds++
	p.yields = 0
	p.smooth(&input[meanCost], entering.Cost, inputBlend)
	p.smooth(&input[meanBytes], entering.Bytes, inputBlend)
	step := p.rule.step(&p.mean)
	step.Market, step.Size = p.market(), p.size()
	step.Blend = p.blend(inputBlend)
	step.Capacity = max(min(float64(p.node.settings.Capacity)-p.spread, p.size()*(1-p.reactive()))-float64(p.pinned), 0)
	return step
}

func (p *pool) end(entering gradient.Entering, step *gradient.Step, outcome gradient.Outcome) {
	p.smooth(&p.price, step.Price, inputBlend)
	p.want, p.ask, p.priced = p.rule.settle(entering, outcome, &p.mean)
	p.want = min(p.want, step.Capacity, 1<<61)
}

// report sets the inputs that pins and reserves also move.
func (p *pool) report() {
	if p.open() {
		p.averages.Input[meanWant] = max(p.priced+float64(p.pinned), p.reserved()*(1-p.reactive()))
		p.averages.Input[meanAsk] = float64(p.asked())
	}
}

// spreadReactive follows the mean capacity, but not its every wobble, which would
// keep credit moving.
func (p *pool) spreadReactive() {
	var spread, capacity float64
	if p.spreads() {
		capacity = min(float64(p.node.settings.Capacity)/float64(max(p.node.Ledger.Records().Budget.Bytes, 1)), 1)
		if mean := p.mean[meanCapacity]; mean > 0 {
			spread = (1 - 2*spare) * p.reactive() * min(p.credit()*capacity/mean, p.size())
		}
	}
	p.averages.Input[meanCapacity] = capacity
	if math.Abs(spread-p.spread) > spare*spread {
		p.spread = spread
	}
}

// fastestYield is the least share of its ask that a node keeps in a round of yielding.
const fastestYield = 0.7

// yield makes room in an idle pool, where no price does, for a plan or a new lease.
func (p *pool) yield() {
	if over := p.mean[meanAsk] / p.credit(); over > 1 && p.rounds > 0 || over > 1+spare {
		kept := min(max((1-spare)/over, fastestYield), 1-spare)
		p.ask, p.reserve = math.Floor(p.ask*kept), p.reserve*kept
		p.yields++
		p.want, p.priced = min(p.want, p.ask), min(p.priced, p.ask)
	}
}

// asked is the credit that the node would keep.
func (p *pool) asked() int64 {
	ask := max(p.ask+p.spread+float64(p.pinned), p.reserved(), p.kept())
	return min(max(int64(min(math.Ceil(ask), 1<<62)), p.pinned), p.total)
}

// reserved is the credit that a restarted node keeps although it wants nothing
// yet. Its y was lost, but its demand was not, and a disk tier is still full. The
// reserve fades as the node measures again.
func (p *pool) reserved() float64 {
	const relearnRounds = 60
	return p.reserve * p.size() * max(1-float64(p.rounds)/relearnRounds, 0)
}

// kept is what a node in a new market keeps of its content, up to an equal share, as
// a stock store would. It fades as the forecasts come to rest on evidence.
func (p *pool) kept() float64 {
	const (
		noviceRounds  = 20 // in full, and as many to fade
		patientYields = 3  // in which all else that is asked for gives way first
	)
	if !p.market() {
		return 0
	}
	equal := float64(p.node.Ledger.FoundingParts()) / consensus.TotalParts * p.size()
	fading := min(max(2-float64(p.rounds)/noviceRounds, 0), 1)
	yielding := math.Pow(fastestYield, float64(max(p.yields-patientYields, 0)))
	return min(float64(p.held), equal) * fading * yielding
}

// blend is the weight of this round in a running mean, which starts as a plain one.
func (p *pool) blend(least float64) float64 { return max(least, 1/float64(p.rounds)) }

func (p *pool) smooth(mean *float64, sample, least float64) {
	*mean += p.blend(least) * (sample - *mean)
}
