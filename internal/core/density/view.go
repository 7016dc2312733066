package density

import "math"

// The prior, which stands in for a cell until it has seen requests of its own.
const (
	// priorRequests is how many requests the prior weighs as in each cell.
	priorRequests = 8
	// firstCount is the part of a count that chance explains: most items are asked for once.
	firstCount = 0.7
	// Before anything is known, an item comes back at firstLasting of the rate that
	// its count suggests, and with a chance of firstPassing each time its age grows e-fold.
	firstLasting = 0.5
	firstPassing = 0.05
	// How many requests those two guesses weigh as.
	lastingRequests = 3
	passingRequests = 0.3
	// fateChance is to a stale or superseded item what firstPassing is to others,
	// and nextChance to the next run of segments.
	fateChance = 0.001
	nextChance = 0.5
)

// Standard errors below the estimate for Forecast.Rate, and above it for Forecast.Most.
const (
	caution        = 1
	benefitOfDoubt = 2
)

// lastingGroups divide the grades: items seen about once, about twice, and more.
const lastingGroups = 3

func lastingGroup(c class) int { return min(int(c%grades)/2, lastingGroups-1) }

// view sorts the items by their counts at one half-life.
type view struct {
	halfLife float64 // ticks
	window   float64 // the ticks that a count covers so far
	refill   float64 // ticks; see refillRequests
	weight   float32 // in the forecast; those of all views add up to 1
	rows     [classes]*row
	used     []class
	occupied [classes]uint32 // as row.age takes it; most rows need no visit in a tick

	// The prior's two parts, as fitted to all classes.
	lasting [lastingGroups]float64
	passing [levels]float64
}

func newView() view {
	var v view
	for group := range v.lasting {
		v.lasting[group] = firstLasting
	}
	for l := range v.passing {
		v.passing[l] = firstPassing
	}
	return v
}

// row returns a class's row, and starts it from the prior if it is new.
func (v *view) row(c class, reached int) *row {
	if v.rows[c] == nil {
		v.rows[c] = new(row)
		v.used = append(v.used, c)
		v.forecast(c, reached)
	}
	return v.rows[c]
}

// advance ages the items by a tick.
func (v *view) advance(now uint32) {
	turning := now ^ (now - 1) // the levels at which a cohort's time ends
	for _, c := range v.used {
		if v.occupied[c]&turning != 0 {
			v.occupied[c] = v.rows[c].age(now, v.occupied[c])
		}
	}
}

// counted is the rate that a class's count suggests at a level, if demand lasts.
func (v *view) counted(c class, level int) float64 {
	return (float64(c.count()) - firstCount) / (v.window * (1 + middle(level)/v.halfLife))
}

// prior gives the requests a tick that lasting and passing demand should bring to a cell.
func (v *view) prior(c class, level int) (lasting, passing float64) {
	switch {
	case c == class(Next):
		return 0, nextChance / middle(level)
	case c.fate():
		return 0, fateChance / middle(level)
	}
	return v.lasting[lastingGroup(c)] * v.counted(c, level), v.passing[level] / middle(level)
}

// fade wears down what was seen, and returns how well the view's classes tell
// apart the items that came back: a Poisson log-likelihood, less one for each cell.
func (v *view) fade(now uint32, kept float32, reached int) (fit float64) {
	const negligible = 0.01 // requests
	for _, c := range v.used {
		for l := range reached {
			cell := &v.rows[c][l]
			cell.book(now)
			cell.returned *= kept
			cell.waited *= kept
			if returned := float64(cell.returned); returned > negligible {
				// A request in the same tick as the last has waited, though none is booked.
				fit += returned*math.Log(returned/(float64(cell.waited)+returned/4)) - min(returned, 1)
			}
		}
	}
	return fit
}

// fitPrior takes one step of expectation-maximisation: it shares each cell's
// requests between the prior's two parts, and scales each part to its share.
func (v *view) fitPrior(reached int) {
	type sums struct{ returned, expected float64 }
	var byGroup [lastingGroups]sums
	var byLevel [levels]sums
	for _, c := range v.used {
		if c.fate() {
			continue
		}
		group := &byGroup[lastingGroup(c)]
		for l := range reached {
			returned, waited := float64(v.rows[c][l].returned), float64(v.rows[c][l].waited)
			lasting, passing := v.prior(c, l)
			group.returned += returned * lasting / (lasting + passing)
			group.expected += waited * v.counted(c, l)
			byLevel[l].returned += returned * passing / (lasting + passing)
			byLevel[l].expected += waited / middle(l)
		}
	}
	for group, s := range byGroup {
		v.lasting[group] = (s.returned + lastingRequests) / (s.expected + lastingRequests/firstLasting)
	}
	younger := firstPassing // each level starts from the one before
	for l, s := range byLevel {
		v.passing[l] = (s.returned + passingRequests) / (s.expected + passingRequests/younger)
		younger = v.passing[l]
	}
}

// forecast sets each cell of a class to the best rate that waiting on from there can bring.
func (v *view) forecast(c class, reached int) {
	const (
		ahead = 2    // levels beyond those that any item has reached
		gone  = 0.01 // the share of items left at which waiting on changes nothing
	)
	r, top := v.rows[c], min(reached+ahead, levels)
	var low, high [levels]float64
	for l := range top {
		lasting, passing := v.prior(c, l)
		returned := float64(r[l].returned) + priorRequests
		hazard := returned / (float64(r[l].waited) + priorRequests/(lasting+passing))
		r[l].hazard = float32(hazard)
		low[l] = hazard * (1 - caution/math.Sqrt(returned+1))
		high[l] = hazard * (1 + benefitOfDoubt/math.Sqrt(returned))
	}
	for l := range top {
		var rate, most, few, many, waited float64
		left, ticks := 1.0, span(l)/2
		for later := l; later < top && left > gone; later++ {
			stay := left * ticks / (1 + low[later]*ticks)
			waited += stay
			few += stay * low[later]
			many += stay * high[later]
			left -= stay * low[later]
			rate, most = max(rate, few/(waited+v.refillFor(few))), max(most, many/waited)
			ticks = span(later + 1)
		}
		r[l].Forecast = Forecast{float32(rate), float32(most)}
	}
	for l := top; l < levels; l++ {
		r[l].Forecast = Forecast{r[l-1].Rate / 2, r[l-1].Most / 2}
	}
}

// refillFor is the time to add to a wait with the given chance of a request. A long
// shot is not worth an eviction at any rate, since the room stands idle afterwards.
func (v *view) refillFor(chance float64) float64 {
	const longShot = 0.05
	return v.refill / (1 + chance*chance/(longShot*longShot))
}

// expected is the requests, by stage, that an item of a class should have had while
// it grew from one age to another.
func (v *view) expected(c class, from, to float32) (requests [stages]float32) {
	var end float32
	for l := 0; l < levels && end < to; l++ {
		start := end
		end += float32(span(l))
		if end > from {
			requests[stageOf(l)] += v.rows[c][l].hazard * (min(end, to) - max(start, from))
		}
	}
	return requests
}
