package sim

func init() {
	register(baseline("probcache", "leave copies at random, more often near the consumer; evict as lru", newLRU, probCache))
}

// probCache is the rule of Psaras, Chai and Pavlou (2012): the room on the rest
// of the path over a target window, times the share of the path behind the Data.
func probCache(f *fixed, r *request) bool {
	const window = 10
	var ahead float64
	for _, v := range r.path[:r.hop+1] {
		ahead += float64(f.sizes[r.pool][v])
	}
	hops := float64(len(r.path) - 1)
	return f.rng.Float64() < ahead/(window*float64(f.sizes[r.pool][r.node()]))*(hops-float64(r.hop))/hops
}
