package tiers

import "math"

// Estimate is k by a formula, for Zipf popularity and one metro cache.
type Estimate struct {
	Root       float64 `json:"root"` // the real k at which one more item in the access caches stops paying
	K          int     `json:"k"`    // the best whole number near it that the budget and the catalogue allow
	MeanHops   float64 `json:"mean_hops"`
	Iterations int     `json:"iterations,omitempty"` // of Newton's method
}

// margin is what item k+1 saves in the access caches, less what the items that
// it pushes out of the metro cache then cost. The best k is near its root.
type margin struct {
	zipf, slots, caches float64
	gain                float64 // hops from the access caches to the metro cache
	loss                float64 // hops from there to the origin, times the items pushed out
}

// margin reports false where the formulas do not apply.
func (p problem) margin() (margin, bool) {
	if p.zipf == 0 || len(p.tiers) != 2 || p.tiers[0].caches < 2 || p.tiers[1].caches != 1 {
		return margin{}, false
	}
	n, access, metro := float64(p.tiers[0].caches), p.tiers[0].hops, p.tiers[1].hops
	// The item takes n places and frees one. The paper's equation (10) has n−2 here.
	return margin{p.zipf, float64(p.budget / p.size(0)), n, metro - access, (n - 1) * (p.origin - metro)}, true
}

// closedForm solves for the root directly. At Zipf 1 it is the paper's equation (9).
func (m margin) closedForm() float64 {
	rho := math.Pow(m.loss/m.gain, 1/m.zipf)
	return (m.slots+1)/(rho+m.caches-1) - 1 // in this form, an infinite rho does no harm
}

// at returns the margin and its derivative.
func (m margin) at(k float64) (value, slope float64) {
	rank := m.slots - (m.caches-1)*k - (m.caches - 2) // of the first item pushed out
	saved, lost := m.gain*math.Pow(k+1, -m.zipf), m.loss*math.Pow(rank, -m.zipf)
	return saved - lost, -m.zipf * (saved/(k+1) + (m.caches-1)*lost/rank)
}

// converged is the share of k under which a further step would change no item.
const converged = 1e-9

// newton finds the root by Newton's method. The margin falls from +∞ to −∞
// between two poles, and a step that would leave the bracket halves it instead.
func (m margin) newton() (root float64, iterations int) {
	const mostIterations = 200
	low, high := -1.0, (m.slots+1)/(m.caches-1)-1
	k := (low + high) / 2
	for iterations < mostIterations {
		iterations++
		value, slope := m.at(k)
		if value > 0 {
			low = k
		} else {
			high = k
		}
		next := k - value/slope
		if next != k && !(next > low && next < high) {
			next = (low + high) / 2
		}
		moved := math.Abs(next - k)
		k = next
		if moved < converged*max(k, 1) {
			break
		}
	}
	return k, iterations
}

// estimate rounds a root to the best of the three whole numbers from its floor.
func (p problem) estimate(root float64, iterations int) *Estimate {
	slots, n, items := p.budget/p.size(0), p.tiers[0].caches, int64(p.Items())
	// Below this, the metro cache would have room for more than the rest of the catalogue.
	floor := int64(math.Floor(max(root, float64(slots-items)/float64(n-1))))
	best := &Estimate{Root: root, MeanHops: math.Inf(1), Iterations: iterations}
	for more := range int64(3) {
		k := min(max(floor+more, 0), items, slots/n)
		if hops := p.splitAt(int(k), int(min(items, slots-(n-1)*k))).hops; hops < best.MeanHops {
			best.K, best.MeanHops = int(k), hops
		}
	}
	return best
}
