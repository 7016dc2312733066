package contentstore

import (
	"iter"
	"strings"
)

// Holding is what a store has of one item.
type Holding struct {
	Item    uint64
	Name    string // of one of its packets
	Bytes   int64
	Packets int
	Ranked  bool // it is in the ranked share, not the LRU
	Pinned  bool
}

// Holding describes an item, if any of it is held.
func (s *Store) Holding(key uint64) (Holding, bool) {
	it := s.items[key]
	if it == nil {
		return Holding{}, false
	}
	p := s.policy(it)
	ranked := p.slots.At(p.index[key]).position >= 0
	return Holding{key, it.packets[0].name, it.bytes, len(it.packets), ranked, p.pinned(key)}, true
}

// Names yields the name of each packet of an item.
func (s *Store) Names(key uint64) iter.Seq[string] {
	return func(yield func(string) bool) {
		if it := s.items[key]; it != nil {
			for _, p := range it.packets {
				if !yield(p.name) {
					return
				}
			}
		}
	}
}

// Under yields, in order of name, each item that has a packet under prefix. The
// store must not change meanwhile.
func (s *Store) Under(prefix []byte) iter.Seq[Holding] {
	return func(yield func(Holding) bool) {
		seen, first := map[uint64]bool{}, &stored{name: string(prefix)}
		s.ordered.AscendGreaterOrEqual(first, func(p *stored) bool {
			if !strings.HasPrefix(p.name, first.name) {
				return false
			}
			if seen[p.item.key] {
				return true
			}
			seen[p.item.key] = true
			holding, _ := s.Holding(p.item.key)
			return yield(holding)
		})
	}
}

// Remove drops an item, if it is held.
func (s *Store) Remove(key uint64) {
	if it := s.items[key]; it != nil {
		s.policy(it).Remove(key)
		s.drop(key)
	}
}

// Holds reports whether any of an item is held.
func (s *Store) Holds(key uint64) bool { return s.items[key] != nil }
