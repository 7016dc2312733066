package contentstore

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

const (
	// indexedAtOpening is the bytes of index files that Open reads, which takes some
	// tens of milliseconds. They describe about 2 GB of large packets, or 70,000 small.
	indexedAtOpening = 2 << 20
	// restoreSlice is the records that are indexed in one call, in about half a millisecond.
	restoreSlice = 256
	// readBacklogs is how many volumes are read before the store has indexed them.
	readBacklogs = 4
)

// restorer indexes what an earlier run left, newest first. Until then that counts as
// held, and as less recently used than anything in the index.
type restorer struct {
	waiting   []*backlog
	unindexed int64

	turns    chan struct{} // has an element for each backlog that the reader has begun, and the store not finished
	finished chan struct{} // closed when nothing waits any more
	stopped  chan struct{} // closed when the reader has returned
}

// Unindexed is the bytes from an earlier run that are on disk but not yet in the
// index. They count against the sum of the limits, but cannot be found or listed.
func (s *Store) Unindexed() int64 {
	if s.tier == nil {
		return 0
	}
	return s.tier.restore.unindexed
}

// Indexed returns a channel that is closed once nothing is left to index, or the store is closed.
func (s *Store) Indexed() <-chan struct{} {
	if s.tier == nil {
		return closed
	}
	return s.tier.restore.finished
}

var closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// IndexMore indexes a little of what is Unindexed, as SetLimits does too. It reports
// whether more could be done at once.
func (s *Store) IndexMore() bool { return s.tier != nil && s.tier.indexSome() }

func (t *tier) startRestoring(found []*backlog, effort int64) {
	r := &restorer{waiting: found, turns: make(chan struct{}, readBacklogs), finished: make(chan struct{}), stopped: make(chan struct{})}
	t.restore = r
	for _, b := range found {
		r.unindexed += b.counted
	}
	t.pools.Pool(tenancy.Shared).SetLimit(r.unindexed, 0)
	for len(r.waiting) > 0 && effort > 0 {
		b := r.waiting[0]
		effort -= b.effort
		b.read(t.disk)
		for len(r.waiting) > 0 && r.waiting[0] == b {
			t.indexSome()
		}
	}
	r.finishIfDone()
	go r.readAll(slices.Clone(r.waiting), t.disk)
}

func (r *restorer) readAll(backlogs []*backlog, d *disk) {
	defer close(r.stopped)
	for _, b := range backlogs {
		select {
		case r.turns <- struct{}{}:
			b.read(d)
		case <-r.finished:
			return
		}
	}
}

func (r *restorer) finishIfDone() {
	select {
	case <-r.finished:
	default:
		if len(r.waiting) == 0 {
			close(r.finished)
		}
	}
}

// stop leaves on disk what has not been indexed.
func (r *restorer) stop() {
	r.waiting = nil
	r.finishIfDone()
	<-r.stopped
}

// restoreSome discards the oldest backlogs that the limits have no room for, and indexes a little.
func (t *tier) restoreSome() {
	r := t.restore
	for len(r.waiting) > 0 && t.pools.Bytes()+r.unindexed > t.pools.Limit() {
		last := len(r.waiting) - 1
		r.unindexed -= r.waiting[last].counted
		t.disk.discard(r.waiting[last])
		r.waiting = r.waiting[:last]
	}
	r.finishIfDone()
	t.indexSome()
}

func (t *tier) indexSome() (more bool) {
	r := t.restore
	if len(r.waiting) == 0 || !r.waiting[0].ready.Load() {
		return false
	}
	b := r.waiting[0]
	epoch, now := t.epoch(), time.Since(t.opened).Milliseconds()
	for range min(len(b.left), restoreSlice) {
		newest := &b.left[len(b.left)-1]
		b.left = b.left[:len(b.left)-1]
		size := min(newest.size(), b.counted)
		b.counted -= size
		r.unindexed -= size
		if !t.indexRecord(newest, epoch, now) {
			t.disk.drop(newest.extent)
		}
	}
	if len(b.left) == 0 {
		b.left = nil
		r.unindexed -= b.counted // any that proved unreadable
		r.waiting = r.waiting[1:]
		r.finishIfDone()
		select {
		case <-r.turns:
		default: // Open read it
		}
	}
	return len(r.waiting) > 0
}

// indexRecord reports whether a record has a place in the store. It has none if its
// pool is full, or if something newer holds any of its names or its key.
func (t *tier) indexRecord(r *restored, epoch, now int64) bool {
	t.index.run = append(t.index.run[:0], r.run...)
	run := t.index.run
	id := t.slots.find(r.key)
	known := id != 0
	if t.index.findIn(run, r.places) != 0 || known && string(t.index.name(id)) != r.run {
		return false
	}
	pool := t.PoolOf(run)
	if t.frozen { // its limits only share out what the files held, and cannot know whose that was
		t.pools.lendRoom(int(pool), r.size())
	}
	id = t.pools.Pool(int(pool)).restore(id, r.key, r.size())
	if id == 0 {
		return false
	}
	if !known {
		t.index.add(id, run, pool)
	}
	for place := range r.places.all() {
		p := r.packets[r.places.before(place)]
		t.index.addPacket(id, place, int(p.size), p.sum)
		t.index.setStaleAt(t.index.at(id), place, p.staleAt-epoch, now)
	}
	t.index.addPiece(id, piece{r.extent, r.places})
	if !t.disk.claim(r.extent, id) {
		t.remove(id)
	}
	return true
}
