package placement

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Limits are the bytes that a plan may fill, once the reactive room is set aside.
type Limits struct {
	Pools []int64 // numbered as in package tenancy
	Nodes []int64 // may be scenario.Unlimited
}

// CheckSettings refuses a period, an alpha or a reactive share that is out of
// range. Its errors name the command-line flags.
func (p Problem) CheckSettings() error {
	switch {
	case p.Period < time.Second || p.Period > scenario.MaxTime:
		return fmt.Errorf("--period %v is out of range: give 1s to a year, such as 24h", p.Period)
	case !(p.Alpha >= 0 && p.Alpha <= 1):
		return fmt.Errorf("--alpha %v is out of range: give 0 to 1; at 0.5 all links count alike", p.Alpha)
	case !(p.Reactive >= 0 && p.Reactive <= 1):
		return fmt.Errorf("--reactive %v is out of range: give a share from 0 to 1, such as 0.1", p.Reactive)
	}
	return nil
}

func (p Problem) check() error {
	s := p.Scenario
	if err := p.CheckSettings(); err != nil {
		return err
	}
	if problem := tenancy.Check(s.Tenants, s.Budget); problem != nil {
		return problem
	}
	outside := func(indexes []int, count int) bool {
		return slices.ContainsFunc(indexes, func(i int) bool { return i < 0 || i >= count })
	}
	if len(p.Current) > len(s.Nodes) || slices.ContainsFunc(p.Current, func(items []int) bool { return outside(items, len(s.Items)) }) {
		return errors.New("the present placement has a node or an item that the scenario lacks")
	}
	if outside(p.Ingress, len(s.Links)) {
		return errors.New("an ingress link is not in the scenario")
	}
	return nil
}

// limits applies the paper's equations (2) and (9).
func (p Problem) limits() (Limits, error) {
	s := p.Scenario
	l := Limits{Pools: tenancy.Sizes(s.Tenants, s.Budget)}
	leased, reactive := s.Budget-l.Pools[tenancy.Shared], int64(0)
	for pool, size := range l.Pools {
		share := p.Reactive
		if pool != tenancy.Shared && s.Tenants[pool-1].Reactive != tenancy.ByTraffic {
			share = s.Tenants[pool-1].Reactive
		}
		kept := part(size, share)
		l.Pools[pool], reactive = size-kept, reactive+kept
	}

	server, total, bounded := soleOrigin(s), 0.0, true
	for v, node := range s.Nodes {
		switch {
		case v == server:
		case node.Capacity == scenario.Unlimited:
			total, bounded = total+float64(s.Budget), false
		default:
			total += float64(node.Capacity)
		}
	}
	switch {
	case bounded && float64(leased) > total:
		return l, fmt.Errorf("the leases add up to %d bytes, which is %.0f more than the %.0f that the nodes can hold: lower a lease or raise a capacity",
			leased, float64(leased)-total, total)
	case bounded && float64(reactive) > total:
		return l, fmt.Errorf("the reactive room is %d bytes, which is %.0f more than the %.0f that the nodes can hold: lower --reactive or the budget",
			reactive, float64(reactive)-total, total)
	}
	for _, node := range s.Nodes {
		room := node.Capacity
		if room != scenario.Unlimited && reactive > 0 {
			room -= part(room, float64(reactive)/total)
		}
		l.Nodes = append(l.Nodes, room)
	}
	return l, nil
}

// part is a share of some bytes, to the nearest byte.
func part(bytes int64, share float64) int64 {
	if rounded := math.Round(float64(bytes) * share); rounded < float64(bytes) {
		return int64(rounded)
	}
	return bytes
}

// soleOrigin returns the origin of every item, which has nothing to cache, or -1.
func soleOrigin(s *scenario.Scenario) int {
	if len(s.Items) == 0 || slices.ContainsFunc(s.Items, func(item scenario.Item) bool { return item.Origin != s.Items[0].Origin }) {
		return -1
	}
	return s.Items[0].Origin
}
