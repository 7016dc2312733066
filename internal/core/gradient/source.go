package gradient

import "math"

// source is where all requests for an item have come from.
type source uint8

const (
	nowhere source = iota
	consumers
	several
	firstLink // and up. Links may share a number, and then count as one.
)

func linkSource(link int) source { return firstLink + source(link%int(math.MaxUint8-firstLink)) }

// cameFrom notes the source of requests for an item, which had none for so many rounds.
func (b *book) cameFrom(e *entry, from source, silence uint32) {
	const memory = 256 // requests
	// The probes for one fetch of several packets may come a round apart.
	if another := e.packets == 1 || silence > 1; another && e.source >= firstLink {
		b.loyalty -= b.loyalty / memory
		if e.source == from {
			b.loyalty += 1.0 / memory
		}
	}
	if e.source != nowhere && e.source != from {
		from = several
	}
	e.source = from
}

// ownCopy is how far away a copy at this node should seem to a node downstream. One
// that serves that node alone could go if the other took the item over, so the other
// is credited with a part of what it saves. Otherwise neither would make the first move.
func (b *book) ownCopy(e *entry) float32 {
	const chance = 0.4 // about the loyalty that a few links show by chance
	if e.source < firstLink {
		return 0
	}
	return max(b.loyalty-chance, 0) * e.upstream()
}
