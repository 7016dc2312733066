package contentstore

import "github.com/ndncache/ndncache/internal/base/paged"

// body is the packets of one item that are in memory. They never change, and belong
// to the garbage collector, so an Answer stays valid whatever the store does next.
type body struct {
	first []byte             // the packet at place zero, which is all that most items have
	rest  *[runLength][]byte // by place
}

// bodies holds the bodies by number. None has a number below reservedBodies.
type bodies struct {
	list paged.List[body]
	free []int32
}

// reservedBodies leaves numbers for the heads of the tier's two queues. Zero also means no body.
const reservedBodies = 2

// wire gives a packet, or nil if it is not in memory.
func (b *bodies) wire(it *item, place int) []byte {
	if it.body == 0 {
		return nil
	}
	switch body := b.list.At(it.body); {
	case place == 0:
		return body.first
	case body.rest == nil:
		return nil
	default:
		return body.rest[place]
	}
}

func (b *bodies) set(it *item, place int, wire []byte) {
	if it.body == 0 {
		b.list.Reach(reservedBodies - 1)
		it.body = reuse(&b.free, &b.list)
	}
	body := b.list.At(it.body)
	if place == 0 {
		body.first = wire
		return
	}
	if body.rest == nil {
		body.rest = new([runLength][]byte)
	}
	body.rest[place] = wire
}

func (b *bodies) release(it *item) {
	if it.body != 0 {
		*b.list.At(it.body) = body{}
		b.free = append(b.free, it.body)
		it.body = 0
	}
}
