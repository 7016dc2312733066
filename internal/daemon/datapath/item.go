package datapath

import (
	"bytes"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// appendItemName appends the name of the item that a packet belongs to, and
// gives the packet's place in it. A segmented object is cut into runs of
// gradient.MaxPackets segments, each named by its first.
func appendItemName(b []byte, name ndn.Name) (item ndn.Name, packet int) {
	object, segment, segmented := name.Segment()
	if !segmented {
		return append(b, name...), 0
	}
	place := segment % gradient.MaxPackets
	return ndn.Name(append(b, object...)).AppendSegment(segment - place), int(place)
}

// namer finds the items that names belong to, without allocating.
type namer struct {
	store              *contentstore.Store // which knows the pools
	itemName, nextName []byte
}

// part is a packet's place in an item. Its name is valid until the next call of partOf.
type part struct {
	gradient.Item
	packet int
}

func (n *namer) partOf(name ndn.Name) part {
	item, packet := appendItemName(n.itemName[:0], name)
	n.itemName = item
	return part{gradient.Item{Key: xxhash.Sum64(item), Name: item, Pool: n.store.PoolOf(item)}, packet}
}

// sighting describes a packet for the table, but for where it came from.
func (n *namer) sighting(of part, size int) gradient.Sighting {
	s := gradient.Sighting{Item: of.Item, Traits: gradient.TraitsOf(of.Name), Packet: of.packet, Bytes: int64(size)}
	if object, first, segmented := ndn.Name(of.Name).Segment(); segmented {
		n.nextName = ndn.Name(append(n.nextName[:0], object...)).AppendSegment(first + gradient.MaxPackets)
		s.Next = xxhash.Sum64(n.nextName)
	}
	return s
}

// implies reports whether a probe riding on an Interest may leave its name out.
func (n *namer) implies(interest ndn.Name, probe *gradient.Probe) bool {
	return interest != nil && bytes.Equal(n.partOf(interest).Name, probe.Name)
}
