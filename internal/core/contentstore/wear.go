package contentstore

import (
	"math"

	"github.com/ndncache/ndncache/internal/base/paged"
)

const (
	// A pool is crowded from when it evicts for a packet until 1/roomyShare of it is free.
	roomyShare = 8
	// minGhosts is the fewest keys that a wearGuard has room for.
	minGhosts = 1 << 14
)

// wearGuard keeps what is asked for only once from wearing out the disk. In a crowded
// pool, a new item outside the ranked share is on trial. It is written once it is hit
// or ranked. If it leaves memory first it is dropped, and written if it comes again.
type wearGuard struct {
	full   [math.MaxUint8 + 1]bool // by pool
	ghosts []uint32                // hashes of the keys of those dropped, each where it falls
}

// crowded is told whether a pool has just evicted for a packet.
func (w *wearGuard) crowded(pool uint8, p *Policy, evicted bool) bool {
	w.full[pool] = evicted || w.full[pool] && p.limit-p.bytes < p.limit/roomyShare
	return w.full[pool]
}

// remember keeps about as many keys as the store has items.
func (w *wearGuard) remember(key uint64, items int) {
	if len(w.ghosts) <= items/2 {
		w.ghosts = make([]uint32, max(items, minGhosts))
	}
	hash := paged.HashKey(key)
	w.ghosts[hash%uint32(len(w.ghosts))] = hash
}

func (w *wearGuard) remembers(key uint64) bool {
	hash := paged.HashKey(key)
	return len(w.ghosts) > 0 && w.ghosts[hash%uint32(len(w.ghosts))] == hash
}
