package pins

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/tenancy"
	"github.com/ndncache/ndncache/internal/units"
)

const (
	// pinsAtOnce are fetched together, so that those that get no answer hold up no others.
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
	state   state
	layout  *layout  // nil until some packet has shown it
	need    int64    // the credit that it asks for
	bytes   int64    // held
	items   []uint64 // their keys in the store
	problem error
	retry   time.Duration // the last wait after a failure
	retryAt time.Time
}

// fetchAll makes one attempt at each pin that is due, and reports whether some wait for credit.
func (k *Keeper) fetchAll(ctx context.Context) (waiting bool) {
	var workers errgroup.Group
	workers.SetLimit(pinsAtOnce)
	for _, a := range k.due() {
		workers.Go(func() error {
			if ctx.Err() == nil {
				k.record(ctx, a, a.run(ctx))
			}
			return nil
		})
	}
	_ = workers.Wait() // record has taken the errors
	k.mu.Lock()
	defer k.mu.Unlock()
	return slices.ContainsFunc(k.queue, func(p *pin) bool { return p.state == short || p.state == pending })
}

// due prepares an attempt at each pin that needs one, and for which there is room.
func (k *Keeper) due() (attempts []*attempt) {
	k.mu.Lock()
	defer k.mu.Unlock()
	now, room := time.Now(), map[int]int64{}
	for _, p := range k.queue {
		if p.state == held || p.state == failed && now.Before(p.retryAt) {
			continue
		}
		// Content of unknown size, or that has failed, is looked for before room is.
		a := &attempt{fetcher: fetcher{k.Plane, p.pace}, keeper: k, pin: p, order: p.order, layout: p.layout, scouting: p.state == failed || p.need == 0}
		if !a.scouting {
			pool := tenancy.PoolOf(k.tenants, p.name)
			if _, known := room[pool]; !known {
				usage := k.Plane.Usage(pool)
				room[pool] = usage.Limit - usage.Pinned
			}
			lacking := max(p.need-p.bytes, 0)
			if lacking > room[pool] && (lacking > 0 || p.state == short) {
				p.state = short
				continue
			}
			room[pool] -= lacking
		}
		p.pace.reset()
		attempts = append(attempts, a)
	}
	return attempts
}

func (k *Keeper) record(ctx context.Context, a *attempt, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	p := a.pin
	p.layout, k.summary = a.layout, nil
	if !a.scouting {
		p.bytes, p.need = a.bytes, max(p.need, a.bytes)
		p.items = append(p.items, a.items...)
		slices.Sort(p.items)
		p.items = slices.Compact(p.items)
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
	case ctx.Err() != nil:
	case errors.Is(err, datapath.ErrNoRoom):
		if p.state = short; a.bytes+a.refused > p.need { // it is larger than the plan says
			p.need = a.bytes + a.refused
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
	scouting bool // it only finds the layout

	// Guarded by the keeper's lock.
	bytes, refused int64 // held, and of the largest packet that found no room
	items          []uint64
}

func (a *attempt) run(ctx context.Context) (err error) {
	o, keep := &a.order, datapath.KeepItem
	if len(o.segments) > 0 {
		keep = datapath.KeepApart
	}
	if a.layout == nil || a.scouting {
		first := keep
		if a.scouting {
			first = datapath.KeepNone
		}
		if a.layout, err = a.survey(ctx, o, first); a.layout == nil || a.scouting {
			return err
		}
	}
	return a.fetchObject(ctx, a.layout, o, keep, func(packet datapath.Fetched, err error) error {
		a.keeper.mu.Lock()
		defer a.keeper.mu.Unlock()
		if err != nil {
			a.refused = max(a.refused, int64(packet.Size))
		} else {
			a.bytes += int64(packet.Size)
		}
		if packet.Item != 0 && !slices.Contains(a.items[max(len(a.items)-2, 0):], packet.Item) {
			a.items = append(a.items, packet.Item)
		}
		if a.pin.bytes = max(a.pin.bytes, a.bytes); a.bytes+a.refused > o.most() {
			return fmt.Errorf("%w, which is %s", errTooLarge, units.FormatSize(o.size))
		}
		return err
	})
}
