package e2e

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	pb "github.com/ndncache/ndncache/proto"
)

// tenant also checks that no lease is passed.
func (n network) tenant(at, name string) *pb.TenantStatus {
	n.t.Helper()
	cluster := n.status(at)
	for _, t := range cluster.GetTenants() {
		if len(cluster.GetUnconfirmed()) == 0 && max(t.GetStoredBytes(), t.GetCreditBytes()) > t.GetLeaseBytes() {
			n.t.Fatalf("over the lease: %v", cluster)
		}
	}
	if i := slices.IndexFunc(cluster.GetTenants(), func(t *pb.TenantStatus) bool { return t.GetName() == name }); i >= 0 {
		return cluster.GetTenants()[i]
	}
	return nil
}

func TestAFloodingTenantKeepsToItsLeaseAndSparesTheOther(t *testing.T) {
	const lease, items, batch = 100_000, 400, 3000
	topology := fork(2 * lease)
	topology.Tenants = []harness.Tenant{{Name: "calm", Prefix: "/origin/calm", Lease: lease}, {Name: "flood", Prefix: "/origin/flood", Lease: lease}}
	n := start(t, topology, harness.Options{})
	var fromOrigin atomic.Int64
	stop, err := n.Serve("origin", "/origin", func(name string) []byte {
		if strings.HasPrefix(name, "/origin/calm") {
			fromOrigin.Add(1)
		}
		return content(name)
	})
	must(t, err)
	defer stop()
	rng := rand.New(rand.NewPCG(1, 1))
	zipf, requests := rand.NewZipf(rng, 1.1, 1, items), make([]uint64, batch)
	for i := range requests {
		requests[i] = zipf.Uint64()
	}
	firstNodeHits := func() (hits int64) {
		for _, node := range []string{"edge", "aside"} {
			for _, tenant := range n.report(node).GetTenants() {
				if tenant.GetName() == "calm" {
					hits += int64(tenant.GetHits())
				}
			}
		}
		return hits
	}
	// saved plays the same requests each time, and gives the share of their two links
	// that they did not cross; the origin counts the second. Their order changes,
	// since the agents would learn a fixed one, which holds only at a fixed pace.
	saved := func() float64 {
		rng.Shuffle(batch, func(i, j int) { requests[i], requests[j] = requests[j], requests[i] })
		before := fromOrigin.Load() - firstNodeHits()
		for i, item := range requests {
			n.fetch([]string{"edge", "aside"}[i%2], fmt.Sprintf("/origin/calm/%d", item))
			if i%100 == 0 {
				n.tenant("hub", "flood")
			}
		}
		crossed := batch + fromOrigin.Load() - firstNodeHits() - before
		return 1 - float64(crossed)/(2*batch)
	}
	for start := n.report("hub").GetRounds(); n.report("hub").GetRounds() < start+50; {
		saved()
	}
	alone := (saved() + saved()) / 2

	ctx, cancel := context.WithTimeout(t.Context(), 10*patience)
	var flooders sync.WaitGroup
	var flooded atomic.Int64
	for worker := range 16 { // half ask for new names, and half for a few so often that they would be worth any room
		flooders.Go(func() {
			for ctx.Err() == nil {
				i := flooded.Add(1)
				if worker%2 == 0 {
					_, _ = n.Fetch(ctx, "edge", fmt.Sprintf("/origin/flood/new%d", i))
				} else {
					_, _ = n.Fetch(ctx, "aside", fmt.Sprintf("/origin/flood/%d", i%500))
				}
				time.Sleep(time.Millisecond)
			}
		})
	}
	defer flooders.Wait()
	defer cancel()
	during := (saved() + saved()) / 2
	flood := n.tenant("hub", "flood")
	t.Logf("saved %.4f alone and %.4f beside %d requests of the flood, which holds %d of %d bytes", alone, during, flooded.Load(), flood.GetStoredBytes(), lease)
	if during < 0.98*alone || flood.GetStoredBytes() < lease*8/10 {
		t.Error("want a loss under 2%, and a flood that fills its lease")
	}
}

func TestLeasesChangeLive(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "edge", "hub", "origin"), harness.Options{})
	defer n.serve("origin")()
	change := func(want string, args ...string) {
		t.Helper()
		stdout, message := run(t, append(args, "--config", n.config("hub"))...)
		if !strings.Contains(string(stdout)+message, want) {
			t.Fatalf("%v: want %q in\n%s%s", args, want, stdout, message)
		}
	}
	holds := func(least, most int64) {
		t.Helper()
		eventually(t, func() error {
			n.sweep("edge", "origin/films", 80)
			films := n.tenant("edge", "films")
			return unless(films.GetStoredBytes() >= least && films.GetStoredBytes() <= most, "%v", films)
		})
	}
	n.drawCredit("edge", "origin/films", 80, 60_000)
	change("/origin/films  29.3 KiB", "tenant", "set", "films", "--prefix", "/origin/films", "--lease", "30kB")
	if films := n.tenant("edge", "films"); films.GetStoredBytes() == 0 {
		t.Errorf("a new lease dropped all that was held: %v", films)
	}
	holds(25_000, 30_000)

	change(`the leases add up to 100001 bytes ("films" 30000, "news" 70001), which is 1 more than the budget of 100000`, "tenant", "add", "news", "--prefix", "/origin/news", "--lease", "70001")
	change(`/origin of tenant "news" overlaps /origin/films`, "tenant", "add", "news", "--prefix", "/origin", "--lease", "1")
	change("give its prefix and its lease", "tenant", "set", "news", "--lease", "1")
	change("more than the budget of 29999", "budget", "set", "29999")
	change("0.41", "tenant", "set", "films", "--lease", "70kB", "--reactive", "0.41")
	holds(55_000, 70_000)

	response, err := http.Get(n.Dashboard("edge") + "/metrics")
	must(t, err)
	metrics, _ := io.ReadAll(response.Body)
	_ = response.Body.Close()
	if !strings.Contains(string(metrics), `ndncache_tenant_lease_bytes{tenant="films"} 70000`) {
		t.Errorf("%s", metrics)
	}

	must(t, n.SignalAgent("edge", syscall.SIGKILL))
	change("Not yet confirmed by edge", "tenant", "set", "films", "--lease", "10kB")
	n.restart("edge")
	holds(5000, 10_000)

	change("Budget", "tenant", "remove", "films")
	change(`there is no tenant "films"`, "tenant", "remove", "films")
	n.drawCredit("edge", "origin/films", 80, 60_000)
}
