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
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
)

// probesPerInterest sizes the table's room for probes, which outlast the Interests that they ride on.
const probesPerInterest = 4

// Config is fixed for a plane's life.
type Config struct {
	MaxPending int           // Interests waiting for Data
	MaxTracked int           // items
	Tick       time.Duration // of the control core
	ProbeWait  time.Duration // how long a probe waits for a packet to ride on
	Reach      bool          // it shares room with its neighbours
}

// Plane holds all state of the packet path. It is safe for concurrent use.
type Plane struct {
	config   Config
	stopped  chan struct{}
	turn     sync.Mutex // held, before mu, for as long as the table is lent
	controls Controls   // guarded by turn

	// mu guards all that follows. Each part has a file of its own.
	mu sync.Mutex
	clock
	routing
	linkSet
	outbox
	namer
	meter
	accounts
	neighbourhood
	store     *contentstore.Store
	pending   pending
	entrances map[uint64]*downstream // by their face
	bypassers map[string]*downstream // those that have bypassed their links, by neighbour
	answered  []*link                // scratch space
	detours   int                    // Interests that wait for the disk, or for an answer from the forwarder
	flush     *time.Timer
	flushing  bool // flush is armed
	closed    bool
}

// clock is the plane's time.
type clock struct {
	start time.Time
	now   time.Duration // since start, as of taking the lock
}

// New returns a plane with no faces. It takes over the store.
func New(config Config, store *contentstore.Store) *Plane {
	p := &Plane{
		config: config, stopped: make(chan struct{}), store: store,
		clock:     clock{start: time.Now()},
		namer:     namer{store: store},
		meter:     meter{table: gradient.NewTable(gradient.Limits{Items: config.MaxTracked, Probes: probesPerInterest * config.MaxPending})},
		pending:   pending{limit: config.MaxPending, requests: map[uint64]*request{}},
		entrances: map[uint64]*downstream{}, bypassers: map[string]*downstream{},
	}
	p.routing = routing{clock: &p.clock}
	p.accounts = accounts{clock: &p.clock, store: store}
	p.outbox = outbox{tally: &p.counters}
	p.linkSet = linkSet{clock: &p.clock, outbox: &p.outbox, meter: &p.meter, namer: &p.namer}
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
