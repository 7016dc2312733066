package traffic

import (
	"context"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/forwarder"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// socket is that of a real forwarder, of which a process can run only one.
var socket string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "traffic")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	socket = filepath.Join(dir, "nfd.sock")
	stop, err := forwarder.Start(&config.Forwarder{Socket: socket, Threads: 1, Level: slog.LevelError}, forwarder.Log{})
	if err != nil {
		panic(err)
	}
	defer stop()
	m.Run()
}

func demand(t *testing.T, uris ...string) Demand {
	prefixes, err := ParsePrefixes(uris)
	if err != nil {
		t.Fatal(err)
	}
	return Demand{Prefixes: prefixes, Items: 50, Zipf: 0.8, Rate: 200, Duration: 500 * time.Millisecond, Timeout: 30 * time.Second}
}

func TestServeAndFetch(t *testing.T) {
	d := demand(t, "/a", strings.Repeat("/"+strings.Repeat("b", 98), maxPrefix/100))
	ctx, stop := context.WithCancel(t.Context())
	answers := make(chan int64)
	go func() {
		answered, err := Serve(ctx, &mgmt.Forwarder{Socket: socket}, d.Prefixes, MaxSize, time.Minute, func() {})
		if err != nil {
			t.Error(err)
		}
		answers <- answered
	}()
	r, err := Fetch(t.Context(), socket, d)
	stop()
	if answered := <-answers; err != nil || answered < 2 {
		t.Fatalf("%d answers, error %v", answered, err)
	}
	if r.Requests < 1 || float64(r.Requests) > d.Rate*r.Seconds+1 || r.Failed+r.Corrupt > 0 || r.Bytes != r.Requests*MaxSize {
		t.Errorf("got %+v", r)
	}
}

func TestFetchFindsDamage(t *testing.T) {
	for name, damage := range map[string]func(ndn.Name) []byte{
		"flipped": func(n ndn.Name) []byte { c := content(n, 100); c[99] ^= 1; return c },
		"cut":     func(n ndn.Name) []byte { return content(n, 100)[:99] },
		"empty":   func(ndn.Name) []byte { return nil },
		"swapped": func(n ndn.Name) []byte { return content(itemName(n, 1), 100) },
	} {
		d := demand(t, "/"+name)
		stop, err := endpoint.Produce(&mgmt.Forwarder{Socket: socket}, d.Prefixes, func(i *ndn.Interest) []byte {
			return (&ndn.Data{Name: i.Name, Content: damage(i.Name)}).Encode()
		})
		if err != nil {
			t.Fatal(err)
		}
		if r, err := Fetch(t.Context(), socket, d); err != nil || r.Requests == 0 || r.Corrupt != r.Requests {
			t.Errorf("%s: got %+v, %v", name, r, err)
		}
		stop()
	}
}

func TestFetchRefuses(t *testing.T) {
	for want, change := range map[string]func(*Demand){
		"traffic serve /nobody": func(d *Demand) { d.Timeout = 50 * time.Millisecond },
		"items are out of":      func(d *Demand) { d.Items = MaxItems + 1 },
		"Zipf exponent":         func(d *Demand) { d.Zipf = math.NaN() },
		"rate of 0":             func(d *Demand) { d.Rate = 0 },
		"run of 25h":            func(d *Demand) { d.Duration = 25 * time.Hour },
	} {
		d := demand(t, "/nobody")
		change(&d)
		if _, err := Fetch(t.Context(), socket, d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Fetch(t.Context(), socket+".none", demand(t, "/a")); err == nil || !strings.Contains(err.Error(), "--socket") {
		t.Errorf("with no forwarder: %v", err)
	}
}

func TestSamplerFollowsZipf(t *testing.T) {
	const draws = 200_000
	d := Demand{Items: 4, Zipf: 1}
	counts, next := make([]float64, d.Items), d.sampler()
	for range draws {
		counts[next()]++
	}
	for i, want := range []float64{0.48, 0.24, 0.16, 0.12} {
		if got := counts[i] / draws; math.Abs(got-want) > 0.005 {
			t.Errorf("item %d has a share of %.3f, want %.2f", i, got, want)
		}
	}
}

func TestOnlyNumbersAreItems(t *testing.T) {
	prefix, _ := ndn.ParseName("/a")
	for uri, want := range map[string]bool{"/a/0": true, "/a/123": true, "/a": false, "/a/film": false, "/a/01": false, "/a/-1": false, "/a/1/2": false, "/b/1": false} {
		if name, _ := ndn.ParseName(uri); isItem(name, prefix) != want {
			t.Errorf("%s: want %v", uri, want)
		}
	}
}
