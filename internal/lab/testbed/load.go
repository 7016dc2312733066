package testbed

import (
	"bytes"
	"context"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// inFlight is the most requests that are waiting at a time. When the machine
	// cannot keep up, requests fall behind their times; none is left out.
	inFlight = 256
	// giveUpAfter is how long one packet is asked for before its request fails.
	giveUpAfter = 8 * time.Second
	// burstEvery gathers requests, so that each process wakes once for many.
	burstEvery = 10 * time.Millisecond
)

// Tally counts finished requests.
type Tally struct {
	Requests, Failed, Corrupt int64
	// UncachedCost is what they would have cost with no store anywhere.
	UncachedCost float64
	Packets      int64 // of those that did not fail
}

// Load plays a scenario's requests on its testbed, and checks every byte that comes back.
type Load struct {
	testbed *Testbed
	stream  scenario.Stream
	router  *scenario.Router
	next    scenario.Request
	more    bool
	clock   time.Duration // the scenario's time that has been played
	slots   chan struct{}
	working sync.WaitGroup

	mu    sync.Mutex
	tally Tally
	// Requests for one item take turns, as a forwarder would otherwise merge them
	// and the stores would get the credit. The first in each queue is under way.
	queues map[int][]scenario.Request
}

// Load opens the request stream for a seed.
func (t *Testbed) Load(seed uint64) (*Load, error) {
	stream, err := t.scenario.Requests(seed)
	if err != nil {
		return nil, err
	}
	l := &Load{
		testbed: t, stream: stream, router: t.scenario.Router(),
		slots: make(chan struct{}, inFlight), queues: map[int][]scenario.Request{},
	}
	l.next, l.more = stream.Next()
	return l, nil
}

// Close releases the request stream.
func (l *Load) Close() { _ = l.stream.Close() }

// Play sends the requests before the scenario's time until, and waits for them.
// A second of the scenario takes second, which may be zero.
func (l *Load) Play(ctx context.Context, until, second time.Duration, progress func(at time.Duration)) error {
	defer l.working.Wait()
	start, from := time.Now(), l.clock
	for ; l.more && l.next.At < until; l.next, l.more = l.stream.Next() {
		due := time.Duration((l.next.At - from).Seconds() * float64(second))
		if wait := due - time.Since(start); wait > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(max(wait, burstEvery)):
			}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case l.slots <- struct{}{}:
		}
		l.enqueue(ctx, l.next)
		progress(l.next.At)
	}
	l.clock = until
	return l.stream.Err()
}

// Tally counts the requests that have finished.
func (l *Load) Tally() Tally {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.tally
}

func (l *Load) enqueue(ctx context.Context, r scenario.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queues[r.Item] = append(l.queues[r.Item], r)
	if len(l.queues[r.Item]) == 1 {
		l.working.Go(func() {
			for more := true; more; {
				failed, corrupt := l.fetch(ctx, r)
				r, more = l.finish(r, failed, corrupt, failed && ctx.Err() != nil)
				<-l.slots
			}
		})
	}
}

func (l *Load) fetch(ctx context.Context, r scenario.Request) (failed, corrupt bool) {
	c := l.testbed.catalogue
	for segment := range c.segments(r.Item) {
		id := packetID{r.Item, segment}
		ctx, cancel := context.WithTimeout(ctx, giveUpAfter)
		packet, err := l.testbed.consumers[r.Node].Fetch(ctx, ndn.Interest{Name: c.name(id)})
		cancel()
		if err != nil {
			return true, corrupt
		}
		corrupt = corrupt || !bytes.Equal(packet, c.packet(id))
	}
	return false, corrupt
}

// finish counts a request unless it was interrupted, and returns the next that waits for its item.
func (l *Load) finish(r scenario.Request, failed, corrupt, interrupted bool) (next scenario.Request, more bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if corrupt {
		l.tally.Corrupt++
	}
	item := l.testbed.scenario.Items[r.Item]
	switch {
	case interrupted:
	case failed:
		l.tally.Requests++
		l.tally.Failed++
	default:
		l.tally.Requests++
		l.tally.UncachedCost += float64(item.Size) * l.router.To(item.Origin).Distance[r.Node]
		l.tally.Packets += l.testbed.catalogue.segments(r.Item)
	}
	queue := l.queues[r.Item][1:]
	if len(queue) == 0 {
		delete(l.queues, r.Item)
		return next, false
	}
	l.queues[r.Item] = queue
	return queue[0], true
}
