package rollout

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	pb "github.com/ndncache/ndncache/proto"
)

// Pool is what all plans together take of a lease, or of the rest of the budget.
type Pool struct {
	Tenant      string `json:"tenant"` // empty for the rest
	PinnedBytes int64  `json:"pinned_bytes"`
	LimitBytes  int64  `json:"limit_bytes"`
	limit       string // in words
}

// Label names the pool for a person.
func (p Pool) Label() string {
	if p.Tenant == "" {
		return "content outside the leases"
	}
	return "tenant " + words.Quote(p.Tenant)
}

// mostSummed, in bytes, is over any limit, and keeps a sum from overflowing.
const mostSummed = 1 << 62

// fit adds up what the nodes would hold, and names everything that is too much.
func (c *Cluster) fit(weighed map[string]*pb.PutPlanResponse) ([]Pool, error) {
	pools := []Pool{{LimitBytes: c.status.GetBudgetBytes(), limit: "the budget is"}}
	for _, t := range c.status.GetTenants() {
		pool := Pool{Tenant: t.GetName(), LimitBytes: t.GetLeaseBytes(), limit: "its lease is"}
		if t.GetReactive() > 0 {
			pool.LimitBytes -= int64(t.GetReactive() * float64(t.GetLeaseBytes()))
			pool.limit = fmt.Sprintf("its lease less its reactive share of %v is", t.GetReactive())
		}
		pools[0].LimitBytes, pools[0].limit = pools[0].LimitBytes-t.GetLeaseBytes(), "the leases leave"
		pools = append(pools, pool)
	}
	var excesses []string
	for _, node := range slices.Sorted(maps.Keys(weighed)) {
		var held int64
		for _, pinned := range weighed[node].GetPinned() {
			i := slices.IndexFunc(pools, func(p Pool) bool { return p.Tenant == pinned.GetTenant() })
			if i < 0 {
				return nil, fmt.Errorf("node %s has not yet confirmed the present leases: apply the plan when `ndncache status` shows that it has", node)
			}
			pools[i].PinnedBytes = min(pools[i].PinnedBytes+pinned.GetBytes(), mostSummed)
			held += pinned.GetBytes()
		}
		if capacity := weighed[node].GetCapacityBytes(); capacity >= 0 && held > capacity {
			excesses = append(excesses, fmt.Sprintf("node %s would hold %s, and its capacity is %s", node, exactly(held), exactly(capacity)))
		}
	}
	for _, p := range pools {
		if p.PinnedBytes > p.LimitBytes {
			excesses = append(excesses, fmt.Sprintf("%s would have %s pinned, and %s %s", p.Label(), exactly(p.PinnedBytes), p.limit, exactly(p.LimitBytes)))
		}
	}
	if len(excesses) > 0 {
		return nil, fmt.Errorf("the plan does not fit beside those in force, so nothing was changed: %s; plan for less, unpin something, or raise the limit", strings.Join(excesses, "; "))
	}
	return slices.DeleteFunc(pools, func(p Pool) bool { return p.PinnedBytes == 0 }), nil
}

func exactly(bytes int64) string {
	if bytes < 1024 {
		return words.Count(bytes, "byte")
	}
	return fmt.Sprintf("%d bytes (%s)", bytes, units.FormatSize(bytes))
}
