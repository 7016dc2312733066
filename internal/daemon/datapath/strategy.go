package datapath

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
)

// This file is the forwarders' best-route strategies. The differential test holds it
// to the real ones.

const (
	// NFD holds back a request's second try for this long, and each later one for
	// twice as long, up to the limit.
	nfdFirstPause, nfdLongestPause = 10 * time.Millisecond, 250 * time.Millisecond
	// ndnd holds back every try for this long.
	ndndPause = 400 * time.Millisecond
)

// choice is one Interest, for which a next hop is to be chosen.
type choice struct {
	*request
	asked *ndn.Interest
	from  source
	route Route
	// vetted is set if the forwarder knows of the earlier tries, and did not hold this one back.
	vetted bool
}

// choose returns the next hop. Without one, the Interest either waits on an earlier
// try or has no route.
func (rt *routing) choose(c choice) (hop *Upstream, waits bool) {
	if rt.forwarder.NFD {
		return rt.chooseAsNFD(c)
	}
	return rt.chooseAsNdnd(c)
}

// chooseAsNFD takes the best hop that is not being tried, or else the one tried longest ago.
func (rt *routing) chooseAsNFD(c choice) (hop *Upstream, waits bool) {
	var latest time.Duration
	for i := range c.tries {
		waits = waits || c.tries[i].pending(rt.now)
		latest = max(latest, c.tries[i].at)
	}
	if waits {
		pause := max(c.suppress, nfdFirstPause)
		if !c.vetted && rt.now-latest < pause {
			return nil, true
		}
		c.suppress = min(2*pause, nfdLongestPause)
	}
	var earliest *try
	for _, candidate := range c.route.Hops {
		if !rt.eligible(c, candidate) {
			continue
		}
		t := c.tryAt(candidate)
		if !waits || t == nil || t.expires <= rt.now {
			hop = candidate
			break
		}
		if earliest == nil || t.at < earliest.at {
			hop, earliest = candidate, t
		}
	}
	if hop != nil && outOfHops(c.asked, hop) {
		return nil, true
	}
	return hop, waits
}

// chooseAsNdnd takes the best hop that has not been tried, or else the best. It passes
// over every hop that has itself asked.
func (rt *routing) chooseAsNdnd(c choice) (hop *Upstream, waits bool) {
	for _, candidate := range c.route.Hops {
		asked := slices.ContainsFunc(c.askers, func(a asker) bool { return a.isAt(candidate) })
		if asked || !rt.eligible(c, candidate) || outOfHops(c.asked, candidate) {
			continue
		}
		t := c.tryAt(candidate)
		switch {
		case t == nil:
			return candidate, false
		case !c.vetted && rt.now-t.at < ndndPause:
			return nil, true
		case hop == nil:
			hop = candidate
		}
	}
	return hop, len(c.tries) > 0
}

// eligible reports whether an Interest may take a hop: not back, and not out of its scope.
func (rt *routing) eligible(c choice, hop *Upstream) bool {
	switch name := c.asked.Name; {
	case c.from.isAt(hop):
		return false
	case hop.LocalScope:
		return true
	case name.Localhop():
		return rt.tables.Faces[c.from.face].LocalScope
	default:
		return !name.Localhost()
	}
}

func outOfHops(interest *ndn.Interest, hop *Upstream) bool {
	return interest.HopLimit != nil && interest.HopLimit[0] == 0 && !hop.LocalScope
}
