package sim

func init() {
	register(Policy{Name: "cl4m", Summary: "cache less for more: leave one copy, at the path's most central node; evict as lru", start: startCL4M})
}

// startCL4M starts the rule of Chai, He, Psaras and Pavlou (2012). Of equally
// central nodes it takes the one nearest the consumer.
func startCL4M(n *network) (strategy, error) {
	centrality := betweenness(n.s)
	return newFixed(n, newLRU, func(f *fixed, r *request) bool {
		best := -1
		for hop, v := range r.path[:len(r.path)-1] {
			if f.fits(r, hop) && (best < 0 || centrality[v] > centrality[r.path[best]]) {
				best = hop
			}
		}
		return best == r.hop
	}), nil
}
