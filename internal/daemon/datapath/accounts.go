package datapath

import (
	"bytes"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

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

// TenantCounters count since a tenant came: the Interests that entered the network
// here, and those that this store answered.
type TenantCounters struct{ Requests, Hits uint64 }

// TenantSnapshot is a tenant's part of a Snapshot.
type TenantSnapshot struct {
	tenancy.Tenant
	TenantCounters
	CreditBytes, StoredBytes int64
}

type tenantRecord struct {
	tenancy.Tenant
	TenantCounters
	history history
}

// accounts is what the plane counts for operators. Nothing that it decides depends on them.
type accounts struct {
	*clock
	store       *contentstore.Store
	counters    Counters
	history     history
	tenants     []*tenantRecord // by pool, from 1
	unleased    TenantCounters
	leaders     leaders
	observation *Observation // nil unless one is under way
	recorder    *Recorder    // likewise
}

// recordLevels notes the store's sizes, and the credit in each fund if it is given.
func (a *accounts) recordLevels(credit []int64) {
	record := func(h *history, fund int, stored int64) {
		if fund < len(credit) {
			h.record(a.now, stored, credit[fund])
		} else {
			h.record(a.now, stored, h.last().credit)
		}
	}
	record(&a.history, 0, a.store.Bytes())
	for i, t := range a.tenants {
		record(&t.history, i+1, a.store.Usage(i+1).Bytes)
	}
}

// countersOf are those of a pool's tenant. The shared pool's go nowhere.
func (a *accounts) countersOf(pool uint8) *TenantCounters {
	if pool == tenancy.Shared {
		return &a.unleased
	}
	return &a.tenants[pool-1].TenantCounters
}

// consumed tells any observation and any recorder of a packet for a consumer here.
func (a *accounts) consumed(of part, size int) {
	a.observation.record(of, size)
	switch r := a.recorder; {
	case r == nil || of.Key > r.below:
	case len(r.packets) == maxUntaken:
		r.leftOut++
	default:
		r.packets = append(r.packets, ServedPacket{a.start.Add(a.now), bytes.Clone(of.Name), of.packet, size})
	}
}

// save counts a packet that did not have to come from as far as the given cost.
func (a *accounts) save(n *note, cost float64) {
	if saved := float64(n.Bytes) * cost; saved > 0 {
		a.counters.SavedCost += saved
		a.leaders.add(n.Item, saved)
	}
}

func (a *accounts) count(found contentstore.Answer) contentstore.Answer {
	if found.Wire != nil {
		a.counters.Hits++
	} else {
		a.counters.Misses++
	}
	return found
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
