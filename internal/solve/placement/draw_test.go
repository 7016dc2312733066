package placement

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/solve/optimum"
)

// draw describes a random problem on a connected graph with Zipf demand. Node 0
// is an origin, and requests enter at the last nodes.
type draw struct {
	nodes, cities, items int
	origins, tenants     int
	requests             int     // in the period
	dense                bool    // every city asks for every item, at its mean rate
	lease                float64 // the budget, as a share of the catalogue
	capacity             float64 // the nodes' in all, as a multiple of the budget; 0 for none
	size                 int64   // bytes
	unequal              bool    // sizes from a fifth of that to five times
	priced               bool    // links cost from 0.1 to 2, not all 1
	present              bool    // a third of the budget is held already
	alpha, reactive      float64
}

func (d draw) problem(seed uint64) Problem {
	rng := rand.New(rand.NewPCG(seed, 2))
	s := &scenario.Scenario{}
	p := Problem{Scenario: s, Period: 24 * time.Hour, Alpha: d.alpha, Reactive: d.reactive}
	linked := map[[2]int]bool{}
	for v := range d.nodes {
		s.Nodes = append(s.Nodes, scenario.Node{Name: fmt.Sprint("n", v), Capacity: scenario.Unlimited})
		for range min(v, 1+rng.IntN(2)) {
			u, cost := rng.IntN(v), 1.0
			if u == 0 && v > 2 { // the first origin is at the rim
				u = 1 + rng.IntN(v-1)
			}
			if d.priced {
				cost = 0.1 + 1.9*rng.Float64()
			}
			if !linked[[2]int{u, v}] {
				linked[[2]int{u, v}] = true
				s.Links = append(s.Links, scenario.Link{A: u, B: v, Cost: cost})
			}
		}
	}
	total := 0.0
	for i := range d.items {
		size := d.size
		if d.unequal {
			size = int64(float64(size) * math.Pow(5, 2*rng.Float64()-1))
		}
		name := fmt.Sprintf("/t%d/film%d", rng.IntN(d.tenants+1), i)
		s.Items = append(s.Items, scenario.Item{Name: name, Origin: rng.IntN(max(1, d.origins)), Size: size})
		total += math.Pow(float64(i+1), -0.8)
	}
	for v := d.nodes - d.cities; v < d.nodes; v++ {
		weight := (0.2 + 0.8*rng.ExpFloat64()) * float64(d.requests) / float64(d.cities) / total
		for i := range d.items {
			requests := weight * math.Pow(float64(i+1), -0.8) * (0.5 + rng.Float64())
			if !d.dense {
				requests = math.Floor(requests + rng.Float64())
			}
			if requests > 0 {
				s.Demand = append(s.Demand, scenario.Demand{Node: v, Item: i, Rate: requests / p.Period.Seconds()})
			}
		}
	}
	s.Budget = int64(d.lease * float64(s.CatalogueBytes()))
	room := float64(s.Budget)
	if d.capacity > 0 {
		room = 0
		for v := range s.Nodes {
			s.Nodes[v].Capacity = int64((0.5 + rng.Float64()) * d.capacity * float64(s.Budget) / float64(d.nodes))
			room += float64(min(int64(v), 1) * s.Nodes[v].Capacity)
		}
	}
	for k := range d.tenants {
		lease := (0.6 + 0.4*rng.Float64()) * min(room, float64(s.Budget)) / float64(d.tenants+1)
		s.Tenants = append(s.Tenants, tenant(k, int64(lease)))
	}
	if d.present {
		p.Current = make(optimum.Placement, d.nodes)
		for range int(d.lease * float64(d.items) / 3) {
			v := rng.IntN(d.nodes)
			p.Current[v] = append(p.Current[v], int(float64(d.items)*math.Pow(rng.Float64(), 3)))
		}
	}
	return p
}

// tenant leases bytes for the names under /tK.
func tenant(k int, lease int64) tenancy.Tenant {
	prefix, err := ndn.ParseName(fmt.Sprint("/t", k))
	if err != nil {
		panic(err)
	}
	return tenancy.Tenant{Name: fmt.Sprint("t", k), Prefix: string(prefix), Lease: lease, Reactive: tenancy.ByTraffic}
}

// varied draws the kind of problem too, small enough for CBC.
func varied(seed uint64) draw {
	rng := rand.New(rand.NewPCG(seed, 3))
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	d := draw{
		nodes: 6 + rng.IntN(12), items: 10 + rng.IntN(40), origins: int(pick(1, 1, 3)), tenants: rng.IntN(4),
		dense: rng.IntN(2) == 0, unequal: rng.IntN(2) == 0, priced: rng.IntN(2) == 0, present: rng.IntN(2) == 0,
		lease: pick(0.1, 0.3, 0.6, 1.5), capacity: pick(0, 0.8, 1.3, 3), size: 1000,
		alpha: pick(0.5, 0.5, 0, 0.2, 0.8, 0.95, 1), reactive: pick(0, 0.1, 0.41),
	}
	d.cities, d.requests = d.nodes/2, d.items*int(pick(3, 10, 100))
	return d
}
