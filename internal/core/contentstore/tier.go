package contentstore

import (
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/base/paged"
)

const (
	// An item's new packets wait for each other, so that a run lies in one piece and
	// what is evicted at once is never written. They wait until none has come for
	// gatherTime, or those of all items have gatherLimit bytes.
	gatherTime  = 500 * time.Millisecond
	gatherLimit = 8 << 20
	// maxUnwritten is the most bytes that wait for the disk. Past it the store
	// admits nothing, so a slow disk costs hits but not memory.
	maxUnwritten = 32 << 20
)

// The queues of bodies, by the numbers of their heads. Each has the newest first.
const (
	gathering = iota // those whose new packets wait for others
	recent           // all others, by their last use
)

// tier keeps packets on disk, and the most recently used in memory too. It is the
// half of the disk tier that runs with the store's methods.
type tier struct {
	*Store
	disk    *disk
	restore *restorer
	wear    wearGuard

	memory    int64 // the most bytes in memory, but for those that gather or wait for the disk
	residents paged.List[resident]
	queued    [reservedBodies]int64 // bytes, by queue

	loads   map[loadKey]*Load
	reading int       // of those, how many read ahead
	loaded  time.Time // when the last was taken into memory

	opened  time.Time
	skew    time.Duration // from the caller's clock to the time since opening
	aligned bool          // skew is known
}

// resident is what the tier knows of a body, under the same number.
type resident struct {
	item         int32 // zero while it is in no queue
	newer, older int32
	bytes        int32
	grown        time.Duration // when a packet was last added, since opening
	served       places        // since it was last read through
	queue        uint8
	onTrial      bool // it is not yet worth writing; see wearGuard
}

// Open returns a store whose packets are kept in files under dir, and of which
// about memory bytes stay in memory too. It indexes the newest of the packets that
// are already there, and leaves the rest Unindexed. Its limit is the size of them
// all until SetLimits is called. Only one store may have dir open.
func Open(dir string, memory int64) (*Store, error) { return open(dir, memory, indexedAtOpening) }

func open(dir string, memory int64, effort int64) (*Store, error) {
	d, found, err := openDisk(dir)
	if err != nil {
		return nil, fmt.Errorf("open the store in %s: %w", dir, err)
	}
	s := New()
	t := &tier{Store: s, disk: d, memory: memory, loads: map[loadKey]*Load{}, opened: time.Now()}
	for queue := range int32(reservedBodies) {
		*t.residents.Reach(queue) = resident{newer: queue, older: queue}
	}
	s.tier = t
	t.startRestoring(found, effort)
	return s, nil
}

// Close writes what the disk tier, if there is one, has only in memory, and waits for that.
func (s *Store) Close() {
	t := s.tier
	if t == nil {
		return
	}
	t.restore.stop()
	for _, queue := range []int32{recent, gathering} {
		for body := t.residents.At(queue).newer; body != queue; body = t.residents.At(body).newer {
			t.write(t.residents.At(body).item)
			t.disk.awaitRoom()
		}
	}
	t.disk.close()
}

// Barrier returns a function that waits until all that has been evicted so far
// has left the disk, and fails if that takes too long. The function may be
// called from any goroutine.
func (s *Store) Barrier() func(patience time.Duration) error {
	if s.tier == nil {
		return func(time.Duration) error { return nil }
	}
	return s.tier.disk.barrier()
}

// DiskErrors counts the reads and writes that have failed, and gives the last error.
func (s *Store) DiskErrors() (count uint64, last error) {
	if s.tier == nil {
		return 0, nil
	}
	return s.tier.disk.errors()
}

// sinceOpening turns the caller's time into the tier's, in which the ages of
// restored packets were set down before the caller's clock was known.
func (t *tier) sinceOpening(now time.Duration) time.Duration {
	if !t.aligned {
		t.skew, t.aligned = time.Since(t.opened)-now, true
	}
	return now + t.skew
}

// epoch is the time of opening in Unix milliseconds, by the wall clock as it is now set.
func (t *tier) epoch() int64 {
	now := time.Now()
	return now.Round(0).Add(-now.Sub(t.opened)).UnixMilli()
}

// tend does what is due without a packet to prompt it.
func (t *tier) tend() {
	t.dropLost()
	t.restoreSome()
	t.collectLoads()
	t.writeGathered(time.Since(t.opened))
	t.trim(0)
	t.disk.rouse()
}

// dropLost drops the items of which the disk has lost a piece.
func (t *tier) dropLost() {
	for _, loss := range t.disk.takeLosses() {
		it := t.index.at(loss.owner)
		for i := range int(it.pieces) {
			if t.index.piece(it, i).extent == loss.extent && t.disk.isLost(loss.extent) {
				t.remove(loss.owner)
				break
			}
		}
	}
}

// accepts reports whether the tier can take a packet. It evicts nothing for one
// while older packets are yet to be indexed, as those should go first.
func (t *tier) accepts(size int) bool {
	if unindexed := t.Unindexed(); unindexed > 0 && t.pools.Bytes()+unindexed+int64(size) > t.pools.Limit() {
		return false
	}
	return t.disk.unwritten.Load() <= maxUnwritten
}

// added is told of a packet that has been put into an item's body.
func (t *tier) added(id int32, size int, evicted bool) {
	it := t.index.at(id)
	now := time.Since(t.opened)
	r := t.enqueue(id, gathering, size)
	r.grown = now
	crowded := t.wear.crowded(it.pool, t.policy(id), evicted)
	if it.held.count() == 1 {
		r.onTrial = crowded && !t.wear.remembers(t.slots.At(id).key)
	}
	r.onTrial = r.onTrial && !t.ranked(id)
	t.writeGathered(now)
	t.trim(0)
}

// served is told of a hit.
func (t *tier) served(id int32, place int) {
	t.approve(id)
	r := t.residents.At(t.index.at(id).body)
	if r.queue == recent {
		t.enqueue(id, recent, 0)
	}
	if r.served.has(place) {
		return
	}
	r.served |= only(place)
	switch r.served.count() {
	case readAheadAfter:
		t.readAhead(id)
	case runLength:
		r.served = 0
	}
}

// approve ends an item's trial, so that it will be written.
func (t *tier) approve(id int32) {
	r := t.residents.At(t.index.at(id).body)
	if r.onTrial {
		r.onTrial = false
		t.enqueue(id, gathering, 0)
	}
}

// renew records that a packet is fresh for longer, if it is on disk already.
func (t *tier) renew(id int32, place int, staleAt int64) {
	it := t.index.at(id)
	for i := range int(it.pieces) {
		if p := t.index.piece(it, i); p.places.has(place) {
			t.disk.renew(renewal{p.extent, p.places.before(place), t.epoch() + staleAt})
		}
	}
}

// writeGathered writes the items that have waited long enough, but for those on trial.
func (t *tier) writeGathered(now time.Duration) {
	for t.queued[gathering] > 0 {
		oldest := t.residents.At(t.residents.At(gathering).newer)
		if t.queued[gathering] <= gatherLimit && now-oldest.grown < gatherTime {
			return
		}
		if !oldest.onTrial {
			t.write(oldest.item)
		}
		t.enqueue(oldest.item, recent, 0)
	}
}

// write gives the disk those packets of an item that it does not have, as one piece.
func (t *tier) write(id int32) {
	it := t.index.at(id)
	unwritten := it.held &^ t.index.written(it)
	if unwritten == 0 {
		return
	}
	w := write{
		record: record{key: t.slots.At(id).key, run: string(t.index.name(id)), places: unwritten, packets: make([]packetRecord, 0, unwritten.count())},
		data:   make([][]byte, 0, unwritten.count()),
	}
	epoch := t.epoch()
	for place := range unwritten.all() {
		r := t.index.row(it, place)
		packet := packetRecord{size: uint16(r.size()), sum: r.sum()}
		if staleAt := t.index.staleAt(it, place); staleAt != longAgo {
			packet.staleAt = epoch + staleAt
		}
		w.packets = append(w.packets, packet)
		w.data = append(w.data, t.bodies.wire(it, place))
	}
	t.index.addPiece(id, piece{t.disk.write(w, id), unwritten})
}

// trim lets go of the least recently used bodies, short of that of one item, until
// memory is within its limit. An item that is still on trial goes altogether.
func (t *tier) trim(keep int32) {
	for t.queued[recent] > 0 && t.queued[recent]+t.queued[gathering] > t.memory {
		if t.queued[recent] <= loadedFloor && time.Since(t.loaded) < floorTime {
			return
		}
		oldest := t.residents.At(t.residents.At(recent).newer)
		switch id := oldest.item; {
		case id == keep:
			return
		case oldest.onTrial:
			t.wear.remember(t.slots.At(id).key, t.Len())
			t.remove(id)
		default:
			t.dequeue(id)
			t.bodies.release(t.index.at(id))
		}
	}
}

// enqueue makes an item's body the newest of a queue, and counts more bytes in it.
func (t *tier) enqueue(id int32, queue uint8, more int) *resident {
	body := t.index.at(id).body
	r := t.residents.Reach(body)
	if r.item != 0 {
		t.unlink(r)
	}
	head := t.residents.At(int32(queue))
	r.item, r.queue = id, queue
	r.bytes += int32(more)
	r.newer, r.older = int32(queue), head.older
	t.residents.At(head.older).newer = body
	head.older = body
	t.queued[queue] += int64(r.bytes)
	return r
}

func (t *tier) dequeue(id int32) {
	r := t.residents.At(t.index.at(id).body)
	t.unlink(r)
	*r = resident{}
}

func (t *tier) unlink(r *resident) {
	t.residents.At(r.newer).older = r.older
	t.residents.At(r.older).newer = r.newer
	t.queued[r.queue] -= int64(r.bytes)
}

// forget is told of an item that is about to leave the index.
func (t *tier) forget(id int32) {
	it := t.index.at(id)
	if it.body != 0 {
		t.dequeue(id)
	}
	for i := range int(it.pieces) {
		t.disk.drop(t.index.piece(it, i).extent)
	}
	t.cancelLoads(id)
}
