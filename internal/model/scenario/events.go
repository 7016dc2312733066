package scenario

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

// EventKind says what an event changes.
type EventKind uint8

// A Stream applies the first three kinds by itself. The others are for whoever
// runs the nodes.
const (
	ReplaceDemand EventKind = iota + 1 // Event.Demand holds from now on, unscaled and unshuffled
	Reshuffle                          // Event.Share of the items trade popularity at random
	ScaleDemand                        // rates become Event.Factor times those listed
	SetBudget                          // the budget becomes Event.Budget
	Fail                               // Event.Node loses its cache; its forwarder carries on
	Recover                            // Event.Node's cache comes back, empty
)

// Event is a change at a time. Only the field that its kind names is set.
type Event struct {
	At     time.Duration
	Kind   EventKind
	Demand []Demand
	Share  float64 // from 0 to 1
	Factor float64
	Budget int64
	Node   int
}

// Drift makes Share of the items trade popularity at each multiple of Every.
// The zero value is no drift.
type Drift struct {
	Every time.Duration
	Share float64
}

// Phase is a stretch of time, from Start until before End, in which nothing changes.
type Phase struct {
	Start, End time.Duration
	Scenario   *Scenario // as At(Start) gives it
}

// At returns the unchanging problem that is in force at time t, after any events
// at t: it has that time's budget and demand, and failed nodes have capacity 0.
// Links and items are shared with s.
func (s *Scenario) At(t time.Duration) *Scenario {
	line := s.timeline()
	line.advance(t)
	return line.snapshot()
}

// Phases yields the phases between two times, in order, cut to fit.
func (s *Scenario) Phases(from, until time.Duration) iter.Seq[Phase] {
	return func(yield func(Phase) bool) {
		line := s.timeline()
		for start := from; start < until; {
			line.advance(start)
			end := min(line.next(), until)
			if !yield(Phase{start, end, line.snapshot()}) {
				return
			}
			start = end
		}
	}
}

const never = time.Duration(math.MaxInt64)

// timeline is a scenario's state as events and drift unfold. It depends on the
// scenario alone, so that every stream and every bound sees the same changes.
type timeline struct {
	s       *Scenario
	pending []Event
	drift   time.Duration // when popularity next drifts
	rng     *rand.Rand

	budget  int64
	down    []bool
	listed  []Demand
	version int // counts the replacements of listed
	factor  float64
	heir    []int32   // the item that now has each listed item's demand; nil until one trades
	groups  [][]int32 // items by their origin's component, which demand must not leave
}

func (s *Scenario) timeline() *timeline {
	line := &timeline{
		s: s, pending: s.Events, drift: never, rng: rand.New(rand.NewPCG(s.Seed, 0x74696d65)),
		budget: s.Budget, down: make([]bool, len(s.Nodes)), listed: s.Demand, factor: 1,
	}
	if s.Drift.Every > 0 && s.Drift.Share > 0 {
		line.drift = s.Drift.Every
	}
	return line
}

// next is the time of the first change that has not been applied.
func (l *timeline) next() time.Duration {
	if len(l.pending) > 0 {
		return min(l.pending[0].At, l.drift)
	}
	return l.drift
}

// advance applies the changes up to and including time t.
func (l *timeline) advance(t time.Duration) {
	for at := l.next(); at <= min(t, MaxTime); at = l.next() {
		if at == l.drift {
			l.trade(l.s.Drift.Share)
			l.drift += l.s.Drift.Every
			continue
		}
		switch event := l.pending[0]; event.Kind {
		case ReplaceDemand:
			l.listed, l.factor, l.heir = event.Demand, 1, nil
			l.version++
		case Reshuffle:
			l.trade(event.Share)
		case ScaleDemand:
			l.factor = event.Factor
		case SetBudget:
			l.budget = event.Budget
		case Fail, Recover:
			l.down[event.Node] = event.Kind == Fail
		}
		l.pending = l.pending[1:]
	}
}

// trade passes the demand of a random share of the items around in a ring.
func (l *timeline) trade(share float64) {
	if l.heir == nil {
		component, count := Components(len(l.s.Nodes), l.s.Links)
		l.heir, l.groups = make([]int32, len(l.s.Items)), make([][]int32, count)
		for i, item := range l.s.Items {
			c := component[item.Origin]
			l.heir[i], l.groups[c] = int32(i), append(l.groups[c], int32(i))
		}
	}
	for _, items := range l.groups {
		// A trade takes two, so smaller numbers are met on average.
		mean := share * float64(len(items))
		count := int(mean + l.rng.Float64())
		if mean < 2 {
			count = 2 * int(mean/2+l.rng.Float64())
		}
		for i := range min(count, len(items)) {
			j := i + l.rng.IntN(len(items)-i)
			items[i], items[j] = items[j], items[i]
			l.heir[items[0]], l.heir[items[i]] = l.heir[items[i]], l.heir[items[0]]
		}
	}
}

func (l *timeline) snapshot() *Scenario {
	s := &Scenario{
		Name: l.s.Name, Budget: l.budget, Nodes: slices.Clone(l.s.Nodes), Links: l.s.Links,
		Items: l.s.Items, Demand: l.listed, Tenants: l.s.Tenants,
	}
	for v, down := range l.down {
		if down {
			s.Nodes[v].Capacity = 0
		}
	}
	if l.factor == 0 {
		s.Demand = nil
	} else if l.factor != 1 || l.heir != nil {
		s.Demand = make([]Demand, len(l.listed))
		for i, d := range l.listed {
			s.Demand[i] = Demand{Node: d.Node, Item: l.item(d.Item), Rate: d.Rate * l.factor}
		}
	}
	return s
}

func (l *timeline) item(listed int) int {
	if l.heir == nil {
		return listed
	}
	return int(l.heir[listed])
}
