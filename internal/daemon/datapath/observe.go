package datapath

import (
	"context"
	"errors"
	"time"
)

// maxObserved is the most items that an observation lists.
const maxObserved = 1_000_000

// Observation counts what was served to the consumers at one node for a while.
type Observation struct {
	Items                  map[uint64]*ObservedItem
	LeftOut                uint64 // packets of items past the limit
	SavedCost, FetchedCost float64
}

// ObservedItem is one item's part in an observation.
type ObservedItem struct {
	Name         string // an ndn.Name
	Size, Served int64  // bytes: of its distinct packets, and in all
	packets      uint32
}

// Observe counts for the given time. Only one observation runs at once.
func (p *Plane) Observe(ctx context.Context, period time.Duration) (*Observation, error) {
	o := &Observation{Items: map[uint64]*ObservedItem{}}
	p.lock()
	busy, before := p.observation != nil, p.counters
	if !busy {
		p.observation = o
	}
	p.unlock()
	if busy {
		return nil, errors.New("another observation is under way")
	}
	select {
	case <-ctx.Done():
	case <-time.After(period):
	}
	p.lock()
	defer p.unlock()
	p.observation = nil
	o.SavedCost, o.FetchedCost = p.counters.SavedCost-before.SavedCost, p.counters.FetchedCost-before.FetchedCost
	return o, ctx.Err()
}

// record counts a packet that was served to a consumer here. o may be nil.
func (o *Observation) record(of part, size int) {
	if o == nil {
		return
	}
	item := o.Items[of.Key]
	if item == nil {
		if len(o.Items) == maxObserved {
			o.LeftOut++
			return
		}
		item = &ObservedItem{Name: string(of.Name)}
		o.Items[of.Key] = item
	}
	if bit := uint32(1) << of.packet; item.packets&bit == 0 {
		item.packets |= bit
		item.Size += int64(size)
	}
	item.Served += int64(size)
}
