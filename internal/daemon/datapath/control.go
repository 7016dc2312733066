package datapath

import (
	"runtime"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// slice is how many ranks, evictions or notes are handled before packets get a turn.
// It takes about as long as a batch of packets does.
const slice = 128

// Control runs one tick of the control core, to which it lends the table. Packets
// do not wait for it: what step does to the store reaches it a slice at a time.
// step returns the node's credit in each fund, for Snapshot to report.
func (p *Plane) Control(step func(now time.Duration, table *gradient.Table, store *Controls) (credit []int64)) {
	p.turn.Lock()
	defer p.turn.Unlock()
	p.lock()
	p.lent = true
	now := p.now
	p.unlock()

	p.controls.plane = p
	credit := step(now, p.table, &p.controls)
	p.controls.flush()

	p.lock()
	defer p.unlock()
	p.recordLevels(credit)
	for i := 0; i < len(p.journal); i++ { //nolint:intrange // it may grow meanwhile
		p.tell(&p.journal[i])
		if i%slice == slice-1 {
			p.giveWay()
		}
	}
	p.lent, p.journal, p.names = false, p.journal[:0], p.names[:0]
	p.tracked, p.shed = p.table.Len(), p.table.Shed()
	p.tickDesk()
	for number := range p.links {
		p.probing = p.probing || p.table.Queued(number)
	}
}

// giveWay lets waiting packets have the lock.
func (p *Plane) giveWay() {
	p.unlock()
	runtime.Gosched()
	p.lock()
}

// Controls is the store as the control core sees it. It implements control.Store.
type Controls struct {
	plane  *Plane
	ranks  []ranking
	limits []contentstore.Limit
}

type ranking struct {
	key  uint64
	rank float32
}

// SetRank implements control.Store.
func (c *Controls) SetRank(key uint64, rank float32) { c.ranks = append(c.ranks, ranking{key, rank}) }

func (c *Controls) flush() {
	if len(c.ranks) == 0 {
		return
	}
	p := c.plane
	p.lock()
	defer p.unlock()
	for ranks := range slices.Chunk(c.ranks, slice) {
		for _, r := range ranks {
			p.store.SetRank(r.key, r.rank)
		}
		p.giveWay()
	}
	c.ranks = c.ranks[:0]
}

// SetLimits implements control.Store. No limit rises until all that fall have.
func (c *Controls) SetLimits(limits []contentstore.Limit) {
	c.flush()
	p := c.plane
	p.lock()
	defer p.unlock()
	for {
		c.limits = append(c.limits[:0], limits...)
		near := true
		for pool := range c.limits {
			usage, limit := p.store.Usage(pool), &c.limits[pool]
			if step := usage.Bytes / int64(usage.Items/slice+1); usage.Bytes-step > limit.Total {
				limit.Total, near = usage.Bytes-step, false
			} else {
				limit.Total = min(limit.Total, max(usage.Limit, usage.Bytes))
			}
		}
		if near {
			p.store.SetLimits(limits)
			return
		}
		p.store.SetLimits(c.limits)
		p.giveWay()
	}
}

// SetTenants implements control.Store.
func (c *Controls) SetTenants(tenants []tenancy.Tenant) {
	p := c.plane
	p.lock()
	defer p.unlock()
	p.store.SetTenants(tenants)
	records := make([]*tenantRecord, len(tenants))
	for i, t := range tenants {
		records[i] = new(tenantRecord)
		if i < len(p.tenants) && p.tenants[i].Name == t.Name {
			records[i] = p.tenants[i]
		}
		records[i].Tenant = t
	}
	p.tenants = records
}

// Held implements control.Store. What is not yet indexed counts for the shared pool.
func (c *Controls) Held(pool int) int64 {
	p := c.plane
	p.lock()
	defer p.unlock()
	held := p.store.Usage(pool).Bytes
	if pool == tenancy.Shared {
		held += p.store.Unindexed()
	}
	return held
}

// Room implements control.Store.
func (c *Controls) Room(pool int) (free int64, lowest float32) {
	c.plane.lock()
	defer c.plane.unlock()
	return c.plane.store.Room(pool)
}

// Freeze is the store's.
func (c *Controls) Freeze(frozen bool) {
	c.plane.lock()
	defer c.plane.unlock()
	c.plane.store.Freeze(frozen || c.plane.closed)
}

// Usage is the store's.
func (p *Plane) Usage(pool int) contentstore.Usage {
	p.lock()
	defer p.unlock()
	return p.store.Usage(pool)
}
