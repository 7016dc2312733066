package sim

import (
	"maps"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// packets numbers the packets of all items, and of all their versions, with the
// keys by which stores know them. Where every item is one piece that is never
// republished, a key is the item's index.
type packets struct {
	items []scenario.Item
	first []uint64 // by item: the key of its first packet, in version 0
	count uint64   // of packets in one version of everything
}

func newPackets(items []scenario.Item) packets {
	p := packets{items: items, first: make([]uint64, len(items))}
	for i := range items {
		p.first[i] = p.count
		p.count += uint64(p.segments(i))
	}
	return p
}

func (p *packets) segments(item int) int { return max(p.items[item].Segments, 1) }

// size divides an item's bytes all but equally.
func (p *packets) size(item, segment int) int64 {
	size, segments := p.items[item].Size, int64(p.segments(item))
	if int64(segment) < size%segments {
		return size/segments + 1
	}
	return size / segments
}

// version is the latest of an item at a time.
func (p *packets) version(item int, at time.Duration) uint64 {
	if every := p.items[item].Republish; every > 0 {
		return uint64(at / every)
	}
	return 0
}

func (p *packets) key(item, segment int, version uint64) uint64 {
	return version*p.count + p.first[item] + uint64(segment)
}

// item is the one that a key is part of.
func (p *packets) item(key uint64) int {
	if key >= p.count {
		key %= p.count
	}
	if p.count == uint64(len(p.items)) {
		return int(key)
	}
	item, first := slices.BinarySearch(p.first, key)
	if !first {
		item--
	}
	return item
}

// copyAt is a packet at a node.
type copyAt struct {
	node int
	key  uint64
}

// freshness knows until when each copy of a packet serves, whichever policy holds it.
type freshness map[copyAt]time.Duration

func (f freshness) forgetStale(now time.Duration) {
	maps.DeleteFunc(f, func(_ copyAt, staleAt time.Duration) bool { return staleAt <= now })
}
