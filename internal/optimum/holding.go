package optimum

import (
	"cmp"
	"container/heap"
)

// holding is a placement of whole items that is being built or improved.
type holding struct {
	*problem
	held []bool  // by slot
	room []int64 // bytes left, by row
	// worth is, for each slot, what a byte of its copy saves or would save
	// while every other slot stays as it is.
	worth   []float64
	scratch []float64
}

// newHolding holds, in the order given, those of the slots that fit.
func newHolding(p *problem, slots ...int32) *holding {
	h := &holding{
		problem: p,
		held:    make([]bool, len(p.slots)),
		room:    append([]int64(nil), p.limits...),
		worth:   make([]float64, len(p.slots)),
		scratch: make([]float64, p.widest),
	}
	for _, j := range slots {
		if h.fits(j) {
			h.toggle(j)
		}
	}
	for i := range int32(len(p.items)) {
		h.appraise(i)
	}
	return h
}

func (h *holding) fits(j int32) bool {
	size := h.sizeAt(j)
	for _, row := range h.rows(&h.slots[j]) {
		if h.room[row] < size {
			return false
		}
	}
	return true
}

// toggle adds or removes a copy, and leaves its item's worth out of date.
func (h *holding) toggle(j int32) {
	size := h.sizeAt(j)
	if h.held[j] = !h.held[j]; h.held[j] {
		size = -size
	}
	for _, row := range h.rows(&h.slots[j]) {
		h.room[row] += size
	}
}

// flip adds or removes a copy.
func (h *holding) flip(j int32) {
	h.toggle(j)
	h.appraise(h.slots[j].item)
}

// appraise sets the worth of item i's slots: the requests that reach a slot,
// times the cost from there to the next copy upstream.
func (h *holding) appraise(i int32) {
	it, slots := h.items[i], h.slotsOf(i)
	held, worth, saved := h.held[it.first:it.end], h.worth[it.first:it.end], h.scratch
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

// fill adds the copy with the highest worth until no useful one fits. Adding a
// copy never raises another's worth, so each item's best offer is only checked
// again when it comes first.
func (h *holding) fill() {
	var queue offers
	for i := range int32(len(h.items)) {
		if o := h.bestOffer(i); o.worth > 0 {
			queue = append(queue, o)
		}
	}
	for heap.Init(&queue); len(queue) > 0; {
		j := queue[0].slot
		if h.fits(j) {
			h.flip(j)
		}
		if queue[0] = h.bestOffer(h.slots[j].item); queue[0].worth > 0 {
			heap.Fix(&queue, 0)
		} else {
			heap.Pop(&queue)
		}
	}
}

func (h *holding) bestOffer(i int32) offer {
	var best offer
	for j := h.items[i].first; j < h.items[i].end; j++ {
		if h.worth[j] > best.worth && !h.held[j] && h.fits(j) {
			best = offer{j, h.worth[j]}
		}
	}
	return best
}

// dropUseless removes the copies that save nothing.
func (h *holding) dropUseless() {
	for j := range h.held {
		if h.held[j] && h.worth[j] == 0 {
			h.flip(int32(j))
		}
	}
}

func (h *holding) placement() Placement {
	placement := make(Placement, h.nodes)
	for v := range placement {
		placement[v] = []int{}
	}
	for j, s := range h.slots {
		if h.held[j] {
			placement[s.node] = append(placement[s.node], int(s.item))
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
