package pins

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// pinsAtOnce are fetched together, so that a few that get no answer hold up no others.
	pinsAtOnce            = 64
	firstRetry, lastRetry = time.Second, 5 * time.Minute
)

type state uint8

const (
	pending state = iota
	short         // of credit
	held
	failed
)

// pin is an order, and how far it has come. Its fields are guarded by the keeper's lock.
type pin struct {
	order
	pace    *pacer
	pool    int
	state   state
	running bool     // an attempt is under way
	doubted bool     // the store has lost something since that began
	layout  *layout  // nil until some packet has shown it
	object  ndn.Name // the one that its items are of, which outlasts the layout
	from    *version
	need    int64    // the credit that it asks for
	bytes   int64    // held
	items   []uint64 // their keys in the store
	problem error
	retry   time.Duration // the last wait after a failure
	retryAt time.Time
}

// fetchAll makes attempts at the pins until none is due or under way, and reports
// whether some wait for credit. It looks again meanwhile, as an attempt may take hours.
func (k *Keeper) fetchAll(ctx context.Context) (waiting bool) {
	var workers errgroup.Group
	workers.SetLimit(pinsAtOnce)
	defer func() { _ = workers.Wait() }() // record has taken the errors
	for k.audit(); ctx.Err() == nil; {
		due, running, waiting := k.due()
		if len(due) == 0 && !running {
			return waiting
		}
		for listed := time.Now(); len(due) > 0 && ctx.Err() == nil && time.Since(listed) < auditEvery; due = due[1:] {
			a := k.begin(due[0])
			workers.Go(func() error { k.record(ctx, a, a.run(ctx)); return nil })
		}
		if len(due) == 0 && sleep(ctx, pollEvery) == nil {
			k.audit()
		}
	}
	return true
}

// scouts reports whether the content is looked for before room is: if its size is
// unknown, or it has failed.
func (p *pin) scouts() bool { return p.state == failed || p.need == 0 }

// due lists the pins that need an attempt and have the room, those that have failed last.
func (k *Keeper) due() (due []*pin, running, waiting bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	now, room := time.Now(), make([]int64, 1+len(k.tenants))
	for pool := range room {
		usage := k.Plane.Usage(pool)
		room[pool] = usage.Limit - usage.Pinned
	}
	for _, p := range k.queue {
		if p.running {
			running, room[p.pool] = true, room[p.pool]-max(p.need-p.bytes, 0)
		}
	}
	var retries []*pin
	for _, p := range k.queue {
		switch lacking := max(p.need-p.bytes, 0); {
		case p.running || p.state == held:
		case p.state == failed:
			if !now.Before(p.retryAt) {
				retries = append(retries, p)
			}
		case !p.scouts() && lacking > room[p.pool] && (lacking > 0 || p.state == short):
			p.state, waiting = short, true
		default:
			p.state, room[p.pool], due = pending, room[p.pool]-lacking, append(due, p)
		}
	}
	return append(due, retries...), running, waiting
}

func (k *Keeper) begin(p *pin) *attempt {
	k.mu.Lock()
	defer k.mu.Unlock()
	p.running, p.doubted = true, false
	a := &attempt{keeper: k, pin: p, order: p.order, layout: p.layout, object: p.object, scouting: p.scouts()}
	a.fetcher = fetcher{k.Plane, p.pace, p.hint, k.wanted[string(p.name)], a.addItem}
	return a
}

func (k *Keeper) record(ctx context.Context, a *attempt, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	p := a.pin
	p.layout, p.running, k.summary = a.layout, false, nil
	if !a.scouting {
		p.bytes, p.need = a.bytes, max(p.need, a.bytes)
		p.items = append(p.items, a.items...)
		slices.Sort(p.items)
		p.items = slices.Compact(p.items)
		if err != nil { // it may hold more than the attempt came to
			p.bytes = k.Plane.Kept(p.items)
		}
	}
	switch {
	case errors.Is(err, datapath.ErrLocal): // the origin's own copy serves
		p.state, p.problem, p.need = held, nil, 0
	case err == nil && a.scouting:
		p.state, p.need = pending, max(p.size, p.bytes)
		if p.size == 0 {
			p.need = a.layout.estimate(p.segments)
		}
	case err == nil:
		p.state, p.problem, p.need, p.retry = held, nil, p.bytes, 0
		if p.doubted {
			p.state = pending
		}
	case ctx.Err() != nil:
	case errors.Is(err, datapath.ErrNoRoom):
		p.state = short
		if least := max(a.bytes, p.bytes) + a.refused; least > p.need { // it is larger than the plan says
			p.need = least
			if a.layout != nil {
				p.need = max(p.need, min(a.layout.estimate(p.segments), p.most()))
			}
		}
	default:
		if p.problem == nil {
			k.Log.Warn("cannot hold what a plan names; it will be tried again", "name", p.name.String(), "error", err)
		}
		if errors.Is(err, errTooLarge) {
			k.Plane.Unpin(p.items)
			p.bytes, p.items, p.retry = 0, nil, lastRetry
		}
		p.retry = min(max(2*p.retry, firstRetry), lastRetry)
		p.state, p.problem, p.layout, p.need, p.retryAt = failed, err, nil, p.bytes, time.Now().Add(p.retry)
	}
}

var errTooLarge = errors.New("it is far larger than the plan says")

// most is the bytes past which an item would crowd out the rest of its plan.
func (o *order) most() int64 {
	if o.size == 0 {
		return units.MaxSize
	}
	return o.size + o.size/2 + ndn.MaxPacket
}

// attempt is one try at a pin.
type attempt struct {
	fetcher
	keeper   *Keeper
	pin      *pin
	order    order
	layout   *layout
	object   ndn.Name
	scouting bool // it only finds the layout

	// Guarded by the keeper's lock.
	bytes, refused int64 // held, and of the largest packet that found no room
	items          []uint64
}

func (a *attempt) addItem(key uint64) {
	a.keeper.mu.Lock()
	defer a.keeper.mu.Unlock()
	if !slices.Contains(a.items[max(len(a.items)-2, 0):], key) {
		a.items = append(a.items, key)
	}
}

// settleOn lets go of what the pin holds of any other object, such as an earlier version.
func (a *attempt) settleOn(object ndn.Name) {
	a.keeper.mu.Lock()
	defer a.keeper.mu.Unlock()
	p := a.pin
	if p.object != nil && !slices.Equal(p.object, object) {
		a.plane.Unpin(p.items)
		p.items, p.bytes = nil, 0
	}
	p.object = object
}

func (a *attempt) run(ctx context.Context) error {
	o, keep := &a.order, datapath.KeepItem
	if len(o.segments) > 0 {
		keep = datapath.KeepApart
	}
	if a.layout == nil || a.scouting {
		first := keep
		if a.scouting {
			first = datapath.KeepNone
		}
		found, err := survey{a.fetcher, o, a.object}.find(ctx, first)
		if err != nil {
			return err
		}
		a.layout = found
		if a.scouting {
			return nil
		}
	}
	a.settleOn(a.layout.object)
	return a.fetchObject(ctx, a.layout, o, keep, func(packet datapath.Fetched, err error) error {
		a.keeper.mu.Lock()
		defer a.keeper.mu.Unlock()
		if err != nil {
			a.refused = max(a.refused, int64(packet.Size))
		} else {
			a.bytes += int64(packet.Size)
		}
		a.pin.bytes = max(a.pin.bytes, a.bytes)
		if a.bytes+a.refused > o.most() {
			return fmt.Errorf("%w, which is %s", errTooLarge, units.FormatSize(o.size))
		}
		return err
	})
}
