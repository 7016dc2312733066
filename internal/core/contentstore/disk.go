package contentstore

import (
	"errors"
	"fmt"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/base/paged"
)

// writeSize is the bytes that are worth waking the writer for, and about the most
// that it writes at once.
const writeSize = 1 << 20

// extent is where the packets of a record lie. The store knows it by a number, which
// stays the same when the writer moves them.
type extent struct {
	volume       uint32 // or one of the states below
	offset, size uint32
	ordinal      uint32 // of its record in the volume
	owner        int32  // its item, or zero until that is indexed
}

// The states of an extent that is in no volume.
const (
	queued = 0
	lost   = math.MaxUint32 // to an error, or dropped
)

// write asks for a record to be added.
type write struct {
	record
	data   [][]byte // its packets, in any number of parts
	extent int32
}

// renewal says that a packet of an extent is fresh until a later time.
type renewal struct {
	extent  int32
	packet  int
	staleAt int64
}

// loss says that an item's extent is gone.
type loss struct{ extent, owner int32 }

// batch is what the writer has been asked to do.
type batch struct {
	drops    []int32 // extents
	discards []*backlog
	writes   []write
	renewals []renewal
	asked    uint64 // the requests so far, of which these are the last
}

// disk is what the store, the writer and the readers share. Its lock is never held
// across I/O. Nothing is synced: a cache may forget.
type disk struct {
	folder     folder
	lock       *os.File
	lastVolume atomic.Uint32 // the highest number so far
	unwritten  atomic.Int64  // bytes
	wake       chan struct{}
	closing    chan struct{}
	stopped    chan struct{}

	mu          sync.Mutex
	extents     paged.List[extent] // from 1
	freeExtents []int32
	batch       batch
	adopted     []*volume     // restored, and not yet known to the writer
	lastDrop    uint64        // the number of the last request to drop or discard
	cleared     uint64        // what the requests up to this one dropped has left the disk
	idle        uint64        // up to this one all is done, and nothing is left to clean
	progress    chan struct{} // closed and replaced whenever the writer has moved on
	losses      []loss
	failures    uint64
	lastError   error
}

// openDisk locks a folder, starts its writer, and lists what is to be restored, newest first.
func openDisk(dir string) (*disk, []*backlog, error) {
	lock, err := folder(dir).lock()
	if err != nil {
		return nil, nil, err
	}
	d := &disk{
		folder: folder(dir), lock: lock, wake: make(chan struct{}, 1),
		closing: make(chan struct{}), stopped: make(chan struct{}), progress: make(chan struct{}),
	}
	d.extents.Grow()
	found, err := d.findBacklogs()
	if err != nil {
		return nil, nil, errors.Join(err, lock.Close())
	}
	go (&writer{disk: d, volumes: map[uint32]*volume{}}).run()
	return d, found, nil
}

// close waits for the writer to do all that it has been asked.
func (d *disk) close() {
	close(d.closing)
	<-d.stopped
	_ = d.lock.Close()
}

// rouse has the writer start on what it has been asked. Until then requests gather.
func (d *disk) rouse() {
	d.mu.Lock()
	busy := d.batch.asked > d.idle || len(d.adopted) > 0
	d.mu.Unlock()
	if busy {
		select {
		case d.wake <- struct{}{}:
		default:
		}
	}
}

// newExtent is called under the lock.
func (d *disk) newExtent(e extent) int32 {
	number := reuse(&d.freeExtents, &d.extents)
	*d.extents.At(number) = e
	return number
}

func (d *disk) write(w write, owner int32) (number int32) {
	size := w.size()
	d.mu.Lock()
	w.extent = d.newExtent(extent{volume: queued, size: uint32(size), owner: owner})
	d.batch.writes = append(d.batch.writes, w)
	d.batch.asked++
	d.mu.Unlock()
	if d.unwritten.Add(size) >= writeSize {
		d.rouse()
	}
	return w.extent
}

// drop ends the store's use of an extent's number.
func (d *disk) drop(number int32) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.batch.drops = append(d.batch.drops, number)
	d.batch.asked++
	d.lastDrop = d.batch.asked
}

// discard drops what the store has not taken of a backlog, and will not.
func (d *disk) discard(b *backlog) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.batch.discards = append(d.batch.discards, b)
	d.batch.asked++
	d.lastDrop = d.batch.asked
}

func (d *disk) renew(r renewal) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.batch.renewals = append(d.batch.renewals, r)
	d.batch.asked++
}

// claim gives a restored extent its item, and reports whether it is still there.
func (d *disk) claim(number, owner int32) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.extents.At(number).owner = owner
	return d.extents.At(number).volume != lost
}

func (d *disk) locate(number int32) extent {
	d.mu.Lock()
	defer d.mu.Unlock()
	return *d.extents.At(number)
}

func (d *disk) isLost(number int32) bool { return d.locate(number).volume == lost }

// await waits until a condition, which it tests under the lock, is true. It gives
// up if the writer has stopped or the timeout, which may be nil, fires.
func (d *disk) await(timeout <-chan time.Time, condition func() bool) bool {
	for stopped := false; ; {
		d.mu.Lock()
		met, progress := condition(), d.progress
		d.mu.Unlock()
		if met || stopped {
			return met
		}
		d.rouse()
		select {
		case <-progress:
		case <-d.stopped:
			stopped = true
		case <-timeout:
			return false
		}
	}
}

// advance makes a change under the lock, and tells those who await one.
func (d *disk) advance(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
	close(d.progress)
	d.progress = make(chan struct{})
}

func (d *disk) awaitRoom() { d.await(nil, func() bool { return d.unwritten.Load() <= maxUnwritten }) }

func (d *disk) barrier() func(patience time.Duration) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	request := d.lastDrop
	return func(patience time.Duration) error {
		if !d.await(time.After(patience), func() bool { return d.cleared >= request }) {
			return fmt.Errorf("the disk under %s has not removed evicted items within %v", d.folder, patience)
		}
		return nil
	}
}

// errLost is the error of a read from an extent whose loss has been counted.
var errLost = errors.New("the packet is no longer on disk")

// read gives part of an extent to check, once it is written. If that fails because
// the writer has moved the extent meanwhile, it reads again.
func (d *disk) read(number int32, skip, size int, check func([]byte) error) error {
	d.await(nil, func() bool { return d.extents.At(number).volume != queued })
	b := make([]byte, size)
	for at := d.locate(number); at.volume != lost && at.volume != queued; {
		path, offset := d.folder.path(at.volume, dataSuffix), int64(at.offset)+int64(skip)
		err := readAt(path, b, offset)
		if err == nil {
			if err = check(b); err == nil {
				return nil
			}
			err = fmt.Errorf("%s, from byte %d: %w", path, offset, err)
		}
		before := at
		at = d.locate(number)
		if at == before {
			return err
		}
	}
	return errLost
}

func (d *disk) fail(err error) {
	if err == nil || errors.Is(err, errLost) {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failures++
	d.lastError = err
}

func (d *disk) errors() (uint64, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.failures, d.lastError
}

// lose is called under the lock.
func (d *disk) lose(number int32) {
	e := d.extents.At(number)
	e.volume = lost
	if e.owner != 0 {
		d.losses = append(d.losses, loss{number, e.owner})
	}
}

func (d *disk) takeLosses() (losses []loss) {
	d.mu.Lock()
	defer d.mu.Unlock()
	losses, d.losses = d.losses, nil
	return losses
}
