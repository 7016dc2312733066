// Package contentstore holds NDN Data packets within a byte limit that may
// change at any time. Policy chooses the items to keep, and Store adds their
// packets and NDN's rules for matching them. Time is an argument: any monotonic
// offset. Neither type is safe for concurrent use.
package contentstore

import (
	"bytes"
	"crypto/sha256"
	"strings"
	"time"

	"github.com/google/btree"
)

// maxPrefixScan bounds the stale packets that one CanBePrefix query skips. Past
// it the query misses, which is always a correct answer for a cache.
const maxPrefixScan = 256

// Packet is one Data packet.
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

// Result says how a query went.
type Result uint8

// The results of a query.
const (
	Miss  Result = iota
	Hit          // a packet matches
	Stale        // a packet would match but for MustBeFresh
)

type stored struct {
	name    string
	wire    []byte
	staleAt time.Duration
	item    *item
}

type item struct {
	key     uint64
	bytes   int64
	packets []*stored
}

// Store holds Data packets. Its limit counts their bytes on the wire.
type Store struct {
	policy  *Policy
	items   map[uint64]*item
	byName  map[string]*stored
	ordered *btree.BTreeG[*stored]
}

// New returns an empty store with a limit of zero.
func New() *Store {
	s := &Store{
		items:   map[uint64]*item{},
		byName:  map[string]*stored{},
		ordered: btree.NewG(16, func(a, b *stored) bool { return a.name < b.name }),
	}
	s.policy = NewPolicy(s.drop)
	return s
}

// Bytes is the size of all packets held.
func (s *Store) Bytes() int64 { return s.policy.Bytes() }

// Len is the number of items held, whole or in part.
func (s *Store) Len() int { return s.policy.Len() }

// SetLimit is Policy.SetLimit.
func (s *Store) SetLimit(total, ranked int64) { s.policy.SetLimit(total, ranked) }

// SetRank is Policy.SetRank.
func (s *Store) SetRank(key uint64, rank float32) { s.policy.SetRank(key, rank) }

// Put offers a packet whose item has the given rank, and reports whether it was
// kept. It copies the packet, which replaces any other of the same name.
func (s *Store) Put(p Packet, rank float32, now time.Duration) bool {
	it, old := s.items[p.Item], s.byName[string(p.Name)]
	if it == nil {
		it = &item{key: p.Item}
	}
	if old != nil && old.item != it {
		s.remove(old.item.key)
		old = nil
	}
	size := it.bytes + int64(len(p.Wire))
	if old != nil {
		size -= int64(len(old.wire))
	}
	if !s.policy.Admit(p.Item, size, rank) {
		if old != nil { // it has been superseded, and must not be served again
			s.remove(p.Item)
		}
		return false
	}
	s.items[p.Item], it.bytes = it, size
	if old == nil {
		old = &stored{name: string(p.Name), item: it}
		it.packets = append(it.packets, old)
		s.byName[old.name] = old
		s.ordered.ReplaceOrInsert(old)
	}
	old.wire, old.staleAt = bytes.Clone(p.Wire), now+p.Freshness
	return true
}

// Get returns the wire of a packet that satisfies q. The caller must not change it.
func (s *Store) Get(q Query, now time.Duration) ([]byte, Result) {
	var wire []byte
	result := Miss
	try := func(p *stored) {
		if q.Digest != nil {
			if digest := sha256.Sum256(p.wire); !bytes.Equal(digest[:], q.Digest) {
				return
			}
		}
		if q.MustBeFresh && now >= p.staleAt {
			result = Stale
			return
		}
		s.policy.Touch(p.item.key)
		wire, result = p.wire, Hit
	}
	if p := s.byName[string(q.Name)]; p != nil {
		try(p)
	}
	if result != Hit && q.CanBePrefix && q.Digest == nil {
		// Components carry their lengths, so a prefix of bytes is a prefix of components.
		prefix, scanned := string(q.Name), 0
		s.ordered.AscendGreaterOrEqual(&stored{name: prefix}, func(p *stored) bool {
			if !strings.HasPrefix(p.name, prefix) {
				return false
			}
			try(p)
			scanned++
			return result != Hit && scanned < maxPrefixScan
		})
	}
	return wire, result
}

func (s *Store) remove(key uint64) {
	s.policy.Remove(key)
	s.drop(key)
}

func (s *Store) drop(key uint64) {
	for _, p := range s.items[key].packets {
		delete(s.byName, p.name)
		s.ordered.Delete(p)
	}
	delete(s.items, key)
}
