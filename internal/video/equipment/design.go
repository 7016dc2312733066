package equipment

import (
	"fmt"
	"math"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/equipment/hitratio"
)

// Design is what to buy and what it costs, in the units that its JSON keys name.
type Design struct {
	Outcome
	Currency string  `json:"currency"`
	Bound    float64 `json:"bound"`   // no design costs less
	Optimal  bool    `json:"optimal"` // proved
	Costs    Costs   `json:"costs"`

	Central Central      `json:"central"`
	Origin  OriginDesign `json:"origin"`
	Sites   []SiteDesign `json:"sites"`
	Methods []Outcome    `json:"methods,omitempty"`

	LibraryBytes float64        `json:"library_bytes"`
	HitCurve     hitratio.Curve `json:"hit_curve"`
	Notices      []string       `json:"notices"`
}

// Costs divides a total.
type Costs struct {
	Startup       float64 `json:"startup"` // of the sites and the origin
	SiteServers   float64 `json:"site_servers"`
	OriginServers float64 `json:"origin_servers"`
	Uplinks       float64 `json:"uplinks"`
	Delivery      float64 `json:"delivery"` // from sites to clients
}

// Central is the design to compare with, which has servers at the origin alone.
type Central struct {
	Cost              float64 `json:"cost"`
	Costs             Costs   `json:"costs"`
	OverloadedUplinks int     `json:"overloaded_uplinks"`
}

// OriginDesign is the origin's equipment. Its cost includes start-up.
type OriginDesign struct {
	Model        string  `json:"model"`
	Servers      int     `json:"servers"`
	StorageBytes float64 `json:"storage_bytes"`
	Load         float64 `json:"load_bits_per_second"`
	Cost         float64 `json:"cost"`
}

// SiteDesign is a site's equipment. Its cost includes start-up and transport.
type SiteDesign struct {
	Name         string   `json:"name"`
	Model        string   `json:"model"` // empty without servers
	Servers      int      `json:"servers"`
	StorageBytes float64  `json:"storage_bytes"`
	HitRatio     float64  `json:"hit_ratio"`
	Demand       float64  `json:"demand_bits_per_second"`
	Miss         float64  `json:"miss_bits_per_second"`
	Uplink       *float64 `json:"uplink_bits_per_second,omitempty"`
	Cost         float64  `json:"cost"`
}

// Outcome is what one method's design costs.
type Outcome struct {
	Method string  `json:"method"`
	Cost   float64 `json:"cost"`
	Gap    float64 `json:"gap"` // 1 − the bound ÷ Cost: the most that a better design could save
}

// Excess is how far the cost lies above the bound, as a share of the bound.
func (o Outcome) Excess() float64 { return o.Gap / max(1-o.Gap, 1e-9) }

// Bought counts the servers of each model, at the sites and the origin together.
func (d *Design) Bought() map[string]int {
	bought := map[string]int{d.Origin.Model: d.Origin.Servers}
	for _, s := range d.Sites {
		bought[s.Model] += s.Servers
	}
	return bought
}

func cents(money float64) float64 { return math.Round(money*100) / 100 }
func bits(gbps float64) float64   { return math.Round(gbps * 1e9) }
func bytes(tb float64) float64    { return math.Round(tb * 1e12) }

func (c *costs) describe(d choice, bound float64) *Design {
	m, servers := c.Models[d.origin], c.originServers(d.origin, d.miss)
	design := &Design{
		Outcome:  Outcome{Cost: cents(d.total), Gap: gap(d.total, bound)},
		Currency: c.Currency, Bound: cents(min(bound, d.total)), Costs: c.divide(d),
		Central:      c.central(),
		Origin:       OriginDesign{m.Name, int(servers), bytes(servers * m.Storage), bits(d.miss), cents(c.OriginStartup + servers*m.Price)},
		LibraryBytes: bytes(c.librarySize()), HitCurve: c.Curve, Notices: c.extrapolated(d),
	}
	design.Optimal = design.Gap == 0
	for i, o := range d.sites {
		s := c.Sites[i]
		site := SiteDesign{Name: s.Name, Servers: o.servers, Demand: bits(s.Demand), Miss: bits(o.miss), Cost: cents(o.cost)}
		if o.servers > 0 {
			m := c.Models[o.model]
			site.Model, site.StorageBytes = m.Name, bytes(float64(o.servers)*m.Storage)
		}
		if s.Demand > 0 {
			site.HitRatio = 1 - o.miss/s.Demand
		}
		if s.Uplink != Unlimited {
			site.Uplink = new(bits(s.Uplink))
		}
		design.Sites = append(design.Sites, site)
	}
	return design
}

func (c *costs) divide(d choice) Costs {
	sum := Costs{Startup: c.OriginStartup, OriginServers: c.originServers(d.origin, d.miss) * c.Models[d.origin].Price}
	for i, o := range d.sites {
		if o.servers > 0 {
			sum.Startup += c.Sites[i].Startup
		}
		sum.SiteServers += float64(o.servers) * c.Models[o.model].Price
		sum.Uplinks += o.miss * c.uplinkPrices[i]
		sum.Delivery += c.delivery[i]
	}
	return Costs{cents(sum.Startup), cents(sum.SiteServers), cents(sum.OriginServers), cents(sum.Uplinks), cents(sum.Delivery)}
}

func (c *costs) central() Central {
	sites, overloaded := make([]option, len(c.Sites)), 0
	for i := range sites {
		sites[i] = c.option(i, 0, 0)
		if c.spans[i][0].low > 0 {
			overloaded++
		}
	}
	d := c.choose(sites, anyOrigin)
	return Central{cents(d.total), c.divide(d), overloaded}
}

// extrapolated warns of hit ratios that the curve gives beyond the cache sizes
// that are simulated. A site that is held back by streaming does not rest on it.
func (c *costs) extrapolated(d choice) []string {
	shares, count, first := hitratio.Thesis().Shares, 0, ""
	low, high := shares[0], shares[len(shares)-1]
	for i, o := range d.sites {
		m, n := c.Models[o.model], float64(o.servers)
		share := n * m.Storage / c.librarySize()
		if n > 0 && n < c.copySize[o.model] && (share < low || share > high) && n*m.Streaming > c.storedHit(o.model, o.servers)*c.Sites[i].Demand {
			count++
			if count == 1 {
				first = fmt.Sprintf("%s holds %.3g%%", words.Quote(c.Sites[i].Name), 100*share)
			}
		}
	}
	if count == 0 {
		return []string{}
	}
	return []string{fmt.Sprintf("the hit ratio is extrapolated at %s: the curve is fitted to caches of %g%% to %g%% of the library, and %s",
		words.Count(count, "site"), 100*low, 100*high, first)}
}
