package contentstore

import "github.com/ndncache/ndncache/internal/base/paged"

// slot is what a policy knows of an item.
type slot struct {
	key        uint64
	size       int64
	used       int64 // Policy.uses at its last one
	rank       float32
	prev, next int32
	position   int32 // in the heap, or -1 while in the LRU
}

// below orders slots by rank, and those of equal rank by their last use.
func (s *slot) below(other *slot) bool {
	return s.rank < other.rank || s.rank == other.rank && s.used < other.used
}

// slotTable holds slots and finds them by key. The policies of a Store share one,
// so that a slot's number is the id of its item in every index. No item has id zero.
type slotTable struct {
	paged.List[slot]
	byKey paged.Index
	free  []int32
}

// find gives the id of an item, or zero.
func (t *slotTable) find(key uint64) int32 {
	id := t.byKey.First(paged.HashKey(key))
	for id != 0 && t.At(id).key != key {
		id = t.byKey.Next(id)
	}
	return id
}

func (t *slotTable) allocate(key uint64) int32 {
	id := reuse(&t.free, &t.List)
	*t.At(id) = slot{key: key, position: -1}
	t.byKey.Insert(id, paged.HashKey(key))
	return id
}

func (t *slotTable) release(id int32) {
	t.byKey.Remove(id)
	t.free = append(t.free, id)
}

// reuse gives an element of list that was freed, or else a new one.
func reuse[T any](free *[]int32, list *paged.List[T]) int32 {
	last := len(*free) - 1
	if last < 0 {
		return list.Grow()
	}
	i := (*free)[last]
	*free = (*free)[:last]
	return i
}
