package contentstore

// Find gives the item and the size of the packet with exactly this name, if it is held.
func (s *Store) Find(name []byte) (key uint64, size int, held bool) {
	id, place := s.index.find(name)
	if id == 0 || s.frozen {
		return 0, 0, false
	}
	return s.slots.At(id).key, s.index.row(s.index.at(id), place).size(), true
}

// Pinned reports whether an item is held with the rank Pinned.
func (s *Store) Pinned(key uint64) bool { return s.pinning && s.pinned(s.slots.find(key)) }

func (s *Store) pinned(id int32) bool { return s.slots.At(id).rank == Pinned }

// Unpin leaves a pinned item to the LRU, until it is next given a rank.
func (s *Store) Unpin(key uint64) {
	if id := s.slots.find(key); s.pinned(id) {
		p := s.policy(id)
		p.detach(id)
		p.slots.At(id).rank = 0
		p.pushRecent(id)
	}
}

// PinLosses grows whenever a pinned item is dropped, or is left to the LRU for want of room.
func (s *Store) PinLosses() uint64 {
	return uint64(s.pools.sum(func(p *Policy) int64 { return p.pinLosses }))
}

func (p *Policy) lose(i int32) {
	if p.slots.At(i).rank == Pinned {
		p.pinLosses++
	}
}
