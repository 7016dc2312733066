package hybrid

import "github.com/ndncache/ndncache/internal/model/scenario"

// Measures are those of the paper's section 6.
type Measures struct {
	Requests int64   `json:"requests"`  // for pieces
	HitRatio float64 `json:"hit_ratio"` // the share of them that no origin served
	MeanHops float64 `json:"mean_hops"` // links between a request and what served it
	// Bandwidth is the mean load of all links together, migration included.
	Bandwidth float64 `json:"bandwidth_bits_per_second"`
	// MigratedBytes are those of the copies that plans fetched ahead of requests.
	MigratedBytes float64 `json:"migrated_bytes"`

	PeakBytes int64   `json:"peak_bytes"` // the most that all nodes held together, in the whole run
	PlanGap   float64 `json:"plan_gap"`   // the most that a better plan could have saved of a period's predicted cost

	periods []tally
}

type tally struct{ requests, hits, hops int64 }

// meter measures one run.
type meter struct {
	*experiment
	periods           []tally
	carried, migrated float64 // bytes × links, and bytes
}

func (e *experiment) newMeter() *meter {
	return &meter{experiment: e, periods: make([]tally, len(e.starts))}
}

// served counts a request for a piece, unless it came in the warm-up.
func (m *meter) served(r scenario.Request, server, hops int) {
	if r.At < m.starts[0] {
		return
	}
	t := &m.periods[(r.At-m.starts[0])/m.options.Period]
	t.requests++
	t.hops += int64(hops)
	if server != m.s.Items[r.Item/m.pieces.count].Origin {
		t.hits++
	}
	m.carried += float64(m.pieces.size(r.Item)) * float64(hops)
}

// migrate counts a copy that is fetched ahead of its requests.
func (m *meter) migrate(bytes int64, hops int) {
	m.migrated += float64(bytes)
	m.carried += float64(bytes) * float64(hops)
}

func (m *meter) measures(peak int64) Measures {
	var all tally
	for _, t := range m.periods {
		all = tally{all.requests + t.requests, all.hits + t.hits, all.hops + t.hops}
	}
	requests := float64(max(all.requests, 1))
	return Measures{
		Requests: all.requests, HitRatio: float64(all.hits) / requests, MeanHops: float64(all.hops) / requests,
		Bandwidth: 8 * m.carried / (m.s.Duration - m.starts[0]).Seconds(), MigratedBytes: m.migrated, PeakBytes: peak, periods: m.periods,
	}
}
