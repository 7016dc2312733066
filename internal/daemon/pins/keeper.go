// Package pins carries out one node's part in plans. It fetches and holds what
// they name, at a limited rate, fetches again what is lost, and steers Interests
// to the other holders. It asks for room, but never takes any: the store's limits
// come from the ledger alone.
package pins

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/planfile"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// pollEvery is how often a pin that waits for credit looks again.
	pollEvery = 100 * time.Millisecond
	// auditEvery is how often the keeper looks for losses, retries and plans that are due.
	auditEvery = time.Second
)

// Node is what a keeper needs of its agent.
type Node struct {
	Plane      *datapath.Plane
	Save       func([]*pb.NodePlan) error
	DialHolder func(ctx context.Context, name string) (sock.Stream, error)
	Log        *slog.Logger
}

// Keeper holds a node's plans. It is safe for concurrent use.
type Keeper struct {
	Node
	putting sync.Mutex // held across a save
	changed chan struct{}

	mu        sync.Mutex
	versions  []*version // oldest first
	settled   bool       // pins and holders follow versions
	interrupt context.CancelFunc
	pins      map[id]*pin                  // of the versions in force
	queue     []*pin                       // the same, newest plan first
	wanted    map[string]planfile.Segments // the segments that they pin apart, by name
	losses    uint64                       // the store's, at the last audit
	holders   map[string]*holder
	tenants   []tenancy.Tenant
	summary   *Summary // nil when it is out of date
}

// New returns a keeper of the plans that were saved. It does nothing until it is run.
func New(node Node, saved []*pb.NodePlan) (*Keeper, error) {
	k := &Keeper{Node: node, changed: make(chan struct{}, 1), interrupt: func() {}, holders: map[string]*holder{}}
	for _, p := range saved {
		v, err := parse(p)
		if err != nil {
			return nil, fmt.Errorf("the saved plan %s: %w", p.GetName(), err)
		}
		k.versions = replace(k.versions, v, time.Now())
	}
	k.adopt() // so that the node asks for its pins' credit from its first tick
	return k, nil
}

// Invalid is the error of a plan that is refused for what it says.
type Invalid struct{ error }

// Put makes a plan durable, in place of any of its name, and starts on it when it is due.
func (k *Keeper) Put(p *pb.NodePlan) error {
	v, err := parse(p)
	if err != nil {
		return Invalid{err}
	}
	k.putting.Lock()
	defer k.putting.Unlock()
	k.mu.Lock()
	before, next := len(k.versions), replace(k.versions, v, time.Now())
	k.mu.Unlock()
	if len(next) > maxPlans {
		return Invalid{fmt.Errorf("a node has at most %d plans: remove some, or merge them", maxPlans)}
	}
	if len(next) == before && !slices.Contains(next, v) {
		return nil // it removes a plan that this node has no part in
	}
	if err := k.Save(records(next)); err != nil {
		return err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.versions, k.settled = next, false
	k.interrupt()
	select {
	case k.changed <- struct{}{}:
	default:
	}
	return nil
}

// Run works until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	var links sync.WaitGroup
	defer links.Wait()
	for ctx.Err() == nil {
		pass, done := k.follow(ctx, &links)
		waiting := k.fetchAll(pass)
		done()

		var due <-chan time.Time // never, at a node with no plans
		k.mu.Lock()
		if waiting {
			due = time.After(pollEvery)
		} else if len(k.versions) > 0 {
			due = time.After(auditEvery)
		}
		k.mu.Unlock()
		select {
		case <-ctx.Done():
		case <-k.changed:
		case <-due:
		}
	}
}

// follow starts the plans that are due, and has the pins and the steering follow
// all that are in force. The context ends at the next change.
func (k *Keeper) follow(ctx context.Context, links *sync.WaitGroup) (context.Context, context.CancelFunc) {
	k.putting.Lock()
	defer k.putting.Unlock()
	k.mu.Lock()
	defer k.mu.Unlock()
	until := time.Now().Add(time.Hour) // at which an attempt resumes, if the clock was set meanwhile
	for _, v := range k.versions {
		if !v.started && !v.start().After(time.Now()) {
			k.Log.Info("a plan starts", "plan", v.GetName())
			k.versions, k.settled = replace(k.versions, v, time.Now()), false
		} else if !v.started && v.start().Before(until) {
			until = v.start()
		}
	}
	if !k.settled {
		k.Plane.Unpin(k.adopt())
		k.steer(ctx, links)
		k.settled = true
	}
	ctx, k.interrupt = context.WithDeadline(ctx, until)
	return ctx, k.interrupt
}

// adopt lists the pins of the plans in force. Those that stay keep their progress,
// but are looked at afresh. It returns the items of those that go.
func (k *Keeper) adopt() (released []uint64) {
	old := k.pins
	k.pins, k.queue, k.summary = map[id]*pin{}, nil, nil
	for _, v := range slices.Backward(k.versions) {
		if !v.started {
			continue
		}
		pace := &pacer{rate: v.GetFetchRate()}
		for _, o := range v.orders {
			key := o.id()
			if k.pins[key] != nil {
				continue
			}
			p := old[key]
			delete(old, key)
			if p == nil {
				p = &pin{}
			}
			if p.state != held || p.size != o.size {
				p.need = max(o.size, p.bytes)
			}
			if p.from != v { // applying a plan again looks for the present version again
				p.from, p.layout = v, nil
			}
			p.order, p.pace, p.pool, p.state, p.retry = o, pace, tenancy.PoolOf(k.tenants, o.name), pending, 0
			k.pins[key], k.queue = p, append(k.queue, p)
		}
	}
	k.wanted = map[string]planfile.Segments{}
	for _, p := range k.queue {
		if len(p.segments) > 0 {
			k.wanted[string(p.name)] = append(k.wanted[string(p.name)], p.segments...)
		}
	}
	for name, runs := range k.wanted {
		k.wanted[name] = planfile.Union(runs)
	}
	for _, p := range old {
		released = append(released, p.items...)
	}
	return released
}

// audit has every pin looked at again if the store has lost a pinned item.
func (k *Keeper) audit() {
	k.mu.Lock()
	defer k.mu.Unlock()
	before := k.losses
	k.losses = k.Plane.PinLosses()
	if k.losses != before {
		for _, p := range k.queue {
			p.doubted = true
			if p.state == held {
				p.state = pending
			}
		}
	}
}
