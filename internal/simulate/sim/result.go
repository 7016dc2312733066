package sim

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/placement"
)

func (n *network) result(bounds Bounds) Result {
	o := n.options
	seconds, end := o.Round.Seconds(), o.length()
	result := Result{
		Policy: o.Policy, Reach: o.Reach, Seed: o.Seed, Rounds: o.Rounds, RoundSeconds: seconds,
		PeakBytes: n.peak, BudgetBytes: n.largestBudget, Placement: map[string][]string{},
	}
	var late tally
	half := o.Rounds / 2
	for i, t := range n.tallies {
		start := o.Round * time.Duration(i)
		result.Series = append(result.Series, Sample{i + 1, t.saved / seconds, bounds.mean(start, start+o.Round), t.cost / seconds, t.budget, t.stored})
		result.Requests += t.requests
		if i >= half {
			late.add(t)
		}
	}
	span := seconds * float64(o.Rounds-half)
	result.Gain, result.UncachedCost, result.Bound = late.saved/span, late.cost/span, bounds.mean(o.Round*time.Duration(half), end)
	result.Ratio, result.Saved = share(result.Gain, result.Bound), share(late.saved, late.cost)
	result.HitRatio, result.MeanHops = share(late.hits, late.packets), share(late.hops, late.packets)
	result.SidewaysRatio, result.SidewaysCost = share(late.sideways, late.packets), late.overhead/span

	held := make(optimum.Placement, len(n.s.Nodes))
	for v, at := range n.s.Nodes {
		var keys []uint64
		names, summary := []string{}, NodeResult{Name: at.Name, Hits: n.hits[v]}
		for pool := range n.pools {
			s, limit := n.strategy.store(v, pool)
			keys, summary.SizeBytes, summary.StoredBytes = append(keys, s.Keys()...), summary.SizeBytes+limit, summary.StoredBytes+s.Bytes()
		}
		for _, key := range keys {
			if item := n.packets.item(key); key == n.packets.key(item, 0, n.packets.version(item, end-1)) {
				held[v] = append(held[v], item)
			}
		}
		slices.Sort(held[v])
		for _, item := range held[v] {
			names = append(names, n.s.Items[item].Name)
		}
		result.Placement[at.Name] = names
		result.Nodes = append(result.Nodes, summary)
	}
	for i, t := range n.s.Tenants {
		pool := &n.pools[i+1]
		result.Tenants = append(result.Tenants, TenantResult{t.Name, t.Lease, pool.peak, pool.stored, share(pool.hits, pool.packets)})
	}
	if agents, playing := n.strategy.(*agents); playing && len(n.s.Tenants) == 0 && n.options.Policy == string(control.Game) {
		result.AdvisedSaved = agents.advise(n.s.At(end - 1).Budget)
	}
	gainOf := optimum.Gain
	if o.Reach > 0 {
		gainOf = placement.ReachGain
	}
	result.PlacementGain = gainOf(n.s.At(end-1), held)
	result.PlacementRatio = share(result.PlacementGain, bounds.mean(end-1, end))
	return result
}

func share[T int64 | float64](part, whole T) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}
