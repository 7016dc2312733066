package gradient_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ndncache/ndncache/gradient"
	"github.com/ndncache/ndncache/internal/test/testkit"
)

const size = 100

func start(t *testing.T, config gradient.Config, route gradient.Route) *gradient.Node {
	t.Helper()
	config.Route = func(uint64) gradient.Route { return route }
	n, err := gradient.New(config)
	testkit.Check(t, err)
	return n
}

// line is an edge, 2 from a hub, which is 3 from the origin.
type line struct {
	t         *testing.T
	edge, hub *gradient.Node
	lose      func() bool
}

func newLine(t *testing.T, edge gradient.Config) *line {
	edge.Name = "edge"
	return &line{
		t: t, lose: func() bool { return false },
		edge: start(t, edge, gradient.Route{Next: "hub", Cost: 2}),
		hub:  start(t, gradient.Config{Name: "hub", StepSize: edge.StepSize}, gradient.Route{Cost: 3}),
	}
}

// ask makes requests[i] requests for item i at the edge, and carries the messages.
func (l *line) ask(requests ...int) {
	for item, count := range requests {
		for range count {
			testkit.Check(l.t, l.edge.Request(uint64(item), size))
		}
	}
	for _, way := range [][2]*gradient.Node{{l.edge, l.hub}, {l.hub, l.edge}} {
		for _, m := range way[0].Messages() {
			if !l.lose() {
				testkit.Check(l.t, way[1].Receive(m))
			}
		}
	}
}

func (l *line) round(price float64) (edge, hub int64) {
	edge, err := l.edge.Round(price)
	testkit.Check(l.t, err)
	hub, err = l.hub.Round(price)
	testkit.Check(l.t, err)
	return edge, hub
}

func (l *line) play(price float64, requests ...int) (edge, hub int64) {
	const rounds = 300
	for range rounds {
		l.ask(requests...)
		edge, hub = l.round(price)
	}
	return edge, hub
}

func TestWithEmptyCachesTheGradientIsTheCostFromTheOrigin(t *testing.T) {
	l := newLine(t, gradient.Config{})
	l.ask(4)
	for node, distance := range map[*gradient.Node]float64{l.edge: 5, l.hub: 3} {
		if got, want := node.Estimate(0), (gradient.Estimate{Gradient: 4 * size * distance, Distance: distance}); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestThePublishedRuleTakesTheStepThatItIsGiven(t *testing.T) {
	const step, price = 1e-4, 2
	l := newLine(t, gradient.Config{StepSize: step})
	l.ask(4)
	want := step * (l.edge.Estimate(0).Gradient - price*size)
	l.round(price)
	if got := l.edge.Estimate(0); math.Abs(got.Fraction-want) > 1e-6 || got.Gradient != 0 {
		t.Errorf("got %+v, want a fraction of %v", got, want)
	}
}

func TestAnItemIsHeldWhileItSavesMoreThanItsRentEvenIfMessagesAreLost(t *testing.T) {
	for _, loss := range []float64{0, 0.2} {
		l, rng := newLine(t, gradient.Config{}), rand.New(rand.NewPCG(1, 1))
		l.lose = func() bool { return rng.Float64() < loss }
		if edge, hub := l.play(10, 10, 1); edge != size || hub != 0 || !l.edge.Estimate(0).Claimed || l.edge.Estimate(1).Claimed {
			t.Errorf("at a loss of %v they want %d and %d bytes, and not item 0 at the edge alone", loss, edge, hub)
		}
		if edge, hub := l.play(100, 10, 1); edge+hub != 0 {
			t.Errorf("at a loss of %v and a high price they want %d and %d bytes", loss, edge, hub)
		}
	}
}

func TestWhatAFullNodeCannotHoldGoesUpstream(t *testing.T) {
	l := newLine(t, gradient.Config{Capacity: size})
	edge, hub := l.play(5, 30, 10)
	if edge != size || hub != size || !l.edge.Estimate(0).Claimed || !l.hub.Estimate(1).Claimed {
		t.Errorf("they want %d and %d bytes: %+v at the edge, and %+v at the hub", edge, hub, l.edge.Estimate(0), l.hub.Estimate(1))
	}
}

func TestAnOriginHoldsNoCopy(t *testing.T) {
	origin := start(t, gradient.Config{Name: "origin"}, gradient.Route{})
	testkit.Check(t, origin.Request(0, size))
	if want, err := origin.Round(0); err != nil || want != 0 || origin.Estimate(0) != (gradient.Estimate{}) {
		t.Errorf("it wants %d bytes (%v), and has %+v", want, err, origin.Estimate(0))
	}
}

func TestBadInputIsRefused(t *testing.T) {
	a := gradient.Config{Name: "a"}
	sound := start(t, a, gradient.Route{Cost: 1})
	_, noRoute := gradient.New(a)
	_, badPrice := sound.Round(math.NaN())
	for what, err := range map[string]error{
		"a node with no routes": noRoute,
		"a price of NaN":        badPrice,
		"an empty item":         sound.Request(0, 0),
		"a huge item":           sound.Request(0, gradient.MaxSize+1),
		"a negative cost":       start(t, a, gradient.Route{Cost: -1}).Request(0, size),
		"a route to itself":     start(t, a, gradient.Route{Next: "a"}).Request(0, size),
		"another's message":     sound.Receive(gradient.Message{To: "b"}),
	} {
		if err == nil {
			t.Errorf("%s was accepted", what)
		}
	}
}
