package equipment

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// maxStates bounds the partial designs that the exact solver may weigh, and so
// its time and memory.
const maxStates = 60_000_000

// The sites affect one another only through their summed misses, which size the
// origin. That makes a multiple-choice knapsack. Putting a price on misses
// separates the sites and gives a lower bound. An option's excess is how much
// more it costs at that price than the site's best, and a design costs at least
// the bound plus its options' excess. So only designs of little excess need be
// searched, and among those only the ones that no other beats in both cost and misses.
type exact struct {
	*costs
	fronts [][]option // by site: misses ascending, costs descending
	best   choice
	budget int // states left
}

// relaxation is the lower bound for one origin model.
type relaxation struct {
	origin       int
	price, bound float64
}

// solveExactly returns the best design that it found, and a cost that none can
// beat. They are equal unless it ran out of states.
func (c *costs) solveExactly(ctx context.Context, states int) (choice, float64, error) {
	e := &exact{costs: c, best: noChoice(), budget: states}
	var all []option
	for site := range c.Sites {
		if err := ctx.Err(); err != nil {
			return choice{}, 0, err
		}
		all = c.options(site, all[:0])
		e.fronts = append(e.fronts, front(all))
	}
	var open []relaxation
	for origin := range c.Models {
		if err := ctx.Err(); err != nil {
			return choice{}, 0, err
		}
		open = append(open, e.relax(origin))
	}
	slices.SortStableFunc(open, func(a, b relaxation) int { return cmp.Compare(a.bound, b.bound) })
	bound := math.Inf(1)
	for _, r := range open {
		bound = min(bound, e.close(ctx, r))
	}
	return e.best, min(bound, e.best.total), ctx.Err()
}

// front keeps the options that no other beats in both cost and misses, and of
// equals the one with the fewest servers. It reorders all.
func front(all []option) (kept []option) {
	slices.SortFunc(all, func(a, b option) int {
		if a.miss != b.miss {
			return cmp.Compare(a.miss, b.miss)
		}
		return cmp.Or(cmp.Compare(a.cost, b.cost), a.servers-b.servers, a.model-b.model)
	})
	for _, o := range all {
		if len(kept) == 0 || o.cost < kept[len(kept)-1].cost {
			kept = append(kept, o)
		}
	}
	return kept
}

func (o option) priced(price float64) float64 { return o.cost + price*o.miss }

func cheapestAt(options []option, price float64) option {
	best := options[0]
	for _, o := range options[1:] {
		if o.priced(price) < best.priced(price) {
			best = o
		}
	}
	return best
}

const (
	// exactHalvings finds the price of misses to nine digits, as the bound rests on it.
	exactHalvings = 30
	// firstSlices cuts the gap to the excess that the first search allows.
	firstSlices = 256
	// closedGap is the share of the cost within which the sums cannot tell two designs apart.
	closedGap = 1e-12
	// statesPerSite bounds the partial designs that are held at one time.
	statesPerSite = maxStates / 64
)

// relax also keeps the best of the designs that it meets on the way.
func (e *exact) relax(origin int) relaxation {
	at := func(price float64) choice {
		sites := make([]option, len(e.fronts))
		for i, options := range e.fronts {
			sites[i] = cheapestAt(options, price)
		}
		d := e.choose(sites, anyOrigin)
		e.best = cheaper(e.best, d)
		return d
	}
	price := e.missPrice(origin, exactHalvings, func(price float64) float64 { return at(price).miss })
	d, m := at(price), e.Models[origin]
	return relaxation{origin, price, e.OriginStartup + d.cost + price*d.miss + (m.Price-price*m.Streaming)*e.copySize[origin]}
}

// close searches one origin model, and returns a cost that it cannot beat, or
// infinity if it cannot beat e.best. It allows little excess at first: that is
// quick, and whatever it finds narrows the wider searches.
func (e *exact) close(ctx context.Context, r relaxation) float64 {
	proved := r.bound
	for allowed := (e.best.total - r.bound) / firstSlices; e.best.total-proved > closedGap*e.best.total; allowed *= 2 {
		allowed = min(allowed, e.best.total-r.bound)
		if !e.search(ctx, r, allowed) {
			return proved
		}
		proved = r.bound + allowed
	}
	return math.Inf(1)
}

// state is a design for the sites so far, as sums over them.
type state struct {
	cost, miss, excess float64
	step
}

// step leads back from a state to its design.
type step struct{ parent, option int32 }

// search tries every design whose excess is within allowed. It reports false if
// it was stopped.
func (e *exact) search(ctx context.Context, r relaxation, allowed float64) bool {
	states, trail := []state{{}}, make([][]step, len(e.fronts))
	var next, spare []state
	order, excesses := e.candidates(r.price, allowed)
	for _, site := range order {
		next = next[:0]
		for i, o := range e.fronts[site] {
			if excess := excesses[site][i]; excess <= allowed {
				e.budget -= len(states) + len(next)
				if e.budget < 0 || len(next) > statesPerSite || ctx.Err() != nil {
					return false
				}
				next, spare = extend(spare[:0], next, states, state{o.cost, o.miss, excess, step{option: int32(i)}}, allowed), next
			}
		}
		states, next = next, states
		trail[site] = make([]step, len(states))
		for i, s := range states {
			trail[site][i] = s.step
		}
	}
	at, least := 0, math.Inf(1)
	for i, s := range states {
		if total := e.total(r.origin, s.cost, s.miss); total < least {
			at, least = i, total
		}
	}
	sites := make([]option, len(e.fronts))
	for _, site := range slices.Backward(order) {
		s := trail[site][at]
		sites[site], at = e.fronts[site][s.option], int(s.parent)
	}
	e.best = cheaper(e.best, e.choose(sites, anyOrigin))
	return true
}

// candidates gives every option's excess, and orders the sites with the closest
// calls last, since those multiply the states.
func (e *exact) candidates(price, allowed float64) (order []int, excesses [][]float64) {
	runnerUp := make([]float64, len(e.fronts))
	for site, options := range e.fronts {
		best, excess := cheapestAt(options, price), make([]float64, len(options))
		runnerUp[site] = 2 * allowed
		for i, o := range options {
			if o != best {
				excess[i] = max(0, o.priced(price)-best.priced(price))
				runnerUp[site] = min(runnerUp[site], excess[i])
			}
		}
		order, excesses = append(order, site), append(excesses, excess)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(runnerUp[b], runnerUp[a]) })
	return order, excesses
}

// extend merges kept with the states that add one option to each of parents.
// All three lists have misses ascending and costs descending.
func extend(into, kept, parents []state, add state, allowed float64) []state {
	for i, p := range parents {
		s := state{p.cost + add.cost, p.miss + add.miss, p.excess + add.excess, step{int32(i), add.option}}
		if s.excess > allowed {
			continue
		}
		for len(kept) > 0 && kept[0].miss <= s.miss {
			into, kept = push(into, kept[0]), kept[1:]
		}
		into = push(into, s)
	}
	for _, s := range kept {
		into = push(into, s)
	}
	return into
}

// push drops whichever of s and the last state the other beats. Sums of the same
// numbers in another order differ in their last digits, and count as equal.
func push(states []state, s state) []state {
	const same = 1e-14
	if n := len(states); n > 0 {
		switch last := &states[n-1]; {
		case s.cost >= last.cost*(1-same):
			return states
		case s.miss <= last.miss*(1+same):
			*last = s
			return states
		}
	}
	return append(states, s)
}
