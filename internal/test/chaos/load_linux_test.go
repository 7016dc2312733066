package chaos

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	items = 800
	skew  = 0.9 // the Zipf exponent of their popularity
	// oneTimeShare of the requests are for names that never come again. They keep
	// every path to an origin in use, and would swell a store that did not evict.
	oneTimeShare = 0.1
	// window is the most fetches that wait at a node. Without it the
	// retransmissions in an outage would swamp the machine.
	window      = 32
	giveUpAfter = 30 * time.Second
	burstEvery  = 20 * time.Millisecond
)

// fetch is one request and its outcome.
type fetch struct {
	node, origin    int
	start, end      time.Time
	failed, corrupt bool
}

// load is the producers and the consumers.
type load struct {
	seed                 uint64
	consumers            []*endpoint.Consumer // by node
	popularity, audience lottery.Lottery

	mu      sync.Mutex
	rng     *rand.Rand
	oneTime int
	waiting []map[*fetch]bool // by node
	done    []fetch
	skipped int
	lag     time.Duration // the most that run has overslept; final once it has returned
}

// packet is the Data for a name: itemSize bytes that no other name has.
func packet(name ndn.Name) []byte {
	data := ndn.Data{Name: name, Content: make([]byte, itemSize)}
	data.Content = data.Content[:2*itemSize-len(data.Encode())]
	_, _ = rand.NewChaCha8(sha256.Sum256(name)).Read(data.Content)
	return data.Encode()
}

func nameAt(origin int, rest string) ndn.Name {
	name, err := ndn.ParseName(prefix + "/" + sites[origin].name + rest)
	if err != nil {
		panic(err)
	}
	return name
}

func newLoad(t *testing.T, n *network, seed uint64) *load {
	l := &load{seed: seed}
	l.rng = rand.New(rand.NewPCG(seed, 1))
	l.popularity = lottery.New(zipf.Weights(items, skew))
	var audiences []float64
	for v, at := range n.nodes {
		audiences = append(audiences, sites[v].audience)
		l.waiting = append(l.waiting, map[*fetch]bool{})
		l.consumers = append(l.consumers, endpoint.NewConsumer(at.socket()))
		t.Cleanup(l.consumers[v].Close)
	}
	l.audience = lottery.New(audiences)
	for _, origin := range origins {
		forwarder := &mgmt.Forwarder{Socket: n.nodes[origin].socket()}
		check(t, await(time.Minute, func() error {
			stop, err := endpoint.Produce(forwarder, []ndn.Name{nameAt(origin, "")}, func(i *ndn.Interest) []byte { return packet(i.Name) })
			if err == nil {
				t.Cleanup(stop)
			}
			return err
		}))
	}
	return l
}

// rewind makes the requests that follow the same as after any other rewind.
func (l *load) rewind() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rng = rand.New(rand.NewPCG(l.seed, 2))
}

func (l *load) run(ctx context.Context, perSecond float64) {
	var fetching sync.WaitGroup
	defer fetching.Wait()
	for start, sent := time.Now(), 0.0; ctx.Err() == nil; {
		asleep := time.Now()
		time.Sleep(burstEvery)
		l.lag = max(l.lag, time.Since(asleep)-burstEvery)
		for due := time.Since(start).Seconds() * perSecond; sent < due; sent++ {
			if f, name := l.draw(); f != nil {
				fetching.Go(func() { l.fetch(f, name) })
			}
		}
	}
}

// draw gives the next request, or nil if its node's window is full.
func (l *load) draw() (*fetch, ndn.Name) {
	l.mu.Lock()
	defer l.mu.Unlock()
	item, node := l.popularity.Draw(l.rng), l.audience.Draw(l.rng)
	rest := fmt.Sprint("/item", item)
	if l.rng.Float64() < oneTimeShare {
		l.oneTime++
		rest = fmt.Sprint("/once", l.oneTime)
	}
	if len(l.waiting[node]) >= window {
		l.skipped++
		return nil, nil
	}
	f := &fetch{node: node, origin: origins[item%len(origins)], start: time.Now()}
	l.waiting[node][f] = true
	return f, nameAt(f.origin, rest)
}

func (l *load) fetch(f *fetch, name ndn.Name) {
	ctx, cancel := context.WithTimeout(context.Background(), giveUpAfter)
	defer cancel()
	got, err := l.consumers[f.node].Fetch(ctx, ndn.Interest{Name: name})
	end, corrupt := time.Now(), err == nil && !bytes.Equal(got, packet(name))
	if corrupt {
		logf("CORRUPT: %s at %s", name, sites[f.node].name)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	f.end, f.failed, f.corrupt = end, err != nil, corrupt
	delete(l.waiting[f.node], f)
	l.done = append(l.done, *f)
}

// finished lists the fetches that have ended. The list must not be changed.
func (l *load) finished() []fetch {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.done
}

// flush waits for the fetches that are under way now, which giveUpAfter bounds.
func (l *load) flush() {
	for now := time.Now(); l.waitingSince(now); {
		time.Sleep(burstEvery)
	}
}

func (l *load) waitingSince(t time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, fetches := range l.waiting {
		for f := range fetches {
			if f.start.Before(t) {
				return true
			}
		}
	}
	return false
}

func TestPacketsHaveOneSizeAndDiffer(t *testing.T) {
	a, b := packet(nameAt(studio, "/item1")), packet(nameAt(archive, "/once123456"))
	if len(a) != itemSize || len(b) != itemSize || bytes.Equal(a[200:300], b[200:300]) {
		t.Errorf("the packets have %d and %d bytes, or the same content", len(a), len(b))
	}
}
