package chaos

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// A store's blocks may pass its packets' bytes by a share and some slack; see docs/internals/store.md.
	mostBlocks = 1.15
	blockSlack = 300 << 10
	// pollMillis is how soon the watcher notices that its test has ended.
	pollMillis = 100
)

// disks follows the bytes in the stores' files, with no help from the agents.
//
// A scan takes time, so it could count credit twice as it moved. So one inotify
// queue tells of every change in all the stores: the kernel queues each before the
// call returns, and so before anything that it allowed another node to do. A store
// is read again whenever it has changed, and the total is judged only when none has
// changed since it was read. An overshoot that is shorter than one reading can pass unseen.
type disks struct {
	dirs    []string
	queue   int
	watches map[uint32]int // the store of each

	mu      sync.Mutex
	held    []int64 // by store
	least   []int64 // since mark
	bytes   int64
	bound   int64
	highest float64 // of bytes ÷ bound
	changes int
	err     error
	buffer  [1 << 16]byte
}

// watchDisks makes the stores' folders, and follows them until the test ends.
func watchDisks(t *testing.T, dirs []string, bound int64) *disks {
	queue, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	check(t, err)
	t.Cleanup(func() { _ = unix.Close(queue) })
	d := &disks{dirs: dirs, queue: queue, watches: map[uint32]int{}, held: make([]int64, len(dirs)), least: make([]int64, len(dirs)), bound: bound}
	for i, dir := range dirs {
		check(t, os.MkdirAll(dir, 0o700))
		watch, err := unix.InotifyAddWatch(queue, dir, unix.IN_MODIFY|unix.IN_DELETE|unix.IN_MOVE)
		check(t, err)
		d.watches[uint32(watch)] = i
	}
	var watcher sync.WaitGroup
	t.Cleanup(watcher.Wait)
	watcher.Go(func() {
		for t.Context().Err() == nil {
			_, _ = unix.Poll([]unix.PollFd{{Fd: int32(queue), Events: unix.POLLIN}}, pollMillis) // reading gives any error
			d.catchUp()()
		}
	})
	return d
}

// changed gives the stores that have changed since it was last called.
func (d *disks) changed() map[int]bool {
	stores := map[int]bool{}
	for {
		n, err := unix.Read(d.queue, d.buffer[:])
		if err != nil {
			if !errors.Is(err, unix.EAGAIN) {
				d.err = err
			}
			return stores
		}
		for events := d.buffer[:n]; len(events) > 0; events = events[unix.SizeofInotifyEvent+binary.NativeEndian.Uint32(events[12:]):] {
			store, known := d.watches[binary.NativeEndian.Uint32(events)]
			if !known {
				d.err = errors.New("the inotify queue has overflowed, so the count is lost")
			}
			stores[store] = true
		}
	}
}

// catchUp locks d, brings it up to one instant, and returns the unlocking.
func (d *disks) catchUp() (unlock func()) {
	d.mu.Lock()
	stores := d.changed()
	if len(stores) > 0 {
		d.changes++
	}
	for ; len(stores) > 0; stores = d.changed() {
		for i := range stores {
			held, err := contentstore.DiskBytes(d.dirs[i])
			d.err = errors.Join(d.err, err)
			d.bytes += held - d.held[i]
			d.held[i] = held
			d.least[i] = min(d.least[i], held)
		}
	}
	d.judge()
	return d.mu.Unlock
}

func (d *disks) judge() {
	share := float64(d.bytes) / float64(d.bound)
	if share > max(d.highest, 1) {
		logf("OVERSHOOT: the files hold %d bytes under a budget of %d", d.bytes, d.bound)
	}
	d.highest = max(d.highest, share)
}

// setBound applies from now on, and to the files that are there now.
func (d *disks) setBound(bytes int64) {
	defer d.catchUp()()
	d.bound = bytes
	d.judge()
}

// mark adds up the fewest bytes that each store's files have held since the last mark.
func (d *disks) mark() (least int64) {
	defer d.catchUp()()
	for _, bytes := range d.least {
		least += bytes
	}
	copy(d.least, d.held)
	return least
}

// peak is the largest share of the bound that the files have been seen to hold.
func (d *disks) peak() (share float64, changes int) {
	defer d.catchUp()()
	return d.highest, d.changes
}

// audit compares the count with the blocks that the files take, which must be at rest.
func (d *disks) audit() error {
	defer d.catchUp()()
	for i, dir := range d.dirs {
		var blocks int64
		d.err = errors.Join(d.err, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			var stat unix.Stat_t
			if err == nil && !entry.IsDir() {
				err = unix.Stat(path, &stat)
				blocks += 512 * stat.Blocks
			}
			return err
		}))
		if blocks < d.held[i] || float64(blocks) > mostBlocks*float64(d.held[i])+blockSlack {
			return fmt.Errorf("%s takes %d bytes of blocks for %d of packets", dir, blocks, d.held[i])
		}
	}
	if d.err == nil && d.bytes == 0 {
		return errors.New("the stores' files hold nothing")
	}
	return d.err
}

func TestDisksSeeAnOvershootAndInventNone(t *testing.T) {
	a, b := t.TempDir(), t.TempDir()
	d := watchDisks(t, []string{a, b}, itemSize)
	hold := func(dir string, bytes int64) {
		s, err := contentstore.Open(dir, 0)
		check(t, err)
		defer s.Close()
		s.SetLimits([]contentstore.Limit{{Total: bytes}})
		s.Put(contentstore.Packet{Name: ndn.Name("\x08\x01a"), Wire: make([]byte, itemSize)}, 0, time.Second)
	}
	expect := func(what string, want float64) {
		if got, _ := d.peak(); got != want {
			t.Errorf("%s: the peak is %v of the bound, not %v", what, got, want)
		}
	}
	for range 10 {
		hold(b, 0)
		hold(a, itemSize)
		hold(a, 0)
		hold(b, itemSize)
	}
	expect("evicted, then stored elsewhere", 1)
	hold(a, itemSize)
	expect("stored elsewhere first", 2)
	hold(b, 0)
	d.setBound(itemSize / 4)
	expect("a cut that frees nothing", 4)
	check(t, d.audit())
	check(t, os.WriteFile(filepath.Join(a, "leak"), make([]byte, 2*blockSlack), 0o600))
	if d.audit() == nil {
		t.Error("the audit passed blocks that hold no packets")
	}
}
