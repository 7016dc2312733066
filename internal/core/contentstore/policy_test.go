package contentstore

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func policyKeys(p *Policy) []uint64 { return slices.Sorted(slices.Values(p.Keys())) }

func TestPolicyNeverPassesItsLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		held, limit := map[uint64]int64{}, int64(0)
		p := NewPolicy(func(key uint64) {
			if held[key] == 0 {
				t.Fatalf("evicted %d, which is not held", key)
			}
			delete(held, key)
		})
		key, rank := rapid.Uint64Range(0, 20), rapid.SampledFrom([]float32{0, 0.1, 0.2, 1.3, 2})
		t.Repeat(map[string]func(*rapid.T){
			"limit": func(t *rapid.T) {
				limit = rapid.Int64Range(-1, 300).Draw(t, "total")
				p.SetLimit(limit, rapid.Int64Range(-1, 400).Draw(t, "ranked"))
			},
			"admit": func(t *rapid.T) {
				k, size := key.Draw(t, "key"), rapid.Int64Range(1, 80).Draw(t, "size")
				fits := p.Bytes()-held[k]+size <= limit
				others := len(held)
				if p.Admit(k, size, rank.Draw(t, "rank")) {
					held[k] = size
				} else if fits {
					t.Fatal("refused an item for which there is room")
				}
				if fits && len(held) < others {
					t.Fatal("evicted without need")
				}
			},
			"rank": func(t *rapid.T) { p.SetRank(key.Draw(t, "key"), rank.Draw(t, "rank")) },
			"touch": func(t *rapid.T) {
				if k := key.Draw(t, "key"); p.Touch(k) != (held[k] > 0) {
					t.Fatalf("Touch is wrong about %d", k)
				}
			},
			"remove": func(t *rapid.T) {
				k := key.Draw(t, "key")
				p.Remove(k)
				delete(held, k)
			},
			"": func(t *rapid.T) {
				var bytes int64
				for _, size := range held {
					bytes += size
				}
				if bytes != p.Bytes() || bytes > max(limit, 0) || !slices.Equal(policyKeys(p), slices.Sorted(maps.Keys(held))) {
					t.Fatalf("holds %v in %d bytes of %d, want %v", policyKeys(p), p.Bytes(), limit, held)
				}
				for position, i := range p.heap {
					if int(p.slots.At(i).position) != position || p.slots.At(p.heap[max(position-1, 0)/2]).rank > p.slots.At(i).rank {
						t.Fatalf("the heap is out of order at %d", position)
					}
				}
			},
		})
	})
}

func TestPolicyIsLRUWithoutRanks(t *testing.T) {
	p := NewPolicy(nil)
	p.SetLimit(3, 3)
	for key := range uint64(3) {
		p.Admit(key, 1, 0)
	}
	p.Touch(0)
	p.Admit(3, 1, 0)
	if !slices.Equal(policyKeys(p), []uint64{0, 2, 3}) {
		t.Errorf("holds %v", policyKeys(p))
	}
}

func TestPolicyKeepsTheHighestRanksAndTheFirstOfATie(t *testing.T) {
	p := NewPolicy(nil)
	p.SetLimit(3, 3)
	for key, rank := range []float32{0.1, 0.5, 0.2, 0.3, 0.2, 0} {
		p.Admit(uint64(key), 1, rank)
	}
	if p.Admit(9, 3, 0.4) || !slices.Equal(policyKeys(p), []uint64{1, 2, 3}) {
		t.Errorf("holds %v", policyKeys(p))
	}
	p.SetRank(2, 2)
	p.SetLimit(1, 1)
	if !slices.Equal(policyKeys(p), []uint64{2}) {
		t.Errorf("after a cut, holds %v", policyKeys(p))
	}
}

func TestAnUnrankedNewcomerIsTreatedLikeTheLast(t *testing.T) {
	p := NewPolicy(nil)
	p.SetLimit(1, 1)
	p.Admit(1, 1, 0.5)
	if p.Admit(2, 1, 0.1) || p.Admit(3, 1, Unranked) {
		t.Error("a low rank, or one like it, displaced a higher")
	}
	p.Admit(4, 1, 0.9)
	p.SetRank(4, 0.5)
	if !p.Admit(5, 1, Unranked) {
		t.Error("one like a high rank was refused")
	}
}
