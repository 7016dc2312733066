package sim

func init() {
	register(baseline("lcd", "leave a copy one cache down from the hit; evict as lru", newLRU, leaveCopyDown))
}

// leaveCopyDown is the rule of Laoutaris, Che and Stavrakakis (2006). It passes
// over nodes too small for the item, which would otherwise stop it for good.
func leaveCopyDown(f *fixed, r *request) bool {
	for hop := r.hop + 1; hop < len(r.path)-1; hop++ {
		if f.fits(r, hop) {
			return false
		}
	}
	return true
}
