package contentstore

import "iter"

// Holding is what a store has of one item.
type Holding struct {
	Item    uint64
	Name    string // of its first packet
	Bytes   int64
	Packets int
	Ranked  bool // it is in the ranked share, not the LRU
	Pinned  bool
}

// Holding describes an item, if any of it is held.
func (s *Store) Holding(key uint64) (Holding, bool) {
	id := s.slots.find(key)
	if id == 0 {
		return Holding{}, false
	}
	return s.holding(id), true
}

func (s *Store) holding(id int32) Holding {
	held, slot := s.index.at(id).held, s.slots.At(id)
	return Holding{slot.key, packetName(s.index.name(id), held.lowest()), slot.size, held.count(), s.ranked(id), s.pinned(id)}
}

// Names yields the name of each packet of an item.
func (s *Store) Names(key uint64) iter.Seq[string] {
	return func(yield func(string) bool) {
		id := s.slots.find(key)
		if id == 0 {
			return
		}
		for place := range s.index.at(id).held.all() {
			if !yield(packetName(s.index.name(id), place)) {
				return
			}
		}
	}
}

// Under yields, in order of name, each item that has a packet under prefix. The
// store must not change meanwhile.
func (s *Store) Under(prefix []byte) iter.Seq[Holding] {
	return func(yield func(Holding) bool) {
		// A segment within a run is not a prefix of the run's name.
		if id, place := s.index.find(prefix); id != 0 && place != 0 && !yield(s.holding(id)) {
			return
		}
		s.index.under(prefix, func(id int32, _ places) bool { return yield(s.holding(id)) })
	}
}

// Remove drops an item, if it is held.
func (s *Store) Remove(key uint64) {
	id := s.slots.find(key)
	if id == 0 {
		return
	}
	s.remove(id)
	if s.tier != nil {
		s.tier.disk.rouse()
	}
}

// Holds reports whether any of an item is held.
func (s *Store) Holds(key uint64) bool { return s.slots.find(key) != 0 }
