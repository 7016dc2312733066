package shadow

import (
	"errors"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	// On NFD a shadow route lapses unless it is renewed, so a hung agent loses
	// its routes. ndnd ignores leases, and relies on the watchdog.
	lease      = 4 * time.Second
	renewEvery = time.Second
)

// route is a shadow route that is registered.
type route struct {
	mgmt.Hop // on the shadow face
	renewed  time.Time
	raised   []mgmt.Hop // direct hops whose FIB cost is raised, with their own cost
}

// register gives a prefix a route on the shadow face that beats its best by one.
// It is not inherited, so it cannot win over a producer of a longer prefix.
func (s *session) register(prefix string, h *hop, direct, rib, fib []mgmt.Hop) error {
	want := mgmt.Hop{Face: h.face, Cost: max(direct[0].Cost, 1) - 1}
	r := s.routes[prefix]
	if r != nil && r.Face != want.Face {
		if err := s.withdraw(prefix); err != nil {
			return err
		}
		r = nil
	}
	if r == nil {
		r = &route{}
		s.routes[prefix] = r
	}
	changed := r.Hop != want || !s.nfd && !slices.Contains(rib, want)
	if r.Hop = want; changed {
		if err := s.announce(prefix, r); err != nil {
			return err
		}
	}
	// Nothing beats a cost of zero, so then all direct hops are raised by one.
	// The forwarder undoes that whenever the RIB changes there.
	if r.raised = nil; direct[0].Cost > 0 {
		return nil
	}
	r.raised = direct
	for _, d := range direct {
		if d.Cost++; changed || !slices.Contains(fib, d) {
			if err := unlessRefused(s.client.SetHopCost(ndn.Name(prefix), d)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) announce(prefix string, r *route) error {
	r.renewed = time.Now()
	if s.nfd {
		return s.client.Register(ndn.Name(prefix), r.Hop, lease)
	}
	return s.client.Register(ndn.Name(prefix), r.Hop, 0)
}

func (s *session) renew() error {
	for prefix, r := range s.routes {
		if time.Since(r.renewed) > renewEvery/2 {
			if err := s.announce(prefix, r); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *session) withdraw(prefix string) error {
	r := s.routes[prefix]
	delete(s.routes, prefix)
	if s.nfd && r.raised != nil { // ndnd puts the costs back by itself
		fib, err := s.client.FIB()
		if err != nil {
			return err
		}
		for _, d := range r.raised {
			if slices.Contains(fib[prefix], mgmt.Hop{Face: d.Face, Cost: d.Cost + 1}) {
				if err := unlessRefused(s.client.SetHopCost(ndn.Name(prefix), d)); err != nil {
					return err
				}
			}
		}
	}
	return unlessRefused(s.client.Unregister(ndn.Name(prefix), r.Face))
}

// unlessRefused overlooks the refusal of a command on a face that has just gone.
func unlessRefused(err error) error {
	if refusal, refused := errors.AsType[*mgmt.Refusal](err); refused && refusal.Code == mgmt.CodeNoFace {
		return nil
	}
	return err
}
