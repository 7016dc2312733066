package pins

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	lifetime = 2 * time.Second
	// tries is how often a segment is asked for.
	tries = 3
	// window is how many of one object's segments are asked for at a time.
	window = 8
)

// fetcher gets packets at a plan's pace.
type fetcher struct {
	plane *datapath.Plane
	pace  *pacer
	hint  ndn.Hint
	// Unless it keeps nothing: the object's segments that any plan pins, and who is
	// told of each item that it pins.
	wanted planfile.Segments
	pinned func(item uint64)
}

// wholeTenths is how much of an object's planned size must have come before a
// segment that is missing is taken for its end, and not for a loss.
const wholeTenths = 9

// fetchObject gets an order's packets. took is told of each that is held or has
// found no room, and may end the work with an error.
func (f fetcher) fetchObject(ctx context.Context, l *layout, o *order, keep datapath.Keep, took func(datapath.Fetched, error) error) error {
	get := func(ctx context.Context, name ndn.Name) (datapath.Fetched, error) {
		packet, err := f.get(ctx, ndn.Interest{Name: name}, keep, l.packet, tries)
		if err == nil || errors.Is(err, datapath.ErrNoRoom) {
			return packet, took(packet, err)
		}
		return packet, fmt.Errorf("%s: %w", name, err)
	}
	segment := func(n uint64) ndn.Name { return l.numbering.Name(l.object, n) }
	if !l.segmented {
		_, err := get(ctx, l.object)
		return err
	}
	segments, next := o.segments, uint64(0)
	if len(segments) == 0 {
		// Some producers name the last segment only in that one, and some never do.
		for bytes := int64(0); l.count == 0; next++ {
			packet, err := get(ctx, segment(next))
			ended := errors.Is(err, datapath.ErrNoAnswer) || errors.Is(err, datapath.ErrNotPublished)
			if ended && next > 0 && bytes >= o.size*wholeTenths/10 {
				l.count = next
				return nil
			} else if err != nil {
				return err
			}
			l.count, bytes = countOf(&packet), bytes+int64(packet.Size)
		}
		segments = planfile.Segments{{First: next, Last: l.count - 1}}
	}
	workers, running := errgroup.WithContext(ctx)
	workers.SetLimit(window)
	for n := range segments.All() {
		if running.Err() != nil {
			break
		}
		workers.Go(func() error { _, err := get(running, segment(n)); return err })
	}
	if err := workers.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// get returns a packet of about the guessed size from the store, or else from upstream.
func (f fetcher) get(ctx context.Context, interest ndn.Interest, keep datapath.Keep, guess, tries int) (datapath.Fetched, error) {
	if keep == datapath.KeepApart {
		f.plane.Trim(interest.Name, f.wanted)
	}
	packet, err := f.plane.Held(interest, keep)
	interest.Lifetime, interest.Hint = lifetime, f.hint
	for ; errors.Is(err, datapath.ErrNoAnswer) && tries > 0; tries-- {
		if err := sleep(ctx, f.pace.take(guess)); err != nil {
			f.pace.take(-guess)
			return packet, err
		}
		packet, err = f.plane.Fetch(ctx, interest, keep)
		f.pace.take(packet.Size - guess)
	}
	if packet.Item != 0 {
		f.pinned(packet.Item)
	}
	return packet, err
}

// pacer spaces out a plan's fetches.
type pacer struct {
	rate float64 // bytes a second
	mu   sync.Mutex
	next time.Time
}

// take books bytes, or gives some back, and returns how long to wait before sending for them.
func (p *pacer) take(bytes int) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if p.next.Before(now) {
		p.next = now
	}
	wait := p.next.Sub(now)
	p.next = p.next.Add(time.Duration(float64(bytes) / p.rate * float64(time.Second)))
	return wait
}
