package placement

import (
	"flag"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/optimum"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// TestMain fixes rapid's seed; -rapid.seed=0 on the command line draws a new one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func near(t failer, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)+1e-7) {
		t.Fatalf("%s = %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

// reference follows the paper's equations, and shares no code with the solver.
// It agrees with it wherever cheapest paths are unique, or alpha is 0.5.
type reference struct {
	Problem
	router *scenario.Router
}

func (r reference) weight(from, to, origin int) float64 {
	tree, total := r.router.To(to), 0.0
	for v := from; v != to; v = tree.Next[v] {
		link, share := r.Scenario.Links[tree.Link[v]], 1-r.Alpha
		if slices.Contains(r.Ingress, tree.Link[v]) || len(r.Ingress) == 0 && (link.A == origin || link.B == origin) {
			share = r.Alpha
		}
		total += share * link.Cost
	}
	return total
}

func (r reference) costs(placement optimum.Placement) (delivery, migration float64) {
	s := r.Scenario
	for _, d := range s.Demand {
		item := s.Items[d.Item]
		least := r.weight(d.Node, item.Origin, item.Origin)
		for v, held := range placement {
			if slices.Contains(held, d.Item) {
				least = min(least, r.weight(d.Node, v, item.Origin))
			}
		}
		delivery += d.Rate * r.Period.Seconds() * float64(item.Size) * least
	}
	for v, held := range placement {
		for _, i := range held {
			item := s.Items[i]
			if v >= len(r.Current) || !slices.Contains(r.Current[v], i) {
				migration += float64(item.Size) * r.weight(v, item.Origin, item.Origin)
			}
		}
	}
	return delivery, migration
}

func (r reference) cost(placement optimum.Placement) float64 {
	delivery, migration := r.costs(placement)
	if r.IgnoreMigration {
		return delivery
	}
	return delivery + migration
}

func fits(s *scenario.Scenario, placement optimum.Placement, l Limits) bool {
	byNode, byPool := placement.Uses(s)
	within := func(use optimum.Use, limit int64) bool { return use.Bytes <= limit }
	return slices.EqualFunc(byNode, l.Nodes, within) && slices.EqualFunc(byPool, l.Pools, within)
}

// bruteForce returns the least cost of any placement.
func (r reference) bruteForce(l Limits) float64 {
	s := r.Scenario
	placement := make(optimum.Placement, len(s.Nodes))
	var try func(pair int) float64
	try = func(pair int) float64 {
		if pair == len(s.Nodes)*len(s.Items) {
			return r.cost(placement)
		}
		v, i := pair%len(s.Nodes), pair/len(s.Nodes)
		best := try(pair + 1)
		placement[v] = append(placement[v], i)
		if v != s.Items[i].Origin && fits(s, placement, l) {
			best = min(best, try(pair+1))
		}
		placement[v] = placement[v][:len(placement[v])-1]
		return best
	}
	return try(0)
}

// solveAndCheck verifies what every solution promises.
func solveAndCheck(t failer, p Problem) *Solution {
	t.Helper()
	s, err := Solve(background, p)
	if err != nil {
		t.Fatalf("Solve: %v", err)
	}
	if !fits(p.Scenario, s.Placement, s.Limits) {
		t.Fatalf("placement %v is over the limits %v", s.Placement, s.Limits)
	}
	if !(0 <= s.Bound && s.Bound <= s.Cost && s.Cost <= s.UncachedCost*(1+1e-9)) {
		t.Fatalf("bound %g, cost %g and uncached cost %g are out of order", s.Bound, s.Cost, s.UncachedCost)
	}
	return s
}

// rawBound is the bound before Solve lowers it to its cost, which could hide a fault.
func rawBound(t failer, p Problem) float64 {
	m, err := newModel(background, p)
	if err != nil {
		t.Fatalf("newModel: %v", err)
	}
	tight, _ := m.Tightened()
	return m.Cost - packing.Relax(background, tight).Bound - 1e-10*m.Cost
}

// tiny draws a problem small enough for brute force, with unique cheapest paths.
func tiny(t *rapid.T) Problem {
	nodes := rapid.IntRange(3, 6).Draw(t, "nodes")
	s := &scenario.Scenario{Budget: 30 - rapid.Int64Range(0, 30).Draw(t, "budget")}
	p := Problem{
		Scenario: s, Period: 2 * time.Second, Current: make(optimum.Placement, nodes),
		Alpha:           rapid.SampledFrom([]float64{0.5, 0.9, 0.2, 0, 1}).Draw(t, "alpha"),
		Reactive:        rapid.SampledFrom([]float64{0, 0.1}).Draw(t, "reactive"),
		IgnoreMigration: rapid.IntRange(0, 3).Draw(t, "basic") == 3,
	}
	for v := range nodes {
		capacity := rapid.SampledFrom([]int64{scenario.Unlimited, 4, 7, 10, 3, 0}).Draw(t, "capacity")
		s.Nodes = append(s.Nodes, scenario.Node{Name: fmt.Sprint("n", v), Capacity: capacity})
		for u := range v {
			if u == v-1 || rapid.IntRange(0, 2).Draw(t, "link") == 2 {
				cost := rapid.SampledFrom([]float64{1, 2, 3}).Draw(t, "cost") + math.Ldexp(1, -2-len(s.Links))
				s.Links = append(s.Links, scenario.Link{A: u, B: v, Cost: cost})
			}
		}
	}
	s.Nodes[0].Capacity, s.Nodes[1].Capacity = scenario.Unlimited, max(s.Nodes[1].Capacity, 10)
	p.Ingress = rapid.SliceOfN(rapid.IntRange(0, len(s.Links)-1), 0, 2).Draw(t, "ingress")
	for k := range rapid.IntRange(0, 2).Draw(t, "tenants") {
		s.Tenants = append(s.Tenants, tenant(k, min(5, s.Budget/2)))
	}
	for i := range 12 / (nodes - 1) {
		s.Items = append(s.Items, scenario.Item{
			Name:   fmt.Sprintf("/t%d/%d", i%3, i),
			Origin: rapid.IntRange(0, nodes-1).Draw(t, "origin"),
			Size:   rapid.SampledFrom([]int64{2, 3, 4, 5, 8, 1}).Draw(t, "size"),
		})
		for v := range nodes {
			s.Demand = append(s.Demand, scenario.Demand{Node: v, Item: i, Rate: rapid.SampledFrom([]float64{1, 0, 0.3, 0.5, 4}).Draw(t, "rate")})
			if rapid.IntRange(0, 3).Draw(t, "held") == 3 {
				p.Current[v] = append(p.Current[v], i)
			}
		}
	}
	return p
}

func TestAgainstBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := tiny(t)
		s, r := solveAndCheck(t, p), reference{p, p.Scenario.Router()}
		delivery, migration := r.costs(s.Placement)
		near(t, "Delivery", s.Delivery, delivery, 1e-9)
		near(t, "Migration", s.Migration, migration, 1e-9)
		near(t, "UncachedCost", s.UncachedCost, r.cost(nil), 1e-9)
		served := 0.0
		for _, d := range p.Scenario.Demand {
			item, server := p.Scenario.Items[d.Item], s.Server(d.Node, d.Item)
			if server != item.Origin && !slices.Contains(s.Placement[server], d.Item) {
				t.Fatalf("node %d serves item %d without holding it", server, d.Item)
			}
			served += d.Rate * p.Period.Seconds() * float64(item.Size) * r.weight(d.Node, server, item.Origin)
		}
		near(t, "the cost of delivery from each Server", served, delivery, 1e-9)

		best := r.bruteForce(s.Limits)
		if s.Cost > 1.01*best+1e-9 {
			t.Fatalf("%v costs %g, and the best %g: %+v, %+v", s.Placement, s.Cost, best, p, p.Scenario)
		}
		if bound := rawBound(t, p); bound > best {
			t.Fatalf("bound %g is over the least cost, %g", bound, best)
		}
	})
}

func TestAppraiseAgreesWithGain(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, err := newModel(background, tiny(t))
		if err != nil {
			t.Fatal(err)
		}
		for i := range int32(len(m.Items)) {
			n := len(m.SlotsOf(i))
			held, worth, shares := rapid.SliceOfN(rapid.Bool(), n, n).Draw(t, "held"), make([]float64, n), make([]float64, n)
			m.Appraise(i, held, worth)
			for k, was := range held {
				held[k] = true
				with := m.Gain(i, held)
				held[k] = false
				near(t, "worth", worth[k], with-m.Gain(i, held), 1e-9)
				held[k] = was
				if was {
					shares[k] = 1
				}
			}
			near(t, "RelaxedGain", m.RelaxedGain(i, shares), m.Gain(i, held), 1e-9)
			near(t, "ExpectedGain", m.ExpectedGain(i, shares), m.Gain(i, held), 1e-9)
		}
	})
}
