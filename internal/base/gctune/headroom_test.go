package gctune

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTheHeadroomFollowsTheHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	reaches := func(want uint64) {
		t.Helper()
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for start := time.Now(); ; time.Sleep(time.Millisecond) {
			runtime.GC()
			metrics.Read(percent)
			if percent[0].Value.Uint64() == want {
				return
			} else if time.Since(start) > 20*time.Second {
				t.Fatalf("GOGC is %d, want %d", percent[0].Value.Uint64(), want)
			}
		}
	}
	Taper()
	large := make([]byte, 8*ample)
	reaches(leastPercent)
	runtime.KeepAlive(large)
	reaches(100)
}
