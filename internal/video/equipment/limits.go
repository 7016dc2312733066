package equipment

import (
	"fmt"
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

// Limits of a problem's size.
const (
	MaxSites   = 5000
	MaxModels  = 100
	maxServers = 100_000    // that a site could use, of one model
	maxOptions = 20_000_000 // over all sites and models
)

// checkSize refuses what would take too long to list, which is mostly a wrong unit.
func (c *costs) checkSize() error {
	options, worstModel, worstCount := 0.0, 0, 0.0
	for j, m := range c.Models {
		if c.copySize[j] > maxServers {
			return Faults{{ModelsPart, j, "storage", fmt.Sprintf("the library of %.4g TB would fill over %d servers of model %s: check the units of its storage and of item_size",
				c.librarySize(), maxServers, words.Quote(m.Name))}}
		}
		count := 0.0
		for i, s := range c.Sites {
			if c.enough(i, j) > maxServers {
				return Faults{{SitesPart, i, "demand", fmt.Sprintf("%s would need over %d servers of model %s: check the units of this demand and of that model's streaming",
					FormatRate(s.Demand), maxServers, words.Quote(m.Name))}}
			}
			count += c.most(i, j)
		}
		options += count
		if count > worstCount {
			worstModel, worstCount = j, count
		}
	}
	if options > maxOptions {
		return Faults{{ModelsPart, worstModel, "name", fmt.Sprintf("the sites could be equipped in over %d ways, most of them with the small model %s: remove it, or give the sites max_servers",
			maxOptions, words.Quote(c.Models[worstModel].Name))}}
	}
	return nil
}

// checkUplinks finds the sites that no design can serve.
func (c *costs) checkUplinks() error {
	var faults Faults
	for i, s := range c.Sites {
		floor := min(c.refreshRate(), s.Demand)
		switch {
		case !slices.ContainsFunc(c.spans[i], func(s span) bool { return !s.empty() }):
			faults = append(faults, Fault{SitesPart, i, "uplink", c.noRoom(i, floor)})
		case s.Uplink < floor:
			faults = append(faults, Fault{SitesPart, i, "uplink", fmt.Sprintf(
				"no server can relieve an uplink of %s at %s, as even a whole copy of the library must fetch the new items: raise uplink to %s, or lower new_items_per_week",
				FormatRate(s.Uplink), words.Quote(s.Name), atLeast(floor))})
		}
	}
	if faults != nil {
		return faults
	}
	return nil
}

// noRoom gives the least change to either limit that makes a site possible.
func (c *costs) noRoom(site int, floor float64) string {
	s, leastMiss, fewest := c.Sites[site], math.Inf(1), 0
	for j, servers := range c.spans[site] {
		leastMiss = min(leastMiss, c.option(site, j, servers.high).miss)
		if servers.low < c.spans[site][fewest].low {
			fewest = j
		}
	}
	text := fmt.Sprintf("with room for %s, no model can relieve an uplink of %s at %s: raise uplink to %s",
		words.Count(int(s.MaxServers), "server"), FormatRate(s.Uplink), words.Quote(s.Name), atLeast(max(leastMiss, floor)))
	if s.Uplink < floor { // more room alone would not do
		return text
	}
	return fmt.Sprintf("%s, or max_servers to %d (for model %s)", text, c.spans[site][fewest].low, words.Quote(c.Models[fewest].Name))
}

// FormatRate writes Gbit/s for a person, to about four digits.
func FormatRate(gbps float64) string { return units.Rate(gbps * 1e9 / 8).Readable() }

// atLeast rounds up, so that the rate that it advises is enough.
func atLeast(gbps float64) string {
	step := math.Pow(10, math.Floor(math.Log10(gbps))-2)
	return FormatRate(math.Ceil(gbps/step) * step)
}
