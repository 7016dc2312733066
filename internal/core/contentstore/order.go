package contentstore

// The two orders of a Policy's slots. Both are linked by index and hold no
// pointers, so a million items cost the garbage collector nothing.

func (p *Policy) pushRecent(i int32) {
	p.lose(i)
	p.link(i)
}

func (p *Policy) link(i int32) { p.linkAfter(p.head, i) }

func (p *Policy) linkAfter(prev, i int32) {
	next := p.slots.At(prev).next
	p.slots.At(i).prev, p.slots.At(i).next = prev, next
	p.slots.At(next).prev, p.slots.At(prev).next = i, i
}

func (p *Policy) unlink(i int32) {
	s := *p.slots.At(i)
	p.slots.At(s.prev).next, p.slots.At(s.next).prev = s.next, s.prev
}

func (p *Policy) pushRanked(i int32) {
	p.count(p.slots.At(i), 1)
	p.heap = append(p.heap, i)
	p.sift(len(p.heap) - 1)
}

func (p *Policy) popLowest() int32 {
	i := p.heap[0]
	p.detach(i)
	return i
}

// detach takes a slot out of whichever order it is in.
func (p *Policy) detach(i int32) {
	position := int(p.slots.At(i).position)
	if position < 0 {
		p.unlink(i)
		return
	}
	last := len(p.heap) - 1
	p.heap[position] = p.heap[last]
	p.heap = p.heap[:last]
	if position < last {
		p.sift(position)
	}
	p.slots.At(i).position = -1
	p.count(p.slots.At(i), -1)
}

// count adds a slot to the ranked share's sums, or takes it out.
func (p *Policy) count(s *slot, sign int64) {
	p.rankedBytes += sign * s.size
	if s.rank == Pinned {
		p.pinnedBytes += sign * s.size
	}
}

// sift moves the slot at a heap position up or down to where its rank belongs.
func (p *Policy) sift(position int) {
	i := p.heap[position]
	s := p.slots.At(i)
	take := func(from int) {
		p.heap[position] = p.heap[from]
		p.slots.At(p.heap[position]).position = int32(position)
		position = from
	}
	for position > 0 && s.below(p.slots.At(p.heap[(position-1)/2])) {
		take((position - 1) / 2)
	}
	for {
		child := 2*position + 1
		if child+1 < len(p.heap) && p.slots.At(p.heap[child+1]).below(p.slots.At(p.heap[child])) {
			child++
		}
		if child >= len(p.heap) || !p.slots.At(p.heap[child]).below(s) {
			break
		}
		take(child)
	}
	p.heap[position] = i
	p.slots.At(i).position = int32(position)
}
