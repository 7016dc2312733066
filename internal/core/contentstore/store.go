// Package contentstore holds NDN Data packets within a byte limit that may
// change at any time. Policy chooses the items to keep, and Store adds their
// packets, NDN's rules for matching them, and an optional disk tier. Time is an
// argument: any monotonic offset from zero. Neither type is safe for concurrent
// use, and none of their methods waits for the disk unless it says so.
package contentstore

import (
	"bytes"
	"crypto/sha256"
	"strings"
	"time"

	"github.com/google/btree"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// maxPrefixScan bounds the stale packets that one CanBePrefix query skips. Past
// it the query misses, which is always a correct answer for a cache.
const maxPrefixScan = 256

// Packet is one Data packet, of at most 64 KiB.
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
	// Wire is a packet that matches. The caller must not change it.
	Wire []byte
	// Load is set if a packet that may match is on disk only.
	Load *Load
	// Stale is set on a miss if a packet would match but for MustBeFresh.
	Stale bool
	// Pinned is set on a hit on a pinned item.
	Pinned bool
}

type stored struct {
	name    string
	wire    []byte // nil while it is on disk only
	staleAt time.Duration
	item    *item
	size    int32

	// With a disk tier.
	sum          uint32  // the CRC of its record
	offset       int64   // of its record in the item's file
	newer, older *stored // among those in memory
	written      uint64  // the disk operation that writes it
}

// is reports whether a packet of the same name is the same, without reading the disk.
func (s *stored) is(p *Packet) bool {
	if s.wire == nil {
		return int(s.size) == len(p.Wire) && s.sum == sumOf(p.Name, p.Wire)
	}
	return bytes.Equal(s.wire, p.Wire)
}

type item struct {
	key      uint64
	bytes    int64
	fileSize int64
	packets  []*stored
	pool     uint8
}

// Store holds Data packets. Its limit counts their bytes on the wire.
type Store struct {
	pools   Pools
	tenants []tenancy.Tenant
	items   map[uint64]*item
	byName  map[string]*stored
	ordered *btree.BTreeG[*stored]
	tier    *tier // nil if all is in memory
	frozen  bool
	pinning bool // some item has been pinned
}

// New returns an empty store in memory, with a limit of zero.
func New() *Store {
	s := &Store{
		items:   map[uint64]*item{},
		byName:  map[string]*stored{},
		ordered: btree.NewG(16, func(a, b *stored) bool { return a.name < b.name }),
	}
	s.pools.evicted = s.drop
	return s
}

// Bytes is the size of all packets held.
func (s *Store) Bytes() int64 { return s.pools.Bytes() }

// Len is the number of items held, whole or in part.
func (s *Store) Len() int { return len(s.items) }

// SetLimits is Pools.SetLimits. With a disk tier, the files are gone only after Barrier.
func (s *Store) SetLimits(limits []Limit) {
	s.reap()
	s.pools.SetLimits(limits)
}

// SetRank is Policy.SetRank.
func (s *Store) SetRank(key uint64, rank float32) {
	if s.pinning = s.pinning || rank == Pinned; len(s.pools.policies) == 1 {
		s.pools.policies[0].SetRank(key, rank) // which saves a round two cache misses an item
	} else if it := s.items[key]; it != nil {
		s.policy(it).SetRank(key, rank)
	}
}

// Freeze makes the store keep what it has, but neither serve nor admit.
func (s *Store) Freeze(frozen bool) { s.frozen = frozen }

// Put offers a packet whose item has the given rank, and reports whether it was
// kept. It copies the packet. If it differs from one of the same name, the
// producer has changed the item, and all of the old one is dropped.
func (s *Store) Put(p Packet, rank float32, now time.Duration) bool {
	if s.frozen || len(p.Wire) > maxField || len(p.Name) > maxField {
		return false
	}
	s.reap()
	if old := s.byName[string(p.Name)]; old != nil {
		if (old.item.key == p.Item || s.Pinned(old.item.key) && rank != Pinned) && old.is(&p) {
			if old.staleAt = now + p.Freshness; rank == Pinned {
				s.SetRank(p.Item, rank)
			}
			return s.policy(old.item).Touch(old.item.key)
		}
		s.Remove(old.item.key)
	}
	if s.tier != nil && s.tier.busy() {
		return false
	}
	packet := s.add(p.Item, p.Name, len(p.Wire), rank)
	if packet == nil {
		return false
	}
	packet.wire, packet.staleAt = bytes.Clone(p.Wire), now+p.Freshness
	if s.tier != nil {
		s.tier.write(packet)
	}
	return true
}

// add indexes a packet of a new name, if the policy admits it.
func (s *Store) add(key uint64, name []byte, size int, rank float32) *stored {
	it := s.items[key]
	if it == nil {
		it = &item{key: key, pool: s.PoolOf(name)}
	}
	s.pinning = s.pinning || rank == Pinned
	if !s.pools.Pool(int(it.pool)).Admit(key, it.bytes+int64(size), rank) {
		return nil
	}
	packet := &stored{name: string(name), item: it, size: int32(size)}
	it.bytes += int64(size)
	it.packets = append(it.packets, packet)
	s.items[key], s.byName[packet.name] = it, packet
	s.ordered.ReplaceOrInsert(packet)
	return packet
}

// Get looks for a packet that satisfies q.
func (s *Store) Get(q Query, now time.Duration) (answer Answer) {
	if s.frozen {
		return answer
	}
	if p := s.byName[string(q.Name)]; p != nil && s.try(p, &q, now, &answer) {
		return answer
	}
	if q.CanBePrefix && q.Digest == nil {
		return s.getUnder(string(q.Name), q.MustBeFresh, now)
	}
	return answer
}

// getUnder relies on components carrying their lengths, which makes a prefix of
// bytes a prefix of components.
func (s *Store) getUnder(prefix string, mustBeFresh bool, now time.Duration) (answer Answer) {
	scanned := 0
	s.ordered.AscendGreaterOrEqual(&stored{name: prefix}, func(p *stored) bool {
		scanned++
		return strings.HasPrefix(p.name, prefix) && !s.try(p, &Query{MustBeFresh: mustBeFresh}, now, &answer) && scanned < maxPrefixScan
	})
	return answer
}

// try reports whether p, whose name matches, settles the query.
func (s *Store) try(p *stored, q *Query, now time.Duration, answer *Answer) bool {
	switch {
	case q.MustBeFresh && now >= p.staleAt:
		answer.Stale = true
		return false
	case p.wire == nil:
		*answer = Answer{Load: &Load{disk: s.tier.disk, packet: p}}
		return true
	case q.Digest != nil:
		if digest := sha256.Sum256(p.wire); !bytes.Equal(digest[:], q.Digest) {
			return false
		}
	}
	s.policy(p.item).Touch(p.item.key)
	if s.tier != nil {
		s.tier.touch(p)
	}
	*answer = Answer{Wire: p.wire, Pinned: s.pinning && s.policy(p.item).pinned(p.item.key)}
	return true
}

func (s *Store) drop(key uint64) {
	it := s.items[key]
	for _, p := range it.packets {
		delete(s.byName, p.name)
		s.ordered.Delete(p)
	}
	delete(s.items, key)
	if s.tier != nil {
		s.tier.remove(it)
	}
}
