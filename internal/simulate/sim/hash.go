package sim

import "math"

func init() {
	register(Policy{
		Name: "hash", Summary: "hash routing: each item has one cache in the network, which all its requests visit; evict as lfu",
		start: func(n *network) (strategy, error) {
			h := &hashRouting{}
			h.fixed = newFixed(n, newLFU, func(_ *fixed, r *request) bool { return r.node() == h.authority(r) })
			return h, nil
		},
	})
}

// hashRouting is the symmetric hash routing of Saino, Psaras and Pavlou (2013). A cache
// answers for a share of the items in proportion to its size.
type hashRouting struct{ *fixed }

func (h *hashRouting) interest(r *request) bool {
	return r.node() == h.authority(r) && h.fixed.interest(r)
}

func (h *hashRouting) next(r *request) *port {
	if r.hop == 0 {
		r.toward = h.router.To(h.authority(r))
	}
	return h.nextToward(r)
}

// authority is the node that answers for r's item, or its origin if no node has room.
func (h *hashRouting) authority(r *request) int {
	const goldenRatio = 0.6180339887498949 // its multiples spread more evenly than a hash would
	var total float64
	for _, size := range h.sizes[r.pool] {
		total += float64(size)
	}
	_, share := math.Modf(float64(r.item) * goldenRatio)
	place := share * total
	for v, size := range h.sizes[r.pool] {
		place -= float64(size)
		if place < 0 {
			return v
		}
	}
	return r.tree.Origin
}
