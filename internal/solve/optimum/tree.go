package optimum

import "github.com/ndncache/ndncache/internal/solve/packing"

// Best is exact, as requests for one item follow a tree.
func (p *problem) Best(i int32, rents []float64, _ bool) packing.Offer {
	slots := p.slotsOf(i)
	p.findCuts(slots, rents)
	p.chosen = p.chosen[:0]
	perByte := 0.0
	for k := range slots {
		s := &slots[k]
		holder, depth := int32(-1), int32(0)
		if s.up >= 0 {
			holder = p.nearest[s.up]
			if holder >= 0 {
				depth = slots[holder].depth
			}
		}
		if depth < p.cut[k] {
			holder = int32(k)
			p.chosen = append(p.chosen, holder)
		}
		p.nearest[k] = holder
		if holder >= 0 {
			perByte += s.rate * slots[holder].distance
		}
	}
	return packing.Offer{Slots: p.chosen, Gain: perByte}
}

// findCuts is the dynamic program, from the leaves up. A subtree's table gives
// its best profit for each depth at which the nearest copy upstream may be,
// the origin's being 0. Depth-first order lets the tables live on a stack,
// where those of siblings are added up.
func (p *problem) findCuts(slots []slot, rents []float64) {
	// A slot's children leave their sum on the stack; nearest notes that they have.
	summed := p.nearest[:len(slots)]
	clear(summed)
	stack := p.stack[:0]
	for k := len(slots) - 1; k >= 0; k-- {
		s := &slots[k]
		depth := int(s.depth)
		if summed[k] == 0 {
			stack = append(stack, make([]float64, depth+1)...)
		}
		base := len(stack) - depth - 1
		table := stack[base : base+depth]
		holding := stack[base+depth] + s.rate*s.distance - rents[k]
		// The further away the next copy, the less passing requests on is worth.
		cut := depth
		for above := s.up; cut > 0; cut-- {
			passing := table[cut-1]
			if above >= 0 {
				passing += s.rate * slots[above].distance
				above = slots[above].up
			}
			if passing < holding {
				break
			}
			table[cut-1] = passing
		}
		for d := range table[:cut] {
			table[d] = holding
		}
		p.cut[k] = int32(cut)

		stack = stack[:base]
		switch {
		case s.up < 0:
		case summed[s.up] == 0:
			summed[s.up], stack = 1, stack[:base+depth]
		default:
			siblings := stack[base-depth:]
			for d, profit := range table {
				siblings[d] += profit
			}
		}
	}
	p.stack = stack
}

// Appraise gives the requests that reach a slot, times the cost from there to
// the next copy upstream.
func (p *problem) Appraise(i int32, held []bool, worth []float64) {
	slots, saved := p.slotsOf(i), p.saved
	clear(worth)
	for k := len(slots) - 1; k >= 0; k-- {
		worth[k] += slots[k].rate
		if up := slots[k].up; up >= 0 && !held[k] {
			worth[up] += worth[k]
		}
	}
	for k := range slots {
		s := &slots[k]
		saved[k] = 0
		if s.up >= 0 {
			saved[k] = saved[s.up]
		}
		worth[k] *= s.distance - saved[k]
		if held[k] {
			saved[k] = s.distance
		}
	}
}

func (p *problem) Gain(i int32, held []bool) float64 {
	total := 0.0
	for k, s := range p.slotsOf(i) {
		switch {
		case held[k]:
			p.saved[k] = s.distance
		case s.up >= 0:
			p.saved[k] = p.saved[s.up]
		default:
			p.saved[k] = 0
		}
		total += s.rate * p.saved[k]
	}
	return total
}

// RelaxedGain is L, in which the shares along a path add up.
func (p *problem) RelaxedGain(i int32, shares []float64) float64 {
	slots, total := p.slotsOf(i), 0.0
	for k, s := range slots {
		missing := 1.0
		for at := int32(k); at >= 0 && missing > 0; at = slots[at].up {
			served := min(missing, shares[at])
			total += s.rate * served * slots[at].distance
			missing -= served
		}
	}
	return total
}

func (p *problem) ExpectedGain(i int32, shares []float64) float64 {
	total := 0.0
	for k, s := range p.slotsOf(i) {
		p.saved[k] = shares[k] * s.distance
		if s.up >= 0 {
			p.saved[k] += (1 - shares[k]) * p.saved[s.up]
		}
		total += s.rate * p.saved[k]
	}
	return total
}
