package agent

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
)

// However small the items are, a store that follows its capacity fits with its index.
func TestAStoreInMemorySettlesWithinItsShare(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := &room{configured: control.Unlimited, memory: rapid.Int64Range(1<<20, 1<<40).Draw(t, "memory")}
		size := rapid.Int64Range(20, 256<<10).Draw(t, "item")
		var held datapath.Snapshot
		for range 2 {
			items := r.capacity(held) / size
			held.StoredItems, held.StoredBytes = int(items), items*size
		}
		if used := held.StoredBytes + int64(held.StoredItems)*heldItemMemory; used > r.memory || used < r.memory/2 {
			t.Fatalf("%d bytes are used of %d", used, r.memory)
		}
	})
}
