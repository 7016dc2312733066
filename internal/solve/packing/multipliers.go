package packing

import (
	"cmp"
	"slices"
)

// The search for prices stops when the bound is proved within wantedAccuracy of
// the best, or within enoughAccuracy once it has spent modestEffort. Effort is
// counted in visits to slots, and the model's steps. It may give up at maxSweeps
// or maxEffort; its bound is then looser, but still a bound.
const (
	wantedAccuracy = 1e-5
	enoughAccuracy = 1e-3
	modestEffort   = 20_000_000
	maxEffort      = 4_000_000_000
	maxSweeps      = 5000
	sweepsPerCheck = 10
)

// These affect only how fast the prices settle.
const (
	damping      = 0.5 // how far a base price moves towards the price in one sweep
	cheapSweeps  = 2   // sweeps over known layouts after each that looks for new ones
	leastPenalty = 0.1 // times the mean gain of a held byte; it lets a price leave 0
)

// market finds a price for every row by the method of multipliers. A row's
// price is its base price plus a penalty in proportion to its overload. Items
// take turns to shift weight to their best layout at the present prices
// (pairwise Frank-Wolfe steps), and the base prices follow.
type market struct {
	*pricer
	blends    []blend
	stiffness []float64 // the rise in a row's price for each byte added
	pressure  []float64 // base price + stiffness × overload, which may be negative
	prices    []float64 // the positive part of pressure
	change    []float64 // scratch: bytes by row
	changed   []int32   // scratch: the rows with a change, some repeated
}

// priceAll improves r, the solution for the pools alone, until it nearly
// solves the relaxation with every limit.
func (r *Relaxation) priceAll(p *pricer, blends []blend) {
	rows := len(p.Limits)
	m := &market{
		pricer: p, blends: blends,
		stiffness: make([]float64, rows), pressure: make([]float64, rows),
		prices: make([]float64, rows), change: make([]float64, rows),
	}
	var order []int32
	for i, it := range p.Items {
		if it.Peak > 0 {
			order = append(order, int32(i))
		}
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(p.Items[b].Peak, p.Items[a].Peak) })

	base, shares := slices.Clone(r.prices), make([]float64, len(p.Slots))
	loads := p.loads(blends)
	held := 0.0
	for pool, limit := range p.Limits[:p.Pools] {
		held += min(loads[pool], float64(limit))
	}
	typical := r.Value / held
	p.steps = 0
	for sweep := 1; sweep <= maxSweeps && !cancelled(p.done); sweep++ {
		m.reprice(base, loads, leastPenalty*typical)
		m.sweep(order, sweep%sweepsPerCheck == 1)
		loads = p.loads(blends)
		for row := range base {
			base[row] += damping * (m.prices[row] - base[row])
		}
		if sweep%sweepsPerCheck != 0 {
			continue
		}
		bound, slack := p.bound(base)
		if bound < r.Bound {
			r.Bound = bound
			copy(r.prices, base)
		}
		if value := p.share(blends, shares); value > r.Value {
			r.Value, r.Shares, shares = value, shares, r.Shares
		}
		gap, effort := p.gap(r.Value+slack, r.Bound), int64(sweep)*int64(len(p.Slots))+p.steps
		if gap <= wantedAccuracy || gap <= enoughAccuracy && effort >= modestEffort || effort >= maxEffort {
			return
		}
	}
}

// reprice sets the penalties so that twice a row's limit would about double
// what a byte costs there.
func (m *market) reprice(base, loads []float64, least float64) {
	poolPrice := slices.Max(base[:m.Pools])
	for row, limit := range m.Limits {
		scale := least + base[row]
		if row >= int(m.Pools) {
			scale += poolPrice
		}
		m.stiffness[row] = scale / float64(max(limit, 1))
		m.pressure[row] = base[row] + m.stiffness[row]*(loads[row]-float64(limit))
		m.prices[row] = max(0, m.pressure[row])
	}
}

func (m *market) sweep(items []int32, prove bool) {
	for _, i := range items {
		l, _ := m.best(i, m.prices, prove)
		m.shift(i, l)
	}
	for range cheapSweeps {
		for _, i := range items {
			if b := m.blends[i]; len(b) > 1 {
				m.shift(i, b[0].layout)
			}
		}
	}
}

// shift moves weight from item i's least profitable layout to its most
// profitable, counting the offer, for as long as that pays.
func (m *market) shift(i int32, offer layout) {
	b := m.blends[i]
	if !slices.ContainsFunc(b, func(p part) bool { return slices.Equal(p.slots, offer.slots) }) {
		b = append(b, part{layout: offer.clone()})
	}
	if len(b) == 1 {
		return
	}
	from, to, least, most := 0, 0, 0.0, 0.0
	for k, part := range b {
		profit := part.gain - m.rent(i, part.layout, m.prices)
		if k == 0 || profit > most {
			to, most = k, profit
		}
		if k == 0 || profit < least && part.weight > 0 {
			from, least = k, profit
		}
	}
	if most > least {
		size := float64(m.Items[i].Size)
		m.note(b[to].layout, size)
		m.note(b[from].layout, -size)
		step := m.step(most-least, b[from].weight)
		b[from].weight -= step
		b[to].weight += step
	}
	m.blends[i] = slices.DeleteFunc(b, func(p part) bool { return p.weight <= 0 })
}

func (m *market) note(l layout, bytes float64) {
	for _, j := range l.slots {
		for _, row := range m.rows(m.Slots[j]) {
			if m.change[row] == 0 {
				m.changed = append(m.changed, row)
			}
			m.change[row] += bytes
		}
	}
}

// step applies as much of the noted change, up to most, as it takes for the
// prices to cancel the given advantage, and returns that weight.
func (m *market) step(advantage, most float64) float64 {
	slices.Sort(m.changed)
	m.changed = slices.Compact(m.changed)
	curvature := 0.0
	for _, row := range m.changed {
		rise := m.stiffness[row] * m.change[row]
		if m.pressure[row] > 0 || m.pressure[row]+rise*most > 0 {
			curvature += rise * m.change[row]
		}
	}
	step := most
	if curvature*most > advantage {
		step = advantage / curvature
	}
	for _, row := range m.changed {
		m.pressure[row] += step * m.stiffness[row] * m.change[row]
		m.prices[row], m.change[row] = max(0, m.pressure[row]), 0
	}
	m.changed = m.changed[:0]
	return step
}
