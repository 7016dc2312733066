package datapath

import (
	"maps"
	"slices"

	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// SidewaysCounters count a plane's dealings with its neighbours' stores.
type SidewaysCounters struct {
	Fetched, FetchedBytes uint64 // Data that neighbours served
	Fallbacks             uint64 // Interests that asked one, and then took the usual path
	Served                uint64 // Data served to neighbours
	Referrals, Gifts      uint64 // sent
}

// neighbourhood is the plane's part in sharing room with its neighbours. Package sideways
// makes the decisions. The zero value takes no part.
type neighbourhood struct {
	desk       *sideways.Desk
	neighbours map[string]*neighbour
	numbered   []*neighbour
	crowded    bool // as of the last tick
}

// neighbour is a node one hop away. Each of the two is a Holder to the other.
type neighbour struct {
	*Holder
	name       string
	number     sideways.Neighbour
	cost       float64 // of a byte
	configured bool    // it still is a neighbour
	summaries  *link   // on which it listens, or nil
	received   Traffic // its answers and its gifts
	deadlines
}

// NeighbourState is a neighbour, and the Data that has come from its store or as its gifts.
type NeighbourState struct {
	Name string
	Cost float64
	Traffic
}

// Neighbours lists those of a plane that has Reach.
func (p *Plane) Neighbours() (states []NeighbourState) {
	p.lock()
	defer p.unlock()
	for _, n := range p.numbered {
		if n.configured {
			states = append(states, NeighbourState{n.name, n.cost, Traffic{n.link != nil, n.received.Packets, n.received.Bytes}})
		}
	}
	return states
}

// SetNeighbours gives the cost of a byte to each neighbour, by name, and returns a holder for
// each, which is to be kept linked. Those from an earlier call must no longer be. A plane
// with no Reach returns none.
func (p *Plane) SetNeighbours(costs map[string]float64) map[string]*Holder {
	p.lock()
	defer p.unlock()
	if p.desk == nil {
		return nil
	}
	for _, n := range p.numbered {
		n.configured = false
	}
	holders := map[string]*Holder{}
	for _, name := range slices.Sorted(maps.Keys(costs)) {
		n := p.neighbours[name]
		if n == nil {
			n = &neighbour{name: name, number: sideways.Neighbour(len(p.numbered))}
			n.Holder = &Holder{plane: p, neighbour: n}
			p.neighbours[name] = n
			p.numbered = append(p.numbered, n)
		}
		n.cost, n.configured = costs[name], true
		holders[name] = n.Holder
	}
	return holders
}

// SetCapacity gives the most bytes that the node holds, for its neighbours to know.
func (p *Plane) SetCapacity(bytes int64) {
	if !p.config.Reach {
		return
	}
	p.lock()
	defer p.unlock()
	p.desk.SetCapacity(bytes)
}

// tickDesk follows a tick of the control core, once the table is back.
func (p *Plane) tickDesk() {
	if p.desk == nil {
		return
	}
	p.crowded = p.table.Crowded()
	p.desk.Tick(p.table, func(to sideways.Neighbour, s *sideways.Summary) {
		p.field = probewire.AppendSummary(p.field[:0], s)
		p.withField(p.numbered[to].summaries, ndn.Frame{}, nil)
	})
}

func (h *neighbourhood) numberOf(name string) sideways.Neighbour {
	if n := h.neighbours[name]; n != nil {
		return n.number
	}
	return sideways.Nobody
}

// passage is how a request passes from a source to a next hop, which may be nil.
func (h *neighbourhood) passage(from source, hop *Upstream) sideways.Passage {
	passage := sideways.Passage{From: h.numberOf(from.neighbour), Next: sideways.Nobody}
	if hop != nil {
		passage.Next = h.numberOf(hop.Neighbour)
	}
	return passage
}

// routeBeside is the route of a request or a probe, with any neighbour's copy that serves it.
func (p *Plane) routeBeside(n *note) gradient.Route {
	if p.desk == nil {
		return n.route
	}
	return p.desk.Route(p.table, n.Key, n.passage, n.route)
}

// holderBeside names the neighbour that would be asked for an item, if any.
func (p *Plane) holderBeside(key uint64, hop *Upstream) string {
	if p.desk == nil || hop == nil {
		return ""
	}
	detour, found := p.desk.Detour(p.table, key, p.passage(source{}, hop), hop.Cost)
	if !found {
		return ""
	}
	return p.numbered[detour.To].name
}

// listen asks for summaries on a new link.
func (n *neighbour) listen() {
	p := n.plane
	n.restart()
	if n.link.second {
		p.desk.OpenHolder(n.number, n.cost)
		p.field = probewire.AppendListen(p.field[:0])
		p.withField(n.link, ndn.Frame{}, nil)
	}
}

// hear takes the field of a frame from the neighbour's store.
func (n *neighbour) hear() {
	n.late = false
	if summary := n.plane.received.Summary; summary != nil {
		n.plane.desk.Hear(n.number, summary)
	}
}
