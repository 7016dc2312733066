package hybrid

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/simulate/sim"
	"github.com/ndncache/ndncache/internal/solve/forecast"
)

// settlingRounds is how many rounds the warm-up holds by default. The agents'
// price and step sizes take some hundreds to settle; any shorter, and a round
// of thin traffic has too few requests to measure a price by.
const settlingRounds = 672

func (e *experiment) settleRound() error {
	o := &e.options
	if o.Round == 0 {
		o.Round = max(e.starts[0]/settlingRounds, time.Second).Round(time.Second)
	}
	if e.s.Duration/o.Round >= sim.MaxRounds {
		return fmt.Errorf("--round %v makes over %d rounds of the trace: lengthen it", o.Round, sim.MaxRounds)
	}
	return nil
}

func (e *experiment) simOptions() sim.Options {
	o := sim.Defaults()
	o.Round, o.Seed = e.options.Round, e.options.Seed
	o.Rounds = int((e.s.Duration + o.Round - 1) / o.Round)
	o.Bounds = sim.Bounds{{}} // not reported, and slow to find
	return o
}

// play runs the agents, with their default settings.
func (e *experiment) play(ctx context.Context) (Measures, error) {
	return e.simulate(ctx, e.simOptions())
}

// simulate gives package sim an item for each piece, and links that take no time.
func (e *experiment) simulate(ctx context.Context, o sim.Options) (Measures, error) {
	s := *e.s
	s.Trace, s.Demand, s.Items, s.Links = e.pieces, nil, nil, slices.Clone(s.Links)
	for i := range s.Links {
		s.Links[i].Delay = 0
	}
	for piece := range len(e.s.Items) * e.pieces.count {
		item := e.s.Items[piece/e.pieces.count]
		item.Name, item.Size = item.Name+"/"+strconv.Itoa(piece%e.pieces.count), e.pieces.size(piece)
		s.Items = append(s.Items, item)
	}
	for _, d := range e.s.Demand { // which tells a baseline where its room is of use
		d.Item *= e.pieces.count
		s.Demand = append(s.Demand, d)
	}
	m, reported := e.newMeter(), 0
	o.Served = m.served
	o.Progress = func(done, rounds int) {
		for ; reported < done*len(e.starts)/rounds; reported++ {
			e.periodRun()
		}
	}
	result, err := sim.Run(ctx, &s, o)
	return m.measures(result.PeakBytes), err
}

// notices say what a comparison of s leaves out.
func (e *experiment) notices(s *scenario.Scenario) (notices []string) {
	if len(s.Events) > 0 {
		notices = append(notices, "the scenario's events are left out")
	}
	if basis := e.forecasts[0].Basis; basis != forecast.WeekBefore {
		notices = append(notices, fmt.Sprintf("the first plan has %s of history and nothing from a week before: its requests at each node are %v", forecast.Span(e.starts[0]), basis))
	}
	for _, notice := range sim.Notices(e.s, e.simOptions()) {
		notices = append(notices, Game+": "+notice)
	}
	return notices
}
