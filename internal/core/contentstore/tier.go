package contentstore

import (
	"fmt"
	"math"
	"time"
)

// maxUnwritten is the most bytes that wait for the disk. Past it the store
// admits nothing, so a slow disk costs hits but not memory.
const maxUnwritten = 32 << 20

// tier keeps every packet on disk, and the most recently used in memory too.
type tier struct {
	disk   *disk
	memory int64  // the most bytes in memory, but for those still unwritten
	cached int64  // the bytes in memory
	recent stored // heads the circular list of those, newest first
}

// Open returns a store whose packets are kept in files under dir, and of which
// about memory bytes stay in memory too. It waits while it indexes the packets
// that are already there. They count as stale, and its limit is their size until
// SetLimits is called. Only one store may have dir open.
func Open(dir string, memory int64) (*Store, error) {
	d, err := openDisk(dir)
	if err != nil {
		return nil, fmt.Errorf("open the store in %s: %w", dir, err)
	}
	s := New()
	s.SetLimits([]Limit{{Total: math.MaxInt64}})
	err = d.recover(func(key uint64, r record) bool {
		if s.byName[string(r.name)] != nil {
			return false
		}
		packet := s.add(key, r.name, r.size, 0)
		if packet != nil {
			packet.offset, packet.sum, packet.item.fileSize = r.offset, r.sum, r.end()
		}
		return packet != nil
	})
	if err != nil {
		d.close()
		return nil, fmt.Errorf("open the store in %s: %w", dir, err)
	}
	s.SetLimits([]Limit{{Total: s.Bytes()}})
	s.tier = &tier{disk: d, memory: memory}
	s.tier.recent.newer, s.tier.recent.older = &s.tier.recent, &s.tier.recent
	return s, nil
}

// Close waits for the disk tier, if there is one, to finish its writes.
func (s *Store) Close() {
	if s.tier != nil {
		s.tier.disk.close()
	}
}

// Barrier returns a function that waits until all that has been evicted so far
// has left the disk, and fails if that takes too long. The function may be
// called from any goroutine.
func (s *Store) Barrier() func(patience time.Duration) error {
	if s.tier == nil {
		return func(time.Duration) error { return nil }
	}
	d, operation := s.tier.disk, s.tier.disk.lastRemoval
	return func(patience time.Duration) error { return d.await(operation, patience) }
}

// DiskErrors counts the reads and writes that have failed, and gives the last error.
func (s *Store) DiskErrors() (count uint64, last error) {
	if s.tier == nil {
		return 0, nil
	}
	return s.tier.disk.errors()
}

// Load is a packet on its way from the disk.
type Load struct {
	disk   *disk
	packet *stored
	wire   []byte
	err    error
}

// Read waits for the disk. It may be called from any goroutine while the store
// is in use, and is followed by Store.Finish.
func (l *Load) Read() {
	l.wire, l.err = l.disk.read(l.packet.item.key, record{offset: l.packet.offset, name: []byte(l.packet.name), size: int(l.packet.size)})
}

// Finish brings a packet that has been read into memory, so that the query now
// finds it. If it was damaged or unreadable, its item is dropped.
func (s *Store) Finish(l *Load) {
	switch p := l.packet; {
	case s.byName[p.name] != p || p.wire != nil: // evicted or loaded meanwhile
	case l.err != nil:
		l.disk.fail(l.err)
		s.Remove(p.item.key)
	default:
		p.wire = l.wire
		s.tier.cache(p)
	}
}

// reap drops the items whose writes have failed.
func (s *Store) reap() {
	if s.tier == nil {
		return
	}
	for _, it := range s.tier.disk.takeFailed() {
		if s.items[it.key] == it {
			s.Remove(it.key)
		}
	}
	s.tier.trim(nil)
}

func (t *tier) busy() bool { return t.disk.unwritten.Load() > maxUnwritten }

func (t *tier) write(p *stored) {
	r := record{offset: max(p.item.fileSize, int64(len(fileMagic))), name: []byte(p.name), size: len(p.wire)}
	p.offset, p.sum, p.item.fileSize = r.offset, sumOf(r.name, p.wire), r.end()
	p.written = t.disk.enqueue(operation{item: p.item, record: r, wire: p.wire})
	t.cache(p)
}

func (t *tier) remove(it *item) {
	for _, p := range it.packets {
		if p.wire != nil {
			t.uncache(p)
		}
	}
	t.disk.lastRemoval = t.disk.enqueue(operation{item: it})
}

func (t *tier) cache(p *stored) {
	t.cached += int64(p.size)
	t.link(p)
	t.trim(p)
}

// trim lets go of the least recently used packets that are safely on disk.
func (t *tier) trim(keep *stored) {
	for t.cached > t.memory {
		oldest := t.recent.newer
		if oldest == keep || oldest.written > t.disk.done.Load() {
			return
		}
		t.uncache(oldest)
	}
}

func (t *tier) touch(p *stored) {
	p.newer.older, p.older.newer = p.older, p.newer
	t.link(p)
}

func (t *tier) link(p *stored) {
	p.newer, p.older = &t.recent, t.recent.older
	p.newer.older, p.older.newer = p, p
}

func (t *tier) uncache(p *stored) {
	p.newer.older, p.older.newer = p.older, p.newer
	p.newer, p.older, p.wire = nil, nil, nil
	t.cached -= int64(p.size)
}
