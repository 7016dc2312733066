package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/tenancy"
)

// fileEvent is an entry of events, which may make several changes at once.
type fileEvent struct {
	At               *time.Duration
	Demand           *[]fileDemand
	Reshuffle, Scale *float64
	Budget           *units.Size
	Fail, Recover    *string
}

func (l *loader) drift() error {
	switch drift := l.file.Drift; {
	case drift == nil:
	case drift.Every < time.Second || drift.Every > MaxTime:
		return l.doc.Errorf("drift.every", "missing or out of range: give a time from 1s to a year, such as 10s")
	case drift.Share <= 0 || drift.Share > 1:
		return l.doc.Errorf("drift.share", "missing or out of range: give a share above 0 and up to 1, such as 0.05")
	default:
		l.s.Drift = *drift
	}
	return nil
}

func (l *loader) events() error {
	order := make([]int, len(l.file.Events))
	for i, e := range l.file.Events {
		order[i] = i
		if e.At == nil || *e.At < 0 || *e.At > MaxTime {
			return l.doc.Errorf(key("events", i, "at"), "missing or out of range: give a time from 0 to a year, such as 200s")
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(*l.file.Events[i].At, *l.file.Events[j].At) })
	down, rate := make([]bool, len(l.s.Nodes)), totalRate(l.s.Demand)
	for _, i := range order {
		e, before := l.file.Events[i], len(l.s.Events)
		add := func(event Event) {
			event.At = *e.At
			l.s.Events = append(l.s.Events, event)
		}
		if e.Demand != nil {
			demand, err := l.demand(key("events", i, "demand"), *e.Demand)
			if err != nil {
				return err
			}
			rate = totalRate(demand)
			add(Event{Kind: ReplaceDemand, Demand: demand})
		}
		if e.Reshuffle != nil {
			if *e.Reshuffle <= 0 || *e.Reshuffle > 1 {
				return l.doc.Errorf(key("events", i, "reshuffle"), "%v is out of range: give a share of the items above 0 and up to 1", *e.Reshuffle)
			}
			add(Event{Kind: Reshuffle, Share: *e.Reshuffle})
		}
		if e.Scale != nil {
			if *e.Scale < 0 || *e.Scale*rate > MaxRate {
				return l.doc.Errorf(key("events", i, "scale"), "%v is out of range: give a factor that leaves 0 to %.0f requests a second", *e.Scale, MaxRate)
			}
			add(Event{Kind: ScaleDemand, Factor: max(*e.Scale, 0)}) // -0 would turn time back
		}
		if e.Budget != nil {
			if problem := tenancy.Check(l.s.Tenants, int64(*e.Budget)); problem != nil {
				return l.doc.Errorf(key("events", i, "budget"), "%w", problem)
			}
			add(Event{Kind: SetBudget, Budget: int64(*e.Budget)})
		}
		for _, change := range []struct {
			field, state string
			name         *string
			kind         EventKind
		}{{"fail", "down", e.Fail, Fail}, {"recover", "up", e.Recover, Recover}} {
			if change.name == nil {
				continue
			}
			v, err := l.node(*change.name)
			if err == nil && down[v] == (change.kind == Fail) {
				err = fmt.Errorf("%q is already %s at %v: check the order of the events", *change.name, change.state, *e.At)
			}
			if err != nil {
				return l.doc.Errorf(key("events", i, change.field), "%w", err)
			}
			down[v] = !down[v]
			add(Event{Kind: change.kind, Node: v})
		}
		if len(l.s.Events) == before {
			return l.doc.Errorf(fmt.Sprintf("events[%d]", i), "nothing happens: add demand, reshuffle, scale, budget, fail or recover")
		}
	}
	return nil
}
