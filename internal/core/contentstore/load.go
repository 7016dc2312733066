package contentstore

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// A consumer is taken to read on once it has had readAheadAfter packets of a run.
	// The next readAheadRuns are then read, unless maxReadingAhead are under way.
	readAheadAfter  = 4
	readAheadRuns   = 4
	maxReadingAhead = 32
	// For floorTime after a read, loadedFloor bytes stay in memory however little the
	// store was given, so that a run is not read again for each packet.
	loadedFloor = 8 << 20
	floorTime   = time.Second
	// loadPatience is how long a Load is kept for a caller that does not read it.
	loadPatience = 10 * time.Second
)

// loadKey names the load of an item's run, or that of a single packet of it.
type loadKey struct {
	item  int32
	whole bool
}

// Load is packets of one item on their way from the disk. Queries for them share it.
type Load struct {
	loadKey
	disk    *disk
	places  places
	pieces  []piece
	sizes   [runLength]uint16 // of all packets in those pieces, by place
	sums    [runLength]uint32
	created time.Time
	ahead   bool // no query has asked for it

	once  sync.Once
	done  atomic.Bool
	wires [runLength][]byte
	err   error
}

// Read waits for the disk. It may be called from any goroutines while the store
// is in use, and is followed by Store.Finish.
func (l *Load) Read() {
	l.once.Do(func() {
		for _, p := range l.pieces {
			if l.err == nil {
				l.err = l.readPiece(p)
			}
		}
		l.done.Store(true)
	})
}

// readPiece reads the wanted packets of a piece, which are one or all, at once.
func (l *Load) readPiece(p piece) error {
	wanted := p.places & l.places
	skip, size := 0, 0
	for place := range p.places.all() {
		if wanted.has(place) {
			size += int(l.sizes[place])
		} else if size == 0 {
			skip += int(l.sizes[place])
		}
	}
	return l.disk.read(p.extent, skip, size, func(b []byte) error {
		for place := range wanted.all() {
			end := int(l.sizes[place])
			l.wires[place], b = b[:end:end], b[end:]
			if checksum(l.wires[place]) != l.sums[place] {
				return fmt.Errorf("a packet is %w", errDamaged)
			}
		}
		return nil
	})
}

// ready gives a packet if it has been read.
func (l *Load) ready(place int) []byte {
	if !l.done.Load() || l.err != nil {
		return nil
	}
	return l.wires[place]
}

// Finish brings packets that have been read into memory, so that the query now
// finds its own. If one was damaged or unreadable, its item is dropped.
func (s *Store) Finish(l *Load) {
	t := s.tier
	switch {
	case t.loads[l.loadKey] != l: // evicted or finished meanwhile
	case l.err != nil:
		t.disk.fail(l.err)
		s.remove(l.item)
	default:
		t.install(l)
		t.trim(l.item)
	}
}

// install puts the packets of a load that has been read into their item's body.
func (t *tier) install(l *Load) {
	it := t.index.at(l.item)
	queue := uint8(recent)
	if it.body != 0 {
		queue = t.residents.At(it.body).queue
	}
	added := 0
	for place := range l.places.all() {
		added += len(l.wires[place]) - len(t.bodies.wire(it, place))
		t.bodies.set(it, place, l.wires[place])
	}
	t.enqueue(l.item, queue, added)
	t.endLoad(l.loadKey)
	t.loaded = time.Now()
}

// loadFor gives the load that brings a packet. That is of the whole run, unless
// this is a lone request from its middle.
func (t *tier) loadFor(id int32, place int) *Load {
	whole, single := t.loads[loadKey{id, true}], t.loads[loadKey{id, false}]
	for _, l := range []*Load{single, whole} {
		if l != nil && l.places.has(place) {
			return l
		}
	}
	it := t.index.at(id)
	if place == 0 || it.body != 0 || single != nil {
		return t.startLoad(loadKey{id, true}, t.index.written(it))
	}
	return t.startLoad(loadKey{id, false}, only(place))
}

func (t *tier) startLoad(key loadKey, wanted places) *Load {
	it := t.index.at(key.item)
	l := &Load{loadKey: key, disk: t.disk, places: wanted, created: time.Now()}
	for i := range int(it.pieces) {
		p := t.index.piece(it, i)
		if p.places&wanted == 0 {
			continue
		}
		l.pieces = append(l.pieces, p)
		for place := range p.places.all() {
			r := t.index.row(it, place)
			l.sizes[place], l.sums[place] = uint16(r.size()), r.sum()
		}
	}
	t.endLoad(key)
	t.loads[key] = l
	return l
}

func (t *tier) endLoad(key loadKey) {
	if l := t.loads[key]; l != nil && l.ahead {
		t.reading--
	}
	delete(t.loads, key)
}

func (t *tier) cancelLoads(id int32) {
	t.endLoad(loadKey{id, true})
	t.endLoad(loadKey{id, false})
}

// readAhead starts to read the runs that follow an item's. The query that reaches
// one takes it into memory, or else collectLoads does.
func (t *tier) readAhead(id int32) {
	object, first, _ := ndn.Name(t.index.name(id)).Segment()
	var space [256]byte // enough for most names
	for ahead := uint64(1); ahead <= readAheadRuns && t.reading < maxReadingAhead; ahead++ {
		run := ndn.Name(append(space[:0], object...)).AppendSegment(first + ahead*runLength)
		next := t.index.findIn(run, ^places(0))
		if next == 0 {
			return
		}
		it, key := t.index.at(next), loadKey{next, true}
		if it.body != 0 || t.loads[key] != nil {
			continue
		}
		l := t.startLoad(key, it.held)
		l.ahead = true
		t.reading++
		go l.Read()
	}
}

// collectLoads finishes the loads that have been read, and forgets those that nobody reads.
func (t *tier) collectLoads() {
	for key, l := range t.loads {
		if l.done.Load() {
			t.Finish(l)
		} else if time.Since(l.created) > loadPatience {
			t.endLoad(key)
		}
	}
}
