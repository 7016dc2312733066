package packing

import (
	"cmp"
	"slices"
)

// pipage rounds shares by the method of Ageev and Sviridenko. It pours bytes
// between two fractional slots until one is whole or empty. The expected gain
// of independent random choices is convex along such a move, so one of the two
// directions loses nothing.
type pipage struct {
	*Problem
	shares []float64
	room   []float64 // bytes, by row
}

// Round pairs slots within each node first, and then across nodes, always
// of one pool. With equal sizes and one pool nothing is lost to the limits;
// otherwise up to one fraction for each node and pool is left over, and is
// dropped if it does not fit.
func Round(p *Problem, shares []float64) *Holding {
	pp := pipage{p, slices.Clone(shares), make([]float64, len(p.Limits))}
	fractional := make([][]int32, len(p.Limits))
	for row, limit := range p.Limits {
		pp.room[row] = float64(limit)
	}
	for j, share := range pp.shares {
		for _, row := range p.rows(p.Slots[j]) {
			pp.room[row] -= share * float64(p.sizeAt(int32(j)))
			if pp.isFractional(int32(j)) {
				fractional[row] = append(fractional[row], int32(j))
			}
		}
	}
	for _, slots := range slices.Backward(fractional) {
		carriedOf := slices.Repeat([]int32{-1}, int(p.Pools))
		for _, j := range slots {
			pool := p.Items[p.Slots[j].Item].Pool
			carried := carriedOf[pool]
			if carried >= 0 && pp.isFractional(carried) && pp.isFractional(j) {
				pp.exchange(carried, j)
			}
			if pp.isFractional(j) {
				carriedOf[pool] = j
			}
		}
	}
	return holdLargest(p, pp.shares)
}

func (p *pipage) isFractional(j int32) bool { return p.shares[j] > exact && p.shares[j] < 1-exact }

// exchange pours as much as can go between two slots, in the better direction.
func (p *pipage) exchange(a, b int32) {
	forth, back := p.most(a, b), -p.most(b, a)
	p.pour(a, b, forth)
	gain := p.expectedGain(a, b)
	p.pour(a, b, back-forth)
	if p.expectedGain(a, b) < gain {
		p.pour(a, b, forth-back)
	}
}

// most returns the bytes that can be poured from one slot to another.
func (p *pipage) most(from, to int32) float64 {
	bytes := min(p.shares[from]*float64(p.sizeAt(from)), (1-p.shares[to])*float64(p.sizeAt(to)))
	leaving := p.rows(p.Slots[from])
	for _, row := range p.rows(p.Slots[to]) {
		if !slices.Contains(leaving[:], row) {
			bytes = min(bytes, max(0, p.room[row]))
		}
	}
	return bytes
}

func (p *pipage) pour(from, to int32, bytes float64) {
	p.add(from, -bytes)
	p.add(to, bytes)
}

func (p *pipage) add(j int32, bytes float64) {
	p.shares[j] += bytes / float64(p.sizeAt(j))
	for _, row := range p.rows(p.Slots[j]) {
		p.room[row] -= bytes
	}
}

// expectedGain is that of the two slots' items.
func (p *pipage) expectedGain(a, b int32) float64 {
	total := 0.0
	for _, i := range slices.Compact([]int32{p.Slots[a].Item, p.Slots[b].Item}) {
		it := &p.Items[i]
		total += p.Model.ExpectedGain(i, p.shares[it.First:it.End]) * float64(it.Size)
	}
	return total
}

// holdLargest holds the slots that have a share, largest first, as far as they fit.
func holdLargest(p *Problem, shares []float64) *Holding {
	var order []int32
	for j, share := range shares {
		if share > exact {
			order = append(order, int32(j))
		}
	}
	slices.SortFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(shares[b], shares[a]), cmp.Compare(a, b))
	})
	return NewHolding(p, order...)
}
