package contentstore

import (
	"bytes"
	"crypto/sha256"
	"math"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// maxPrefixScan bounds the stale packets that one CanBePrefix query skips. Past
// it the query misses, which is always a correct answer for a cache.
const maxPrefixScan = 256

// maxField is the most bytes in a packet, and in its name.
const maxField = math.MaxUint16

// Packet is one Data packet, of less than 64 KiB. The packets of an item are one
// name, or segments of one object whose numbers ÷ 32 are the same.
type Packet struct {
	Name      []byte        // the value of its Name element
	Wire      []byte        // the whole packet
	Freshness time.Duration // its FreshnessPeriod, or zero
	Item      uint64        // the key of the item that it is part of
}

// Query is what an Interest asks for.
type Query struct {
	Name        []byte // the value of its Name element, less any implicit digest
	Digest      []byte // the implicit SHA-256 digest, or nil
	CanBePrefix bool
	MustBeFresh bool
}

// Answer is the outcome of a query. Its zero value is a miss.
type Answer struct {
	// Wire is a packet that matches. The caller may keep it, but must not change it.
	Wire []byte
	// Load is set if a packet that may match is on disk only.
	Load *Load
	// Stale is set on a miss if a packet would match but for MustBeFresh.
	Stale bool
	// Pinned is set on a hit on a pinned item.
	Pinned bool
}

// Store holds Data packets. Its limit counts their bytes on the wire.
type Store struct {
	pools     Pools
	slots     slotTable
	tenants   []tenancy.Tenant
	index     *index
	bodies    bodies
	tier      *tier // nil if all is in memory
	evictions uint64
	frozen    bool
	pinning   bool // some item has been pinned
}

// New returns an empty store in memory, with a limit of zero.
func New() *Store {
	s := &Store{index: newIndex()}
	s.pools = Pools{shared: &s.slots, evicted: func(key uint64) {
		s.evictions++
		s.forget(s.slots.find(key))
	}}
	s.pools.Pool(tenancy.Shared) // whose head takes slot zero
	return s
}

// Bytes is the size of all packets held, with those that are Unindexed.
func (s *Store) Bytes() int64 { return s.pools.Bytes() + s.Unindexed() }

// Len is the number of items in the index, whole or in part.
func (s *Store) Len() int { return s.slots.byKey.Len() }

// SetLimits is Pools.SetLimits. With a disk tier, what it evicts has left the disk
// only after Barrier. It is also when an idle tier does what is due, so it should
// be called a few times a second.
func (s *Store) SetLimits(limits []Limit) {
	s.pools.SetLimits(limits)
	if s.tier != nil {
		s.tier.tend()
	}
}

// SetRank is Policy.SetRank.
func (s *Store) SetRank(key uint64, rank float32) {
	if id := s.slots.find(key); id != 0 {
		s.setRank(id, rank)
	}
}

func (s *Store) setRank(id int32, rank float32) {
	s.pinning = s.pinning || rank == Pinned
	s.policy(id).setRank(id, rank)
	if s.tier != nil && s.ranked(id) {
		s.tier.approve(id)
	}
}

func (s *Store) ranked(id int32) bool { return s.slots.At(id).position >= 0 }

// Freeze makes the store keep what it has, but neither serve nor admit.
func (s *Store) Freeze(frozen bool) { s.frozen = frozen }

// clock turns the caller's time into the index's.
func (s *Store) clock(now time.Duration) int64 {
	if s.tier != nil {
		now = s.tier.sinceOpening(now)
	}
	return now.Milliseconds()
}

// Put offers a packet whose item has the given rank, and reports whether it was
// kept. It copies the packet. If it differs from one of the same name, the
// producer has changed the item, and all of the old one is dropped.
func (s *Store) Put(p Packet, rank float32, now time.Duration) bool {
	if s.frozen || len(p.Wire) == 0 || len(p.Wire) > maxField || len(p.Name) > maxField {
		return false
	}
	clock := s.clock(now)
	holder, place := s.index.find(p.Name)
	if holder != 0 {
		belongs := s.slots.At(holder).key == p.Item || s.pinned(holder) && rank != Pinned
		if belongs && s.same(holder, place, p.Wire) {
			s.renew(holder, place, rank, clock+p.Freshness.Milliseconds(), clock)
			return true
		}
		s.remove(holder)
	}
	if s.tier != nil && !s.tier.accepts(len(p.Wire)) {
		return false
	}
	evictions := s.evictions
	id := s.admit(p.Item, s.index.run, len(p.Wire), rank)
	if id == 0 {
		return false
	}
	var sum uint32
	if s.tier != nil {
		sum = checksum(p.Wire)
	}
	it := s.index.at(id)
	s.index.addPacket(id, place, len(p.Wire), sum)
	s.index.setStaleAt(it, place, clock+p.Freshness.Milliseconds(), clock)
	s.bodies.set(it, place, bytes.Clone(p.Wire))
	if s.tier != nil {
		s.tier.added(id, len(p.Wire), s.evictions != evictions)
	}
	return true
}

// same reports whether a packet that is held has these bytes, without reading the disk.
func (s *Store) same(id int32, place int, wire []byte) bool {
	it := s.index.at(id)
	if held := s.bodies.wire(it, place); held != nil {
		return bytes.Equal(held, wire)
	}
	r := s.index.row(it, place)
	return r.size() == len(wire) && r.sum() == checksum(wire)
}

// renew makes a packet that has come again fresh again.
func (s *Store) renew(id int32, place int, rank float32, staleAt, now int64) {
	s.index.setStaleAt(s.index.at(id), place, staleAt, now)
	if rank == Pinned {
		s.setRank(id, rank)
	}
	s.policy(id).touch(id)
	if s.tier != nil {
		s.tier.approve(id)
		if staleAt > now {
			s.tier.renew(id, place, staleAt)
		}
	}
}

// admit makes room for one more packet of an item, and gives the item's id, or zero.
func (s *Store) admit(key uint64, run []byte, size int, rank float32) int32 {
	id := s.slots.find(key)
	if id != 0 && !bytes.Equal(s.index.name(id), run) { // segment numbers of another width, or keys that collide
		if s.pinned(id) {
			return 0
		}
		s.remove(id)
		id = 0
	}
	s.pinning = s.pinning || rank == Pinned
	if id != 0 {
		return s.policy(id).admit(id, key, s.slots.At(id).size+int64(size), rank)
	}
	pool := s.PoolOf(run)
	id = s.pools.Pool(int(pool)).admit(0, key, int64(size), rank)
	if id != 0 {
		s.index.add(id, run, pool)
	}
	return id
}

// Get looks for a packet that satisfies q.
func (s *Store) Get(q Query, now time.Duration) (answer Answer) {
	if s.frozen {
		return answer
	}
	clock := s.clock(now)
	id, place := s.index.find(q.Name)
	settled := id != 0 && s.try(id, place, &q, clock, &answer)
	if !settled && q.CanBePrefix && q.Digest == nil {
		answer = s.getUnder(q, clock, answer)
	}
	if s.tier != nil {
		s.tier.trim(0) // it may have taken in what was read ahead
	}
	return answer
}

func (s *Store) getUnder(q Query, now int64, answer Answer) Answer {
	scanned := 0
	s.index.under(q.Name, func(id int32, matching places) bool {
		for place := range matching.all() {
			if s.try(id, place, &q, now, &answer) {
				return false
			}
		}
		scanned += matching.count()
		return scanned < maxPrefixScan
	})
	return answer
}

// try reports whether a packet whose name matches settles the query. It changes no item's entry.
func (s *Store) try(id int32, place int, q *Query, now int64, answer *Answer) bool {
	it := s.index.at(id)
	if q.MustBeFresh && now >= s.index.staleAt(it, place) {
		answer.Stale = true
		return false
	}
	wire := s.bodies.wire(it, place)
	if wire == nil {
		load := s.tier.loadFor(id, place)
		wire = load.ready(place)
		if wire == nil {
			*answer = Answer{Load: load}
			return true
		}
		s.tier.install(load)
	}
	if q.Digest != nil {
		if digest := sha256.Sum256(wire); !bytes.Equal(digest[:], q.Digest) {
			return false
		}
	}
	s.policy(id).touch(id)
	if s.tier != nil {
		s.tier.served(id, place)
	}
	*answer = Answer{Wire: wire, Pinned: s.pinned(id)}
	return true
}

// remove drops an item.
func (s *Store) remove(id int32) {
	policy := s.policy(id)
	s.forget(id)
	policy.remove(id)
}

// forget drops all of an item but its slot.
func (s *Store) forget(id int32) {
	if s.tier != nil {
		s.tier.forget(id)
	}
	s.bodies.release(s.index.at(id))
	s.index.remove(id)
}
