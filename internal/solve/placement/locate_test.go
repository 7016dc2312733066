package placement

import (
	"math/rand/v2"
	"testing"
)

// Clients that each like a few sites at random, and about equally, defeat the
// dual heuristic far more often than distances in a network do.
func TestLocatorAgainstBruteForce(t *testing.T) {
	const sites = 9
	var l locator
	branched := 0
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 4))
		l.reset()
		for range sites {
			l.costs = append(l.costs, float64(rng.IntN(5)*rng.IntN(3)+4*int(seed%2)))
		}
		for range 15 {
			saving := float64(6 + rng.IntN(3))
			for _, site := range rng.Perm(sites)[:rng.IntN(5)] {
				l.options = append(l.options, option{int32(site), saving})
				saving -= float64(rng.IntN(2))
			}
			l.endClient()
		}
		profit := func(open func(site int) bool) (total float64) {
			for site, cost := range l.costs {
				if open(site) {
					total -= cost
				}
			}
			for c, end := range l.ends {
				most := 0.0
				for _, o := range l.options[l.start(c):end] {
					if open(int(o.site)) {
						most = max(most, o.saving)
					}
				}
				total += most
			}
			return total
		}
		best := 0.0
		for subset := range 1 << sites {
			best = max(best, profit(func(site int) bool { return subset>>site&1 == 1 }))
		}
		quick := l.solve(false)
		if quick < best || l.profit > best {
			t.Fatalf("seed %d: without proof, profit %g and bound %g do not enclose %g", seed, l.profit, quick, best)
		}
		if quick > l.profit {
			branched++
		}
		bound := l.solve(true)
		if chosen := profit(func(site int) bool { return l.best[site] }); l.profit != best || chosen != best || bound > best {
			t.Fatalf("seed %d: profit %g, of the sites %g, bound %g; want %g", seed, l.profit, chosen, bound, best)
		}
	}
	if branched < 30 {
		t.Errorf("only %d draws needed branching", branched)
	}
}
