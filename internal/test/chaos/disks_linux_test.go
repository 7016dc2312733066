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

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/core/contentstore"
)

// fileOverhead bounds what a file holds besides its item's one packet.
const fileOverhead = 128

// disks follows the bytes in the stores' files, with no help from the agents.
//
// A scan takes time, so it could count credit twice as it moved, or miss a brief
// overshoot. Instead one inotify queue gives every creation and removal of a
// file in all the stores, in order: the kernel queues each before the call
// returns, and so before anything that it allowed another node to do. Every item
// is one file of itemSize wire bytes, so the count of files gives the total at
// every instant. audit checks that this holds.
type disks struct {
	dirs  []string
	queue int

	mu      sync.Mutex
	bytes   int64
	least   int64 // since mark
	bound   int64
	highest float64 // of bytes ÷ bound
	changes int
	err     error
	buffer  [1 << 16]byte
}

// watchDisks makes the stores' folders, as inotify would see a new one too late.
func watchDisks(t *testing.T, dirs []string, bound int64) *disks {
	queue, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	check(t, err)
	t.Cleanup(func() { _ = unix.Close(queue) })
	for _, dir := range dirs {
		for i := range 256 {
			folder := filepath.Join(dir, fmt.Sprintf("%02x", i))
			check(t, os.MkdirAll(folder, 0o700))
			_, err := unix.InotifyAddWatch(queue, folder, unix.IN_CREATE|unix.IN_DELETE|unix.IN_MOVE)
			check(t, err)
		}
	}
	return &disks{dirs: dirs, queue: queue, bound: bound}
}

// catchUp locks d, applies the events so far, and returns the unlocking.
func (d *disks) catchUp() (unlock func()) {
	d.mu.Lock()
	for {
		n, err := unix.Read(d.queue, d.buffer[:])
		if err != nil {
			if !errors.Is(err, unix.EAGAIN) {
				d.err = err
			}
			return d.mu.Unlock
		}
		for events := d.buffer[:n]; len(events) > 0; events = events[unix.SizeofInotifyEvent+binary.NativeEndian.Uint32(events[12:]):] {
			switch mask := binary.NativeEndian.Uint32(events[4:]); mask {
			case unix.IN_CREATE:
				d.bytes += itemSize
			case unix.IN_DELETE:
				d.bytes -= itemSize
			default:
				d.err = fmt.Errorf("inotify event %#x is not a file's creation or removal, so the count is lost", mask)
			}
			d.changes++
			d.judge()
		}
	}
}

func (d *disks) judge() {
	share := float64(d.bytes) / float64(d.bound)
	if share > max(d.highest, 1) {
		logf("OVERSHOOT: the files hold %d bytes under a budget of %d", d.bytes, d.bound)
	}
	d.least, d.highest = min(d.least, d.bytes), max(d.highest, share)
}

// setBound applies from now on, and to the files that are there now.
func (d *disks) setBound(bytes int64) {
	defer d.catchUp()()
	d.bound = bytes
	d.judge()
}

// mark returns the fewest bytes that the files have held since the last mark.
func (d *disks) mark() (least int64) {
	defer d.catchUp()()
	least, d.least = d.least, d.bytes
	return least
}

// peak is the largest share of the bound that the files have ever held.
func (d *disks) peak() (share float64, changes int) {
	defer d.catchUp()()
	return d.highest, d.changes
}

// audit compares the count with the files themselves, which must be at rest.
func (d *disks) audit() error {
	defer d.catchUp()()
	var files, wire int64
	for _, dir := range d.dirs {
		held, err := contentstore.DiskBytes(dir)
		wire += held
		d.err = errors.Join(d.err, err, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
			if err != nil || info.IsDir() {
				return err
			}
			if files++; info.Size() > itemSize+fileOverhead {
				return fmt.Errorf("%s has %d bytes, which is more than one item", path, info.Size())
			}
			return nil
		}))
	}
	if d.err == nil && (files*itemSize != d.bytes || wire != d.bytes || wire == 0) {
		return fmt.Errorf("the stores have %d files with %d wire bytes, and the running count is %d bytes", files, wire, d.bytes)
	}
	return d.err
}

func TestDisksSeeABriefOvershootAndInventNone(t *testing.T) {
	a, b := t.TempDir(), t.TempDir()
	d := watchDisks(t, []string{a, b}, itemSize)
	put := func(dir string) { check(t, os.WriteFile(filepath.Join(dir, "7f", "item"), nil, 0o600)) }
	drop := func(dir string) { check(t, os.Remove(filepath.Join(dir, "7f", "item"))) }
	expect := func(what string, want float64) {
		if got, _ := d.peak(); got != want {
			t.Errorf("%s: the peak is %v of the bound, not %v", what, got, want)
		}
	}
	put(a)
	drop(a)
	put(b)
	expect("evicted, then stored elsewhere", 1)
	put(a)
	drop(b)
	expect("stored elsewhere, then evicted", 2)
	d.setBound(itemSize / 4)
	expect("a cut that frees nothing", 4)
	if d.audit() == nil {
		t.Error("the audit took an empty file for an item")
	}
}
