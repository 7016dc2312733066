package shadow

import (
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	// On NFD a shadow route lapses unless it is renewed, so a hung agent loses
	// its routes. ndnd ignores leases, and relies on the watchdog.
	minLease = 4 * time.Second
	// leasePerRoute lengthens the lease where renewing takes much time, at about 2 ms a route.
	leasePerRoute    = 20 * time.Millisecond
	renewalsPerLease = 4
	// renewEvery is how often leases are looked at, and the longest that renewing holds up a poll.
	renewEvery = 250 * time.Millisecond
)

// route is the shadow routes that are registered at one prefix. They are not inherited, so
// they cannot win over a producer of a longer prefix.
type route struct {
	hops    []mgmt.Hop // one on each inlet
	renewAt time.Time
	// edited is the forwarder's own hops as the agent has set them in the FIB. On NFD they
	// are as they were before, and are kept only until the next poll has confirmed them.
	edited []mgmt.Hop
}

// register makes a prefix's routes, and its FIB entry, as planned.
func (s *session) register(prefix string, plan *plan, tables *mgmt.Tables) error {
	var want []mgmt.Hop
	for _, inlet := range s.inlets[:plan.inlets] {
		want = append(want, mgmt.Hop{Face: inlet, Cost: plan.cost, Capture: plan.capture})
	}
	r, fib := s.routes[prefix], tables.FIB[prefix]
	stale := r != nil && !s.nfd && slices.ContainsFunc(r.edited, func(hop mgmt.Hop) bool {
		return slices.Contains(fib, hop) && !slices.Contains(plan.beside, hop)
	})
	if r == nil || stale || !slices.Equal(r.hops, want) || !within(want, tables.RIB[prefix]) {
		if err := s.replace(prefix, want); err != nil {
			return err
		}
		r, fib = s.routes[prefix], nil
	}
	if s.nfd {
		return s.overtake(ndn.Name(prefix), r, plan.beside, fib)
	}
	if plan.capture || plan.hops[0].Cost == 0 {
		return s.setBeside(ndn.Name(prefix), r, plan.beside, fib)
	}
	return nil
}

// replace registers a prefix's routes in place of any that it has.
func (s *session) replace(prefix string, want []mgmt.Hop) error {
	if old := s.routes[prefix]; old != nil && (len(old.hops) > len(want) || old.hops[0].Capture != want[0].Capture) {
		if err := s.withdraw(prefix); err != nil {
			return err
		}
	}
	r := &route{hops: want}
	s.routes[prefix] = r
	return s.announce(prefix, r)
}

// setBeside gives ndnd's FIB entry its own hops at the planned costs. It forgets them
// whenever the RIB changes at the prefix or above.
func (s *session) setBeside(prefix ndn.Name, r *route, beside, fib []mgmt.Hop) error {
	r.edited = beside
	for _, hop := range beside {
		if slices.Contains(fib, hop) {
			continue
		}
		if err := mgmt.UnlessGone(s.client.SetHopCost(prefix, hop)); err != nil {
			return err
		}
	}
	return nil
}

// overtake puts the shadow routes ahead of NFD's own hops of cost zero. NFD keeps hops of
// equal cost in order, so these are raised and lowered again, and nothing is left to undo.
// fib is nil if the routes are new.
func (s *session) overtake(prefix ndn.Name, r *route, beside, fib []mgmt.Hop) error {
	free := slices.DeleteFunc(slices.Clone(beside), func(hop mgmt.Hop) bool { return hop.Cost > 0 })
	if len(fib) >= len(r.hops) && facesWithin(fib[:len(r.hops)], r.hops) {
		return nil
	}
	r.edited = free
	for _, hop := range slices.Backward(free) {
		if err := mgmt.UnlessGone(s.client.SetHopCost(prefix, mgmt.Hop{Face: hop.Face, Cost: 1})); err != nil {
			return err
		}
	}
	for _, hop := range free {
		if err := mgmt.UnlessGone(s.client.SetHopCost(prefix, hop)); err != nil {
			return err
		}
	}
	return nil
}

// confirmEdits undoes what overtake did to a route that was being changed or removed at that
// moment, which NFD would never mend. It reports whether there was any.
func (s *session) confirmEdits(routes rib, fib mgmt.Table) (mended bool, err error) {
	for prefix, r := range s.routes {
		name := ndn.Name(prefix)
		for _, hop := range r.edited {
			cost, has := costOf(routes.hops(name), hop.Face)
			switch {
			case !slices.Contains(fib[prefix], hop) || has && cost == hop.Cost:
				continue
			case has:
				err = s.client.SetHopCost(name, mgmt.Hop{Face: hop.Face, Cost: cost})
			default:
				err = s.client.RemoveHop(name, hop.Face)
			}
			if mgmt.UnlessGone(err) != nil {
				return false, err
			}
			mended = true
		}
		r.edited = nil
	}
	return mended, nil
}

func (s *session) announce(prefix string, r *route) error {
	var lease time.Duration
	if s.nfd {
		lease = s.lease
	}
	r.renewAt = time.Now().Add(lease / renewalsPerLease)
	for _, hop := range r.hops {
		if err := s.client.Register(ndn.Name(prefix), hop, lease); err != nil {
			return err
		}
	}
	return nil
}

// renew renews the leases that are due, the most urgent first, for as long as renewEvery.
func (s *session) renew() error {
	start := time.Now()
	var due []string
	for prefix, r := range s.routes {
		if r.renewAt.Before(start) {
			due = append(due, prefix)
		}
	}
	slices.SortFunc(due, func(a, b string) int { return s.routes[a].renewAt.Compare(s.routes[b].renewAt) })
	for ; len(due) > 0 && time.Since(start) < renewEvery; due = due[1:] {
		if err := s.announce(due[0], s.routes[due[0]]); err != nil {
			return err
		}
	}
	return nil
}

func (s *session) withdraw(prefix string) error {
	r := s.routes[prefix]
	delete(s.routes, prefix)
	if prefix == "" {
		return s.client.RemoveDefaultRoutes(s.inlets)
	}
	for _, hop := range r.hops {
		if err := mgmt.UnlessGone(s.client.Unregister(ndn.Name(prefix), hop.Face)); err != nil {
			return err
		}
	}
	return nil
}
