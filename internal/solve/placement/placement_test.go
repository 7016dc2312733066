package placement

import (
	"context"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

// chain is origin 0 - 1 - 2 - 3 - 4, with links of cost 1 and room for one of two
// items. One is asked for 3 times at node 4, and the other 5 times at node 1.
func chain() Problem {
	s := &scenario.Scenario{
		Budget: 100,
		Items:  []scenario.Item{{Name: "/t0/far", Size: 100}, {Name: "/t1/near", Size: 100}},
		Demand: []scenario.Demand{{Node: 4, Item: 0, Rate: 3}, {Node: 1, Item: 1, Rate: 5}},
	}
	for v, name := range []string{"a", "b", "c", "d", "e"} {
		s.Nodes = append(s.Nodes, scenario.Node{Name: name, Capacity: scenario.Unlimited})
		if v > 0 {
			s.Links = append(s.Links, scenario.Link{A: v - 1, B: v, Cost: 1})
		}
	}
	return Problem{Scenario: s, Period: time.Second, Alpha: 0.5}
}

func TestAHigherAlphaSparesTheIngressLink(t *testing.T) {
	p := chain()
	near(t, "the hit ratio at 0.5", solveAndCheck(t, p).HitRatio, 3.0/8, 0)
	p.Alpha = 0.9
	s := solveAndCheck(t, p)
	near(t, "the hit ratio at 0.9", s.HitRatio, 5.0/8, 0)
	near(t, "Delivery", s.Delivery, 300*(0.9+3*0.1), 1e-12)
	near(t, "Migration", s.Migration, 90, 1e-12)
}

func TestServerAnswersForUnpredictedRequests(t *testing.T) {
	s := solveAndCheck(t, chain())
	// Node 2 is as far from the copy at 4 as from the origin, and is left alone.
	for node, want := range []int{0, 0, 0, 4, 4} {
		if got, other := s.Server(node, 0), s.Server(node, 1); got != want || other != 0 {
			t.Errorf("node %d is served by %d and %d, want %d and 0", node, got, other, want)
		}
	}
}

func TestReactiveRoomIsSetAside(t *testing.T) {
	p := chain()
	s := p.Scenario
	s.Budget, s.Tenants, p.Reactive = 1000, []tenancy.Tenant{tenant(0, 400), tenant(1, 200)}, 0.1
	s.Tenants[1].Reactive = 0.6
	capacities := func(bytes ...int64) {
		for v := range bytes {
			s.Nodes[v].Capacity = bytes[v]
		}
	}
	// 40 + 40 + 120 bytes are spread over 2,000: the origin takes none, and a
	// node with no capacity of its own counts as the budget.
	capacities(scenario.Unlimited, scenario.Unlimited, 700, 300, 0)
	want := Limits{[]int64{360, 360, 80}, []int64{scenario.Unlimited, scenario.Unlimited, 630, 270, 0}}
	if got := solveAndCheck(t, p).Limits; !reflect.DeepEqual(got, want) {
		t.Errorf("limits %v, want %v", got, want)
	}

	refused := func(want string) {
		t.Helper()
		if _, err := Solve(t.Context(), p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
	capacities(scenario.Unlimited, 100, 100)
	refused("600 bytes, which is 100 more than the 500")
	s.Budget = 500
	refused("100 more than the budget of 500")
	s.Budget, s.Tenants = 6000, nil
	refused("reactive room is 600 bytes")
	p.Current = optimum.Placement{{2}}
	refused("present placement")
}

// This draw is only solved by moving a copy to where it would not pay if
// the old one stayed. The cost is CBC's.
func TestSearchMovesCopies(t *testing.T) {
	near(t, "Cost", solveAndCheck(t, varied(44).problem(44)).Cost, 122319.8, 1e-4)
}

// Forwarding as the plan says must lead to the servers that the cost assumes.
func TestThePlanSteersToEachServer(t *testing.T) {
	steered := 0
	for seed := range uint64(12) {
		d := varied(seed)
		d.unequal = false // for speed
		p := d.problem(seed)
		s, in, router := solveAndCheck(t, p), p.Scenario, p.Scenario.Router()
		written, err := s.Plan("p")
		if err != nil {
			t.Fatal(err)
		}
		held, _, err := Held(in, written)
		if err != nil || !slices.EqualFunc(held, s.Placement, slices.Equal) {
			t.Fatalf("seed %d: the plan holds %v, want %v; error %v", seed, held, s.Placement, err)
		}
		nodes := indexNodes(in).byName
		for _, d := range in.Demand {
			item, server := in.Items[d.Item], d.Node
			for server != item.Origin && !slices.Contains(held[server], d.Item) {
				server = router.To(item.Origin).Next[server]
			}
			for _, planned := range written.Items {
				for _, h := range planned.Holders {
					if cost, listed := h.Serves[in.Nodes[d.Node].Name]; listed && planned.Name == item.Name {
						if nodes[h.Node] == server {
							t.Errorf("seed %d: node %d is steered to where it goes anyway", seed, d.Node)
						}
						server, steered = nodes[h.Node], steered+1
						near(t, "the cost of steering", cost, router.To(server).Distance[d.Node], 1e-12)
					}
				}
			}
			if want := s.Server(d.Node, d.Item); server != want {
				t.Errorf("seed %d: node %d gets item %d from %d, want %d", seed, d.Node, d.Item, server, want)
			}
		}
	}
	if steered == 0 {
		t.Error("no node was steered")
	}
}

func TestResultsRepeatAndLeaveTheProblemAlone(t *testing.T) {
	d := draw{nodes: 10, cities: 5, items: 20, tenants: 1, requests: 200, lease: 0.5, capacity: 2, size: 1000, unequal: true, present: true, alpha: 0.5}
	p := d.problem(1)
	var placements [2]optimum.Placement
	var group sync.WaitGroup
	for k := range placements {
		group.Go(func() {
			if s, err := Solve(t.Context(), p); err == nil {
				placements[k] = s.Placement
			}
		})
	}
	group.Wait()
	if placements[0] == nil || !reflect.DeepEqual(placements[0], placements[1]) || !reflect.DeepEqual(p, d.problem(1)) {
		t.Errorf("the placements %v differ, or the problem was changed", placements)
	}
}

// countdown is cancelled once it has been consulted often enough.
type countdown struct {
	context.Context
	cancel func()
	left   int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestCancellationAtAnyStage(t *testing.T) {
	p := draw{nodes: 10, cities: 5, items: 20, requests: 200, lease: 0.5, capacity: 1, size: 1000, unequal: true, alpha: 0.5}.problem(1)
	for left := range 45 { // two looks for each item, and then the solver's
		after := func() context.Context {
			ctx, cancel := context.WithCancel(t.Context())
			t.Cleanup(cancel)
			return &countdown{ctx, cancel, left}
		}
		if s, err := Solve(after(), p); s != nil || !errors.Is(err, context.Canceled) {
			t.Errorf("after %d looks, Solve returned %v", left, err)
		}
		if err := WriteLP(after(), io.Discard, p); !errors.Is(err, context.Canceled) {
			t.Errorf("after %d looks, WriteLP returned %v", left, err)
		}
	}
}
