package pins

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/planfile"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// maxListed is the most problems, or versions, that are told of one plan.
	maxListed = 100
	// measureFor bounds a dry run's search for sizes, within an operator's call.
	measureFor = 15 * time.Second
)

// Summary is what the plans in force ask of the node.
type Summary struct {
	Need   []int64 // credit, by pool
	Failed int     // pins
}

// Summarise sums up the pins under the given tenants. The caller must not change the result.
func (k *Keeper) Summarise(tenants []tenancy.Tenant) *Summary {
	k.mu.Lock()
	defer k.mu.Unlock()
	if !slices.Equal(tenants, k.tenants) {
		k.tenants, k.summary = tenants, nil
		for _, p := range k.queue {
			p.pool = tenancy.PoolOf(tenants, p.name)
		}
	}
	if k.summary == nil {
		k.summary = &Summary{Need: make([]int64, 1+len(tenants))}
		for _, p := range k.queue {
			need := &k.summary.Need[p.pool]
			*need = min(*need+p.need, units.MaxSize)
			if p.problem != nil {
				k.summary.Failed++
			}
		}
	}
	return k.summary
}

// Weigh gives, by pool, the most that the node would hold for its plans if p
// were one of them. If measure is set it first finds the sizes that p leaves out.
func (k *Keeper) Weigh(ctx context.Context, p *pb.NodePlan, tenants []tenancy.Tenant, measure bool) (bytes []int64, measured []*pb.PinStatus, err error) {
	v, err := parse(p)
	if err != nil {
		return nil, nil, Invalid{err}
	}
	if measure {
		if measured, err = k.measure(ctx, v); err != nil {
			return nil, nil, Invalid{err}
		}
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	bytes, counted := make([]int64, 1+len(tenants)), map[id]bool{}
	for _, other := range append([]*version{v}, k.versions...) {
		if other != v && other.GetName() == v.GetName() {
			continue
		}
		for _, o := range other.orders {
			key, size := o.id(), o.size
			if p := k.pins[key]; p != nil && (p.state == held && other != v || size == 0) {
				size = p.need
			}
			if !counted[key] {
				counted[key] = true
				pool := tenancy.PoolOf(tenants, o.name)
				bytes[pool] = min(bytes[pool]+size, 2*units.MaxSize-1)
			}
		}
	}
	return bytes, measured, nil
}

// measure fails if there may be content whose size it has not found, as the plan might then not fit.
func (k *Keeper) measure(ctx context.Context, v *version) (measured []*pb.PinStatus, err error) {
	ctx, cancel := context.WithTimeout(ctx, measureFor)
	defer cancel()
	pace := &pacer{rate: v.GetFetchRate()}
	var workers errgroup.Group
	workers.SetLimit(pinsAtOnce)
	for i := range v.orders {
		if o := &v.orders[i]; o.size == 0 {
			status := &pb.PinStatus{Name: o.uri}
			measured = append(measured, status)
			workers.Go(func() error {
				s := survey{fetcher: fetcher{plane: k.Plane, pace: pace, hint: o.hint}, order: o}
				switch l, err := s.find(ctx, datapath.KeepNone); {
				case err == nil && l.segmented && l.count == 0 && len(o.segments) == 0:
					return fmt.Errorf("%s does not name its last segment, so it cannot be measured: give its size", o.name)
				case err == nil:
					o.size = l.estimate(o.segments)
					status.SizeBytes = o.size
				case ctx.Err() != nil:
					return fmt.Errorf("%s is not among the items that it could measure in %v: give the sizes, or raise the rate", o.name, measureFor)
				case !errors.Is(err, datapath.ErrLocal):
					status.Problem = err.Error()
				}
				return nil
			})
		}
	}
	return measured, workers.Wait()
}

// List describes the plans of a name, or all.
func (k *Keeper) List(name string, detail bool) (list []*pb.PlanStatus) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, v := range k.versions {
		if name == "" || name == v.GetName() {
			status := k.describe(v)
			list = append(list, status)
			if detail {
				status.Plan = v.NodePlan
			}
		}
	}
	slices.SortFunc(list, byName)
	return list
}

func (k *Keeper) describe(v *version) *pb.PlanStatus {
	s := &pb.PlanStatus{Name: v.GetName(), State: planfile.Scheduled, StartUnixSeconds: v.GetStartUnixSeconds(), Pins: uint32(len(v.orders)), Steers: uint32(len(v.steers))}
	for _, o := range v.orders {
		s.PlannedBytes += o.size
	}
	if !v.started {
		return s
	}
	s.State = planfile.Fetching
	if !k.settled {
		return s
	}
	for _, o := range v.orders {
		p, problem := k.pins[o.id()], ""
		s.HeldBytes += p.bytes
		switch p.state {
		case held:
			s.HeldPins++
			if len(p.object) > len(o.name) && len(s.Versions) < maxListed {
				s.Versions = append(s.Versions, &pb.PinVersion{Name: o.uri, Version: p.object.String()})
			}
		case failed:
			s.FailedPins++
			problem = p.problem.Error()
		case short:
			problem = "waiting for credit"
		}
		if problem != "" && len(s.Problems) < maxListed {
			s.Problems = append(s.Problems, &pb.PinStatus{Name: o.uri, SizeBytes: max(o.size, p.need), Problem: problem})
		}
	}
	checked := map[string]bool{}
	for _, steer := range v.steers {
		if !checked[steer.holder] && !k.holders[steer.holder].Up() {
			s.Unreachable = append(s.Unreachable, steer.holder)
		}
		checked[steer.holder] = true
	}
	if s.HeldPins+s.FailedPins == s.Pins && len(s.Unreachable) == 0 {
		s.State = planfile.Done
	}
	return s
}
