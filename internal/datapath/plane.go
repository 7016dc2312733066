// Package datapath is the agent's part of the packet path. It answers Interests
// from the store, relays the others between the forwarder's faces and the links
// to neighbours, and carries the probes and replies.
//
// An Upstream is a next hop: a shadow face on which the forwarder hands over
// Interests, and perhaps a link to the agent there. A downstream is a link from
// a neighbour, and the face on which its Interests enter the forwarder.
//
// One goroutine reads each connection. It handles a batch of frames under the
// plane's one lock, and then writes what they caused, without ever waiting.
package datapath

import (
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/contentstore"
	"github.com/ndncache/ndncache/internal/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/probewire"
)

// Config is fixed for a plane's life.
type Config struct {
	MaxPending int           // Interests waiting on links
	MaxTracked int           // items
	ProbeWait  time.Duration // how long a probe waits for a packet to ride on
}

// Counters count since the plane was made. The operator's API describes them.
type Counters struct {
	Hits, Misses                         uint64
	ProbeBytes                           uint64
	Malformed, Refused, Shed, Overflowed uint64
	SavedCost, FetchedCost               float64
}

// Plane holds all state of the packet path. It is safe for concurrent use.
type Plane struct {
	config Config
	start  time.Time

	mu          sync.Mutex
	now         time.Duration // since start, as of taking the lock
	table       *gradient.Table
	store       *contentstore.Store
	managed     []ndn.Name
	routes      map[string]Route // by prefix
	upstreams   map[*Upstream]bool
	entrances   map[uint64]bool // the faces on which downstreams' Interests enter
	links       []*link         // by their number in the table; nil if closed
	unflushed   []*port
	pending     int
	loads       int // from disk, under way
	closed      bool
	spare       *request // a free list
	sweptAt     time.Duration
	counters    Counters
	history     history
	leaders     leaders
	observation *Observation // nil unless one is under way
	flush       *time.Timer
	flushing    bool // flush is armed
	probing     bool // the table may have queued something since flush last ran

	// Scratch space.
	itemName, field []byte
	probes          []gradient.Probe
	replies         []gradient.Reply
	received        probewire.Messages
}

// New returns a plane with no faces. It takes over the store.
func New(config Config, store *contentstore.Store) *Plane {
	p := &Plane{
		config: config, start: time.Now(), store: store,
		table:     gradient.NewTable(gradient.Limits{Items: config.MaxTracked, Probes: 4 * config.MaxPending}),
		upstreams: map[*Upstream]bool{}, entrances: map[uint64]bool{},
	}
	p.flush = time.AfterFunc(time.Hour, p.flushProbes)
	p.flush.Stop()
	return p
}

// Close closes the store, after which the plane only relays.
func (p *Plane) Close() {
	p.lock()
	defer p.unlock()
	p.closed = true
	p.store.Freeze(true)
	p.store.Close()
}

func (p *Plane) lock() {
	p.mu.Lock()
	p.now = time.Since(p.start)
}

func (p *Plane) unlock() {
	if p.probing && !p.flushing {
		p.flushing = true
		p.flush.Reset(p.config.ProbeWait)
	}
	p.history.record(p.now, p.store.Bytes(), p.history.last().credit)
	var space [16]*port
	ports := append(space[:0], p.unflushed...)
	p.unflushed = p.unflushed[:0]
	p.mu.Unlock()
	for _, port := range ports {
		port.flush()
	}
}

// Control runs one tick of the control core, which has the table and the store
// to itself meanwhile. step returns the node's credit, for Snapshot to report.
func (p *Plane) Control(step func(now time.Duration, table *gradient.Table) (credit int64)) {
	p.lock()
	defer p.unlock()
	credit := step(p.now, p.table)
	p.history.record(p.now, p.store.Bytes(), credit)
	for number := range p.links {
		p.probing = p.probing || p.table.Queued(number)
	}
	if p.now-p.sweptAt >= time.Second {
		p.sweptAt = p.now
		p.leaders.fade()
		for u := range p.upstreams {
			u.expire()
		}
	}
}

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

// Route is the way that the forwarder sends a prefix.
type Route struct {
	Upstream *Upstream // nil for a local producer
	// Certain is set if the forwarder sends every new Interest that way, so that
	// one in transit need not pass through it.
	Certain bool
}

// SetRoutes tells the plane the forwarder's routes, by prefix.
func (p *Plane) SetRoutes(routes map[string]Route) {
	p.lock()
	defer p.unlock()
	p.routes = routes
}

// Snapshot is a plane's state.
type Snapshot struct {
	Counters
	CreditBytes, StoredBytes  int64
	StoredItems, TrackedItems int
	Pending                   int
	DiskErrors                uint64
	LastDiskError             error
}

// Snapshot reports the plane's state. Its bytes are those at the given time if
// that is recent, so that the snapshots of several nodes add up.
func (p *Plane) Snapshot(at time.Time) Snapshot {
	p.lock()
	defer p.unlock()
	then := p.history.at(p.now-time.Since(at), p.now)
	s := Snapshot{
		Counters: p.counters, CreditBytes: then.credit, StoredBytes: then.stored,
		StoredItems: p.store.Len(), TrackedItems: p.table.Len(), Pending: p.pending,
	}
	s.DiskErrors, s.LastDiskError = p.store.DiskErrors()
	s.Shed += p.table.Shed()
	return s
}

func (p *Plane) manages(name ndn.Name) bool {
	for _, prefix := range p.managed {
		if name.HasPrefix(prefix) {
			return !name.Scoped()
		}
	}
	return false
}

func (p *Plane) routeOf(name ndn.Name) (longest Route) {
	for prefix := range name.Prefixes() {
		if route, routed := p.routes[string(prefix)]; routed {
			longest = route
		}
	}
	return longest
}
