// Under the race detector, sync.Pool drops buffers on purpose.
//go:build !race

package datapath

import (
	"testing"

	"github.com/ndncache/ndncache/internal/ndn"
)

func TestAHitAllocatesNothing(t *testing.T) {
	r := roomyRig(t, 1000).route(2, false)
	asked := &ndn.Frame{Packet: interest("/v/a/seg=7"), Token: []byte("token.")}
	r.feed(asked)
	r.feed(&ndn.Frame{Packet: data("/v/a/seg=7")})
	if allocations := testing.AllocsPerRun(1000, func() { r.feed(asked) }); allocations != 0 || r.state().Hits != 1001 {
		t.Errorf("%v allocations a hit, in %d hits", allocations, r.state().Hits)
	}
}
