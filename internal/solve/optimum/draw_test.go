package optimum

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
)

// draw describes a random scenario on a connected graph with Zipf demand.
type draw struct {
	nodes, items int
	consumers    int     // nodes at which requests enter
	requests     int     // streams of rate 1; 0 for every item at every consumer
	zipf         float64 // the exponent of popularity
	copies       int64   // the budget, in items of the mean size
	unequal      bool    // sizes from 200 to 20,000 bytes, not all 1,000
	capacity     float64 // each node's, as a multiple of an equal share; 0 for none
	tenants      int     // their leases are unequal, and leave some of the budget
}

// tenant leases bytes for the names under /tK.
func tenant(k int, lease int64) tenancy.Tenant {
	prefix, err := ndn.ParseName(fmt.Sprint("/t", k))
	if err != nil {
		panic(err)
	}
	return tenancy.Tenant{Name: fmt.Sprint("t", k), Prefix: string(prefix), Lease: lease}
}

func (d draw) scenario(seed uint64) *scenario.Scenario {
	rng := rand.New(rand.NewPCG(seed, 1))
	s := &scenario.Scenario{}
	linked := map[[2]int]bool{}
	for v := range d.nodes {
		s.Nodes = append(s.Nodes, scenario.Node{Name: fmt.Sprint("n", v), Capacity: scenario.Unlimited})
		for range min(v, 1+rng.IntN(2)) {
			if u := rng.IntN(v); !linked[[2]int{u, v}] {
				linked[[2]int{u, v}] = true
				s.Links = append(s.Links, scenario.Link{A: u, B: v, Cost: 0.01 + 0.99*rng.Float64()})
			}
		}
	}
	var bytes int64
	popularity, total := make([]float64, d.items), 0.0
	for i := range d.items {
		size := int64(1000)
		if d.unequal {
			size = int64(200 * math.Pow(100, rng.Float64()))
		}
		bytes += size
		s.Items = append(s.Items, scenario.Item{Name: fmt.Sprintf("/t%d/item%d", i%(d.tenants+1), i), Origin: rng.IntN(d.nodes), Size: size})
		popularity[i] = math.Pow(float64(i+1), -d.zipf)
		total += popularity[i]
	}
	consumers := rng.Perm(d.nodes)[:d.consumers]
	for range d.requests {
		i := 0
		for at := rng.Float64() * total; i < d.items-1 && at > popularity[i]; i++ {
			at -= popularity[i]
		}
		s.Demand = append(s.Demand, scenario.Demand{Node: consumers[rng.IntN(d.consumers)], Item: i, Rate: 1})
	}
	if d.requests == 0 {
		s.Demand = make([]scenario.Demand, 0, d.consumers*d.items)
		for _, v := range consumers {
			weight := 0.2 + rng.ExpFloat64()
			for i, share := range popularity {
				s.Demand = append(s.Demand, scenario.Demand{Node: v, Item: i, Rate: 100 * weight * share / total})
			}
		}
	}
	mean := bytes / int64(d.items)
	s.Budget = d.copies * mean
	for k := range d.tenants {
		s.Tenants = append(s.Tenants, tenant(k, int64((0.2+0.8*rng.Float64())*float64(s.Budget))/int64(d.tenants)))
	}
	for v := range s.Nodes {
		if d.capacity > 0 {
			s.Nodes[v].Capacity = int64(d.capacity*float64(d.copies)/float64(d.nodes)) * mean
		}
	}
	return s
}
