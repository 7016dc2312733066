package tiers

import (
	"fmt"
	"math"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

const (
	// prefix is what the names of a scenario's items start with. The origin's name
	// follows it, which is how init routes a prefix.
	prefix = "/tiers"
	// PacketSize is the largest mean size that a scenario keeps by default. An
	// item of this size is one packet on a testbed.
	PacketSize = 8000
	// maxPairs of an access cache and an item keep a scenario's file within
	// what can be read back.
	maxPairs = 5_000_000
)

const (
	// leastRate and leastUnequalRate, in requests a second, give the agents enough to learn from.
	leastRate        = 1000
	leastUnequalRate = 5000
	// mostRate keeps a simulation short.
	mostRate = 50_000
)

// Scenario returns the plan's question, without its answer: a tree of caches
// that share the budget and have no sizes of their own. Its links cost the hops
// between tiers, so its cost ÷ the bytes requested is the mean hops.
//
// Items and the budget are scaled alike, to a mean item of size bytes. Size 0
// scales them only if that mean is over PacketSize.
func (p *Plan) Scenario(size int64) (*scenario.Scenario, error) {
	q, nodes := p.problem, p.AccessCaches+1
	for _, tier := range q.tiers {
		nodes += int(tier.caches)
	}
	switch pairs := int64(p.Items) * int64(p.AccessCaches); {
	case nodes > scenario.MaxNodes:
		return nil, fmt.Errorf("--out: %d nodes are over the limit of %d: plan one region, with a lower --access", nodes, scenario.MaxNodes)
	case pairs > maxPairs:
		return nil, fmt.Errorf("--out: %d items at %d access caches are over the limit of %d pairs: lower --items and --budget in step, or --sample a trace", p.Items, p.AccessCaches, maxPairs)
	}
	mean := float64(q.Bytes()) / float64(p.Items)
	scale := min(PacketSize/mean, 1)
	if size > 0 {
		scale = float64(size) / mean
	}
	if float64(max(q.budget, q.Bytes()))*scale > units.MaxSize {
		return nil, fmt.Errorf("--out: the items or the budget would be over the limit of %s: lower --scenario-item-size", units.FormatSize(units.MaxSize))
	}
	scaled := func(bytes int64) int64 { return max(int64(math.Round(float64(bytes)*scale)), 1) }
	s := &scenario.Scenario{Name: "tiers", Budget: scaled(q.budget)}
	if q.equal {
		s.Budget = q.budget / q.size(0) * scaled(q.size(0))
	}
	entries := q.addTree(s)

	// The agents learn from requests, so a larger budget needs more of them. So do
	// unequal sizes, where a few rare and large items carry much of the traffic.
	rate := min(max(float64(q.budget)/mean, leastRate), mostRate)
	if !q.equal {
		rate = max(rate, leastUnequalRate)
	}
	var requests float64
	for _, density := range q.density {
		requests += density
	}
	for i, density := range q.density {
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprintf("%s/origin/item%d", prefix, i), Size: scaled(q.size(i))})
		for _, v := range entries {
			s.Demand = append(s.Demand, scenario.Demand{Node: v, Item: i, Rate: rate * density / requests / float64(len(entries))})
		}
	}
	if scale != 1 {
		s.Notices = append(s.Notices, fmt.Sprintf("the scenario is to scale, with a mean item of %s and a budget of %s; set that with --scenario-item-size",
			units.FormatDecimalSize(int64(math.Round(mean*scale))), units.FormatDecimalSize(s.Budget)))
	}
	for t, tier := range q.tiers[1:] {
		if q.tiers[t].caches%tier.caches != 0 {
			s.Notices = append(s.Notices, fmt.Sprintf("%d caches do not divide evenly among the %d above them, so in the scenario a split that favours the busier ones can beat the plan", q.tiers[t].caches, tier.caches))
		}
	}
	return s, nil
}

// addTree adds the nodes, the origin first, and returns those where requests enter.
func (p problem) addTree(s *scenario.Scenario) []int {
	s.Nodes = []scenario.Node{{Name: "origin"}}
	above, hopsAbove := []int{0}, p.origin
	addLevel := func(name string, level tier, capacity int64) {
		nodes := make([]int, level.caches)
		for i := range nodes {
			node := scenario.Node{Name: name, Capacity: capacity}
			if len(nodes) > 1 {
				node.Name = fmt.Sprintf("%s-%d", name, i+1)
			}
			nodes[i], s.Nodes = len(s.Nodes), append(s.Nodes, node)
			s.Links = append(s.Links, scenario.Link{A: above[i*len(above)/len(nodes)], B: nodes[i], Cost: hopsAbove - level.hops})
		}
		above, hopsAbove = nodes, level.hops
	}
	for t := len(p.tiers) - 1; t >= 0; t-- {
		addLevel(tierName(t, len(p.tiers)), p.tiers[t], scenario.Unlimited)
	}
	if hopsAbove > 0 { // the users' own hops, which no cache saves
		addLevel("users", tier{caches: p.tiers[0].caches}, 0)
	}
	return above
}
