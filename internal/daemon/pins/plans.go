package pins

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// maxPlans is the most plans at one node.
	maxPlans = 1000
	// minRate, in bytes a second, fetches a packet in about a minute.
	minRate = 125
)

// target is a packet, an object, or some of an object's segments.
type target struct {
	name     ndn.Name
	segments planfile.Segments
}

// id is equal for targets that are.
type id struct{ name, segments string }

func (t *target) id() id { return id{string(t.name), t.segments.String()} }

func parseTarget(uri, segments string) (t target, err error) {
	if t.name, err = ndn.ParseName(uri); err != nil {
		return t, err
	}
	if len(t.name) == 0 || t.name.Scoped() {
		return t, fmt.Errorf("%s is not content that can be held", t.name)
	}
	if object, segment, segmented := t.name.Segment(); segmented && segments == "" {
		return target{object, planfile.Segments{{First: segment, Last: segment}}}, nil
	}
	return t, t.segments.UnmarshalText([]byte(segments))
}

// order is a pin as a plan gives it.
type order struct {
	target
	uri  string
	size int64
	hint ndn.Hint
}

type steer struct {
	target
	holder string
	cost   float64
}

// version is a checked plan. A name has at most one in force, and one that waits.
type version struct {
	*pb.NodePlan
	orders  []order
	steers  []steer
	started bool
}

func (v *version) empty() bool { return len(v.orders)+len(v.steers) == 0 }

func (v *version) start() time.Time { return time.Unix(v.GetStartUnixSeconds(), 0) }

func parse(p *pb.NodePlan) (*version, error) {
	v := &version{NodePlan: p}
	if err := nodename.Check(p.GetName()); err != nil {
		return nil, fmt.Errorf("the plan's name: %w", err)
	}
	if len(p.GetPins())+len(p.GetSteers()) > planfile.MaxItems {
		return nil, fmt.Errorf("a plan has at most %d items", planfile.MaxItems)
	}
	if rate := p.GetFetchRate(); len(p.GetPins()) > 0 && !(rate >= minRate && rate <= math.MaxInt64) {
		return nil, errors.New("the rate of fetching is at least 1kbit/s")
	}
	for _, pin := range p.GetPins() {
		t, err := parseTarget(pin.GetName(), pin.GetSegments())
		if err != nil {
			return nil, err
		}
		if size := pin.GetSizeBytes(); size < 0 || size > units.MaxSize {
			return nil, fmt.Errorf("the size of %s is not from 0 to 1 PiB", t.name)
		}
		o := order{target: t, uri: pin.GetName(), size: pin.GetSizeBytes()}
		if o.hint, err = planfile.ParseHint(pin.GetHint()); err != nil {
			return nil, fmt.Errorf("the hint of %s: %w", t.name, err)
		}
		v.orders = append(v.orders, o)
	}
	for _, s := range p.GetSteers() {
		t, err := parseTarget(s.GetName(), s.GetSegments())
		if err != nil {
			return nil, err
		}
		if !nodename.Valid(s.GetHolder()) || !(s.GetCost() >= 0 && s.GetCost() <= units.MaxCost) {
			return nil, fmt.Errorf("%s is steered to %s at a cost of %v: give a node's name, and a cost from 0 to %g", t.name, words.Quote(s.GetHolder()), s.GetCost(), units.MaxCost)
		}
		v.steers = append(v.steers, steer{t, s.GetHolder(), s.GetCost()})
	}
	return v, nil
}

// replace returns the versions that there are once v has come, or is due.
func replace(versions []*version, v *version, now time.Time) []*version {
	v.started = !v.start().After(now)
	versions = slices.DeleteFunc(slices.Clone(versions), func(old *version) bool {
		return old == v || old.GetName() == v.GetName() && (v.started || !old.started)
	})
	inForce := slices.ContainsFunc(versions, func(old *version) bool { return old.GetName() == v.GetName() })
	if !v.empty() || inForce {
		versions = append(versions, v)
	}
	return versions
}

func records(versions []*version) (list []*pb.NodePlan) {
	for _, v := range versions {
		list = append(list, v.NodePlan)
	}
	return list
}

func byName(a, b *pb.PlanStatus) int {
	return cmp.Or(cmp.Compare(a.GetName(), b.GetName()), cmp.Compare(a.GetStartUnixSeconds(), b.GetStartUnixSeconds()))
}
