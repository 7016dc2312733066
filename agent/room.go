package agent

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/base/host"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/config"
)

// What the agent reckons with when it fits itself into its host's memory.
const (
	// baseMemory is for the program's pages, the idle agent, its watchdog and a busy
	// forwarder. A host with little more still gives one part in leastShare.
	baseMemory = 96 << 20
	leastShare = 8
	// storeShare divides the rest. Garbage takes as much again, and the tables the remainder.
	storeShare = 3
	tableShare = 16
	// The bytes of an index entry for a held item, and of an entry in each table.
	heldItemMemory = 600
	trackedMemory  = 500
	pendingMemory  = 1000
	// fewestEntries keeps the tables useful on the smallest host.
	fewestEntries = 1024
)

const (
	// diskReserve is left free, or a twentieth of a disk that is small.
	diskReserve      = 1 << 30
	smallDiskReserve = 20
	measureEvery     = time.Second
	// steadiness divides the capacity to give the least change that counts, as each moves credit.
	steadiness = 50
)

// room follows how much content the host has room for.
type room struct {
	configured int64  // control.Unlimited if there is no capacity
	dir        string // of the disk tier, if any
	memory     int64  // for content and its index
	bytes      atomic.Int64
}

// fitToHost lowers the limits that would take more memory than the host has.
func fitToHost(c config.Agent, memory int64) (config.Store, config.Limits, *room) {
	spare := max(memory-baseMemory, memory/leastShare)
	r := &room{configured: c.Settings().Capacity, dir: c.Store.Dir, memory: spare / storeShare}
	c.Limits.TrackedItems = int(min(int64(c.Limits.TrackedItems), max(spare/tableShare/trackedMemory, fewestEntries)))
	c.Limits.PendingInterests = int(min(int64(c.Limits.PendingInterests), max(spare/tableShare/pendingMemory, fewestEntries)))
	if r.dir != "" {
		c.Store.Memory = min(c.Store.Memory, units.Size(r.memory/2))
		r.memory -= int64(c.Store.Memory)
	}
	r.bytes.Store(r.configured)
	return c.Store, c.Limits, r
}

// capacity is what the store may hold, now that it holds what the snapshot says.
// A configured capacity is taken to fit in memory, but a disk can always fill up.
func (r *room) capacity(s datapath.Snapshot) int64 {
	capacity := r.configured
	index := int64(s.StoredItems) * heldItemMemory
	switch {
	case r.configured != control.Unlimited:
	case r.dir == "" && index == 0:
		capacity = r.memory
	case r.dir == "":
		capacity = int64(float64(r.memory) * float64(s.StoredBytes) / float64(s.StoredBytes+index))
	case index > r.memory/2: // until then, the items' sizes say too little
		capacity = int64(float64(r.memory) * float64(s.StoredBytes) / float64(index))
	}
	if r.dir == "" {
		return capacity
	}
	size, free, err := host.Disk(r.dir)
	if err != nil { // the store's own errors name the fault
		return 0
	}
	return max(min(capacity, s.StoredBytes+free-min(diskReserve, size/smallDiskReserve)), 0)
}

func (r *room) measure(plane *datapath.Plane) {
	was, now := r.bytes.Load(), r.capacity(plane.Snapshot(time.Now()))
	if max(now-was, was-now) > was/steadiness || now == r.configured {
		r.bytes.Store(now)
	}
}

// follow measures until ctx ends. It has a goroutine of its own, as a sick disk may not answer.
func (r *room) follow(ctx context.Context, plane *datapath.Plane) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(measureEvery):
			r.measure(plane)
		}
	}
}
