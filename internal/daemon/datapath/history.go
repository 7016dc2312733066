package datapath

import "time"

// maxSkew is how far back a snapshot may look. A time further off more likely
// comes from a clock that is wrong.
const maxSkew = 2 * time.Second

// level is the store's size and the node's credit from some time on.
type level struct {
	since          time.Duration
	stored, credit int64
}

// history remembers the latest levels.
type history struct {
	levels [4096]level
	count  int
}

func (h *history) last() level { return h.levels[(h.count+len(h.levels)-1)%len(h.levels)] }

func (h *history) record(now time.Duration, stored, credit int64) {
	if last := h.last(); last.stored != stored || last.credit != credit {
		h.levels[h.count%len(h.levels)] = level{now, stored, credit}
		h.count++
	}
}

// at returns the level at a time, or the nearest that is remembered.
func (h *history) at(when, now time.Duration) level {
	found := h.last()
	if now-when > maxSkew {
		return found
	}
	for i := h.count - 1; i >= max(h.count-len(h.levels), 0); i-- {
		found = h.levels[i%len(h.levels)]
		if found.since <= when {
			return found
		}
	}
	if h.count <= len(h.levels) {
		return level{} // before the first change
	}
	return found
}
