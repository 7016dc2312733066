// Package datapath is the agent's part of the packet path. It answers Interests
// from the store, relays the others between the forwarder's faces and the links
// to neighbours, and carries the probes and replies.
//
// The forwarder hands Interests over on inlets, and neighbours on the links of
// downstreams. The plane then does as the forwarder would have done: it keeps a
// request for each, as a PIT does, and picks an Upstream, as best-route does. The
// Interest goes on a link to the agent there, or else by the forwarder's own face.
//
// One goroutine reads each connection. It handles a batch of frames under the
// plane's one lock, and then writes what they caused, without ever waiting. The
// control round runs outside that lock; see Control.
package datapath

import (
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
	"github.com/ndncache/ndncache/internal/daemon/datapath/backlog"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Config is fixed for a plane's life.
type Config struct {
	MaxPending int           // Interests waiting for Data
	MaxTracked int           // items
	Tick       time.Duration // of the control core
	ProbeWait  time.Duration // how long a probe waits for a packet to ride on
	Reach      bool          // it shares room with its neighbours
}

// Counters count since the plane was made. The operator's API describes them.
type Counters struct {
	Hits, Misses                         uint64
	ProbeBytes                           uint64
	Malformed, Refused, Shed, Overflowed uint64
	Declined, Marked                     uint64
	Steered, Fallbacks                   uint64
	SavedCost, FetchedCost               float64
	Sideways                             SidewaysCounters
}

// Plane holds all state of the packet path. It is safe for concurrent use.
type Plane struct {
	config   Config
	start    time.Time
	stopped  chan struct{}
	turn     sync.Mutex // held, before mu, for as long as the table is lent
	controls Controls   // guarded by turn

	mu  sync.Mutex
	now time.Duration // since start, as of taking the lock
	meter
	neighbourhood
	store       *contentstore.Store
	managed     []ndn.Name
	forwarder   *Attachment // nil while there is none
	tables      Tables
	steering    map[string][]Steer     // by name
	entrances   map[uint64]*downstream // by their face
	bypassers   map[string]*downstream // those that have bypassed their links, by neighbour
	links       []*link                // by their number in the table; nil if closed
	unflushed   []*port
	backlogs    backlog.Counters
	pending     pending
	detours     int // Interests that wait for the disk, or for an answer from the forwarder
	closed      bool
	counters    Counters
	history     history
	tenants     []*tenantRecord // by pool, from 1
	unleased    TenantCounters
	leaders     leaders
	observation *Observation // nil unless one is under way
	recorder    *Recorder    // likewise
	flush       *time.Timer
	flushing    bool // flush is armed
	probing     bool // the table may have queued something since flush last ran

	// Scratch space.
	itemName, field []byte
	nextName        []byte
	answered        []*link
	probes          []gradient.Probe
	replies         []gradient.Reply
	received        probewire.Messages
}

// New returns a plane with no faces. It takes over the store.
func New(config Config, store *contentstore.Store) *Plane {
	p := &Plane{
		config: config, start: time.Now(), stopped: make(chan struct{}), store: store,
		meter:     meter{table: gradient.NewTable(gradient.Limits{Items: config.MaxTracked, Probes: 4 * config.MaxPending})},
		entrances: map[uint64]*downstream{}, bypassers: map[string]*downstream{},
		pending: pending{limit: config.MaxPending, requests: map[uint64]*request{}},
	}
	if config.Reach {
		p.neighbourhood = neighbourhood{desk: sideways.NewDesk(0), neighbours: map[string]*neighbour{}}
	}
	p.flush = time.AfterFunc(time.Hour, p.flushProbes)
	p.flush.Stop()
	go p.tend()
	go p.indexStore()
	return p
}

// Close closes the store, after which the plane only relays.
func (p *Plane) Close() {
	p.lock()
	defer p.unlock()
	p.closed = true
	close(p.stopped)
	p.store.Freeze(true)
	p.store.Close()
}

func (p *Plane) lock() {
	p.mu.Lock()
	p.now = time.Since(p.start)
}

func (p *Plane) tryLock() bool {
	if !p.mu.TryLock() {
		return false
	}
	p.now = time.Since(p.start)
	return true
}

func (p *Plane) unlock() {
	if p.probing && !p.flushing {
		p.flushing = true
		p.flush.Reset(p.config.ProbeWait)
	}
	p.recordLevels(nil)
	var space [16]*port
	ports := append(space[:0], p.unflushed...)
	p.unflushed = p.unflushed[:0]
	p.mu.Unlock()
	for _, port := range ports {
		port.flush()
	}
}

// tend does what is due by the clock alone.
func (p *Plane) tend() {
	ticker := time.NewTicker(tendEvery)
	defer ticker.Stop()
	for {
		select {
		case <-p.stopped:
			return
		case <-ticker.C:
		}
		p.lock()
		p.leaders.fade()
		p.pending.settleAll(func(r *request) bool { return r.expires <= p.now })
		for _, l := range p.links {
			if l != nil {
				p.watch(l)
			}
		}
		p.unlock()
	}
}

// indexStore has the store index what it held before a restart, between packets.
func (p *Plane) indexStore() {
	const pause = 5 * time.Millisecond // while it waits for the disk
	for more := true; ; {
		if more {
			runtime.Gosched()
		} else {
			time.Sleep(pause)
		}
		select {
		case <-p.Indexed():
			return
		default:
		}
		p.lock()
		more = p.store.IndexMore()
		p.unlock()
	}
}

// Indexed is the store's. Until it is closed, the store may hold more than it can find.
func (p *Plane) Indexed() <-chan struct{} { return p.store.Indexed() }

// Evicted is the store's Barrier.
func (p *Plane) Evicted() func(patience time.Duration) error {
	p.lock()
	defer p.unlock()
	return p.store.Barrier()
}

// SetManaged sets the prefixes that the plane caches, and accepts from links.
func (p *Plane) SetManaged(prefixes []ndn.Name) {
	p.lock()
	defer p.unlock()
	p.managed = prefixes
}

// Snapshot is a plane's state.
type Snapshot struct {
	Counters
	CreditBytes, StoredBytes  int64
	StoredItems, TrackedItems int
	Pending                   int
	Announced                 int  // items that the neighbours may ask for
	Crowded                   bool // as in gradient.Reach
	DiskErrors                uint64
	LastDiskError             error
	Tenants                   []TenantSnapshot // by pool, from 1
}

// Snapshot reports the plane's state. Its bytes are those at the given time if
// that is recent, so that the snapshots of several nodes add up.
func (p *Plane) Snapshot(at time.Time) Snapshot {
	p.lock()
	defer p.unlock()
	when := p.now - time.Since(at)
	then := p.history.at(when, p.now)
	s := Snapshot{
		Counters: p.counters, CreditBytes: then.credit, StoredBytes: then.stored,
		StoredItems: p.store.Len(), TrackedItems: p.tracked, Pending: p.pending.weight,
	}
	s.DiskErrors, s.LastDiskError = p.store.DiskErrors()
	if p.desk != nil {
		s.Announced, s.Crowded = p.desk.Announced(), p.crowded
	}
	s.Shed += p.shed
	s.Marked = p.backlogs.Marked.Load()
	s.Overflowed += p.backlogs.Dropped.Load()
	for _, t := range p.tenants {
		then := t.history.at(when, p.now)
		s.Tenants = append(s.Tenants, TenantSnapshot{t.Tenant, t.TenantCounters, then.credit, then.stored})
	}
	return s
}

func (p *Plane) manages(name ndn.Name) bool {
	return slices.ContainsFunc(p.managed, name.HasPrefix) && !name.Scoped()
}
