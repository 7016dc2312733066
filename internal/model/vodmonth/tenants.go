package vodmonth

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Split deals any scenario's items at random among 1 to tenancy.Max tenants, as
// the paper does, and puts each name under its tenant's prefix. The tenants lease
// the whole budget, each in proportion to the bytes of its items.
func Split(s *scenario.Scenario, tenants int, seed uint64) {
	rng, bytes := rand.New(rand.NewPCG(seed, 0x73706c69)), make([]float64, tenants)
	s.Items, s.Tenants = slices.Clone(s.Items), nil
	total := 0.0
	for i := range s.Items {
		item, t := &s.Items[i], rng.IntN(tenants)
		item.Name = fmt.Sprintf("/tenant%d%s", t+1, item.Name)
		bytes[t] += float64(item.Size)
		total += float64(item.Size)
	}
	left := s.Budget
	for t := range tenants {
		name := fmt.Sprint("tenant", t+1)
		prefix, _ := ndn.ParseName("/" + name) // letters and digits always parse
		lease := min(int64(float64(s.Budget)*bytes[t]/total), left)
		if t == tenants-1 {
			lease = left
		}
		left -= lease
		s.Tenants = append(s.Tenants, tenancy.Tenant{Name: name, Prefix: string(prefix), Lease: lease, Reactive: tenancy.ByTraffic})
	}
}
