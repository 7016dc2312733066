package packing

import (
	"cmp"
	"container/heap"
	"slices"
)

// Holding is a placement of whole items that is being built or improved.
type Holding struct {
	*Problem
	held []bool  // by slot
	room []int64 // bytes left, by row
	// worth is, for each slot, what a byte of its copy saves or would save
	// while every other slot stays as it is.
	worth []float64
}

// NewHolding holds, in the order given, those of the slots that fit.
func NewHolding(p *Problem, slots ...int32) *Holding {
	h := &Holding{
		Problem: p,
		held:    make([]bool, len(p.Slots)),
		room:    append([]int64(nil), p.Limits...),
		worth:   make([]float64, len(p.Slots)),
	}
	for _, j := range slots {
		if h.fits(j) {
			h.toggle(j)
		}
	}
	for i := range int32(len(p.Items)) {
		h.appraise(i)
	}
	return h
}

func (h *Holding) fits(j int32) bool {
	size := h.sizeAt(j)
	for _, row := range h.rows(h.Slots[j]) {
		if h.room[row] < size {
			return false
		}
	}
	return true
}

// toggle adds or removes a copy, and leaves its item's worth out of date.
func (h *Holding) toggle(j int32) {
	size := h.sizeAt(j)
	h.held[j] = !h.held[j]
	if h.held[j] {
		size = -size
	}
	for _, row := range h.rows(h.Slots[j]) {
		h.room[row] += size
	}
}

// flip adds or removes a copy.
func (h *Holding) flip(j int32) {
	h.toggle(j)
	h.appraise(h.Slots[j].Item)
}

func (h *Holding) appraise(i int32) {
	it := &h.Items[i]
	h.Model.Appraise(i, h.held[it.First:it.End], h.worth[it.First:it.End])
}

// Gain is what the copies gain together.
func (h *Holding) Gain() float64 {
	total := 0.0
	for i, it := range h.Items {
		if held := h.held[it.First:it.End]; slices.Contains(held, true) {
			total += h.Model.Gain(int32(i), held) * float64(it.Size)
		}
	}
	return total
}

// Fill adds the copy with the highest worth until no useful one fits. Adding a
// copy never raises another's worth, so each item's best offer is only checked
// again when it comes first.
func (h *Holding) Fill() {
	var queue offers
	for i := range int32(len(h.Items)) {
		if o := h.bestOffer(i); o.worth > 0 {
			queue = append(queue, o)
		}
	}
	for heap.Init(&queue); len(queue) > 0; {
		j := queue[0].slot
		if h.fits(j) {
			h.flip(j)
		}
		queue[0] = h.bestOffer(h.Slots[j].Item)
		if queue[0].worth > 0 {
			heap.Fix(&queue, 0)
		} else {
			heap.Pop(&queue)
		}
	}
}

func (h *Holding) bestOffer(i int32) offer {
	var best offer
	for j := h.Items[i].First; j < h.Items[i].End; j++ {
		if h.worth[j] > best.worth && !h.held[j] && h.fits(j) {
			best = offer{j, h.worth[j]}
		}
	}
	return best
}

// DropUseless removes the copies that save nothing.
func (h *Holding) DropUseless() {
	for j := range h.held {
		if h.held[j] && h.worth[j] <= 0 {
			h.flip(int32(j))
		}
	}
}

// Placement lists the items of each node, ascending. No list is nil.
func (h *Holding) Placement() [][]int {
	placement := make([][]int, len(h.Limits)-int(h.Pools))
	for v := range placement {
		placement[v] = []int{}
	}
	for j, s := range h.Slots {
		if h.held[j] {
			placement[s.Node] = append(placement[s.Node], int(s.Item))
		}
	}
	return placement
}

type offer struct {
	slot  int32
	worth float64
}

// compareOffers puts the higher worth first.
func compareOffers(a, b offer) int {
	return cmp.Or(cmp.Compare(b.worth, a.worth), cmp.Compare(a.slot, b.slot))
}

// offers is a container/heap with the highest worth first.
type offers []offer

func (o *offers) Len() int           { return len(*o) }
func (o *offers) Less(i, j int) bool { return compareOffers((*o)[i], (*o)[j]) < 0 }
func (o *offers) Swap(i, j int)      { (*o)[i], (*o)[j] = (*o)[j], (*o)[i] }
func (o *offers) Push(x any)         { *o = append(*o, x.(offer)) }
func (o *offers) Pop() any           { *o = (*o)[:len(*o)-1]; return nil }
