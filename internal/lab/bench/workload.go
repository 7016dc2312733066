package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/lab/testbed"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// request asks for an item at a node. Nodes are numbered as in the workload.
type request struct {
	at, origin int
	item       uint64
}

// workload is a network and the requests on it.
type workload struct {
	name  string
	size  int // of each Data packet, in bytes
	nodes []string
	links []harness.Link
	// slots is the packets that all stores together hold. They are shared equally,
	// at first, among the holders, or among all nodes if there are none.
	slots     int
	holders   []string
	origins   []int
	consumers int // the nodes at which requests enter
	// requests starts the same sequence each time.
	requests func() (next func() request)

	// source is, in the cases on a line, the one node that should answer.
	source string
	// noReuse is set if no item is asked for twice, so that stock is best off without a store.
	noReuse bool
	// segmented makes the items of the requests the segments of one object.
	segmented bool
	// diskMemory, if not zero, gives each agent a disk tier with that many bytes in front.
	diskMemory int
	// capacities, if not nil, limit the nodes, which then reach one hop off the paths.
	capacities []int64
	// warmUp is how many units of time the agents need to settle, and the heaps to grow.
	warmUp float64
}

func workloads() (all []workload) {
	for _, kind := range []func(size int) workload{misses, hits("hit", "a"), hits("hop", "b"), zipf} {
		for _, kilobytes := range []int{1, 8} {
			w := kind(1000 * kilobytes)
			w.name = fmt.Sprintf("%s-%dk", w.name, kilobytes)
			all = append(all, w)
		}
	}
	return all
}

// line has the consumer at a and the producer at c. It asks for the items in turn.
func line(name string, size int, items uint64) workload {
	return workload{
		name: name, size: size, nodes: []string{"a", "b", "c"}, origins: []int{2}, consumers: 1, slots: 3000, warmUp: 0.4,
		links: []harness.Link{{A: "a", B: "b", Cost: 1}, {A: "b", B: "c", Cost: 1}},
		requests: func() func() request {
			var count uint64
			return func() request {
				count++
				return request{at: 0, origin: 2, item: count % items}
			}
		},
	}
}

// misses makes each packet a new item, which is the most work for an agent.
func misses(size int) workload {
	w := line("miss", size, 1<<63)
	w.noReuse, w.warmUp = true, 1
	return w
}

// hits has room for all items at one node, and none elsewhere.
func hits(name, holder string) func(size int) workload {
	return func(size int) workload {
		const items = 1000
		w := line(name, size, items)
		w.slots, w.holders, w.source = 100*items, []string{holder}, holder
		return w
	}
}

// zipf is the demo's network, catalogue and demand, with packets of the given size.
func zipf(size int) workload { return fromScenario("zipf", size, testbed.Builtin()) }

// crowded is that network with small nodes, which use their neighbours' room.
func crowded(size int) workload {
	s := testbed.Crowded()
	w := fromScenario("crowded", size, s)
	for _, node := range s.Nodes {
		w.capacities = append(w.capacities, node.Capacity/s.Items[0].Size*int64(size))
	}
	return w
}

// fromScenario takes a scenario whose items are of one size.
func fromScenario(name string, size int, s *scenario.Scenario) workload {
	w := workload{name: name, size: size, slots: int(s.Budget / s.Items[0].Size), warmUp: 6}
	for v, node := range s.Nodes {
		w.nodes = append(w.nodes, node.Name)
		if slices.ContainsFunc(s.Items, func(item scenario.Item) bool { return item.Origin == v }) {
			w.origins = append(w.origins, v)
		}
		if slices.ContainsFunc(s.Demand, func(d scenario.Demand) bool { return d.Node == v }) {
			w.consumers++
		}
	}
	for _, l := range s.Links {
		w.links = append(w.links, harness.Link{A: w.nodes[l.A], B: w.nodes[l.B], Cost: l.Cost})
	}
	cumulative, total := make([]float64, len(s.Demand)), 0.0
	for i, d := range s.Demand {
		total += d.Rate
		cumulative[i] = total
	}
	w.requests = func() func() request {
		rng := rand.New(rand.NewPCG(1, 1))
		return func() request {
			i, _ := slices.BinarySearch(cumulative, total*rng.Float64())
			d := s.Demand[i]
			return request{at: d.Node, origin: s.Items[d.Item].Origin, item: uint64(d.Item)}
		}
	}
	return w
}

// everywhere spreads a workload's requests evenly over all its nodes.
func everywhere(w workload) workload {
	requests := w.requests
	w.consumers = len(w.nodes)
	w.requests = func() func() request {
		next, count := requests(), 0
		return func() request {
			r := next()
			count++
			r.at = count % len(w.nodes)
			return r
		}
	}
	return w
}
