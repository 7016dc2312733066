package datapath

import (
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Steer sends the Interests that enter here for some content to the store of a node
// that a plan has hold it.
type Steer struct {
	Segments planfile.Segments // empty for all
	Holder   *Holder
	Cost     float64 // of a byte
}

// SetSteering replaces the steers, which are given by name.
func (p *Plane) SetSteering(steering map[string][]Steer) {
	p.lock()
	defer p.unlock()
	p.steering = steering
}

// steerOf finds the steer for the longest prefix of a name whose holder has a link.
func (p *Plane) steerOf(name ndn.Name) (longest *Steer) {
	if len(p.steering) == 0 {
		return nil
	}
	_, segment, segmented := name.Segment()
	for prefix := range name.Prefixes() {
		steers := p.steering[string(prefix)]
		for i := range steers {
			if s := &steers[i]; s.Holder.link != nil && (len(s.Segments) == 0 || segmented && s.Segments.Has(segment)) {
				longest = s
			}
		}
	}
	return longest
}

// ask sends a request's Interest to a plan's holder.
func (h *Holder) ask(r *request) {
	h.plane.counters.Steered++
	h.plane.toLink(h.link, ndn.Frame{Packet: r.packet}, nil)
}
