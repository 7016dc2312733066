package sim

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/node"
	"github.com/ndncache/ndncache/internal/optimum"
	"github.com/ndncache/ndncache/internal/scenario"
)

// network carries Interests and Data between the caches, and measures them.
type network struct {
	clock
	s        *scenario.Scenario
	options  Options
	strategy strategy
	rng      *rand.Rand
	router   *scenario.Router
	ports    []port    // two for each link: A's, then B's
	portsOf  [][]*port // by node
	idle     []*request

	budget int64
	down   []bool
	held   []int64 // bytes, by node
	hits   []int64 // by node

	stored, peak, largestBudget int64
	round                       tally // so far
	tallies                     []tally
}

// port is one end of a link.
type port struct {
	node, number int // number counts the node's ports from zero
	index        int // in network.ports
	peer         *port
	cost         float64
	delay        time.Duration
}

// tally counts the requests that were served in a round.
type tally struct {
	requests, hits, hops int64
	saved, cost          float64
	budget, stored       int64
}

// request is an Interest on its way up, and then its Data on the way back.
type request struct {
	item int
	size int64
	tree *scenario.Tree
	// path lists the nodes reached, from where the request entered. Once it is
	// served, the last is the node that served it.
	path   []int
	hop    int // where in path it is now
	served bool
	start  time.Duration // when it entered
}

func (r *request) node() int { return r.path[r.hop] }

func newNetwork(s *scenario.Scenario, o Options) *network {
	n := &network{
		s: s, options: o, rng: rand.New(rand.NewPCG(o.Seed, 0x73696d)), router: s.Router(),
		ports: make([]port, 2*len(s.Links)), portsOf: make([][]*port, len(s.Nodes)), budget: s.Budget,
		down: make([]bool, len(s.Nodes)), held: make([]int64, len(s.Nodes)), hits: make([]int64, len(s.Nodes)),
		largestBudget: s.Budget,
	}
	for i, link := range s.Links {
		for side, v := range [2]int{link.A, link.B} {
			index := 2*i + side
			n.ports[index] = port{v, len(n.portsOf[v]), index, &n.ports[index^1], link.Cost, link.Delay}
			n.portsOf[v] = append(n.portsOf[v], &n.ports[index])
		}
	}
	return n
}

// upstream is the port by which v sends towards a tree's origin.
func (n *network) upstream(v int, tree *scenario.Tree) *port {
	p := &n.ports[2*tree.Link[v]]
	if p.node != v {
		return p.peer
	}
	return p
}

func (n *network) run(ctx context.Context, stream scenario.Stream) error {
	for _, e := range n.s.Events {
		if e.Kind == scenario.SetBudget || e.Kind == scenario.Fail || e.Kind == scenario.Recover {
			n.after(e.At, change(e))
		}
	}
	const requestsBetweenChecks = 1 << 12
	next, more := stream.Next()
	for round := range n.options.Rounds {
		start := time.Duration(round) * n.options.Round
		for tick := range time.Duration(node.TicksPerRound) {
			// A tick ends just before the next begins, so an event at a round's start falls in it.
			end := start + n.options.Round*(tick+1)/node.TicksPerRound - 1
			n.strategy.tick()
			n.measureAll()
			for count := 1; more && next.At <= end; next, more = stream.Next() {
				n.advance(next.At)
				n.enter(next)
				if count++; count%requestsBetweenChecks == 0 && ctx.Err() != nil {
					return ctx.Err()
				}
			}
			n.advance(end)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := stream.Err(); err != nil {
			return err
		}
		n.round.budget, n.round.stored = n.budget, n.stored
		n.tallies, n.round = append(n.tallies, n.round), tally{}
		if n.options.Progress != nil {
			n.options.Progress(round+1, n.options.Rounds)
		}
	}
	return nil
}

func (n *network) advance(until time.Duration) {
	for a := n.next(until); a != nil; a = n.next(until) {
		a.arrive(n)
	}
}

func (n *network) enter(asked scenario.Request) {
	var r *request
	if last := len(n.idle) - 1; last >= 0 {
		r, n.idle = n.idle[last], n.idle[:last]
	} else {
		r = new(request)
	}
	item := &n.s.Items[asked.Item]
	*r = request{item: asked.Item, size: item.Size, tree: n.router.To(item.Origin), path: append(r.path[:0], asked.Node)}
	r.start = asked.At
	r.arrive(n)
}

// arrive carries r on until it is done, or must wait for a link.
func (r *request) arrive(n *network) {
	for {
		v := r.node()
		switch {
		case r.served && !n.down[v]:
			n.strategy.data(r)
			n.measure(v)
		case !r.served && (v == r.tree.Origin || !n.down[v] && n.strategy.interest(r)):
			n.serve(r)
		}
		var out *port
		switch {
		case !r.served:
			out = n.upstream(v, r.tree)
			r.path = append(r.path, out.peer.node)
			r.hop++
		case r.hop > 0:
			r.hop--
			out = n.upstream(r.node(), r.tree).peer
		default:
			n.idle = append(n.idle, r)
			return
		}
		if n.strategy.cross(out); out.delay > 0 {
			n.after(out.delay, r)
			return
		}
	}
}

func (n *network) serve(r *request) {
	r.served = true
	v, t := r.node(), &n.round
	t.requests++
	t.hops += int64(r.hop)
	t.cost += float64(r.size) * r.tree.Distance[r.path[0]]
	if v != r.tree.Origin {
		t.hits++
		t.saved += float64(r.size) * r.tree.Distance[v]
		n.hits[v]++
	}
	if n.options.Served != nil {
		n.options.Served(scenario.Request{At: r.start, Node: r.path[0], Item: r.item}, v, r.hop)
	}
}

// change is an event that concerns the caches; the stream applies the others.
type change scenario.Event

func (c change) arrive(n *network) {
	if c.Kind == scenario.SetBudget {
		n.budget, n.largestBudget = c.Budget, max(n.largestBudget, c.Budget)
	} else if failed := c.Kind == scenario.Fail; n.down[c.Node] != failed {
		n.down[c.Node] = failed
	} else {
		return
	}
	n.strategy.apply(scenario.Event(c))
	n.measureAll()
}

func (n *network) measure(v int) {
	s, _ := n.strategy.store(v)
	bytes := s.Bytes()
	n.stored, n.held[v] = n.stored+bytes-n.held[v], bytes
	n.peak = max(n.peak, n.stored)
}

func (n *network) measureAll() {
	for v := range n.held {
		n.measure(v)
	}
}

func (n *network) result(bounds Bounds) Result {
	o := n.options
	seconds, end := o.Round.Seconds(), o.length()
	result := Result{
		Policy: o.Policy, Seed: o.Seed, Rounds: o.Rounds, RoundSeconds: seconds,
		PeakBytes: n.peak, BudgetBytes: n.largestBudget, Placement: map[string][]string{},
	}
	var late tally
	half := o.Rounds / 2
	for i, t := range n.tallies {
		start := o.Round * time.Duration(i)
		result.Series = append(result.Series, Sample{i + 1, t.saved / seconds, bounds.mean(start, start+o.Round), t.cost / seconds, t.budget, t.stored})
		if result.Requests += t.requests; i >= half {
			late = tally{requests: late.requests + t.requests, hits: late.hits + t.hits, hops: late.hops + t.hops, saved: late.saved + t.saved, cost: late.cost + t.cost}
		}
	}
	span := seconds * float64(o.Rounds-half)
	result.Gain, result.UncachedCost, result.Bound = late.saved/span, late.cost/span, bounds.mean(o.Round*time.Duration(half), end)
	result.Ratio, result.Saved = share(result.Gain, result.Bound), share(late.saved, late.cost)
	result.HitRatio, result.MeanHops = share(late.hits, late.requests), share(late.hops, late.requests)

	placement := make(optimum.Placement, len(n.s.Nodes))
	for v, at := range n.s.Nodes {
		s, limit := n.strategy.store(v)
		names := []string{}
		for _, key := range slices.Sorted(slices.Values(s.Keys())) {
			placement[v], names = append(placement[v], int(key)), append(names, n.s.Items[key].Name)
		}
		result.Placement[at.Name] = names
		result.Nodes = append(result.Nodes, NodeResult{at.Name, limit, s.Bytes(), n.hits[v]})
	}
	if agents, playing := n.strategy.(*agents); playing && n.options.Policy == string(node.Game) {
		result.AdvisedSaved = agents.advise(n.s.At(end - 1).Budget)
	}
	result.PlacementGain = optimum.Gain(n.s.At(end-1), placement)
	result.PlacementRatio = share(result.PlacementGain, bounds.mean(end-1, end))
	return result
}

func share[T int64 | float64](part, whole T) float64 {
	if whole == 0 {
		return 0
	}
	return float64(part) / float64(whole)
}
