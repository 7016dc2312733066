package gradient

import "math"

// arrivals measures the loss of probes that come in on a link.
type arrivals struct {
	tag   uint8
	count uint16  // up to the length of the running mean
	lost  float32 // the running mean of probes lost for each that arrives
	owed  float32 // Interests not yet made up for
}

// restore returns a probe's Interests, with a share of those that were lost.
// Otherwise every hop would see less of the demand than the one before.
func (a *arrivals) restore(p *Probe) uint32 {
	const (
		longestGap        = 64      // past it, the sender has more likely restarted
		shortest, longest = 64, 512 // lengths of the running mean, in probes
	)
	if gap := uint8(p.ID) - a.tag - 1; a.count > 0 && gap < longestGap {
		a.lost += (float32(gap) - a.lost) / float32(a.count)
		if a.lost < 1e-6 {
			a.lost = 0
		}
	}
	a.tag, a.count = uint8(p.ID), min(max(a.count+1, shortest), longest)
	a.owed += min(a.lost, 1) * float32(p.Interests)
	extra := uint64(a.owed)
	a.owed -= float32(extra)
	return uint32(min(uint64(p.Interests)+extra, math.MaxUint32))
}
