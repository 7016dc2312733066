package optimum

import (
	"math"
	"slices"
)

// layout is a choice of slots for one item.
type layout struct {
	slots []int32 // ascending indexes into problem.slots
	gain  float64
}

// pricer finds one item's best layout at given prices. It holds scratch space,
// so each goroutine needs its own.
type pricer struct {
	*problem
	stack   []float64
	cut     []int32 // a slot holds a copy if the nearest one upstream is at a depth under this
	nearest []int32
	chosen  []int32
}

func newPricer(p *problem) *pricer {
	return &pricer{problem: p, cut: make([]int32, p.widest), nearest: make([]int32, p.widest)}
}

// price is what a byte costs in s, given a price for each row.
func (p *problem) price(s *slot, prices []float64) float64 {
	total := 0.0
	for _, row := range p.rows(s) {
		total += prices[row]
	}
	return total
}

// rent is what a layout of item i costs at the given prices.
func (p *problem) rent(i int32, l layout, prices []float64) float64 {
	total := 0.0
	for _, j := range l.slots {
		total += p.price(&p.slots[j], prices)
	}
	return total * float64(p.items[i].size)
}

// best returns the layout of item i with the most gain less rent. Its slots
// are only valid until the next call.
func (p *pricer) best(i int32, prices []float64) layout {
	it := p.items[i]
	if it.peak <= prices[it.pool] {
		return layout{}
	}
	slots := p.slotsOf(i)
	p.findCuts(slots, prices)
	p.chosen = p.chosen[:0]
	perByte := 0.0
	for k := range slots {
		s := &slots[k]
		holder, depth := int32(-1), int32(0)
		if s.up >= 0 {
			if holder = p.nearest[s.up]; holder >= 0 {
				depth = slots[holder].depth
			}
		}
		if depth < p.cut[k] {
			holder = int32(k)
			p.chosen = append(p.chosen, it.first+holder)
		}
		if p.nearest[k] = holder; holder >= 0 {
			perByte += s.rate * slots[holder].distance
		}
	}
	return layout{p.chosen, perByte * float64(it.size)}
}

// findCuts is the dynamic program, from the leaves up. A subtree's table gives
// its best profit for each depth at which the nearest copy upstream may be,
// the origin's being 0. Depth-first order lets the tables live on a stack,
// where those of siblings are added up.
func (p *pricer) findCuts(slots []slot, prices []float64) {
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
		holding := math.Inf(-1)
		if p.usable(s) {
			holding = stack[base+depth] + s.rate*s.distance - p.price(s, prices)
		}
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

// bound is the Lagrangian dual: what the limits would fetch at these prices,
// plus each item's best profit. No placement gains more, whatever the prices,
// as long as none is negative.
func (p *pricer) bound(prices []float64) float64 {
	total := 0.0
	for row, price := range prices {
		total += price * float64(p.limits[row])
	}
	for i := range int32(len(p.items)) {
		l := p.best(i, prices)
		total += l.gain - p.rent(i, l, prices)
	}
	return total
}

func (l layout) clone() layout { return layout{slices.Clone(l.slots), l.gain} }
