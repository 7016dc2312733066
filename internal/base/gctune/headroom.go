// Package gctune sets how much garbage a daemon lets gather between collections.
// It leaves the collector alone if the user has set GOGC or GOMEMLIMIT.
package gctune

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// ample is the live heap up to which as much again may gather, as is Go's default.
	ample = 32 << 20
	// leastPercent of the live heap may always gather.
	leastPercent = 25
)

func tuned() bool { return os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" }

// Taper shrinks the headroom's share as the heap grows. An agent's is mostly content
// and tables, which are cheap to mark, and would otherwise take twice their size.
func Taper() {
	if !tuned() {
		taper(0)
	}
}

// taper runs again after each collection.
func taper(last int) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := int(min(max(100*ample/max(live[0].Value.Uint64(), 1), leastPercent), 100))
	if percent != last {
		debug.SetGCPercent(percent)
	}
	runtime.AddCleanup(new(*byte), taper, percent)
}
