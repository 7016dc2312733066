package contentstore

// Find gives the item and the size of the packet with exactly this name, if it is held.
func (s *Store) Find(name []byte) (key uint64, size int, held bool) {
	if p := s.byName[string(name)]; p != nil && !s.frozen {
		return p.item.key, int(p.size), true
	}
	return 0, 0, false
}

// Pinned reports whether an item is held with the rank Pinned.
func (s *Store) Pinned(key uint64) bool {
	if !s.pinning {
		return false
	}
	it := s.items[key]
	return it != nil && s.policy(it).pinned(key)
}

// Unpin leaves a pinned item to the LRU, until it is next given a rank.
func (s *Store) Unpin(key uint64) {
	if s.Pinned(key) {
		p := s.policy(s.items[key])
		i := p.index[key]
		p.detach(i)
		p.slots.At(i).rank = 0
		p.pushRecent(i)
	}
}

func (p *Policy) pinned(key uint64) bool { return p.slots.At(p.index[key]).rank == Pinned }

// PinLosses grows whenever a pinned item is dropped, or is left to the LRU for want of room.
func (s *Store) PinLosses() uint64 {
	return uint64(s.pools.sum(func(p *Policy) int64 { return p.pinLosses }))
}

func (p *Policy) lose(i int32) {
	if p.slots.At(i).rank == Pinned {
		p.pinLosses++
	}
}
