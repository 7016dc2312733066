package contentstore

import (
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Limit is the bytes that a pool may hold, and how many of them go by rank.
type Limit struct{ Total, Ranked int64 }

// Pools has a policy for each pool, so that none can evict another's items.
type Pools struct {
	evicted  func(key uint64)
	policies []*Policy
	shared   *slotTable // nil if each policy has its own
}

// NewPools returns pools whose policies all call evicted, as NewPolicy describes.
func NewPools(evicted func(key uint64)) *Pools { return &Pools{evicted: evicted} }

// Pool is the policy of one pool, which starts with a limit of zero.
func (p *Pools) Pool(pool int) *Policy {
	for pool >= len(p.policies) {
		slots := p.shared
		if slots == nil {
			slots = new(slotTable)
		}
		p.policies = append(p.policies, newPolicy(p.evicted, slots))
	}
	return p.policies[pool]
}

// SetLimits calls SetLimit for each pool. Those past the list may hold nothing.
func (p *Pools) SetLimits(limits []Limit) {
	for pool := range max(len(limits), len(p.policies)) {
		var limit Limit
		if pool < len(limits) {
			limit = limits[pool]
		}
		p.Pool(pool).SetLimit(limit.Total, limit.Ranked)
	}
}

func (p *Pools) sum(of func(*Policy) int64) (total int64) {
	for _, policy := range p.policies {
		total += of(policy)
	}
	return total
}

// Bytes is the size of all items held.
func (p *Pools) Bytes() int64 { return p.sum((*Policy).Bytes) }

// Limit is the bytes that may be held.
func (p *Pools) Limit() int64 { return p.sum((*Policy).Limit) }

// Keys lists the items held.
func (p *Pools) Keys() (keys []uint64) {
	for _, policy := range p.policies {
		keys = append(keys, policy.Keys()...)
	}
	return keys
}

// PoolOf is the pool in which a name is held.
func (s *Store) PoolOf(name ndn.Name) uint8 { return uint8(tenancy.PoolOf(s.tenants, name)) }

// SetTenants gives tenants[i] pool i+1. Items that change pools take their room
// with them, until the limits are next set.
func (s *Store) SetTenants(tenants []tenancy.Tenant) {
	prefix := func(list []tenancy.Tenant, i int) string {
		if i < len(list) {
			return list[i].Prefix
		}
		return ""
	}
	var moving []uint64
	for i := range max(len(tenants), len(s.tenants)) {
		if prefix(tenants, i) == prefix(s.tenants, i) {
			continue
		}
		moving = append(moving, s.pools.Pool(i+1).Keys()...)
		if under := prefix(tenants, i); under != "" {
			for holding := range s.Under([]byte(under)) {
				moving = append(moving, holding.Item)
			}
		}
	}
	s.tenants = tenants
	for _, key := range moving {
		id := s.slots.find(key)
		it := s.index.at(id)
		if pool := s.PoolOf(s.index.name(id)); pool != it.pool {
			s.policy(id).handOver(id, s.pools.Pool(int(pool)))
			it.pool = pool
		}
	}
}

func (s *Store) policy(id int32) *Policy {
	if len(s.pools.policies) == 1 {
		return s.pools.policies[0] // which saves a round a cache miss for each item
	}
	return s.pools.policies[s.index.at(id).pool]
}

// Usage is how one pool stands.
type Usage struct {
	Limit, Bytes int64
	Pinned       int64 // the bytes of pinned items that are safe from the LRU
	Items        int
}

// Usage reports on a pool, without what is Unindexed. While the store is frozen, its limit is zero.
func (s *Store) Usage(pool int) Usage {
	p := s.pools.Pool(pool)
	usage := Usage{p.limit, p.bytes, p.pinnedBytes, p.Len()}
	if s.frozen {
		usage.Limit = 0
	}
	return usage
}

// handOver moves an item and its room to another policy that shares its slots.
func (p *Policy) handOver(i int32, to *Policy) {
	s := p.slots.At(i)
	if s.position >= 0 {
		to.rankedLimit += s.size
	}
	p.detach(i)
	p.lose(i)
	p.items--
	p.bytes -= s.size
	p.limit -= s.size
	p.rankedLimit = min(p.rankedLimit, p.limit)

	to.items++
	to.bytes += s.size
	to.limit += s.size
	to.use(s)
	if !to.place(i) {
		to.pushRecent(i)
	}
}

// lendRoom moves free room from other pools until one has so many bytes of it.
func (p *Pools) lendRoom(pool int, bytes int64) {
	to := p.Pool(pool)
	for _, from := range p.policies {
		if lent := min(to.bytes+bytes-to.limit, from.limit-from.bytes); lent > 0 && from != to {
			from.limit -= lent
			from.rankedLimit = min(from.rankedLimit, from.limit)
			to.limit += lent
		}
	}
}

// Held is the bytes that one pool holds.
func (p *Pools) Held(pool int) int64 { return p.Pool(pool).Bytes() }

// Room is what a pool would admit by rank: anything within so many free bytes, and
// otherwise what outranks the lowest that it holds.
func (p *Pools) Room(pool int) (free int64, lowest float32) {
	policy := p.Pool(pool)
	lowest = Pinned
	if len(policy.heap) > 0 {
		lowest = policy.slots.At(policy.heap[0]).rank
	}
	return policy.rankedLimit - policy.rankedBytes, lowest
}

// Room is as for Pools.
func (s *Store) Room(pool int) (free int64, lowest float32) { return s.pools.Room(pool) }
