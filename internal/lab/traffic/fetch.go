package traffic

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
)

// The limits of a Demand.
const (
	MaxItems = 10_000_000
	MaxRate  = 100_000
)

const (
	// maxInFlight makes a slow network lower the rate, and not fill with Interests.
	maxInFlight = 256
	// batchEvery spares the host a wake-up for every request.
	batchEvery = 10 * time.Millisecond
)

// Demand is a consumer's load. Item 0 is the most popular, and the items are
// dealt to the prefixes in turn.
type Demand struct {
	Prefixes []ndn.Name
	Items    int
	Zipf     float64 // the exponent; 0 is uniform
	Rate     float64 // requests a second
	Duration time.Duration
	Timeout  time.Duration // of one request, with its retransmissions
	Seed     uint64
}

// Result counts the requests that ended. Bytes and MeanMillis cover the sound answers.
type Result struct {
	Requests   int64   `json:"requests"`
	Failed     int64   `json:"failed"`
	Corrupt    int64   `json:"corrupt"`
	Bytes      int64   `json:"content_bytes"`
	Seconds    float64 `json:"seconds"`
	MeanMillis float64 `json:"mean_latency_ms"`
}

func (d *Demand) check() error {
	switch {
	case len(d.Prefixes) == 0 || d.Items < len(d.Prefixes) || d.Items > MaxItems:
		return fmt.Errorf("%d items are out of range: give from one a prefix to %d", d.Items, MaxItems)
	case !zipf.Valid(d.Zipf):
		return fmt.Errorf("a Zipf exponent of %v is out of range: give from 0 to %d", d.Zipf, zipf.MaxExponent)
	case !(d.Rate > 0 && d.Rate <= MaxRate):
		return fmt.Errorf("a rate of %v is out of range: give more than 0 and at most %d requests a second", d.Rate, MaxRate)
	case d.Timeout <= 0 || d.Timeout > time.Hour:
		return fmt.Errorf("a timeout of %v is out of range: give more than 0s and at most 1h", d.Timeout)
	}
	return checkDuration(d.Duration)
}

func (d *Demand) name(item int) ndn.Name { return itemName(d.Prefixes[item%len(d.Prefixes)], item) }

// sampler draws items.
func (d *Demand) sampler() func() int {
	popularity := lottery.New(zipf.Weights(d.Items, d.Zipf))
	rng := rand.New(rand.NewPCG(d.Seed, 0))
	return func() int { return popularity.Draw(rng) }
}

// Fetch plays the demand until its duration has passed or ctx ends. First it
// asks for one item under each prefix, uncounted, and fails if one does not come.
func Fetch(ctx context.Context, socket string, d Demand) (Result, error) {
	if err := d.check(); err != nil {
		return Result{}, err
	}
	if err := reach(socket); err != nil {
		return Result{}, err
	}
	run := &run{consumer: endpoint.NewConsumer(socket), timeout: d.Timeout}
	defer run.consumer.Close()
	for item, prefix := range d.Prefixes {
		_, err := run.get(ctx, d.name(item))
		if ctx.Err() != nil {
			return Result{}, ctx.Err()
		}
		if err != nil {
			return Result{}, fmt.Errorf("nothing answered for %s in %v: run `ndncache traffic serve %s` at the node that it is routed to", d.name(item), d.Timeout, prefix)
		}
	}

	next, start := d.sampler(), time.Now()
	sending, stop := context.WithTimeout(ctx, d.Duration)
	defer stop()
	var requests errgroup.Group
	requests.SetLimit(maxInFlight)
	for sent := 0.0; sending.Err() == nil; {
		if ahead := sent/d.Rate - time.Since(start).Seconds(); ahead > 0 {
			select {
			case <-sending.Done():
			case <-time.After(max(time.Duration(min(ahead, 1)*float64(time.Second)), batchEvery)):
			}
			continue
		}
		name := d.name(next())
		requests.Go(func() error { run.request(ctx, name); return nil })
		sent++
	}
	run.result.Seconds = time.Since(start).Seconds()
	_ = requests.Wait() // a request that fails is a result
	return run.result, nil
}

type run struct {
	consumer *endpoint.Consumer
	timeout  time.Duration

	mu     sync.Mutex
	result Result
}

func (r *run) get(ctx context.Context, name ndn.Name) (ndn.Data, error) {
	ctx, cancel := context.WithTimeout(ctx, r.timeout)
	defer cancel()
	packet, err := r.consumer.Fetch(ctx, ndn.Interest{Name: name})
	if err != nil {
		return ndn.Data{}, err
	}
	return ndn.ParseData(packet)
}

func (r *run) request(ctx context.Context, name ndn.Name) {
	start := time.Now()
	data, err := r.get(ctx, name)
	if ctx.Err() != nil {
		return
	}
	millis := 1000 * time.Since(start).Seconds()
	sound := len(data.Content) > 0 && bytes.Equal(data.Content, content(name, len(data.Content)))

	r.mu.Lock()
	defer r.mu.Unlock()
	result := &r.result
	result.Requests++
	switch {
	case err != nil:
		result.Failed++
	case !sound:
		result.Corrupt++
	default:
		result.Bytes += int64(len(data.Content))
		result.MeanMillis += (millis - result.MeanMillis) / float64(result.Requests-result.Failed-result.Corrupt)
	}
}
