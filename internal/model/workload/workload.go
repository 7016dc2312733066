// Package workload turns what a user names, be it a scenario file, a topology
// or a generator, into a scenario. It adds Zipf demand or a recorded trace where
// that is asked for or missing. Equal arguments give equal scenarios, and the
// scenario's notices say what was chosen. Errors name the command-line flags.
package workload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/model/trace"
)

// Options adjust a scenario. Each zero value leaves the choice to the source,
// or else to a default.
type Options struct {
	Budget           Budget
	Draw             uint64 // seeds every random choice
	Cost             topology.CostSource
	Entries, Origins string  // "all", a number of nodes, or their names with commas between
	ItemSize         int64   // bytes
	Rate             float64 // requests a second, in all

	// Demand is one of DemandKinds. It is made up in advance, and replayed as a trace is.
	Demand string
	// DemandSpan is how long that lasts; by default ten minutes.
	DemandSpan time.Duration
	Content    scenario.Content // its fields that are set apply to every item

	Items int
	Zipf  *float64
	Drift Share // of the items, which trade popularity every DriftPeriod

	// Trace is a path, or whatever else trace.Expand takes. MoreTraces are the
	// trace's further files, written likewise.
	Trace      string
	MoreTraces []string
	Reading    trace.Options
	TraceSpan  time.Duration // over which the requests are paced evenly
	TraceClock bool          // keep the trace's own spacing
	// TraceNames names items after the trace's keys, and so keeps a scenario's
	// tenants, and the origins of the items that it lists.
	TraceNames bool
}

// TracePaths lists the files of the trace, as far as they can be found.
func (o Options) TracePaths() (paths []string) {
	files, _ := o.traceFiles() // Load reports the error
	for _, file := range files {
		paths = append(paths, file.Path)
	}
	return paths
}

func (o Options) traceFiles() ([]trace.File, error) {
	if o.Trace == "" {
		return nil, nil
	}
	return trace.Expand(append([]string{o.Trace}, o.MoreTraces...)...)
}

// DriftPeriod is the time between the steps of Options.Drift.
const DriftPeriod = 10 * time.Second

// Load makes the scenario that arg and the options describe.
func Load(ctx context.Context, arg string, o Options) (*scenario.Scenario, error) {
	if err := cmp.Or(o.check(IsMonth(arg)), o.checkChanging(IsMonth(arg))); err != nil {
		return nil, err
	}
	if IsMonth(arg) && o.Trace == "" {
		return loadMonth(arg, o)
	}
	g, err := loadGraph(arg, o.Draw)
	if err != nil {
		return nil, err
	}
	s := g.Scenario
	if s == nil {
		g = g.Connected()
		s = &scenario.Scenario{Name: g.Name, Nodes: g.Nodes, Notices: g.Notices, Seed: o.Draw}
	}
	if s.Links, err = g.Priced(o.Cost, o.Draw); err != nil {
		return nil, fmt.Errorf("--cost: %w", err)
	}
	family, network := topology.SplitSpec(arg)
	switch {
	case o.Trace != "":
		err = addTrace(ctx, s, g, o)
	case o.Demand != "":
		err = addChanging(s, g, o)
	case family == "paper" && topology.IsSpec(arg):
		err = addPaperDemand(s, g, network, o)
	case g.Scenario == nil, o.Items > 0, o.ItemSize > 0, o.Zipf != nil, o.Entries != "", o.Origins != "":
		err = addZipf(s, g, o)
	}
	if err != nil {
		return nil, err
	}
	if err := setContent(s, o.Content); err != nil {
		return nil, err
	}
	if o.Rate > 0 && s.Trace == nil {
		if err := setRate(s, o.Rate); err != nil {
			return nil, err
		}
	}
	if o.Drift > 0 {
		s.Drift = scenario.Drift{Every: DriftPeriod, Share: float64(o.Drift)}
	}
	if g.Scenario == nil && s.Budget == 0 && !o.Budget.IsSet() {
		o.Budget = defaultBudget
		noticef(s, "the budget is %v of the distinct bytes; set it with --budget", defaultBudget)
	}
	return o.Budget.Apply(s)
}

// minRate, in requests a second, is about one in a quarter of an hour.
const minRate = 0.001

func (o Options) check(month bool) error {
	switch synthetic := o.Items != 0 || o.Zipf != nil || o.Drift > 0; {
	case o.Items < 0 || o.Items > scenario.MaxItems:
		return fmt.Errorf("--items %d is out of range: give 1 to %d", o.Items, scenario.MaxItems)
	case o.Zipf != nil && !zipf.Valid(*o.Zipf):
		return fmt.Errorf("--zipf %v is out of range: give 0 to %d, such as 0.8", *o.Zipf, zipf.MaxExponent)
	case o.Rate != 0 && !(o.Rate >= minRate && o.Rate <= scenario.MaxRate):
		return fmt.Errorf("--rate %v is out of range: give %g to %.0f requests a second", o.Rate, minRate, scenario.MaxRate)
	case o.TraceSpan != 0 && (o.TraceSpan < time.Second || o.TraceSpan > scenario.MaxTime):
		return fmt.Errorf("--trace-span %v is out of range: give 1s to a year", o.TraceSpan)
	case o.Trace != "" && synthetic:
		return errors.New("--items, --zipf and --drift make up demand, and --trace replays it: leave out one or the other")
	case o.Trace == "" && (o.Reading != trace.Options{} || !month && (o.TraceSpan != 0 || o.TraceClock)):
		return errors.New("--sample and the --trace-* flags apply to a trace: add --trace FILE")
	case o.TraceSpan != 0 && o.Rate != 0:
		return errors.New("--trace-span and --rate both set a trace's pace: leave out one")
	}
	return nil
}

func noticef(s *scenario.Scenario, format string, args ...any) {
	s.Notices = append(s.Notices, fmt.Sprintf(format, args...))
}

// clearDemand makes way for other items, and keeps what does not depend on them.
func clearDemand(s *scenario.Scenario) {
	if len(s.Items) > 0 {
		noticef(s, "replaced the scenario's items, demand and tenants, and kept its network")
	}
	s.Items, s.Demand, s.Tenants = nil, nil, nil
	s.Events = slices.DeleteFunc(s.Events, func(e scenario.Event) bool { return e.Kind == scenario.ReplaceDemand })
}

func addItem(s *scenario.Scenario, origin int, size int64) {
	name := fmt.Sprintf("/%s/item%d", s.Nodes[origin].Name, len(s.Items))
	s.Items = append(s.Items, scenario.Item{Name: name, Origin: origin, Size: size})
}

// setRate scales all demand, so that it starts at rate requests a second.
func setRate(s *scenario.Scenario, rate float64) error {
	total := 0.0
	for _, d := range s.Demand {
		total += d.Rate
	}
	if total < 1e-9 {
		return errors.New("--rate: the scenario starts with no demand to scale: add some with --items")
	}
	lists := [][]scenario.Demand{s.Demand}
	for _, event := range s.Events {
		lists = append(lists, event.Demand)
	}
	for _, demand := range lists {
		for i := range demand {
			demand[i].Rate *= rate / total
		}
	}
	return nil
}

// describe says where the demand of a scenario comes from and goes.
func describe(g *topology.Graph, o Options, entries, origins []int) string {
	cost := map[topology.CostSource]string{
		topology.Unit: "1", topology.Delay: "its delay in ms", topology.Metric: "its weight in the file", topology.Random: "0.01 to 1 at random",
	}[cmp.Or(o.Cost, g.Cost)]
	return fmt.Sprintf("requests enter at %d of %s and go to %s; a link costs %s",
		len(entries), words.Count(len(g.Nodes), "node"), words.Count(len(origins), "origin"), cost)
}
