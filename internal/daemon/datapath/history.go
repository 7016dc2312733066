package datapath

import (
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// maxSkew is how far back a snapshot may look. A time further off more likely
// comes from a clock that is wrong.
const maxSkew = 2 * time.Second

// level is the store's size and the node's credit from some time on.
type level struct {
	since          time.Duration
	stored, credit int64
}

// history remembers the latest levels.
type history struct {
	levels [4096]level
	count  int
}

func (h *history) last() level { return h.levels[(h.count+len(h.levels)-1)%len(h.levels)] }

func (h *history) record(now time.Duration, stored, credit int64) {
	if last := h.last(); last.stored != stored || last.credit != credit {
		h.levels[h.count%len(h.levels)] = level{now, stored, credit}
		h.count++
	}
}

// at returns the level at a time, or the nearest that is remembered.
func (h *history) at(when, now time.Duration) level {
	found := h.last()
	if now-when > maxSkew {
		return found
	}
	for i := h.count - 1; i >= max(h.count-len(h.levels), 0); i-- {
		if found = h.levels[i%len(h.levels)]; found.since <= when {
			return found
		}
	}
	if h.count <= len(h.levels) {
		return level{} // before the first change
	}
	return found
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

// recordLevels notes the store's sizes, and the credit in each fund if it is given.
func (p *Plane) recordLevels(credit []int64) {
	record := func(h *history, fund int, stored int64) {
		if fund < len(credit) {
			h.record(p.now, stored, credit[fund])
		} else {
			h.record(p.now, stored, h.last().credit)
		}
	}
	record(&p.history, 0, p.store.Bytes())
	for i, t := range p.tenants {
		record(&t.history, i+1, p.store.Usage(i+1).Bytes)
	}
}

// countersOf are those of a pool's tenant. The shared pool's go nowhere.
func (p *Plane) countersOf(pool uint8) *TenantCounters {
	if pool == tenancy.Shared {
		return &p.unleased
	}
	return &p.tenants[pool-1].TenantCounters
}
