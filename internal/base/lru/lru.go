// Package lru keeps sized items in order of their last use, for simulated caches.
// It reuses its entries, so a cache that has filled allocates nothing.
package lru

import (
	"maps"
	"slices"
)

// Queue holds items from the newest to the oldest. Its zero value is empty.
type Queue struct {
	index          map[uint64]*Entry
	newest, oldest *Entry
	spare          *Entry // linked by older
	bytes          int64
}

// Entry is an item in a queue.
type Entry struct {
	Key  uint64
	Size int64
	Uses int // for the caller's policy; zero at first

	newer, older *Entry
}

// Newer is the next entry towards the newest, or nil.
func (e *Entry) Newer() *Entry { return e.newer }

// Bytes is the sum of the items' sizes.
func (q *Queue) Bytes() int64 { return q.bytes }

// Keys lists the items, in no order.
func (q *Queue) Keys() []uint64 { return slices.Collect(maps.Keys(q.index)) }

// Find returns an item's entry, or nil.
func (q *Queue) Find(key uint64) *Entry { return q.index[key] }

// Oldest is nil if the queue is empty.
func (q *Queue) Oldest() *Entry { return q.oldest }

// Touch reports whether an item is held, and if so makes it the newest.
func (q *Queue) Touch(key uint64) bool {
	e := q.index[key]
	if e == nil {
		return false
	}
	q.unlink(e)
	q.link(e)
	return true
}

// Push adds an item that the queue does not hold, as the newest.
func (q *Queue) Push(key uint64, size int64) {
	if q.index == nil {
		q.index = map[uint64]*Entry{}
	}
	e := q.spare
	if e == nil {
		e = new(Entry)
	}
	q.spare = e.older
	*e = Entry{Key: key, Size: size}
	q.index[key] = e
	q.bytes += size
	q.link(e)
}

// Remove drops an entry, whose fields may be read until the next Push.
func (q *Queue) Remove(e *Entry) {
	q.unlink(e)
	delete(q.index, e.Key)
	q.bytes -= e.Size
	e.older = q.spare
	q.spare = e
}

// Trim drops the oldest entries until at most limit bytes are left. The limit is not negative.
func (q *Queue) Trim(limit int64) {
	for q.bytes > limit {
		q.Remove(q.oldest)
	}
}

func (q *Queue) link(e *Entry) {
	e.newer, e.older = nil, q.newest
	if e.older != nil {
		e.older.newer = e
	} else {
		q.oldest = e
	}
	q.newest = e
}

func (q *Queue) unlink(e *Entry) {
	if e.newer != nil {
		e.newer.older = e.older
	} else {
		q.newest = e.older
	}
	if e.older != nil {
		e.older.newer = e.newer
	} else {
		q.oldest = e.newer
	}
}

// Len is the number of items.
func (q *Queue) Len() int { return len(q.index) }
