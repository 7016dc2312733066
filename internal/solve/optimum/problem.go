package optimum

import (
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/solve/packing"
)

// slot is a place for one copy: a node that some request for an item passes
// before its origin. An item's slots are in depth-first order from there.
type slot struct {
	up       int32   // the next slot towards the origin, counted from the item's first; -1 if that is the origin
	depth    int32   // hops to the origin
	distance float64 // the cost of a byte to the origin
	rate     float64 // requests a second that enter here
}

// problem is a scenario as the solvers need it, and its own packing.Model.
type problem struct {
	*packing.Problem        // its items are indexed like the scenario's
	slots            []slot // indexed like Slots
	uncachedCost     float64

	// Scratch space. All but stack and chosen have room for any item's slots.
	saved, stack []float64
	cut          []int32 // a slot holds a copy if the nearest one upstream is at a depth under this
	nearest      []int32
	chosen       []int32
}

func (p *problem) slotsOf(i int32) []slot { return p.slots[p.Items[i].First:p.Items[i].End] }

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
	_, order := DemandByItem(s)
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
	limits, nodes := tenancy.Sizes(s.Tenants, s.Budget), len(s.Nodes)
	p := &problem{Problem: &packing.Problem{Items: make([]packing.Item, len(s.Items)), Pools: int32(len(limits)), Limits: limits}}
	p.Model = p
	for _, node := range s.Nodes {
		p.Limits = append(p.Limits, node.Capacity)
	}
	p.saved, p.cut, p.nearest = make([]float64, nodes), make([]int32, nodes), make([]int32, nodes)
	b := builder{
		router: s.Router(),
		ranks:  make([][]int32, nodes),
		rate:   make([]float64, nodes),
		flow:   make([]float64, nodes),
		place:  make([]int32, nodes),
		onPath: make([]bool, nodes),
	}
	p.slots, p.Slots = make([]slot, 0, len(s.Demand)), make([]packing.Slot, 0, len(s.Demand))
	pools := s.Pools()
	starts, order := DemandByItem(s)
	for i, source := range s.Items {
		tree := b.router.To(source.Origin)
		for _, k := range order[starts[i]:starts[i+1]] {
			if d := s.Demand[k]; d.Rate > 0 && source.Size > 0 && tree.Next[d.Node] >= 0 {
				p.uncachedCost += d.Rate * float64(source.Size) * tree.Distance[d.Node]
				b.addDemand(tree, d)
			}
		}
		p.Items[i].Size, p.Items[i].Pool = source.Size, int32(pools[i])
		b.appendSlots(p, int32(i), tree)
	}
	return p
}

// DemandByItem returns the indexes of s.Demand grouped by item: those of item
// i are order[starts[i]:starts[i+1]].
func DemandByItem(s *scenario.Scenario) (starts, order []int32) {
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
	it := &p.Items[i]
	it.First = int32(len(p.slots))
	slices.Sort(b.found)
	for k, key := range b.found {
		v := int32(key)
		s := slot{up: -1, depth: 1, distance: tree.Distance[v], rate: b.rate[v]}
		if next := tree.Next[v]; next != tree.Origin {
			s.up = b.place[next]
			s.depth += p.slots[it.First+s.up].depth
		}
		b.place[v], b.flow[v], b.rate[v], b.onPath[v] = int32(k), s.rate, 0, false
		p.slots, p.Slots = append(p.slots, s), append(p.Slots, packing.Slot{Node: v, Item: i})
	}
	it.End, it.Work = int32(len(p.slots)), int32(len(b.found))
	for _, s := range slices.Backward(p.SlotsOf(i)) {
		it.Peak = max(it.Peak, b.flow[s.Node]*tree.Distance[s.Node])
		b.flow[tree.Next[s.Node]] += b.flow[s.Node]
	}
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
