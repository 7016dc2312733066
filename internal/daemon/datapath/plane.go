// Package datapath is the agent's part of the packet path. It answers Interests
// from the store, relays the others between the forwarder's faces and the links
// to neighbours, and carries the probes and replies.
//
// An Upstream is a next hop: a shadow face on which the forwarder hands over
// Interests, and perhaps a link to the agent there. A downstream is a link from
// a neighbour, and the face on which its Interests enter the forwarder.
//
// One goroutine reads each connection. It handles a batch of frames under the
// plane's one lock, and then writes what they caused, without ever waiting. The
// control round runs outside that lock; see Control.
package datapath

import (
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Config is fixed for a plane's life.
type Config struct {
	MaxPending int           // Interests waiting on links
	MaxTracked int           // items
	Tick       time.Duration // of the control core
	ProbeWait  time.Duration // how long a probe waits for a packet to ride on
}

// Counters count since the plane was made. The operator's API describes them.
type Counters struct {
	Hits, Misses                         uint64
	ProbeBytes                           uint64
	Malformed, Refused, Shed, Overflowed uint64
	Steered, Fallbacks                   uint64
	SavedCost, FetchedCost               float64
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
	store       *contentstore.Store
	managed     []ndn.Name
	routes      map[string]Route   // by prefix
	steering    map[string][]Steer // by name
	upstreams   map[*Upstream]bool
	entrances   map[uint64]bool // the faces on which downstreams' Interests enter
	links       []*link         // by their number in the table; nil if closed
	unflushed   []*port
	pending     int
	loads       int // from disk, under way
	closed      bool
	spare       *request // a free list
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
	askers          []*link
	probes          []gradient.Probe
	replies         []gradient.Reply
	received        probewire.Messages
}

// New returns a plane with no faces. It takes over the store.
func New(config Config, store *contentstore.Store) *Plane {
	p := &Plane{
		config: config, start: time.Now(), stopped: make(chan struct{}), store: store,
		meter:     meter{table: gradient.NewTable(gradient.Limits{Items: config.MaxTracked, Probes: 4 * config.MaxPending})},
		upstreams: map[*Upstream]bool{}, entrances: map[uint64]bool{},
	}
	p.flush = time.AfterFunc(time.Hour, p.flushProbes)
	p.flush.Stop()
	go p.tend()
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
		for u := range p.upstreams {
			u.expire()
		}
		for _, l := range p.links {
			if l != nil {
				p.watch(l)
			}
		}
		p.unlock()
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
		StoredItems: p.store.Len(), TrackedItems: p.tracked, Pending: p.pending,
	}
	s.DiskErrors, s.LastDiskError = p.store.DiskErrors()
	s.Shed += p.shed
	for _, t := range p.tenants {
		then := t.history.at(when, p.now)
		s.Tenants = append(s.Tenants, TenantSnapshot{t.Tenant, t.TenantCounters, then.credit, then.stored})
	}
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

func (p *Plane) routeOf(name ndn.Name) Route {
	route, _ := p.lookUpRoute(name)
	return route
}

func (p *Plane) lookUpRoute(name ndn.Name) (longest Route, routed bool) {
	for prefix := range name.Prefixes() {
		if route, has := p.routes[string(prefix)]; has {
			longest, routed = route, true
		}
	}
	return longest, routed
}
