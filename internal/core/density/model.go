package density

import (
	"math"
	"slices"
)

// views is the number of half-lives at which an item's requests are counted. No
// one of them suits all traffic, so each weighs as well as it has predicted.
const views = 4

// halfLives are in ticks, for a budget that turns over within briskTurnover.
// Where it takes longer, they grow with it.
var halfLives = [views]float64{50, 300, 2000, 12_000}

const briskTurnover = 100 // ticks

const (
	// The tables forget e-fold in this many requests or ticks, whichever takes longer.
	memoryRequests = 20_000
	memoryTicks    = 1000
	// A view loses e-fold in weight for each this much of log-likelihood a request
	// that it is behind the best.
	viewTolerance = 0.02
	// refillRequests is about how many requests a node sees before room that has
	// been given up holds something as good again.
	refillRequests = 100
)

// Record is what a model knows of one item. Its zero value is an unknown item.
type Record struct {
	counts  [views]float32
	last    uint32 // the tick at which it entered its classes
	booked  uint32 // the tick up to which its kind has been charged for it
	classes [views]class
	kind    kind
	echo    bool // its last request was part of another's, so its kind learns nothing from it
}

// Known reports whether the item has had a request.
func (r *Record) Known() bool { return r.counts[0] > 0 }

// Established reports whether the item's requests are spread over more than the shortest
// half-life. One that is asked for steadily becomes so after about two of them.
func (r *Record) Established() bool {
	const spread = 1.75 // times its count at the shortest half-life, at the next
	return r.counts[1] > spread*r.counts[0]
}

// Has reports whether the item has met a fate since its last request.
func (r *Record) Has(fate Fate) bool { return r.classes[0] == class(fate) }

// Forecast is what an item should bring while it is held, in requests a tick.
type Forecast struct {
	Rate float32 // a cautious estimate
	Most float32 // more than this is unlikely
}

func (f Forecast) times(factor float32) Forecast { return Forecast{f.Rate * factor, f.Most * factor} }

func (f Forecast) atLeast(other Forecast) Forecast {
	return Forecast{max(f.Rate, other.Rate), max(f.Most, other.Most)}
}

// Model learns from the requests that reach one node.
type Model struct {
	now     uint32
	reached int // how many levels items can have reached
	views   [views]view
	best    int // the view that has predicted best
	kinds   kinds

	fresh, seen float64 // requests since it last learned, and before that, faded
	ticks       float64 // in which it saw those, faded likewise
	learnedAt   uint32
}

// NewModel returns a model that knows only its prior.
func NewModel() *Model {
	m := &Model{reached: 1}
	for v := range m.views {
		m.views[v] = newView()
		m.views[v].weight = 1.0 / views
	}
	m.setTurnover(0)
	return m
}

// Now is the number of ticks so far.
func (m *Model) Now() uint32 { return m.now }

// Advance lets a tick pass.
func (m *Model) Advance() {
	m.now++
	m.reached = max(m.reached, level(m.now, 0)+1)
	for v := range m.views {
		m.views[v].advance(m.now)
	}
}

// Due is the tick at which age next changes the item's forecast.
func (m *Model) Due(r *Record) uint32 {
	l := level(m.now, r.last)
	return (r.last>>l + cohorts) << l
}

// Request describes one request for a whole item.
type Request struct {
	Status Status
	// Kind is a hash that like items share, such as those of one namespace and size.
	Kind uint32
	// Futile is set if a copy could not have served it.
	Futile bool
	// Run is set for a run of segments. Those of one kind that are asked for
	// together have one fate, and count for their kind as one.
	Run bool
}

// Request counts a request, and starts the item's next wait.
func (m *Model) Request(r *Record, request Request) {
	m.leave(r, !request.Futile)
	for v := range r.counts {
		r.counts[v]++
		r.classes[v] = classOf(request.Status, r.counts[v])
	}
	r.kind = kindOf(request.Kind, r.counts[views-1])
	r.echo = request.Run && m.kinds.echoes(r.kind, m.now)
	m.enter(r)
	m.fresh++
}

// Meet gives a known item a fate, until its next request. Next is given only where
// it promises more than the item's own class. Meet reports whether that changed it.
func (m *Model) Meet(r *Record, fate Fate) bool {
	if !r.Known() || r.Has(fate) {
		return false
	}
	if fate == Next && m.views[m.best].row(class(Next), m.reached)[0].Rate <= m.Forecast(r).Rate {
		return false
	}
	// The wait for the next run has as good as paid off. Otherwise its class would
	// seem never to be asked for, and it would be gone before its turn.
	m.leave(r, fate == Next)
	for v := range r.classes {
		r.classes[v] = class(fate)
	}
	m.enter(r)
	return true
}

// Forget makes the item unknown.
func (m *Model) Forget(r *Record) {
	m.leave(r, false)
	*r = Record{}
}

// leave ends the item's wait, if it has one, and fades its counts to the present.
func (m *Model) leave(r *Record, returned bool) {
	if !r.Known() {
		return
	}
	m.Book(r)
	l, age := level(m.now, r.last), float64(m.now-r.last)
	for v, c := range r.classes {
		cell := &m.views[v].rows[c][l]
		cell.add(m.now, cohort(r.last, l), -1)
		if returned {
			cell.returned++
		}
		if age > 0 {
			r.counts[v] = max(r.counts[v]*float32(math.Exp2(-age/m.views[v].halfLife)), 1e-9)
		}
	}
	if returned && !r.classes[0].fate() && !r.echo {
		m.kinds.tallies[r.kind][stageOf(l)].returned++
	}

}

func (m *Model) enter(r *Record) {
	r.last, r.booked = m.now, m.now
	for v, c := range r.classes {
		m.views[v].row(c, m.reached)[0].add(m.now, cohort(m.now, 0), 1)
		m.views[v].occupied[c] |= 1
	}
}

// Book charges the item's kind with the requests that its wait so far should have
// brought. It is to be called now and then for an item that is not asked for.
func (m *Model) Book(r *Record) {
	if c := r.classes[m.best]; r.Known() && !c.fate() && !r.echo && r.booked != m.now {
		for stage, requests := range m.views[m.best].expected(c, float32(r.booked-r.last), float32(m.now-r.last)) {
			m.kinds.tallies[r.kind][stage].expected += requests * r.counts[m.best] / c.count()
		}
		r.booked = m.now
	}
}

// Forecast is zero for an unknown item.
func (m *Model) Forecast(r *Record) Forecast {
	if !r.Known() {
		return Forecast{}
	}
	l := level(m.now, r.last)
	f := m.ofClass(r, l)
	if r.classes[0].fate() {
		return f
	}
	stage := stageOf(l)
	factor := m.kinds.factor(r.kind, stage)
	f = f.times(factor)
	// A kind whose requests come later is worth waiting for, at about twice the rent.
	if next := stage + 1; next < stages && m.kinds.factor(r.kind, next) > 2*factor {
		f = f.atLeast(m.ofClass(r, stageStarts[next]).times(m.kinds.factor(r.kind, next) / 2))
	}
	floor := m.floor(r, l)
	return f.atLeast(Forecast{floor, floor})
}

// ofClass is the forecast at a level, by the item's counts alone.
func (m *Model) ofClass(r *Record, level int) (f Forecast) {
	for v, c := range r.classes {
		weight := m.views[v].weight
		if weight == 0 {
			continue
		}
		if !c.fate() {
			weight *= r.counts[v] / c.count()
		}
		cell := &m.views[v].rows[c][level]
		f.Rate += weight * cell.Rate
		f.Most += weight * cell.Most
	}
	return f
}

// floor allows for demand that comes back after longer than the model has yet seen,
// as a scan does. It counts only where stores take long to turn over, and fades as
// the model gains experience. It rises a little with age, so that of two items that
// both seem finished, the one that is held stays.
func (m *Model) floor(r *Record, level int) float32 {
	const (
		returns     = 1.5  // for each earlier request, in as long as the model has run
		firstCounts = 0.2  // what an item's first request counts as
		mostCounted = 2    // requests
		headStart   = 1000 // ticks
		perLevel    = 0.02
	)
	requests := min(r.counts[views-1]-1+firstCounts, mostCounted)
	return returns * requests / (float32(m.now) + headStart) * (1 + perLevel*float32(level))
}

func (m *Model) setTurnover(ticks float64) {
	const shortest = 10 // ticks; the window of a model that has only just started
	for v := range m.views {
		view := &m.views[v]
		view.halfLife = halfLives[v] * max(ticks/briskTurnover, 1)
		view.window = min(view.halfLife, float64(m.now)+shortest)
	}
}

// Learn brings the forecasts up to date with what has been seen. turnover is the
// ticks in which as many bytes are asked for as the budget holds. The work is
// left undone while there is little news.
func (m *Model) Learn(turnover float64) {
	const (
		news        = 1.0 / 32 // of the requests seen
		longestRest = 200      // ticks
		leastWeight = 0.05     // of the best view's
		fitNoise    = 5        // in log-likelihood
	)
	rested := float64(m.now - m.learnedAt)
	if m.fresh <= news*m.seen && rested < longestRest {
		return
	}
	kept := math.Exp(-min(m.fresh/memoryRequests, rested/memoryTicks))
	m.seen = (m.seen + m.fresh) * kept
	m.ticks = (m.ticks + rested) * kept
	m.fresh, m.learnedAt = 0, m.now
	m.setTurnover(turnover)
	m.kinds.learn(float32(kept))

	var fits [views]float64
	for v := range m.views {
		fits[v] = m.views[v].fade(m.now, float32(kept), m.reached)
	}
	m.best = slices.Index(fits[:], slices.Max(fits[:]))
	var sum float32
	for v := range m.views {
		view := &m.views[v]
		view.weight = float32(math.Exp((fits[v] - fits[m.best]) / (fitNoise + viewTolerance*m.seen)))
		if view.weight < leastWeight {
			view.weight = 0
			continue
		}
		sum += view.weight
		view.refill = refillRequests * m.ticks / (m.seen + 1)
		view.fitPrior(m.reached)
		view.fitPrior(m.reached)
		for _, c := range view.used {
			view.forecast(c, m.reached)
		}
	}
	for v := range m.views {
		m.views[v].weight /= sum
	}
}
