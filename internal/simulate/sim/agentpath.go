package sim

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// agentStore is an agent's store without the Data. As in the daemon, it holds runs
// of segments, each under the key of its first packet.
type agentStore struct {
	*contentstore.Pools
	network *network
	runs    map[uint64]heldRun // of the items that have several segments
}

// heldRun is what is held of a run of segments.
type heldRun struct {
	packets uint32 // a bit for each
	bytes   int64
}

func newAgentStore(n *network) *agentStore {
	s := &agentStore{network: n, runs: map[uint64]heldRun{}}
	s.Pools = contentstore.NewPools(func(key uint64) { delete(s.runs, key) })
	return s
}

func (s *agentStore) of(key uint64) *contentstore.Policy {
	if len(s.network.pools) == 1 {
		return s.Pool(tenancy.Shared)
	}
	return s.Pool(int(s.network.poolOf[s.network.packets.item(key)]))
}

func (s *agentStore) SetRank(key uint64, rank float32) { s.of(key).SetRank(key, rank) }

// SetTenants has nothing to move, as a scenario's tenants never change.
func (*agentStore) SetTenants([]tenancy.Tenant) {}

// place is that of r's packet in its run.
func (r *request) place() int { return r.segment % gradient.MaxPackets }

func (r *request) runKey() uint64 { return r.key - uint64(r.place()) }

func (s *agentStore) holds(r *request) bool {
	if s.network.packets.segments(r.item) == 1 {
		return s.Pool(r.pool).Holds(r.key)
	}
	return s.runs[r.runKey()].packets&(1<<r.place()) != 0
}

// put offers r's packet, and reports whether it is held.
func (s *agentStore) put(r *request, rank float32) bool {
	policy := s.Pool(r.pool)
	if s.network.packets.segments(r.item) == 1 {
		return policy.Admit(r.key, r.size, rank)
	}
	grown := s.runs[r.runKey()]
	if !s.holds(r) {
		grown = heldRun{grown.packets | 1<<r.place(), grown.bytes + r.size}
	}
	admitted := policy.Admit(r.runKey(), grown.bytes, rank)
	if admitted {
		s.runs[r.runKey()] = grown
	}
	return admitted
}

// traitsOf reads the items' names as the daemon would read those of their packets.
func traitsOf(items []scenario.Item) []gradient.Traits {
	traits := make([]gradient.Traits, len(items))
	for i, item := range items {
		name := item.WireName()
		if item.Republish > 0 {
			name = name.AppendVersion(0)
		}
		if item.Segments > 1 {
			name = name.AppendSegment(0)
		}
		traits[i] = gradient.TraitsOf(name)
	}
	return traits
}

func (a *agents) sighting(r *request) gradient.Sighting {
	item := &a.s.Items[r.item]
	s := gradient.Sighting{
		Item: gradient.Item{Key: r.runKey(), Pool: uint8(r.pool)}, Traits: a.traits[r.item], Packet: r.place(), Bytes: r.size,
		MustBeFresh: item.Freshness > 0, Fresh: uint32(min(item.Freshness/(a.options.Round/control.TicksPerRound), math.MaxUint32)),
	}
	if r.segment-r.place()+gradient.MaxPackets < item.Segments {
		s.Next = s.Key + gradient.MaxPackets
	}
	s.Version += r.version
	return s
}

func (a *agents) interest(r *request) bool {
	if r.ask.state == asking {
		return a.answerAsk(r)
	}
	v := r.node()
	at := &a.at[v]
	held := at.store.holds(r)
	hit := held && !r.stale
	// What comes through a forwarder with no agent enters here, for all that this one can tell.
	entering := r.hop == 0 || a.down[r.path[r.hop-1]]
	if entering && (hit || !held) { // no copy could have served one that finds it stale
		at.table.Request(gradient.Item{Key: r.runKey(), Pool: uint8(r.pool), Stored: hit}, a.probeRoute(v, r.tree, r.runKey(), nil), !hit)
	}
	r.nearest = gradient.NoCopy
	if hit {
		s := a.sighting(r)
		s.Hit = true
		verdict := at.table.Saw(&s, at.store)
		at.store.Pool(r.pool).Touch(s.Key)
		at.store.SetRank(s.Key, verdict.Rank)
		r.nearest = verdict.Nearest
	}
	return hit
}

func (a *agents) data(r *request) {
	at, s := &a.at[r.node()], a.sighting(r)
	if a.down[r.path[r.hop+1]] { // a forwarder passes on none of the agents' fields
		r.nearest = gradient.NoCopy
	}
	s.Sideways = r.ask.state == asking && r.ask.hop == r.hop
	s.Cost, s.Nearest = float32(a.route(r.node(), r.tree).Cost), r.nearest
	if s.Sideways {
		s.Cost = float32(r.ask.Cost)
	}
	verdict := at.table.Saw(&s, at.store)
	stored := at.store.put(r, verdict.Rank)
	if at.desk != nil {
		a.dataAtDesk(r, &s, verdict.Need, stored)
	}
	if stored {
		r.nearest = verdict.Nearest
	} else if r.nearest != gradient.NoCopy {
		r.nearest += s.Cost
	}
}

func (a *agents) route(v int, tree *scenario.Tree) gradient.Route {
	if v == tree.Origin {
		return gradient.Origin
	}
	p := a.upstream(v, tree)
	if a.down[p.peer.node] {
		return gradient.Route{Link: gradient.PathEnd, Cost: tree.Distance[v]}
	}
	return gradient.Route{Link: p.number, Cost: p.cost}
}
