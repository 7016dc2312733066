package sim

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/model/scenario"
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
	packets  packets
	staleAt  freshness

	budget int64
	down   []bool
	poolOf []uint8 // by item
	pools  []poolTally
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
	requests            int64
	packets, hits, hops int64 // of those requests
	sideways            int64 // packets that were served off their path
	saved, cost         float64
	overhead            float64 // the cost of all else that went sideways, which saved has paid
	budget, stored      int64
}

// add sums the requests of two tallies.
func (t *tally) add(other tally) {
	t.packets += other.packets
	t.hits += other.hits
	t.hops += other.hops
	t.sideways += other.sideways
	t.saved += other.saved
	t.cost += other.cost
	t.overhead += other.overhead
}

// poolTally measures one pool.
type poolTally struct {
	held          []int64 // bytes, by node
	stored, peak  int64
	packets, hits int64 // in the second half of the run
}

// request is an Interest on its way up, and then its Data on the way back.
type request struct {
	item, segment int
	version       uint64
	key           uint64 // of the packet
	pool          int
	size          int64 // of the packet
	tree          *scenario.Tree
	// path lists the nodes reached, from where the request entered. Once it is
	// served, the last is the node that served it.
	path   []int
	ports  []*port // by which it left each of those
	hop    int     // where in path it is now
	served bool
	// toward, if not nil, leads to a cache that it visits in place of following tree.
	toward *scenario.Tree
	ask    detour
	stale  bool          // no copy at this node is fresh enough for it
	start  time.Duration // when it entered
	// nearest is what the agents tell each other with the Data; see gradient.Sighting.
	nearest float32
}

func (r *request) node() int { return r.path[r.hop] }

func newNetwork(s *scenario.Scenario, o Options) *network {
	n := &network{
		s: s, options: o, rng: rand.New(rand.NewPCG(o.Seed, 0x73696d)), router: s.Router(),
		ports: make([]port, 2*len(s.Links)), portsOf: make([][]*port, len(s.Nodes)), budget: s.Budget,
		down: make([]bool, len(s.Nodes)), hits: make([]int64, len(s.Nodes)),
		packets: newPackets(s.Items), staleAt: freshness{},
		largestBudget: s.Budget, poolOf: s.Pools(), pools: make([]poolTally, 1+len(s.Tenants)),
	}
	for pool := range n.pools {
		n.pools[pool].held = make([]int64, len(s.Nodes))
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
		for tick := range time.Duration(control.TicksPerRound) {
			// A tick ends just before the next begins, so an event at a round's start falls in it.
			end := start + n.options.Round*(tick+1)/control.TicksPerRound - 1
			n.strategy.tick()
			n.measureAll()
			for count := 1; more && next.At <= end; next, more = stream.Next() {
				n.advance(next.At)
				n.enter(next)
				count++
				if count%requestsBetweenChecks == 0 && ctx.Err() != nil {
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
		n.staleAt.forgetStale(n.now)
		n.round.budget, n.round.stored = n.budget, n.stored
		n.tallies, n.round = append(n.tallies, n.round), tally{}
		if n.options.Progress != nil {
			n.options.Progress(round+1, n.options.Rounds)
		}
	}
	return nil
}

func (n *network) advance(until time.Duration) {
	for a := n.due(until); a != nil; a = n.due(until) {
		a.arrive(n)
	}
}

// enter asks for each packet of an item.
func (n *network) enter(asked scenario.Request) {
	item, version := &n.s.Items[asked.Item], n.packets.version(asked.Item, asked.At)
	for segment := range n.packets.segments(asked.Item) {
		var r *request
		if last := len(n.idle) - 1; last >= 0 {
			r, n.idle = n.idle[last], n.idle[:last]
		} else {
			r = new(request)
		}
		*r = request{
			item: asked.Item, segment: segment, version: version, key: n.packets.key(asked.Item, segment, version),
			pool: int(n.poolOf[asked.Item]), size: n.packets.size(asked.Item, segment),
			tree: n.router.To(item.Origin), path: append(r.path[:0], asked.Node), ports: r.ports[:0], start: asked.At,
		}
		r.arrive(n)
	}
}

// holds reports whether r's node can serve it.
func (n *network) holds(r *request) bool {
	r.stale = n.stale(r, r.node())
	return n.strategy.interest(r) && !r.stale
}

// stale reports whether any copy at a node is too old for r.
func (n *network) stale(r *request, v int) bool {
	return n.s.Items[r.item].Freshness > 0 && n.staleAt[copyAt{v, r.key}] <= n.now
}

// offer passes r's Data to its node's cache.
func (n *network) offer(r *request) {
	if period := n.s.Items[r.item].Freshness; period > 0 {
		n.staleAt[copyAt{r.node(), r.key}] = n.now + period
	}
	n.strategy.data(r)
	n.measure(r.node(), r.pool)
	n.peak = max(n.peak, n.stored)
}

// arrive carries r on until it is done, or must wait for a link.
func (r *request) arrive(n *network) {
	for {
		out := n.visit(r)
		if out == nil {
			n.idle = append(n.idle, r)
			return
		}
		n.strategy.cross(out)
		if out.delay > 0 {
			n.after(out.delay, r)
			return
		}
	}
}

// visit has r's node deal with it, and moves it to the next. It returns the port
// by which it leaves, or nil if it is done.
func (n *network) visit(r *request) *port {
	v := r.node()
	switch {
	case r.served && !n.down[v]:
		n.offer(r)
	case r.served:
	case r.ask.state == refused: // it has missed here before
		r.ask.state = answered
		return r.advance(n.upstream(v, r.tree))
	case v == r.tree.Origin || !n.down[v] && n.holds(r):
		n.serve(r)
	case r.ask.state == asking:
		r.ask.state = refused
		out := r.retreat()
		r.path, r.ports = r.path[:r.hop+1], r.ports[:r.hop]
		return out
	default:
		return r.advance(n.strategy.next(r))
	}
	if r.hop == 0 {
		return nil
	}
	return r.retreat()
}

func (r *request) advance(out *port) *port {
	r.path, r.ports = append(r.path, out.peer.node), append(r.ports, out)
	r.hop++
	return out
}

func (r *request) retreat() *port {
	r.hop--
	return r.ports[r.hop].peer
}

// next is the port by which a request follows its route.
func (n *network) next(r *request) *port { return n.upstream(r.node(), r.tree) }

// nextToward is next, but for a request that first visits a cache, if it can reach that.
func (n *network) nextToward(r *request) *port {
	if r.toward == nil || r.toward.Next[r.node()] < 0 {
		r.toward = nil
		return n.next(r)
	}
	return n.upstream(r.node(), r.toward)
}

// strayed reports whether r has left its route, and gives the cost of its way so far.
func (r *request) strayed() (strayed bool, cost float64) {
	for hop, out := range r.ports {
		strayed = strayed || out.peer.node != r.tree.Next[r.path[hop]]
		cost += out.cost
	}
	return strayed, cost
}

// spend counts bytes that cross a link only because a node reaches sideways.
func (n *network) spend(bytes int, by *port) {
	cost := float64(bytes) * by.cost
	n.round.overhead += cost
	n.round.saved -= cost
}

func (n *network) serve(r *request) {
	r.served = true
	v, t := r.node(), &n.round
	t.packets++
	pool := &n.pools[r.pool]
	if len(n.tallies) >= n.options.Rounds/2 {
		pool.packets++
		if v != r.tree.Origin {
			pool.hits++
		}
	}
	t.hops += int64(r.hop)
	uncached, saved := r.tree.Distance[r.path[0]], r.tree.Distance[v]
	strayed, paid := r.strayed()
	if strayed {
		saved = uncached - paid
	}
	t.cost += float64(r.size) * uncached
	t.saved += float64(r.size) * saved
	if v != r.tree.Origin {
		t.hits++
		n.hits[v]++
	}
	if v != r.tree.Origin && strayed {
		t.sideways++
	}
	if r.segment > 0 {
		return
	}
	t.requests++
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

func (n *network) measure(v, pool int) {
	s, _ := n.strategy.store(v, pool)
	p := &n.pools[pool]
	more := s.Bytes() - p.held[v]
	p.held[v], p.stored, n.stored = p.held[v]+more, p.stored+more, n.stored+more
	p.peak = max(p.peak, p.stored)
}

func (n *network) measureAll() {
	for pool := range n.pools {
		for v := range n.s.Nodes {
			n.measure(v, pool)
		}
	}
}
