package control

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/gradient"
)

// The published constants: μ = C0/4, γ = 2/((1/α + 1/2)·C0) and ε.
const (
	muTimesC0    = 0.25
	gammaTimesC0 = 2 / (1/gradient.Alpha + 0.5)
	epsilon      = 0.1
)

// paperReactive is the published rule's reactive share where none is set. It has no market to find one.
const paperReactive = 0.1

// paper is the published rule, in which the budget is only a penalty on each
// node's error e. It counts in items of the mean size requested. The ledger
// still bounds what is stored, so the budget holds while Σ y passes it.
type paper struct {
	pool  *pool
	items float64   // Σ y
	share float64   // this node's part of M − ε, in items
	sent  []float64 // all error ever passed on each link
}

// excess is e. As a formula over Σ y and the links' totals, it follows a change
// of budget at once and survives lost messages.
func (p *paper) excess() float64 {
	e := p.items - p.share
	for link, sent := range p.sent {
		e += p.pool.signals[link].Sent - sent
	}
	return e
}

func itemSize(mean *consensus.Vector) float64 {
	if mean[meanBytes] <= 0 || mean[meanRule] <= 0 {
		return 0
	}
	return max(math.Round(mean[meanBytes]/mean[meanRule]), 1)
}

func (p *paper) step(mean *consensus.Vector) gradient.Step {
	size, c0 := itemSize(mean), mean[meanCost]*p.founders()
	if size == 0 || c0 <= 0 {
		return gradient.Step{Gamma: math.SmallestNonzeroFloat64} // y waits until C0 is known
	}
	budget := p.pool.size() * (1 - p.pool.reactive())
	p.share = float64(p.pool.node.Ledger.FoundingParts()) / consensus.TotalParts * (budget/size - epsilon)

	own := max(p.excess(), 0)
	p.exchange()
	for link, signal := range p.pool.signals {
		if p.pool.node.peers[link].live {
			p.sent[link] += gammaTimesC0 * muTimesC0 * max(own-max(signal.Value, 0), 0)
		}
	}
	return gradient.Step{Price: muTimesC0 * c0 * own / size, Gamma: gammaTimesC0 / c0}
}

func (p *paper) settle(entering gradient.Entering, outcome gradient.Outcome, mean *consensus.Vector) (want, ask, priced float64) {
	p.pool.smooth(&p.pool.averages.Input[meanRule], entering.Requests, inputBlend)
	size, reactive := itemSize(mean), p.pool.reactive()
	if size == 0 || reactive == 1 {
		return 0, 0, 0
	}
	p.items = outcome.Want / size
	want = math.Floor(p.items+1e-6) * size
	if p.pool.node.settings.Rounding == Soft {
		want = math.Round(p.items) * size
	}
	if p.pool.spreads() {
		return want, want, 0
	}
	return want, want / (1 - reactive), 0
}

func (p *paper) founders() float64 { return float64(max(p.pool.node.founders, 1)) }

func (p *paper) weight(link int) float64 {
	byDegree := p.pool.node.Ledger.Weight(link)
	if p.pool.node.settings.Weights == Constant {
		return min(1/p.founders(), byDegree) // nodes that joined later may have raised a degree
	}
	return byDegree
}

func (p *paper) exchange() {
	for len(p.sent) < len(p.pool.signals) {
		p.sent = append(p.sent, 0)
	}
}

func (p *paper) signal(link int) Signal {
	const largest = 1e30 // within what peers accept, whatever another has sent
	return Signal{Value: min(max(p.excess(), -largest), largest), Sent: min(p.sent[link], largest)}
}

func (p *paper) forget(link int) {
	p.exchange()
	p.sent[link] = 0
}
