// Package contentstore holds NDN Data packets in memory, within a limit that may change
// at any time. It runs the store of the ndncache agent in a program of your own.
//
// Unlike a forwarder's store, it lets its caller say what is worth keeping. An item is a
// packet, or a run of 32 segments of an object: 0 to 31, 32 to 63, and so on. Items are
// ranked and evicted whole. Those of the highest ranks stay, and all room that they
// leave is an LRU, so with no ranks the store is a plain LRU.
//
// Names are in URI form, such as /video/film/seg=3. A time is an offset on any clock that
// does not run backwards, so a simulation can give its own. The store verifies no
// signature, and is not safe for concurrent use.
package contentstore

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	engine "github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// MaxRank is the highest rank. Ranks are compared to about seven digits.
const MaxRank = 1e30

// Store holds Data packets.
type Store struct{ packets *engine.Store }

// New returns an empty store, with a limit as for SetLimit.
func New(limit int64) *Store {
	s := &Store{engine.New()}
	s.SetLimit(limit)
	return s
}

// SetLimit sets the most bytes that the packets may have on the wire; the index is extra.
// It has evicted what it must by the time that it returns. A negative limit counts as zero.
func (s *Store) SetLimit(bytes int64) {
	s.packets.SetLimits([]engine.Limit{{Total: bytes, Ranked: bytes}})
}

// Bytes is the size of all packets held. It never passes the limit.
func (s *Store) Bytes() int64 { return s.packets.Bytes() }

// Put offers a copy of a Data packet, gives its item a rank, and reports whether the packet
// was kept. A rank of zero leaves the item to the LRU. If the packet differs from one
// of the same name, the producer has changed the item, and all of the old one is dropped.
func (s *Store) Put(packet []byte, rank float64, now time.Duration) (kept bool, err error) {
	if err := checkRank(rank); err != nil {
		return false, err
	}
	data, err := ndn.ParseData(packet)
	if err != nil {
		return false, errors.New("contentstore: it is not a well-formed Data packet")
	}
	item := itemOf(data.Name)
	if !s.packets.Put(engine.Packet{Name: data.Name, Wire: packet, Freshness: data.Freshness, Item: item}, float32(rank), now) {
		return false, nil
	}
	s.packets.SetRank(item, float32(rank)) // which a packet that was already held has not done
	return true, nil
}

// Query is what an Interest asks for.
type Query struct {
	// Name has at least one component, and may end in an implicit digest, as sha256digest=HEX.
	Name string
	// CanBePrefix also takes a packet whose name is longer.
	CanBePrefix bool
	// MustBeFresh takes a packet only within its FreshnessPeriod of its last Put.
	MustBeFresh bool
}

// Get returns a packet that satisfies a query, byte for byte, or nil. A hit counts as a
// use of its item. The caller may keep the packet, but must not change it.
func (s *Store) Get(q Query, now time.Duration) ([]byte, error) {
	name, err := parseName(q.Name)
	if err != nil {
		return nil, err
	}
	interest, err := ndn.ParseInterest((&ndn.Interest{Name: name}).Encode(0)) // which parts the digest from the name
	if err != nil {
		return nil, fmt.Errorf("contentstore: no Interest can ask for %s", q.Name)
	}
	query := engine.Query{Name: interest.Name, Digest: interest.Digest, CanBePrefix: q.CanBePrefix, MustBeFresh: q.MustBeFresh}
	return s.packets.Get(query, now).Wire, nil
}

// SetRank changes the rank of the item that a packet's name belongs to, if any of it is held.
func (s *Store) SetRank(name string, rank float64) error {
	if err := checkRank(rank); err != nil {
		return err
	}
	parsed, err := parseName(name)
	if err != nil {
		return err
	}
	s.packets.SetRank(itemOf(parsed), float32(rank))
	return nil
}

// Remove drops the item that a packet's name belongs to, if any of it is held.
func (s *Store) Remove(name string) error {
	parsed, err := parseName(name)
	if err != nil {
		return err
	}
	s.packets.Remove(itemOf(parsed))
	return nil
}

func checkRank(rank float64) error {
	if math.IsNaN(rank) || rank < 0 || rank > MaxRank {
		return fmt.Errorf("contentstore: a rank of %v is not from 0 to %v", rank, MaxRank)
	}
	return nil
}

func parseName(uri string) (ndn.Name, error) {
	name, err := ndn.ParseName(uri)
	if err != nil {
		return nil, fmt.Errorf("contentstore: %w", err)
	}
	return name, nil
}

// itemOf is the key of a packet's item. A run of segments is named by its first.
func itemOf(name ndn.Name) uint64 {
	if object, segment, segmented := name.Segment(); segmented {
		name = ndn.Typed.Name(object, segment-segment%gradient.MaxPackets)
	}
	return xxhash.Sum64(name)
}
