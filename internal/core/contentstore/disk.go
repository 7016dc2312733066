package contentstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// operation appends a packet to an item's file or, without one, removes the file.
type operation struct {
	item   *item // only its key is read
	record record
	wire   []byte
}

// disk carries out operations in order on a goroutine of its own. As a removal
// comes before the write that needed its room, the files never hold more than
// the store has been allowed. Nothing is synced: a cache may forget.
type disk struct {
	dir    string
	folder *os.File // holds the lock

	enqueued, lastRemoval uint64        // numbers of operations, from 1; the store's goroutine only
	done                  atomic.Uint64 // the last operation finished
	unwritten             atomic.Int64  // bytes
	anyFailed             atomic.Bool
	wake                  chan struct{}
	stopped               chan struct{}

	mu        sync.Mutex
	queue     []operation
	failed    []*item
	failures  uint64
	lastError error
}

func openDisk(dir string) (*disk, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) != nil {
		return nil, errors.Join(errors.New("it is in use: give each store, and each agent's state, a folder of its own"), folder.Close())
	}
	d := &disk{dir: dir, folder: folder, wake: make(chan struct{}, 1), stopped: make(chan struct{})}
	go d.work()
	return d, nil
}

func (d *disk) close() {
	close(d.wake)
	<-d.stopped
	_ = d.folder.Close()
}

func (d *disk) enqueue(op operation) uint64 {
	d.unwritten.Add(int64(len(op.wire)))
	d.mu.Lock()
	d.queue = append(d.queue, op)
	d.mu.Unlock()
	select {
	case d.wake <- struct{}{}:
	default:
	}
	d.enqueued++
	return d.enqueued
}

func (d *disk) work() {
	defer close(d.stopped)
	var batch []operation
	var buffer []byte
	for range d.wake {
		d.mu.Lock()
		batch, d.queue = d.queue, batch[:0]
		d.mu.Unlock()
		for _, op := range batch {
			path := itemPath(d.dir, op.item.key)
			if op.wire == nil {
				if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
					d.fail(err)
				}
			} else {
				buffer = op.record.append(buffer[:0], op.wire)
				if err := writeRecord(path, op.record.offset, buffer); err != nil {
					d.failWrite(op.item, err)
				}
			}
			d.unwritten.Add(-int64(len(op.wire)))
			d.done.Add(1)
		}
		clear(batch)
	}
}

func writeRecord(path string, offset int64, encoded []byte) error {
	flags := os.O_WRONLY
	if offset == int64(len(fileMagic)) {
		flags, offset, encoded = flags|os.O_CREATE|os.O_TRUNC, 0, append([]byte(fileMagic), encoded...)
	}
	file, err := os.OpenFile(path, flags, 0o600)
	if errors.Is(err, fs.ErrNotExist) && offset == 0 && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		file, err = os.OpenFile(path, flags, 0o600)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteAt(encoded, offset)
	return errors.Join(err, file.Close())
}

func (d *disk) read(key uint64, r record) ([]byte, error) {
	file, err := os.Open(itemPath(d.dir, key))
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return r.read(file)
}

func (d *disk) await(operation uint64, patience time.Duration) error {
	for start := time.Now(); d.done.Load() < operation; time.Sleep(200 * time.Microsecond) {
		if time.Since(start) > patience {
			return fmt.Errorf("the disk under %s has not removed evicted items within %v", d.dir, patience)
		}
	}
	return nil
}

func (d *disk) fail(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failures++
	d.lastError = err
}

func (d *disk) failWrite(it *item, err error) {
	d.fail(err)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failed = append(d.failed, it)
	d.anyFailed.Store(true)
}

func (d *disk) takeFailed() (items []*item) {
	if d.anyFailed.Swap(false) {
		d.mu.Lock()
		defer d.mu.Unlock()
		items, d.failed = d.failed, nil
	}
	return items
}

func (d *disk) errors() (uint64, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.failures, d.lastError
}
