package workload

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
)

const (
	defaultSpan = 10 * time.Minute
	// defaultChangingRate makes 200,000 requests in defaultSpan.
	defaultChangingRate = 1000.0 / 3
)

// DemandKinds lists the values of Options.Demand.
func DemandKinds() []string { return slices.Sorted(maps.Keys(kinds)) }

func (o Options) checkChanging(month bool) error {
	_, known := kinds[strings.ToLower(o.Demand)]
	switch {
	case o.Demand == "":
		return nil
	case !known:
		return fmt.Errorf("--demand %s is unknown: %s", words.Quote(o.Demand), words.Suggest(o.Demand, DemandKinds()))
	case o.Trace != "" || month:
		return errors.New("--demand makes up requests, and a trace or the month replays them: leave out one or the other")
	case o.Drift > 0:
		return errors.New("--demand and --drift both change the demand: leave out one")
	}
	if requests := o.Rate * cmp.Or(o.DemandSpan, defaultSpan).Seconds(); requests > scenario.MaxItems {
		return fmt.Errorf("--rate %v makes %.0f requests with --demand, which is over the limit of %d: lower it", o.Rate, requests, scenario.MaxItems)
	}
	return nil
}

// addChanging makes up all requests of a run.
func addChanging(s *scenario.Scenario, g *topology.Graph, o Options) error {
	entries, origins, err := chooseRoles(s, g, o, defaultEntries)
	if err != nil {
		return err
	}
	size := int64(smallItem)
	if len(s.Items) > 0 {
		size = s.CatalogueBytes() / int64(len(s.Items))
	}
	m := &maker{
		s: s, rng: rand.New(rand.NewPCG(o.Draw, 0x6368616e)), options: o,
		entries: entries, audience: audience(s, entries), origins: origins, size: cmp.Or(o.ItemSize, size),
		span: cmp.Or(o.DemandSpan, defaultSpan).Seconds(), index: map[itemID]int{},
	}
	clearDemand(s)
	kind := strings.ToLower(o.Demand)
	kinds[kind](m, cmp.Or(o.Rate, defaultChangingRate))
	if len(m.requests) == 0 {
		return fmt.Errorf("--rate %v makes no request in %gs: raise it", o.Rate, m.span)
	}
	slices.SortStableFunc(m.requests, func(a, b scenario.Request) int { return cmp.Compare(a.At, b.At) })

	counts := map[[2]int32]float64{}
	for _, r := range m.requests {
		counts[[2]int32{int32(r.Node), int32(r.Item)}]++
	}
	s.Trace, s.Duration = m.requests, cmp.Or(o.DemandSpan, defaultSpan)
	s.Demand, s.Drift = listDemand(counts, m.span), scenario.Drift{}
	s.Events = slices.DeleteFunc(s.Events, func(e scenario.Event) bool { return e.Kind == scenario.Reshuffle || e.Kind == scenario.ScaleDemand })
	s.Name += " with " + kind + " demand"
	noticef(s, "made up %s for %s of %s over %v", words.Count(len(m.requests), "request"), words.Count(len(s.Items), "item"), units.FormatSize(m.size), s.Duration)
	noticef(s, "%s", describe(g, o, entries, origins))
	return nil
}

// audience draws entries as the scenario's own demand is divided, or else evenly.
func audience(s *scenario.Scenario, entries []int) lottery.Lottery {
	rates := make([]float64, len(s.Nodes))
	for _, d := range s.Demand {
		rates[d.Node] += d.Rate
	}
	weights := make([]float64, len(entries))
	for i, v := range entries {
		weights[i] = rates[v]
	}
	if slices.Contains(weights, 0) {
		weights = slices.Repeat([]float64{1}, len(entries))
	}
	return lottery.New(weights)
}

// maker collects made-up requests, and adds each item to the scenario at its first.
type maker struct {
	s                *scenario.Scenario
	rng              *rand.Rand
	options          Options
	entries, origins []int
	audience         lottery.Lottery // of entries
	size             int64
	span             float64 // seconds

	index    map[itemID]int
	requests scenario.Recording
}

type itemID struct {
	folder string
	number int
}

func (m *maker) entry() int { return m.entries[m.audience.Draw(m.rng)] }

func (m *maker) origin() int { return m.origins[m.rng.IntN(len(m.origins))] }

// ask adds a request, if its time is within the run. origin counts only for a new item.
func (m *maker) ask(seconds float64, entry int, id itemID, origin int) {
	if seconds < 0 || seconds >= m.span {
		return
	}
	item, known := m.index[id]
	if !known {
		item = len(m.s.Items)
		m.index[id] = item
		name := fmt.Sprintf("/%s/%s/%d", m.s.Nodes[origin].Name, id.folder, id.number)
		m.s.Items = append(m.s.Items, scenario.Item{Name: name, Origin: origin, Size: m.size})
	}
	m.requests = append(m.requests, scenario.Request{At: time.Duration(seconds * float64(time.Second)), Node: entry, Item: item})
}

// setContent gives every item those fields of c that are set.
func setContent(s *scenario.Scenario, c scenario.Content) error {
	for i := range s.Items {
		item := &s.Items[i]
		item.Segments = cmp.Or(c.Segments, item.Segments)
		item.Freshness = cmp.Or(c.Freshness, item.Freshness)
		item.Republish = cmp.Or(c.Republish, item.Republish)
		if field, err := item.Check(item.Size); err != nil {
			return fmt.Errorf("--%s: %w", field, err)
		}
	}
	return nil
}
