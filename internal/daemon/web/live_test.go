package web

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/test/browsertest"
)

var running = flag.String("url", "", "a running agent's dashboard, for TestScreenshot")

func TestScreenshot(t *testing.T) {
	if *running == "" || *browsertest.Shots == "" {
		t.Skip("give -url and -shots to photograph a running network")
	}
	b := browsertest.Open(t, *running)
	time.Sleep(rateWindow)
	b.Await(`all('.link.busy').length`)
	b.Shoot("dashboard")
}

// TestLiveNetwork follows one network from idle, through load, to failures.
func TestLiveNetwork(t *testing.T) {
	t.Parallel()
	binary, err := harness.Build(t.Context(), t.TempDir())
	must(t, err)
	network, err := harness.Start(t.Context(), harness.Topology{
		Budget: 12_000,
		Links:  []harness.Link{{A: "edge", B: "core", Cost: 1}, {A: "core", B: "origin", Cost: 4}},
	}, harness.Options{Binary: binary, Round: 200 * time.Millisecond})
	must(t, err)
	t.Cleanup(network.Close)
	edge := network.Dashboard("edge")

	t.Run("management and monitoring are not counted", func(t *testing.T) {
		for range 3 { // each agent manages its forwarder at the start, and then once a second
			get(t, edge+"/api/status", http.StatusOK)
			get(t, edge+"/metrics", http.StatusOK)
			time.Sleep(time.Second)
		}
		for _, node := range network.Nodes() {
			url := network.Dashboard(node)
			get(t, url+"/readyz", http.StatusOK)
			metrics := metricsOf(t, url)
			for _, name := range []string{"hits", "misses", "saved_cost", "fetched_cost"} {
				if count, found := metrics["ndncache_"+name+"_total"]; !found || count != 0 {
					t.Errorf("idle %s has %s of %v (found: %v)", node, name, count, found)
				}
			}
		}
	})

	stop, err := network.Serve("origin", "/origin", func(string) []byte { return bytes.Repeat([]byte("x"), 1000) })
	must(t, err)
	defer stop()

	t.Run("dashboard", func(t *testing.T) {
		b := browsertest.Open(t, edge)
		b.Await(`text('#hits .figure').startsWith('0 ')`)
		b.Expect(`text('#saved').includes('No traffic yet') && text('#advice').includes('No advice yet')`)
		b.Expect(`text('#verdict') == 'No faults' && all('#topology .node').length == 3 && all('#topology .link').length == 2`)
		b.Shoot("idle")

		b.Resize(600, 400)
		b.Run(`scrollTo(0, 300), one('#topology .chart').scrollLeft = 40, window.kept = one('#nodes td'), getSelection().selectAllChildren(kept)`)
		endLoad := load(t, network)
		defer endLoad()
		b.Await(`/^[1-9]/.test(text('#saved .figure')) && /^[1-9]/.test(text('#hits .figure')) && one('#savings .trace')`)
		b.Await(`text('#items').includes('/origin/item0')`)
		b.Await(`all('.link.busy').length == 2 && text('#links').includes('origin → core') && text('#budget').includes('of 11.7 KiB')`)
		b.Expect(`scrollY > 200 && one('#topology .chart').scrollLeft == 40 && kept.isConnected && getSelection() == 'core'`)
		b.Expect(`document.documentElement.scrollWidth <= innerWidth`)
		b.ExpectClean(edge)
		b.Resize(1280, 800)
		b.Shoot("loaded")
		endLoad()

		must(t, network.SignalAgent("origin", syscall.SIGKILL))
		b.Await(`text('#faults').includes('origin is silent') && text('#answering') == '2 of 3 nodes answering' && text('#topology').includes('origin (silent)')`)
		b.Shoot("silent")

		must(t, network.SignalAgent("edge", syscall.SIGKILL))
		b.Await(`!one('#lost').hidden && text('#lost').includes('not answering') && document.title.startsWith('No answer')`)
		b.Shoot("lost")
		must(t, network.StartAgent("origin"))
		must(t, network.StartAgent("edge"))
		b.Await(`one('#lost').hidden && text('#verdict') == 'No faults' && kept.isConnected`)
	})

	t.Run("requests are counted", func(t *testing.T) {
		defer load(t, network)()
		eventually(t, "hits, misses, savings and link traffic", func() bool {
			m := metricsOf(t, edge)
			return min(m["ndncache_hits_total"], m["ndncache_misses_total"], m["ndncache_saved_cost_total"], m[`ndncache_link_received_bytes_total{neighbour="core"}`]) > 0
		})
	})

	t.Run("promtool accepts the metrics", func(t *testing.T) {
		promtool(t, get(t, edge+"/metrics", http.StatusOK), "check", "metrics")
	})

	t.Run("healthy but not ready without a forwarder", func(t *testing.T) {
		must(t, network.SignalForwarder("edge", syscall.SIGKILL))
		eventually(t, "the loss to be noticed", func() bool { return metricsOf(t, edge)["ndncache_ready"] == 0 })
		get(t, edge+"/healthz", http.StatusOK)
		if why := get(t, edge+"/readyz", http.StatusServiceUnavailable); !strings.Contains(why, "not attached to a forwarder") {
			t.Errorf("/readyz says %q", why)
		}
	})
}

// load asks at the edge for thirty items, the first ones most often, until end is called.
func load(t *testing.T, network *harness.Network) (end func()) {
	ctx, cancel := context.WithTimeout(t.Context(), 4*patience)
	var asking sync.WaitGroup
	asking.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			if _, err := network.Fetch(ctx, "edge", fmt.Sprint("/origin/item", i%30/(1+i%7))); err != nil && ctx.Err() == nil {
				t.Error(err)
				return
			}
			time.Sleep(10 * time.Millisecond)
		}
	})
	return func() { cancel(); asking.Wait() }
}
