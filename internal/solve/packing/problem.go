// Package packing chooses copies of items for nodes, within the limits of pools
// and nodes, so as to gain the most, and proves a bound that no choice can beat.
//
// A Model says what one item's copies gain. Items compete only for room, so once
// a byte of each limit has a price they decouple, and any prices give a bound.
// The package finds good prices, rounds the fractional solution that comes with
// them, and improves on that by local search.
//
// Everything is deterministic: effort is counted in steps, never read from a
// clock. Once its context is cancelled, a function soon returns a result that
// must not be used.
package packing

import (
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Model values the copies of one item at a time, for each byte of its size.
// Every slice is indexed like the item's own slots. Adding a copy must never
// raise what another would add. A Model may keep scratch space.
type Model interface {
	// Best finds the slots with the most gain less rent. A rent may be +Inf.
	// Unless prove is set, it may stop early with a larger Slack.
	Best(item int32, rents []float64, prove bool) Offer
	// Appraise sets what each slot's copy adds, or would add, to the others held.
	Appraise(item int32, held []bool, worth []float64)
	Gain(item int32, held []bool) float64
	// RelaxedGain is the gain when slots hold shares of the item, which add up.
	RelaxedGain(item int32, shares []float64) float64
	// ExpectedGain is the mean gain if each slot held the item independently,
	// with its share as the probability.
	ExpectedGain(item int32, shares []float64) float64
}

// Offer is a choice of slots for one item.
type Offer struct {
	Slots []int32 // ascending; the caller may change them, until the model's next call
	Gain  float64
	Slack float64 // the most by which another choice's gain less rent can be higher
	Steps int     // the effort spent, beyond a visit to each slot
}

// Slot is a place for one copy.
type Slot struct{ Node, Item int32 }

// Item owns a run of slots, with at most one for a node.
type Item struct {
	First, End int32
	Pool       int32
	Work       int32 // the steps of one Appraise
	Size       int64
	Peak       float64 // the most that one copy gains for each byte: no higher price is worth paying
}

// Problem is read-only once built, but for its Model's scratch space.
type Problem struct {
	Model Model
	Items []Item
	Slots []Slot
	Pools int32
	// Limits are the bytes of each row. A row is a group of slots whose copies
	// share a limit, and so a price. The pools' rows come first, then the nodes'.
	Limits []int64
	// Cost, if set, is what gains are taken from. Accuracy is then judged as a
	// share of the cost that remains, not of the gain.
	Cost float64

	wholeOnly bool // whether a copy is barred from a limit that it would pass alone
}

// exact is the relative difference that is put down to floating-point rounding.
const exact = 1e-10

// gap is how far a gain is from a bound, as a share.
func (p *Problem) gap(gain, bound float64) float64 {
	switch {
	case bound-gain <= exact*bound:
		return 0
	case p.Cost > 0:
		return (bound - gain) / max(p.Cost-gain, bound-gain)
	}
	return 1 - gain/bound
}

func (p *Problem) nodeRow(s Slot) int32 { return p.Pools + s.Node }

// rows names the limits that a copy in s counts against.
func (p *Problem) rows(s Slot) [2]int32 { return [...]int32{p.Items[s.Item].Pool, p.nodeRow(s)} }

// Usable reports whether s may hold any of its item.
func (p *Problem) Usable(s Slot) bool {
	it, least := &p.Items[s.Item], int64(1)
	if p.wholeOnly {
		least = it.Size
	}
	return min(p.Limits[it.Pool], p.Limits[p.nodeRow(s)]) >= least
}

// SlotsOf returns an item's slots.
func (p *Problem) SlotsOf(i int32) []Slot { return p.Slots[p.Items[i].First:p.Items[i].End] }

func (p *Problem) sizeAt(j int32) int64 { return p.Items[p.Slots[j].Item].Size }

// Tightened returns a problem with the same whole solutions as p but fewer
// fractional ones, and whether it differs from p. It bars an item from a limit
// that is smaller, and rounds limits down to the common divisor of the sizes.
func (p *Problem) Tightened() (tight *Problem, differs bool) {
	t := *p
	t.wholeOnly, t.Limits = true, slices.Clone(p.Limits)
	divisors := make([]int64, len(p.Limits))
	for _, s := range p.Slots {
		if !t.Usable(s) {
			differs = differs || p.Usable(s)
			continue
		}
		for _, row := range p.rows(s) {
			if divisors[row] != 1 {
				divisors[row] = gcd(p.Items[s.Item].Size, divisors[row])
			}
		}
	}
	for row, limit := range p.Limits {
		if divisors[row] > 0 && limit != scenario.Unlimited {
			t.Limits[row] -= limit % divisors[row]
		}
	}
	return &t, differs || !slices.Equal(t.Limits, p.Limits)
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// RelaxedGain is the gain when each slot holds a share of its item.
func (p *Problem) RelaxedGain(shares []float64) float64 {
	total := 0.0
	for i, it := range p.Items {
		if own := shares[it.First:it.End]; slices.ContainsFunc(own, func(share float64) bool { return share > 0 }) {
			total += p.Model.RelaxedGain(int32(i), own) * float64(it.Size)
		}
	}
	return total
}

// price is what a byte costs in s, given a price for each row.
func (p *Problem) price(s Slot, prices []float64) float64 {
	return prices[p.Items[s.Item].Pool] + prices[p.nodeRow(s)]
}

// layout is a choice of slots for one item.
type layout struct {
	slots []int32 // ascending indexes into Problem.Slots
	gain  float64
}

func (l layout) clone() layout { return layout{slices.Clone(l.slots), l.gain} }

// rent is what a layout of item i costs at the given prices.
func (p *Problem) rent(i int32, l layout, prices []float64) float64 {
	total := 0.0
	for _, j := range l.slots {
		total += p.price(p.Slots[j], prices)
	}
	return total * float64(p.Items[i].Size)
}

// pricer asks the model for items' best layouts, and counts the effort.
type pricer struct {
	*Problem
	done  <-chan struct{}
	rents []float64
	steps int64
}

func cancelled(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// best returns the layout of item i with the most gain less rent, and the most
// that it may be short of that. Its slots are only valid until the next call.
func (p *pricer) best(i int32, prices []float64, prove bool) (l layout, slack float64) {
	it := &p.Items[i]
	if it.Peak <= prices[it.Pool] || cancelled(p.done) {
		return layout{}, 0
	}
	p.rents = p.rents[:0]
	for _, s := range p.SlotsOf(i) {
		rent := math.Inf(1)
		if p.Usable(s) {
			rent = p.price(s, prices)
		}
		p.rents = append(p.rents, rent)
	}
	offer := p.Model.Best(i, p.rents, prove)
	p.steps += int64(offer.Steps)
	for k := range offer.Slots {
		offer.Slots[k] += it.First
	}
	return layout{offer.Slots, offer.Gain * float64(it.Size)}, offer.Slack * float64(it.Size)
}

// bound is the Lagrangian dual: what the limits would fetch at these prices,
// plus each item's best profit. No solution gains more, whatever the prices,
// as long as none is negative. It also returns how much of that is slack.
func (p *pricer) bound(prices []float64) (bound, slack float64) {
	for row, price := range prices {
		bound += price * float64(p.Limits[row])
	}
	for i := range int32(len(p.Items)) {
		l, short := p.best(i, prices, true)
		bound += l.gain - p.rent(i, l, prices)
		slack += short
	}
	return bound + slack, slack
}
