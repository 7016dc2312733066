package equipment

import "math"

// slack keeps a rounding error from buying a server or breaking a limit.
const slack = 1e-9

func roundUp(servers float64) float64 { return max(0, math.Ceil(servers-slack)) }

// option is one way to equip a site.
type option struct {
	model, servers int
	cost           float64 // the site's, without the origin's servers
	miss           float64 // Gbit/s left to the origin
}

// span is the fewest and the most servers of one model that a site may take.
// It is empty if the model cannot meet the site's limits.
type span struct{ low, high int }

func (s span) holds(servers int) bool { return s.low <= servers && servers <= s.high }
func (s span) empty() bool            { return s.low > s.high }

// costs is a problem with what every method needs worked out once.
type costs struct {
	*Problem
	uplinkPrices []float64   // by site, for 1 Gbit/s
	delivery     []float64   // by site; no design changes it
	copySize     []float64   // by model: the servers that hold the library
	storedHits   [][]float64 // by model and servers, up to copySize: the hit ratio that storage allows
	spans        [][]span    // by site and model
}

func newCosts(p *Problem) (*costs, error) {
	c := &costs{Problem: p}
	for _, m := range p.Models {
		c.copySize = append(c.copySize, max(1, roundUp(p.librarySize()/m.Storage)))
	}
	if err := c.checkSize(); err != nil {
		return nil, err
	}
	for j, m := range p.Models {
		hits := make([]float64, int(c.copySize[j])+1)
		for n := range hits {
			hits[n] = p.Curve.At(p.Library(), float64(n)*m.Storage/p.librarySize())
		}
		hits[len(hits)-1] = 1
		c.storedHits = append(c.storedHits, hits)
	}
	for i, s := range p.Sites {
		c.uplinkPrices = append(c.uplinkPrices, p.Transport.uplinkPrice(s.OriginDistance))
		c.delivery = append(c.delivery, s.Demand*p.Transport.deliveryPrice(s.ClientDistance))
		spans := make([]span, len(p.Models))
		for j := range spans {
			spans[j] = span{c.fewest(i, j), int(c.most(i, j))}
		}
		c.spans = append(c.spans, spans)
	}
	return c, c.checkUplinks()
}

// enough is the thesis's ub: the servers that hold everything and serve everyone.
func (c *costs) enough(site, model int) float64 {
	return max(roundUp(c.Sites[site].Demand/c.Models[model].Streaming), c.copySize[model])
}

func (c *costs) most(site, model int) float64 {
	return min(c.enough(site, model), c.Sites[site].MaxServers)
}

// fewest is the least number of servers that relieves a site's uplink, whether
// or not there is room for them. More servers never miss more.
func (c *costs) fewest(site, model int) int {
	low, high := 0, int(c.enough(site, model))
	for low < high {
		if middle := (low + high) / 2; c.option(site, model, middle).miss <= c.Sites[site].Uplink+slack {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

func (c *costs) storedHit(model, servers int) float64 {
	hits := c.storedHits[model]
	return hits[min(servers, len(hits)-1)]
}

func (c *costs) option(site, model, servers int) option {
	s, m, n := &c.Sites[site], &c.Models[model], float64(servers)
	miss := s.Demand - min(n*m.Streaming, c.storedHit(model, servers)*s.Demand)
	cost := m.Price*n + miss*c.uplinkPrices[site] + c.delivery[site]
	if servers > 0 {
		cost += s.Startup
	}
	return option{model, servers, cost, miss}
}

// options lists every way to equip a site within its limits, "no servers" once.
func (c *costs) options(site int, into []option) []option {
	for model, s := range c.spans[site] {
		if model > 0 {
			s.low = max(s.low, 1)
		}
		for n := s.low; n <= s.high; n++ {
			into = append(into, c.option(site, model, n))
		}
	}
	return into
}

func (c *costs) originServers(model int, miss float64) float64 {
	return max(roundUp(miss/c.Models[model].Streaming), c.copySize[model])
}

// total adds the origin to the sites' summed cost, given their summed misses.
func (c *costs) total(origin int, cost, miss float64) float64 {
	return cost + c.OriginStartup + c.Models[origin].Price*c.originServers(origin, miss)
}

// cheapestOrigin returns the origin model with the least total, and that total.
func (c *costs) cheapestOrigin(cost, miss float64) (origin int, least float64) {
	least = math.Inf(1)
	for model := range c.Models {
		if total := c.total(model, cost, miss); total < least {
			origin, least = model, total
		}
	}
	return origin, least
}

// choice is an option for each site and a model for the origin.
type choice struct {
	sites      []option
	origin     int
	cost, miss float64 // summed over the sites
	total      float64
}

// noChoice costs more than any other.
func noChoice() choice { return choice{total: math.Inf(1)} }

// anyOrigin asks for whichever model is cheapest at the origin.
const anyOrigin = -1

// choose prices a design, and keeps sites.
func (c *costs) choose(sites []option, origin int) choice {
	d := choice{sites: sites, origin: origin}
	for _, o := range sites {
		d.cost += o.cost
		d.miss += o.miss
	}
	if origin == anyOrigin {
		d.origin, _ = c.cheapestOrigin(d.cost, d.miss)
	}
	d.total = c.total(d.origin, d.cost, d.miss)
	return d
}

// cheaper prefers a if they cost the same.
func cheaper(a, b choice) choice {
	if b.total < a.total {
		return b
	}
	return a
}

// missPrice finds what a Gbit/s of misses costs at an origin of the given model
// if servers could be split: their price per Gbit/s, or less where the servers
// that must hold the library anyway would otherwise stand partly idle.
// missAt gives the sites' summed misses at a price, and never rises with it.
func (c *costs) missPrice(origin, halvings int, missAt func(price float64) float64) float64 {
	m := c.Models[origin]
	low, high, free := 0.0, m.Price/m.Streaming, c.copySize[origin]*m.Streaming
	if missAt(high) >= free {
		return high
	}
	if missAt(low) <= free {
		return low
	}
	for range halvings {
		if middle := (low + high) / 2; missAt(middle) > free {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
