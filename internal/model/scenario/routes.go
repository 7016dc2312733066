package scenario

import (
	"cmp"
	"container/heap"
	"math"
)

// Tree holds the cheapest paths from every node to one origin.
type Tree struct {
	Origin   int
	Next     []int     // the next node towards the origin; -1 at the origin and where it is out of reach
	Link     []int     // the index in Scenario.Links of the link to Next, or -1
	Distance []float64 // the cost of a byte to the origin; +Inf where it is out of reach
	Order    []int     // the nodes that reach the origin, each after its Next
}

// Router computes trees on demand and remembers them. It is not safe for
// concurrent use; the trees that it returns are read-only.
type Router struct {
	links    []Link
	incident [][]int
	trees    []*Tree
}

// Router returns a router over the scenario's present links.
func (s *Scenario) Router() *Router {
	r := &Router{links: s.Links, incident: make([][]int, len(s.Nodes)), trees: make([]*Tree, len(s.Nodes))}
	for i, link := range s.Links {
		r.incident[link.A] = append(r.incident[link.A], i)
		r.incident[link.B] = append(r.incident[link.B], i)
	}
	return r
}

// To returns the tree towards origin. Equal paths are decided by node index,
// so the solver, the simulator and the testbed route alike.
func (r *Router) To(origin int) *Tree {
	if r.trees[origin] == nil {
		r.trees[origin] = r.dijkstra(origin)
	}
	return r.trees[origin]
}

func (r *Router) dijkstra(origin int) *Tree {
	n := len(r.incident)
	t := &Tree{Origin: origin, Next: make([]int, n), Link: make([]int, n), Distance: make([]float64, n)}
	for v := range n {
		t.Next[v], t.Link[v], t.Distance[v] = -1, -1, math.Inf(1)
	}
	t.Distance[origin] = 0
	for queue := (&frontier{{origin, 0}}); queue.Len() > 0; {
		at := (*queue)[0]
		heap.Pop(queue)
		if at.distance > t.Distance[at.node] {
			continue
		}
		t.Order = append(t.Order, at.node)
		for _, i := range r.incident[at.node] {
			link := r.links[i]
			other := link.A + link.B - at.node
			if d := at.distance + link.Cost; d < t.Distance[other] {
				t.Next[other], t.Link[other], t.Distance[other] = at.node, i, d
				heap.Push(queue, reached{other, d})
			}
		}
	}
	return t
}

// UncachedCost is C0: the cost a second of serving all demand from the origins.
func (s *Scenario) UncachedCost() float64 {
	router, total := s.Router(), 0.0
	for _, d := range s.Demand {
		item := s.Items[d.Item]
		total += d.Rate * float64(item.Size) * router.To(item.Origin).Distance[d.Node]
	}
	return total
}

type reached struct {
	node     int
	distance float64
}

// frontier is a container/heap of reached nodes, nearest first.
type frontier []reached

func (f *frontier) Len() int      { return len(*f) }
func (f *frontier) Swap(i, j int) { (*f)[i], (*f)[j] = (*f)[j], (*f)[i] }
func (f *frontier) Push(x any)    { *f = append(*f, x.(reached)) }
func (f *frontier) Pop() any      { *f = (*f)[:len(*f)-1]; return nil }
func (f *frontier) Less(i, j int) bool {
	a, b := (*f)[i], (*f)[j]
	return cmp.Or(cmp.Compare(a.distance, b.distance), cmp.Compare(a.node, b.node)) < 0
}
