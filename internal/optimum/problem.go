package optimum

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/scenario"
	"github.com/ndncache/ndncache/internal/tenancy"
)

// slot is a place for one copy: a node that some request for an item passes
// before its origin.
type slot struct {
	node, item int32
	up         int32   // the next slot towards the origin, counted from the item's first; -1 if that is the origin
	depth      int32   // hops to the origin
	distance   float64 // the cost of a byte to the origin
	rate       float64 // requests a second that enter here
}

// item owns a run of slots, in depth-first order from its origin.
type item struct {
	first, end int32
	pool       int32
	size       int64
	peak       float64 // the most that one copy saves for each byte: no higher price is worth paying
}

// problem is a scenario as the solvers need it. It is read-only once built.
type problem struct {
	nodes        int
	pools        int32
	items        []item // indexed like the scenario's
	slots        []slot
	limits       []int64 // bytes, indexed by row
	wholeOnly    bool    // whether a copy is barred from a limit that it would pass alone
	widest       int     // the most slots of one item
	uncachedCost float64
}

// A row is a group of slots whose copies share a limit, and so a price. The
// pools' rows come first, numbered as in package tenancy, and then the nodes'.
func (p *problem) nodeRow(s *slot) int32 { return p.pools + s.node }

// rows names the limits that a copy in s counts against. The solvers know
// limits only through it, so another kind of group needs only its entries in
// limits and an element here.
func (p *problem) rows(s *slot) [2]int32 { return [...]int32{p.items[s.item].pool, p.nodeRow(s)} }

// usable reports whether s may hold any of its item.
func (p *problem) usable(s *slot) bool {
	least := int64(1)
	if p.wholeOnly {
		least = p.items[s.item].size
	}
	for _, row := range p.rows(s) {
		if p.limits[row] < least {
			return false
		}
	}
	return true
}

func (p *problem) slotsOf(i int32) []slot { return p.slots[p.items[i].first:p.items[i].end] }

func (p *problem) sizeAt(j int32) int64 { return p.items[p.slots[j].item].size }

// MaxSlots is the most pairs of an item and a node on the path of a request for
// it that the solvers are meant for.
const MaxSlots = 100_000_000

// CheckSize refuses a scenario past MaxSlots, without spending the memory that
// solving it would take.
func CheckSize(s *scenario.Scenario) error { return checkSize(s, MaxSlots) }

func checkSize(s *scenario.Scenario, most int) error {
	if int64(len(s.Nodes))*int64(len(s.Items)) <= int64(most) {
		return nil
	}
	router, lastItem, slots := s.Router(), slices.Repeat([]int{-1}, len(s.Nodes)), 0
	_, order := demandByItem(s)
	for _, k := range order {
		d := s.Demand[k]
		tree := router.To(s.Items[d.Item].Origin)
		for v := d.Node; tree.Next[v] >= 0 && lastItem[v] != d.Item; v = tree.Next[v] {
			lastItem[v] = d.Item
			slots++
		}
		if slots > most {
			return fmt.Errorf("too large to solve: requests pass more than %d pairs of a node and an item: use fewer items, or sample the trace", most)
		}
	}
	return nil
}

func newProblem(s *scenario.Scenario) *problem {
	p := &problem{nodes: len(s.Nodes), items: make([]item, len(s.Items)), limits: tenancy.Sizes(s.Tenants, s.Budget)}
	p.pools = int32(len(p.limits))
	for i, pool := range s.Pools() {
		p.items[i].pool = int32(pool)
	}
	for _, node := range s.Nodes {
		p.limits = append(p.limits, node.Capacity)
	}
	b := builder{
		router: s.Router(),
		ranks:  make([][]int32, p.nodes),
		rate:   make([]float64, p.nodes),
		flow:   make([]float64, p.nodes),
		place:  make([]int32, p.nodes),
		onPath: make([]bool, p.nodes),
	}
	p.slots = make([]slot, 0, len(s.Demand))
	starts, order := demandByItem(s)
	for i, source := range s.Items {
		tree := b.router.To(source.Origin)
		for _, k := range order[starts[i]:starts[i+1]] {
			if d := s.Demand[k]; d.Rate > 0 && source.Size > 0 && tree.Next[d.Node] >= 0 {
				p.uncachedCost += d.Rate * float64(source.Size) * tree.Distance[d.Node]
				b.addDemand(tree, d)
			}
		}
		p.items[i].size = source.Size
		b.appendSlots(p, int32(i), tree)
	}
	return p
}

// demandByItem returns the indexes of s.Demand grouped by item: those of item
// i are order[starts[i]:starts[i+1]].
func demandByItem(s *scenario.Scenario) (starts, order []int32) {
	starts, order = make([]int32, len(s.Items)+1), make([]int32, len(s.Demand))
	for _, d := range s.Demand {
		starts[d.Item+1]++
	}
	for i := range s.Items {
		starts[i+1] += starts[i]
	}
	next := slices.Clone(starts)
	for k, d := range s.Demand {
		order[next[d.Item]] = int32(k)
		next[d.Item]++
	}
	return starts, order
}

// builder gathers one item's tree at a time. Its slices are indexed by node.
type builder struct {
	router     *scenario.Router
	ranks      [][]int32 // for each origin, each node's place in depth-first order
	rate, flow []float64 // requests that enter at a node, and that reach it
	place      []int32
	onPath     []bool
	found      []uint64 // rank<<32 | node
}

func (b *builder) addDemand(tree *scenario.Tree, d scenario.Demand) {
	if b.ranks[tree.Origin] == nil {
		b.ranks[tree.Origin] = depthFirstRanks(tree)
	}
	b.rate[d.Node] += d.Rate
	for v := d.Node; v != tree.Origin && !b.onPath[v]; v = tree.Next[v] {
		b.onPath[v] = true
		b.found = append(b.found, uint64(b.ranks[tree.Origin][v])<<32|uint64(v))
	}
}

// appendSlots turns the gathered demand into item i's slots, and forgets it.
func (b *builder) appendSlots(p *problem, i int32, tree *scenario.Tree) {
	it := &p.items[i]
	it.first = int32(len(p.slots))
	slices.Sort(b.found)
	for k, key := range b.found {
		v := int32(key)
		s := slot{node: v, item: i, up: -1, depth: 1, distance: tree.Distance[v], rate: b.rate[v]}
		if next := tree.Next[v]; next != tree.Origin {
			s.up = b.place[next]
			s.depth += p.slots[it.first+s.up].depth
		}
		b.place[v], b.flow[v], b.rate[v], b.onPath[v] = int32(k), s.rate, 0, false
		p.slots = append(p.slots, s)
	}
	it.end = int32(len(p.slots))
	for _, s := range slices.Backward(p.slotsOf(i)) {
		it.peak = max(it.peak, b.flow[s.node]*s.distance)
		b.flow[tree.Next[s.node]] += b.flow[s.node]
	}
	p.widest = max(p.widest, len(b.found))
	b.found = b.found[:0]
}

func depthFirstRanks(tree *scenario.Tree) []int32 {
	n := len(tree.Next)
	below, rank, free := make([]int32, n), make([]int32, n), make([]int32, n)
	for _, v := range slices.Backward(tree.Order[1:]) {
		below[tree.Next[v]] += below[v] + 1
	}
	for _, v := range tree.Order[1:] {
		rank[v] = free[tree.Next[v]]
		free[tree.Next[v]] += below[v] + 1
		free[v] = rank[v] + 1
	}
	return rank
}

// tightened returns a problem with the same whole placements as p but fewer
// fractional ones, and whether it differs from p.
func (p *problem) tightened() (tight *problem, differs bool) {
	t := *p
	t.wholeOnly, t.limits = true, slices.Clone(p.limits)
	divisors := make([]int64, len(p.limits))
	for j := range p.slots {
		s := &p.slots[j]
		if !t.usable(s) {
			differs = differs || p.usable(s)
			continue
		}
		for _, row := range p.rows(s) {
			if divisors[row] != 1 {
				divisors[row] = gcd(p.items[s.item].size, divisors[row])
			}
		}
	}
	for row, limit := range p.limits {
		if divisors[row] > 0 && limit != scenario.Unlimited {
			t.limits[row] -= limit % divisors[row]
		}
	}
	return &t, differs || !slices.Equal(t.limits, p.limits)
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// gain is the cost saved when the marked slots hold their items.
func (p *problem) gain(held []bool) float64 {
	saved, total := make([]float64, p.widest), 0.0
	for i, it := range p.items {
		perByte := 0.0
		for k, s := range p.slotsOf(int32(i)) {
			switch {
			case held[int(it.first)+k]:
				saved[k] = s.distance
			case s.up >= 0:
				saved[k] = saved[s.up]
			default:
				saved[k] = 0
			}
			perByte += s.rate * saved[k]
		}
		total += perByte * float64(it.size)
	}
	return total
}

// relaxedGain is L: the gain when each slot holds a share of its item, and the
// shares along a path add up.
func (p *problem) relaxedGain(shares []float64) float64 {
	total := 0.0
	for i, it := range p.items {
		slots, own, perByte := p.slotsOf(int32(i)), shares[it.first:it.end], 0.0
		if !slices.ContainsFunc(own, func(share float64) bool { return share > 0 }) {
			continue
		}
		for k, s := range slots {
			missing := 1.0
			for at := int32(k); at >= 0 && missing > 0; at = slots[at].up {
				served := min(missing, own[at])
				perByte += s.rate * served * slots[at].distance
				missing -= served
			}
		}
		total += perByte * float64(it.size)
	}
	return total
}
