package tiers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

// Simulation is the plan, and the whole budget in either tier, on a metro
// network whose links can fill.
type Simulation struct {
	Sites    int     `json:"sites"`
	Rings    int     `json:"rings"`
	RingHops float64 `json:"ring_link_hops"` // what a link of a ring counts for
	UserHops float64 `json:"user_link_hops"`
	Sessions int     `json:"sessions"`
	Arrivals float64 `json:"arrivals_per_second"`
	Seed     uint64  `json:"seed"`
	Runs     []Run   `json:"runs"` // plan, only-access and only-metro
}

// Run is what one split's measured sessions got. Means are over their chunks.
type Run struct {
	Split      string  `json:"split"`
	Blocked    float64 `json:"blocked"`  // the share of sessions
	Degraded   float64 `json:"degraded"` // the share of chunks that fell back to the lowest rate
	MeanHops   float64 `json:"mean_hops"`
	Bitrate    float64 `json:"stream_bits_per_second"`
	Occupation float64 `json:"occupation_bits_per_second"`
	// Peak is the most that any link of a kind carried, as a share of its capacity.
	Peak map[string]float64 `json:"peak_load"`
}

// Simulate sets p.Simulation. It reports the share that is done to progress.
func (p *Plan) Simulate(ctx context.Context, o Streaming, progress func(share float64)) error {
	if err := o.Check(); err != nil {
		return err
	}
	const sitesToARing = 8 // as in the paper
	q := p.problem
	rings := cmp.Or(o.Rings, min((p.sites+sitesToARing-1)/sitesToARing, p.AccessCaches))
	switch {
	case len(q.tiers) != 2 || q.tiers[metroTier].caches != 1:
		return errors.New("--simulate models access caches and one metro cache: give three --hops and leave out --upper-caches, or use --out with ndncache sim")
	case p.sites > maxSites:
		return fmt.Errorf("--simulate: %d access sites are over the limit of %d: plan one region, with a lower --access", p.sites, maxSites)
	case rings < 1 || rings > p.AccessCaches:
		return fmt.Errorf("--rings %d is out of range: give 1 to %d, so that each has an access cache", rings, p.AccessCaches)
	}
	only := func(t int) float64 { return (q.origin - q.only(t)) / (q.origin - q.tiers[t].hops) }
	access, metro := only(accessTier), only(metroTier)
	splits := []struct {
		name   string
		shares []float64
	}{
		{"plan", []float64{p.Tiers[accessTier].Share, p.Tiers[metroTier].Share, p.Tiers[originTier].Share}},
		{"only-access", []float64{access, 0, 1 - access}},
		{"only-metro", []float64{0, metro, 1 - metro}},
	}
	result := &Simulation{Sites: p.sites, Rings: rings, Sessions: o.Sessions, Arrivals: o.Arrivals, Seed: o.Seed}
	for i, split := range splits {
		m := newMetro(p.sites, rings, p.AccessCaches, o.capacities())
		var err error
		if result.RingHops, result.UserHops, err = m.stretch(q.tiers[accessTier].hops, q.tiers[metroTier].hops, q.origin); err != nil {
			return err
		}
		run, err := o.run(ctx, m, split.shares, func(share float64) { progress((float64(i) + share) / float64(len(splits))) })
		if err != nil {
			return err
		}
		run.Split = split.name
		result.Runs = append(result.Runs, run)
	}
	p.Simulation = result
	return nil
}

// lastArrival draws the sessions once, to learn when the last of them starts.
func (o Streaming) lastArrival(ctx context.Context, users []int, shares []float64) (last time.Duration, err error) {
	next := o.sessions(users, shares, func(float64) {})
	for s, count := next(), 0; s != nil; s, count = next(), count+1 {
		if count%eventsPerCheck == 0 && ctx.Err() != nil {
			return 0, context.Cause(ctx)
		}
		last = s.start
	}
	return last, nil
}

// run measures the chunks that play between the first and the last measured
// arrival. Before that the network is filling, and after it draining.
func (o Streaming) run(ctx context.Context, m *metro, shares []float64, progress func(share float64)) (Run, error) {
	end, err := o.lastArrival(ctx, m.users, shares)
	if err != nil {
		return Run{}, err
	}
	// within counts the chunks, of a run that starts at a time, that start before limit.
	within := func(at time.Duration, chunks int, limit time.Duration) int {
		return min(max(int((limit-at+o.Chunk-1)/o.Chunk), 0), chunks)
	}
	var r Run
	var played float64
	var peak [len(classNames)]int64
	st := streamer{metro: m, chunk: o.Chunk, lowest: o.lowest(), until: end}
	st.booked = func(s *session, at time.Duration, chunks int) {
		if chunks == 0 && at >= o.Longest {
			r.Blocked++
		}
		n := float64(within(at, chunks, end+1) - within(at, chunks, o.Longest))
		if n == 0 {
			return
		}
		route, rate := s.route(), float64(s.rate)
		played, r.MeanHops, r.Bitrate, r.Occupation = played+n, r.MeanHops+n*route.hops, r.Bitrate+n*rate, r.Occupation+n*rate*route.hops
		if s.rate < s.want {
			r.Degraded += n
		}
		for _, i := range route.arcs {
			peak[m.arcs[i].class] = max(peak[m.arcs[i].class], m.arcs[i].used)
		}
	}
	if err := st.run(ctx, o.sessions(m.users, shares, progress)); err != nil {
		return Run{}, err
	}
	played = max(played, 1)
	r.Blocked /= float64(o.Sessions)
	r.Degraded, r.MeanHops, r.Bitrate, r.Occupation = r.Degraded/played, r.MeanHops/played, r.Bitrate/played, r.Occupation/played
	r.Peak = map[string]float64{}
	for class, capacity := range o.capacities() {
		r.Peak[classNames[class]] = float64(peak[class]) / float64(capacity)
	}
	return r, nil
}
