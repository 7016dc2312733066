package placement

import "slices"

const (
	proofSteps = 200_000 // the effort after which the locator branches no more
	tolerance  = 1e-11   // the share of a profit that is put down to rounding
)

// option is what one site would save one client.
type option struct {
	site   int32
	saving float64
}

// A site's state in the branch and bound.
const (
	undecided int8 = iota
	opened
	closed
)

// locator solves uncapacitated facility location: it opens sites so as to have
// the most savings less costs, where a client takes its best open option. It
// branches and bounds on the dual heuristic of Bilde, Krarup and Erlenkotter.
type locator struct {
	costs   []float64 // by site
	options []option
	ends    []int // a client's options end here; they start at the previous client's end, and fall

	best   []bool  // by site: the best choice found
	profit float64 // of best
	steps  int

	// Scratch space.
	state            []int8
	decided          []int32 // the sites that are not undecided, in order
	spare            []float64
	dual             []float64
	reached          []int // by client: the end of its options that save at least its dual
	active           []int32
	open             []bool
	row              []int32
	change, exchange []float64
}

func (l *locator) reset() { l.costs, l.options, l.ends = l.costs[:0], l.options[:0], l.ends[:0] }

// endClient makes a client of the options appended since the last, if there are any.
func (l *locator) endClient() {
	if len(l.options) > l.start(len(l.ends)) {
		l.ends = append(l.ends, len(l.options))
	}
}

func (l *locator) start(client int) int {
	if client == 0 {
		return 0
	}
	return l.ends[client-1]
}

// zeroed returns n zeros, in s's memory if that is enough.
func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// solve sets best and profit, and returns a profit that no choice exceeds.
// Unless prove is set, it does not branch.
func (l *locator) solve(prove bool) float64 {
	sites, clients := len(l.costs), len(l.ends)
	l.best, l.open, l.state = zeroed(l.best, sites), zeroed(l.open, sites), zeroed(l.state, sites)
	l.spare, l.row = zeroed(l.spare, sites), zeroed(l.row, sites)
	l.dual, l.reached = zeroed(l.dual, clients), zeroed(l.reached, clients)
	l.profit, l.steps, l.decided = 0, 0, l.decided[:0]
	if prove {
		return l.branch(proofSteps)
	}
	return l.branch(0)
}

// branch searches the choices that agree with state, and returns a profit that
// none of them exceeds, unless best does too.
func (l *locator) branch(limit int) float64 {
	bound := l.descend()
	if l.beaten(bound) {
		return bound
	}
	for site, spare := range l.spare {
		l.open[site] = spare == 0 && l.state[site] != closed
	}
	pivot := l.contested()
	l.polish(bound)
	if l.beaten(bound) || l.steps >= limit || pivot < 0 {
		return bound
	}
	mark := len(l.decided)
	for site, spare := range l.spare {
		// Opening a site loses at least the cost that the clients leave unpaid.
		if l.state[site] == undecided && bound-spare <= l.profit {
			l.state[site], l.decided = closed, append(l.decided, int32(site))
		}
	}
	l.state[pivot], l.decided = opened, append(l.decided, pivot)
	with := l.branch(limit)
	l.state[pivot] = closed
	without := l.branch(limit)
	for _, site := range l.decided[mark:] {
		l.state[site] = undecided
	}
	l.decided = l.decided[:mark]
	return min(bound, max(with, without))
}

func (l *locator) beaten(bound float64) bool { return bound <= l.profit*(1+tolerance) }

// descend returns a bound. Each client keeps its dual, and pays every site what
// that would save it beyond the dual. While no site is paid more than its cost,
// the duals add up to a bound, so the clients take turns to lower theirs to
// their next option. spare is what remains of each site's cost.
func (l *locator) descend() float64 {
	bound := 0.0
	for site, cost := range l.costs {
		switch l.state[site] {
		case undecided:
			l.spare[site] = cost
		case opened:
			l.spare[site], bound = 0, bound-cost
		case closed:
			l.spare[site] = unpayable
		}
	}
	active := l.active[:0]
	for c := range l.ends {
		l.reached[c] = l.start(c)
		l.dual[c], active = l.options[l.reached[c]].saving, append(active, int32(c))
	}
	l.active = active
	for len(active) > 0 {
		remaining := active[:0]
		for _, c := range active {
			if l.lower(int(c)) {
				remaining = append(remaining, c)
			}
		}
		active = remaining
	}
	for _, dual := range l.dual {
		bound += dual
	}
	return bound
}

// unpayable is the spare cost of a closed site.
const unpayable = 1e300

// lower takes a client's dual towards its next option, and reports whether it can go further.
func (l *locator) lower(c int) bool {
	reached, end, next := l.reached[c], l.ends[c], 0.0
	for ; reached < end; reached++ {
		if o := l.options[reached]; o.saving < l.dual[c] && l.state[o.site] != closed {
			next = o.saving
			break
		}
	}
	l.reached[c] = reached
	paid := l.options[l.start(c):reached]
	l.steps += 2 * len(paid)
	whole := l.dual[c] - next
	step := whole
	for _, o := range paid {
		if spare := l.spare[o.site]; spare < step {
			step = spare
		}
	}
	for _, o := range paid {
		l.spare[o.site] -= step
	}
	if step < whole {
		l.dual[c] -= step
		return false
	}
	l.dual[c] = next
	return next > 0
}

// contested returns the undecided open site that is paid the most by clients
// who have a better open one, or any undecided open site, or -1. Such payments
// are what keeps the bound above the open sites' profit.
func (l *locator) contested() int32 {
	l.change = zeroed(l.change, len(l.costs))
	for c, reached := range l.reached {
		first := int32(-1)
		for _, o := range l.options[l.start(c):reached] {
			switch {
			case !l.open[o.site]:
			case first < 0:
				first = o.site
			default:
				l.change[o.site] += o.saving - l.dual[c]
				l.change[first] += o.saving - l.dual[c]
			}
		}
	}
	pivot := int32(-1)
	for site, paid := range l.change {
		if l.open[site] && l.state[site] == undecided && (pivot < 0 || paid > l.change[pivot]) {
			pivot = int32(site)
		}
	}
	return pivot
}
