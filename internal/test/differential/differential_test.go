package differential

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/harness"
)

var (
	seeds      = flag.Uint64("seeds", 6, "how many networks to draw")
	firstSeed  = flag.Uint64("seed", 1, "the first of them")
	shrinks    = flag.Bool("shrink", false, "make a small case of each network that differs")
	atOnce     = flag.Int("networks", 6, "how many networks run at a time; they mostly wait")
	binaryPath = flag.String("binary", "", "the ndncache to test (default: this one)")
)

func TestMain(m *testing.M) {
	flag.Parse()
	os.Exit(run(m))
}

func run(m *testing.M) int {
	if *binaryPath != "" {
		return m.Run()
	}
	dir, err := os.MkdirTemp("", "differential")
	if err == nil {
		defer func() { _ = os.RemoveAll(dir) }()
		*binaryPath, err = harness.Build(context.Background(), dir)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return m.Run()
}

// forwarders say which nodes run NFD.
var forwarders = map[string]func(node string) bool{
	"ndnd":  func(string) bool { return false },
	"NFD":   func(string) bool { return true },
	"mixed": func(node string) bool { return node[0]%2 == 0 },
}

// onEach runs a subtest for each kind of network that this machine can run.
func onEach(t *testing.T, test func(t *testing.T, kind string)) {
	for _, kind := range []string{"ndnd", "NFD", "mixed"} {
		t.Run(kind, func(t *testing.T) {
			if _, err := exec.LookPath("nfd"); err != nil && kind != "ndnd" {
				t.Skip("skipped: nfd is not on PATH")
			}
			test(t, kind)
		})
	}
}

// together runs subtests side by side, more of them than there are processors.
func together(t *testing.T, names []string, test func(t *testing.T, i int)) {
	var running errgroup.Group
	running.SetLimit(*atOnce)
	for i, name := range names {
		running.Go(func() error {
			t.Run(name, func(t *testing.T) { test(t, i) })
			return nil
		})
	}
	_ = running.Wait() // none fails
}

func TestDrawnNetworks(t *testing.T) {
	var names []string
	for i := range *seeds {
		names = append(names, fmt.Sprint("seed ", *firstSeed+i))
	}
	onEach(t, func(t *testing.T, kind string) {
		var mu sync.Mutex
		var asks, linked, excused int
		together(t, names, func(t *testing.T, i int) {
			s := draw(*firstSeed + uint64(i))
			c := compare(t, s, forwarders[kind], nil)
			report(t, s, kind, c)
			mu.Lock()
			defer mu.Unlock()
			asks, linked, excused = asks+len(c.outcomes), linked+c.linked, excused+c.excused
		})
		t.Logf("%d asks: %d went on links between agents, and %d differed by a new nonce in a routing loop", asks, linked, excused)
		if linked == 0 && *seeds > 1 {
			t.Error("the agents carried nothing")
		}
	})
}

func report(t *testing.T, s scenario, kind string, c comparison) {
	if len(c.differences) == 0 {
		return
	}
	found := c.differences[0]
	if *shrinks {
		s, found = shrink(t, s, forwarders[kind], found)
	}
	network := slices.DeleteFunc(slices.Clone(s), func(l line) bool { return l[0] == "ask" })
	t.Errorf("%d differences, of which the first is:\n%s\nin the network:\n%s%s", len(c.differences), found.text, network, c.warnings)
}
