package contentstore

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// Whatever tenants come and go, each pool holds only its own names within its
// limit, and nothing but a cut of that limit takes a pinned item.
func TestPoolsKeepApartAndPinsStay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, limits := New(), []Limit{{}, {}, {}}
		var tenants []tenancy.Tenant
		pinned := map[uint64]bool{}
		key, rank := rapid.Uint64Max(20), rapid.SampledFrom([]float32{Unranked, 0, 0.5, 2})
		packet := func(key uint64) Packet { return testPacket(key, fmt.Sprint(key%3, "/", key, "."), 10+int(key)) }
		resize := func(t *rapid.T) {
			for pool := range limits {
				total := rapid.Int64Range(0, 150).Draw(t, "limit")
				limits[pool] = Limit{total, total}
			}
			s.SetLimits(limits)
			clear(pinned)
		}
		t.Repeat(map[string]func(*rapid.T){
			"resize": resize,
			"tenants": func(t *rapid.T) {
				before := s.Bytes()
				tenants = nil
				for _, prefix := range rapid.SampledFrom([][]string{nil, {"0"}, {"1", "0"}, {"", "2"}}).Draw(t, "prefixes") {
					tenants = append(tenants, tenancy.Tenant{Prefix: prefix})
				}
				s.SetTenants(tenants)
				if s.Bytes() != before {
					t.Fatalf("a change of tenants took the store from %d bytes to %d", before, s.Bytes())
				}
				resize(t)
			},
			"put":  func(t *rapid.T) { s.Put(packet(key.Draw(t, "key")), rank.Draw(t, "rank"), 0) },
			"rank": func(t *rapid.T) { s.SetRank(key.Draw(t, "key"), max(rank.Draw(t, "rank"), 0)) },
			"pin": func(t *rapid.T) {
				k := key.Draw(t, "key")
				s.Put(packet(k), Pinned, 0)
				holding, _ := s.Holding(k)
				pinned[k] = holding.Ranked
			},
			"unpin": func(t *rapid.T) {
				k := key.Draw(t, "key")
				s.Unpin(k)
				if s.Pinned(k) {
					t.Fatal("it is still pinned")
				}
				delete(pinned, k)
			},
			"": func(t *rapid.T) {
				var bytes, pinnedBytes [3]int64
				for holding := range s.Under(nil) {
					pool := tenancy.PoolOf(tenants, []byte(holding.Name))
					bytes[pool] += holding.Bytes
					if holding.Pinned && holding.Ranked {
						pinnedBytes[pool] += holding.Bytes
					}
				}
				for pool := range limits {
					if usage := s.Usage(pool); usage.Bytes != bytes[pool] || usage.Bytes > limits[pool].Total || usage.Pinned != pinnedBytes[pool] {
						t.Fatalf("pool %d: %+v, but it has %d bytes, %d pinned", pool, usage, bytes[pool], pinnedBytes[pool])
					}
				}
				for k, safe := range pinned {
					if safe && !s.Pinned(k) {
						t.Fatalf("the pinned item %d is gone", k)
					}
				}
			},
		})
	})
}
