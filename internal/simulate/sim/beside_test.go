package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// A stream of 20 packets a second has six viewers, up to 2.5 s behind its edge,
// beside a library that is many times the budget.
func TestALiveStreamBesideALibrary(t *testing.T) {
	const (
		library, packet = 3000, 8000
		warm, length    = 50, 50 // seconds
	)
	s := fork(450*packet, library, packet, scenario.Content{})
	ranks := rand.NewZipf(rand.New(rand.NewPCG(1, 1)), 1.01, 5, library-1)
	var c fetches
	for tenth := range 10 * (warm + length) {
		now := float64(tenth) / 10
		for range 15 {
			c.ask(now, tenth%2, int(ranks.Uint64()))
		}
		if tenth < 10*warm {
			continue
		}
		for range 2 {
			s.Items = append(s.Items, scenario.Item{Name: fmt.Sprint("/v/live/", len(s.Items)), Origin: atO, Size: packet})
		}
		for viewer := range 6 {
			if latest := len(s.Items) - 1 - 10*viewer; latest > library {
				c.ask(now, viewer%2, latest-1)
				c.ask(now, viewer%2, latest)
			}
		}
	}
	c.nearStock(t, s, warm)
}
