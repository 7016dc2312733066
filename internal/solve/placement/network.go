package placement

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// network weighs paths, and remembers the results. Routes are the cheapest by
// plain link cost: alpha decides which holder is asked, not the way there.
type network struct {
	links   []scenario.Link
	alpha   float64
	ingress []bool // by link; nil for those that touch the origin
	// linksOf lists each node's links if only the neighbours of a path may serve it. Otherwise it is nil.
	linksOf [][]int

	mu       sync.Mutex
	router   *scenario.Router
	fetches  [][]float64 // by origin
	rankings map[[2]int]*ranking
}

// source is a node that could serve another.
type source struct {
	node   int32
	weight float64 // of a byte between the two
}

// ranking is where one node may get the items of one origin.
type ranking struct {
	sources []source // the preferred first, as far as the origin, which is last
	place   []int16  // by node: its index in sources, or the origin's
}

func newNetwork(p Problem) *network {
	s := p.Scenario
	n := &network{links: s.Links, alpha: p.Alpha, router: s.Router(), fetches: make([][]float64, len(s.Nodes)), rankings: map[[2]int]*ranking{}}
	if p.besideOnly {
		n.linksOf = make([][]int, len(s.Nodes))
		for i, link := range s.Links {
			n.linksOf[link.A] = append(n.linksOf[link.A], i)
			n.linksOf[link.B] = append(n.linksOf[link.B], i)
		}
	}
	if len(p.Ingress) > 0 {
		n.ingress = make([]bool, len(s.Links))
		for _, link := range p.Ingress {
			n.ingress[link] = true
		}
	}
	return n
}

// length is a path's plain cost on ingress links and on others. Weighing the two
// sums, not each link, keeps equal paths exactly equal.
type length struct{ ingress, inner float64 }

func (n *network) extend(l length, link, origin int) length {
	at := &n.links[link]
	if n.ingress == nil && (at.A == origin || at.B == origin) || n.ingress != nil && n.ingress[link] {
		l.ingress += at.Cost
	} else {
		l.inner += at.Cost
	}
	return l
}

func (n *network) weigh(l length) float64 { return n.alpha*l.ingress + (1-n.alpha)*l.inner }

func (n *network) tree(to int) *scenario.Tree {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.router.To(to)
}

// fromOrigin returns the weight of a byte from an origin to each node that it reaches.
func (n *network) fromOrigin(origin int) []float64 {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.fetches[origin] == nil {
		tree := n.router.To(origin)
		lengths, weights := make([]length, len(tree.Next)), make([]float64, len(tree.Next))
		for _, v := range tree.Order[1:] {
			lengths[v] = n.extend(lengths[tree.Next[v]], tree.Link[v], origin)
			weights[v] = n.weigh(lengths[v])
		}
		n.fetches[origin] = weights
	}
	return n.fetches[origin]
}

// choices returns the ranking of a node for an origin.
func (n *network) choices(node, origin int) *ranking {
	n.mu.Lock()
	defer n.mu.Unlock()
	key := [2]int{node, origin}
	if n.rankings[key] == nil {
		n.rankings[key] = n.rank(node, origin)
	}
	return n.rankings[key]
}

func (n *network) rank(node, origin int) *ranking {
	usual := n.router.To(origin)
	r := &ranking{place: make([]int16, len(usual.Next))}
	if math.IsInf(usual.Distance[node], 1) {
		r.sources = []source{{int32(origin), math.Inf(1)}}
		return r
	}
	// Nodes on the usual path are reached along it, whatever others are as cheap.
	lengths, order := make([]length, len(usual.Next)), []int{node}
	onPath := make([]bool, len(usual.Next))
	onPath[node] = true
	for v := node; v != origin; v = usual.Next[v] {
		next := usual.Next[v]
		lengths[next], onPath[next], order = n.extend(lengths[v], usual.Link[v], origin), true, append(order, next)
	}
	compare := func(a, b int) int {
		x, y := lengths[a], lengths[b]
		return cmp.Or(cmp.Compare(n.weigh(x), n.weigh(y)), cmp.Compare(x.ingress+x.inner, y.ingress+y.inner))
	}
	var others []int
	if n.linksOf != nil {
		others = n.beside(order, onPath, lengths)
	} else {
		others = n.around(node, origin, onPath, lengths)
	}
	for _, v := range others {
		if compare(v, origin) < 0 {
			order = append(order, v)
		}
	}
	slices.SortStableFunc(order, compare)
	for v := range r.place {
		r.place[v] = int16(len(order) - 1)
	}
	r.sources = make([]source, len(order))
	for k, v := range order {
		r.sources[k], r.place[v] = source{int32(v), n.weigh(lengths[v])}, int16(k)
	}
	return r
}

// around lists the nodes off a path, and sets their lengths by the cheapest way from its start.
func (n *network) around(node, origin int, onPath []bool, lengths []length) (others []int) {
	tree := n.router.To(node)
	for _, v := range tree.Order {
		if !onPath[v] {
			lengths[v] = n.extend(lengths[tree.Next[v]], tree.Link[v], origin)
			others = append(others, v)
		}
	}
	return others
}

// beside lists the neighbours of a path's nodes but the origin, and sets their lengths by
// the cheapest way along the path and then one link.
func (n *network) beside(path []int, onPath []bool, lengths []length) (others []int) {
	origin := path[len(path)-1]
	listed := make([]bool, len(onPath))
	for _, v := range path[:len(path)-1] {
		for _, link := range n.linksOf[v] {
			far := n.links[link].A + n.links[link].B - v
			way := n.extend(lengths[v], link, origin)
			switch {
			case onPath[far]:
			case !listed[far]:
				listed[far], lengths[far] = true, way
				others = append(others, far)
			case n.weigh(way) < n.weigh(lengths[far]):
				lengths[far] = way
			}
		}
	}
	return others
}

func (r *ranking) origin() source { return r.sources[len(r.sources)-1] }

// nearest returns the preferred one of the holders and the origin.
func (r *ranking) nearest(holders []int) source {
	best := int16(len(r.sources) - 1)
	for _, v := range holders {
		best = min(best, r.place[v])
	}
	return r.sources[best]
}
