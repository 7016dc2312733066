package sim

func init() {
	register(baseline("lfu", "keep the items asked for most often, counting those not held too", newLFU, nil))
}

// lfu is perfect LFU, the best that a lone cache can do under steady demand.
type lfu struct{ *scored }

func (c lfu) lookup(key uint64) bool { return c.raise(key, 1) }

func newLFU() cache { return lfu{newScored()} }
