package sim

import (
	"maps"
	"slices"
)

// queue holds items in order of arrival. Its zero value is empty.
type queue struct {
	index          map[uint64]*queued
	newest, oldest *queued
	spare          *queued // linked by older
	bytes          int64
}

type queued struct {
	key          uint64
	size         int64
	uses         int // for the policy
	newer, older *queued
}

func (q *queue) Bytes() int64 { return q.bytes }

func (q *queue) Keys() []uint64 { return slices.Collect(maps.Keys(q.index)) }

// push adds an item that the queue does not hold, as the newest.
func (q *queue) push(key uint64, size int64) {
	e := q.spare
	if e != nil {
		q.spare = e.older
	} else if e = new(queued); q.index == nil {
		q.index = map[uint64]*queued{}
	}
	*e = queued{key: key, size: size}
	q.index[key] = e
	q.bytes += size
	q.link(e)
}

// renew makes an entry the newest.
func (q *queue) renew(e *queued) {
	q.unlink(e)
	q.link(e)
}

// remove drops an entry, which may be read until the next push.
func (q *queue) remove(e *queued) {
	q.unlink(e)
	delete(q.index, e.key)
	q.bytes -= e.size
	e.older, q.spare = q.spare, e
}

// trim drops the oldest entries until at most limit bytes are left.
func (q *queue) trim(limit int64) {
	for q.bytes > limit {
		q.remove(q.oldest)
	}
}

func (q *queue) link(e *queued) {
	if e.newer, e.older = nil, q.newest; e.older != nil {
		e.older.newer = e
	} else {
		q.oldest = e
	}
	q.newest = e
}

func (q *queue) unlink(e *queued) {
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
