package paged

import (
	"maps"
	"testing"

	"pgregory.net/rapid"
)

func TestIndexFindsAllThatItHolds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var x Index
		hashes := map[int32]uint32{}
		for _, id := range rapid.SliceOfN(rapid.Int32Range(1, 200), 0, 400).Draw(t, "ids") {
			if _, held := hashes[id]; held {
				x.Remove(id)
				delete(hashes, id)
			} else {
				hashes[id] = rapid.Uint32Max(300).Draw(t, "hash")
				x.Insert(id, hashes[id])
			}
		}
		found := map[int32]uint32{}
		for hash := range uint32(301) {
			for id := x.First(hash); id != 0; id = x.Next(id) {
				found[id] = hash
			}
		}
		if !maps.Equal(found, hashes) {
			t.Fatalf("found %v of %v", found, hashes)
		}
	})
}
