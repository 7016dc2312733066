// Package testbed runs a scenario on a live network from the harness: it routes
// and produces the items, plays the demand, and measures what the stores save.
package testbed

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/format/tenantlist"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// maxPacket is the largest item that is one packet, and the largest segment.
	maxPacket = 8192
	// maxRoutes bounds the prefixes that every forwarder must be given.
	maxRoutes = 20_000
	// keptBytes bounds the packets that are kept to save making them again.
	keptBytes = 128 << 20
)

// catalogue makes the packets of a scenario's items. They depend only on name
// and size, so a consumer can check every byte. It is safe for concurrent use.
type catalogue struct {
	items []scenario.Item
	names []ndn.Name
	index map[string]int

	mu    sync.RWMutex
	kept  map[packetID][]byte
	bytes int
}

type packetID struct {
	item    int
	segment int64
}

func newCatalogue(s *scenario.Scenario) (*catalogue, error) {
	c := &catalogue{items: s.Items, index: make(map[string]int, len(s.Items)), kept: map[packetID][]byte{}}
	for i, item := range s.Items {
		name, err := ndn.ParseName(item.Name)
		if err != nil {
			return nil, err
		}
		if len(name) == 0 || name.Scoped() {
			return nil, fmt.Errorf("item %s cannot cross a network: give it another name", item.Name)
		}
		c.names, c.index[string(name)] = append(c.names, name), i
	}
	return c, nil
}

// segments is the number of packets that an item is cut into, all but equally.
func segments(item scenario.Item) int64 {
	return max((item.Size+maxPacket-1)/maxPacket, int64(item.Segments), 1)
}

func (c *catalogue) segments(item int) int64 { return segments(c.items[item]) }

func (c *catalogue) name(id packetID) ndn.Name {
	if c.segments(id.item) == 1 {
		return c.names[id.item]
	}
	return slices.Clip(c.names[id.item]).AppendSegment(uint64(id.segment))
}

// packet returns a packet, which must not be changed.
func (c *catalogue) packet(id packetID) []byte {
	c.mu.RLock()
	packet := c.kept[id]
	c.mu.RUnlock()
	if packet != nil {
		return packet
	}
	size, segments := c.items[id.item].Size, c.segments(id.item)
	size /= segments
	if id.segment < c.items[id.item].Size%segments {
		size++
	}
	data := ndn.Data{Name: c.name(id)}
	if segments > 1 {
		data.FinalBlock = ndn.Name{}.AppendSegment(uint64(segments - 1))
	}
	packet = padded(data, int(size), rand.NewPCG(uint64(id.item), uint64(id.segment)))
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bytes < keptBytes {
		c.kept[id] = packet
		c.bytes += len(packet)
	}
	return packet
}

// padded fills a packet to size bytes. It is larger if even an empty one is, or
// by up to two bytes where a length's own encoding grows.
func padded(data ndn.Data, size int, source rand.Source) []byte {
	noise := make([]byte, size+8)
	for i := 0; i < size; i += 8 {
		for j, word := 0, source.Uint64(); j < 8; j++ {
			noise[i+j] = byte(word >> (8 * j))
		}
	}
	const lengthsGrowBy = 4
	for length := max(size-len(data.Encode())-lengthsGrowBy, 0); ; length++ {
		data.Content = noise[:length]
		if packet := data.Encode(); len(packet) >= size {
			return packet
		}
	}
}

// answer is the producer of all items.
func (c *catalogue) answer(interest *ndn.Interest) []byte {
	if item, known := c.index[string(interest.Name)]; known && (c.segments(item) == 1 || interest.CanBePrefix) {
		return c.packet(packetID{item, 0})
	}
	object, segment, segmented := interest.Name.Segment()
	if item, known := c.index[string(object)]; segmented && known && c.segments(item) > 1 && segment < uint64(c.segments(item)) {
		return c.packet(packetID{item, int64(segment)})
	}
	return nil
}

// route is a prefix and the node that produces it.
type route struct {
	prefix ndn.Name
	origin int
}

// routes covers the items with the shortest prefixes that each have one origin.
func (c *catalogue) routes() []route {
	const mixed = -1
	origins := map[string]int{}
	for i, name := range c.names {
		for prefix := range name.Prefixes() {
			if origin, seen := origins[string(prefix)]; !seen {
				origins[string(prefix)] = c.items[i].Origin
			} else if origin != c.items[i].Origin {
				origins[string(prefix)] = mixed
			}
		}
	}
	var routes []route
	for i, name := range c.names {
		for prefix := range name.Prefixes() {
			if len(prefix) == len(name) || len(prefix) > 0 && origins[string(prefix)] != mixed {
				routes = append(routes, route{prefix, c.items[i].Origin})
				break
			}
		}
	}
	slices.SortFunc(routes, func(a, b route) int {
		return cmp.Or(bytes.Compare(a.prefix, b.prefix), cmp.Compare(a.origin, b.origin))
	})
	return slices.CompactFunc(routes, func(a, b route) bool { return bytes.Equal(a.prefix, b.prefix) })
}

// meanPacket is the mean size of the packets requested, or without demand, of all.
func (c *catalogue) meanPacket(demand []scenario.Demand) float64 {
	var size, packets float64
	add := func(item int, weight float64) {
		size += weight * float64(c.items[item].Size)
		packets += weight * float64(c.segments(item))
	}
	for _, d := range demand {
		add(d.Item, d.Rate)
	}
	if packets == 0 {
		for item := range c.items {
			add(item, 1)
		}
	}
	if size == 0 {
		return maxPacket
	}
	return size / packets
}

// stockSlots shares the budget equally among the nodes where a store can save
// something, in packets. What a node's capacity leaves goes to the others.
func stockSlots(s *scenario.Scenario, packet float64) []int {
	var useful []int
	for v, traffic := range s.Traffic(func(int) bool { return true }) {
		if traffic.Useful || len(s.Demand) == 0 {
			useful = append(useful, v)
		}
	}
	slices.SortStableFunc(useful, func(u, v int) int { return cmp.Compare(s.Nodes[u].Capacity, s.Nodes[v].Capacity) })
	slots, left := make([]int, len(s.Nodes)), math.Floor(float64(s.Budget)/packet+1e-6)
	for i, v := range useful {
		share := min(math.Ceil(left/float64(len(useful)-i)), math.Floor(float64(s.Nodes[v].Capacity)/packet), math.MaxInt32)
		slots[v] = int(share)
		left -= share
	}
	return slots
}

// topology lays a scenario out for the harness. With stock, no node has an
// agent, and the forwarders' own stores share the budget.
func (c *catalogue) topology(s *scenario.Scenario, routes []route, stock bool) (harness.Topology, error) {
	t := harness.Topology{Budget: s.Budget}
	if len(routes) > maxRoutes {
		return t, fmt.Errorf("the items need %d routes, and a testbed takes %d: name each origin's items under a prefix of its own", len(routes), maxRoutes)
	}
	packet := c.meanPacket(s.Demand)
	slots := stockSlots(s, packet)
	for v, n := range s.Nodes {
		node := harness.Node{Name: n.Name, Agentless: stock}
		if n.Capacity != scenario.Unlimited {
			node.Capacity = &n.Capacity
		}
		if stock {
			node.StorePackets = slots[v]
		}
		t.Nodes = append(t.Nodes, node)
	}
	for _, l := range s.Links {
		t.Links = append(t.Links, harness.Link{A: s.Nodes[l.A].Name, B: s.Nodes[l.B].Name, Cost: l.Cost})
	}
	for _, tenant := range s.Tenants {
		w := tenantlist.Write(tenant)
		t.Tenants = append(t.Tenants, harness.Tenant{Name: w.Name, Prefix: w.Prefix, Lease: tenant.Lease, Reactive: w.Reactive})
	}
	for _, r := range routes {
		t.Routes = append(t.Routes, harness.Route{Prefix: r.prefix.String(), Origin: s.Nodes[r.origin].Name})
	}
	return t, nil
}
