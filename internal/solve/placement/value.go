package placement

import (
	"slices"

	"github.com/ndncache/ndncache/internal/solve/packing"
)

// focus makes slotAt describe item i, and returns its slots' costs of migration.
func (m *model) focus(i int32) []float64 {
	if m.focused != i {
		if m.focused >= 0 {
			for _, s := range m.SlotsOf(m.focused) {
				m.slotAt[s.Node] = -1
			}
		}
		for k, s := range m.SlotsOf(i) {
			m.slotAt[s.Node] = int32(k)
		}
		m.focused = i
	}
	return m.migration[m.Items[i].First:m.Items[i].End]
}

// Best locates the item among the slots that would repay their rent alone.
func (m *model) Best(i int32, rents []float64, prove bool) packing.Offer {
	it, l := &m.Items[i], &m.locator
	slots, alone := m.SlotsOf(i), m.alone[it.First:it.End]
	m.kept = m.kept[:0]
	for k, rent := range rents {
		if alone[k] > rent {
			m.kept = append(m.kept, int32(k))
		}
	}
	switch len(m.kept) {
	case 0:
		return packing.Offer{}
	case 1:
		return packing.Offer{Slots: m.kept, Gain: alone[m.kept[0]]}
	}

	l.reset()
	for site, k := range m.kept {
		m.site[slots[k].Node] = int32(site)
		l.costs = append(l.costs, rents[k]+m.migration[it.First+k])
	}
	for _, c := range m.clientsOf(i) {
		for _, source := range c.sources {
			if site := m.site[source.node]; site >= 0 && c.saving(source) > 0 {
				l.options = append(l.options, option{site, c.saving(source)})
			}
		}
		l.endClient()
	}
	bound := l.solve(prove)
	offer := packing.Offer{Slots: m.kept[:0], Gain: l.profit, Slack: max(0, bound-l.profit), Steps: int(it.Work) + l.steps}
	for site, k := range m.kept {
		m.site[slots[k].Node] = -1
		if l.best[site] {
			offer.Slots = append(offer.Slots, k)
			offer.Gain += rents[k]
		}
	}
	return offer
}

func (m *model) Appraise(i int32, held []bool, worth []float64) {
	if !slices.Contains(held, true) {
		copy(worth, m.alone[m.Items[i].First:])
		return
	}
	for k, cost := range m.focus(i) {
		worth[k] = -cost
	}
	for _, c := range m.clientsOf(i) {
		first := m.nextHeld(c.sources, held)
		served := c.sources[first]
		for _, source := range c.sources[:first] {
			if k := m.slotAt[source.node]; k >= 0 {
				worth[k] += c.requests * (served.weight - source.weight)
			}
		}
		if rest := c.sources[first+1:]; len(rest) > 0 {
			worth[m.slotAt[served.node]] += c.requests * (rest[m.nextHeld(rest, held)].weight - served.weight)
		}
	}
}

// nextHeld returns the index of the first source that holds the item in focus,
// or else of the last, which is the origin.
func (m *model) nextHeld(sources []source, held []bool) int {
	for n, source := range sources {
		if k := m.slotAt[source.node]; k >= 0 && held[k] {
			return n
		}
	}
	return len(sources) - 1
}

func (m *model) Gain(i int32, held []bool) float64 {
	total := 0.0
	for k, cost := range m.focus(i) {
		if held[k] {
			total -= cost
		}
	}
	for _, c := range m.clientsOf(i) {
		total += c.saving(c.sources[m.nextHeld(c.sources, held)])
	}
	return total
}

func (m *model) RelaxedGain(i int32, shares []float64) float64 {
	return m.sharedGain(i, shares, func(missing, share float64) float64 { return min(missing, share) })
}

func (m *model) ExpectedGain(i int32, shares []float64) float64 {
	return m.sharedGain(i, shares, func(missing, share float64) float64 { return missing * share })
}

// sharedGain is the gain when each client takes from its sources in turn, and
// gets what serve says of the part that it still misses.
func (m *model) sharedGain(i int32, shares []float64, serve func(missing, share float64) float64) float64 {
	total := 0.0
	for k, cost := range m.focus(i) {
		total -= shares[k] * cost
	}
	for _, c := range m.clientsOf(i) {
		missing := 1.0
		for _, source := range c.sources {
			if k := m.slotAt[source.node]; k >= 0 && shares[k] > 0 {
				served := serve(missing, shares[k])
				total += served * c.saving(source)
				missing -= served
				if missing <= 0 {
					break
				}
			}
		}
	}
	return total
}
