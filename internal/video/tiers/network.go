package tiers

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
)

// Limits on a Network.
const (
	maxTiers   = 8
	maxCaches  = 1_000_000 // in a tier
	maxChoices = 64
	maxHops    = 1e6
	minGap     = 1e-6 // hops between two tiers
)

// Network is the hierarchy, with the choices that are open.
type Network struct {
	Access []Access  // the numbers of access caches to choose from
	Upper  []int     // caches in each further tier, nearest first; nil for one metro cache
	Hops   []float64 // from a user to each tier and then to the origin, on average
}

// Access is a number of access caches. Without Hops, the largest number is a
// cache at every site, at the network's first hops, and a smaller one is spread
// evenly among those sites, which lie on rings one hop apart.
type Access struct {
	Caches int
	Hops   *float64
}

// sites is the number of places for an access cache.
func (n Network) sites() int {
	return slices.MaxFunc(n.Access, func(a, b Access) int { return cmp.Compare(a.Caches, b.Caches) }).Caches
}

// ringDetour is the mean hops from a site on a ring to the nearest of caches
// that are spread evenly. The sites in a gap of d hops add up to ⌊d²/4⌋.
func ringDetour(sites, caches int) float64 {
	gap, wider := int64(sites/caches), int64(sites%caches)
	return float64(wider*((gap+1)*(gap+1)/4)+(int64(caches)-wider)*(gap*gap/4)) / float64(sites)
}

// Check reports what is impossible about the network.
func (n Network) Check() error {
	_, _, err := n.choices()
	return err
}

// choices returns the tiers for each number of access caches, and what it assumed.
func (n Network) choices() (choices [][]tier, notices []string, err error) {
	upper, err := n.upperTiers()
	if err != nil {
		return nil, nil, err
	}
	if len(n.Access) < 1 || len(n.Access) > maxChoices {
		return nil, nil, fmt.Errorf("--access has %d numbers: give 1 to %d", len(n.Access), maxChoices)
	}
	for i, a := range n.Access {
		switch {
		case a.Caches < 1 || a.Caches > maxCaches:
			return nil, nil, fmt.Errorf("--access %d is out of range: give 1 to %d caches", a.Caches, maxCaches)
		case int64(a.Caches) < upper[0].caches:
			return nil, nil, fmt.Errorf("--access %d is fewer caches than the %d of the next tier: raise it, or lower --upper-caches", a.Caches, upper[0].caches)
		case slices.ContainsFunc(n.Access[:i], func(b Access) bool { return b.Caches == a.Caches }):
			return nil, nil, fmt.Errorf("--access lists %d twice: leave out one", a.Caches)
		}
	}
	for _, a := range n.Access {
		hops := n.Hops[0] + ringDetour(n.sites(), a.Caches)
		if a.Hops != nil {
			hops = *a.Hops
		} else if a.Caches < n.sites() {
			notices = append(notices, fmt.Sprintf("%d access caches are taken to be %.4g hops away, as if spread on a ring of %d sites; set that with --access %[1]d:HOPS", a.Caches, hops, n.sites()))
		}
		if !(hops >= 0 && hops+minGap <= upper[0].hops) {
			return nil, nil, fmt.Errorf("--access %d puts the caches %.4g hops away, which must be from 0 to less than the next tier's %g: write %[1]d:HOPS with such a value, or leave it out", a.Caches, hops, upper[0].hops)
		}
		choices = append(choices, append([]tier{{int64(a.Caches), hops}}, upper...))
	}
	return choices, notices, nil
}

// upperTiers checks the hops, and returns the tiers beyond the access caches.
func (n Network) upperTiers() ([]tier, error) {
	count := len(n.Hops) - 1
	if count < 2 || count > maxTiers {
		return nil, fmt.Errorf("--hops needs 3 to %d values, not %d: give the hops from a user to the access caches, each further tier and the origin, such as 1,4.5,8", maxTiers+1, len(n.Hops))
	}
	for t, hops := range n.Hops {
		switch {
		case !(hops >= 0 && hops <= maxHops):
			return nil, fmt.Errorf("--hops: %v is out of range: give 0 to %.0f", hops, maxHops)
		case t > 0 && hops < n.Hops[t-1]+minGap:
			return nil, fmt.Errorf("--hops must increase, but %s at %g is no farther than %s at %g: count each from the user, nearest first, such as 1,4.5,8",
				tierName(t, count), hops, tierName(t-1, count), n.Hops[t-1])
		}
	}
	caches := n.Upper
	if caches == nil && count == 2 {
		caches = []int{1}
	}
	if len(caches) != count-1 {
		return nil, fmt.Errorf("--hops lists %d tiers of caches, so --upper-caches needs a number for each of the %d after access, not %d: for example --hops 1,3,4.5,8 --upper-caches 4,1", count, count-1, len(caches))
	}
	var tiers []tier
	for t, c := range caches {
		switch {
		case c < 1 || c > maxCaches:
			return nil, fmt.Errorf("--upper-caches: %d is out of range: give 1 to %d", c, maxCaches)
		case t > 0 && c > caches[t-1]:
			return nil, fmt.Errorf("--upper-caches must not rise, but %d follows %d: list the tiers nearest first, such as 4,1", c, caches[t-1])
		}
		tiers = append(tiers, tier{int64(c), n.Hops[t+1]})
	}
	return tiers, nil
}

// tierName names tier t of count. The origin comes after the last.
func tierName(t, count int) string {
	switch {
	case t == 0:
		return "access"
	case t == count:
		return "origin"
	case count == 2:
		return "metro"
	}
	return "tier" + strconv.Itoa(t+1)
}
