package pins

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	lifetime = 2 * time.Second
	// tries is how often a segment is asked for. An object's first packet is asked
	// for once less, as silence there more likely means that it does not exist.
	tries = 3
	// window is how many of one object's segments are asked for at a time.
	window = 8
)

// layout is how the content under a name is cut into packets.
type layout struct {
	object    ndn.Name // the packet's name, or that of its segments less their numbers
	segmented bool
	count     uint64 // of segments, or zero while no packet has named the last
	packet    int    // the bytes of one
}

// estimate is the bytes of the given segments, or of all.
func (l *layout) estimate(segments planfile.Segments) int64 {
	count := max(l.count, 1)
	if len(segments) > 0 {
		count = uint64(segments.Count())
	}
	return int64(min(count, units.MaxSize/uint64(l.packet))) * int64(l.packet)
}

// countOf is the number of segments that a packet's FinalBlock gives, or zero.
func countOf(packet *datapath.Fetched) uint64 {
	if _, last, ok := packet.FinalBlock.Segment(); ok {
		return last + 1
	}
	return 0
}

// fetcher gets packets at a plan's pace.
type fetcher struct {
	plane *datapath.Plane
	pace  *pacer
	// Unless it keeps nothing: the object's segments that any plan pins, and who is
	// told of each item that it pins.
	wanted planfile.Segments
	pinned func(item uint64)
}

// survey finds an order's layout from one packet. The object may have a longer
// name than the order, as it does when the producer adds a version.
func (f fetcher) survey(ctx context.Context, o *order, keep datapath.Keep) (*layout, error) {
	var packet datapath.Fetched
	guess, err := ndn.MaxPacket, datapath.ErrNoAnswer
	if o.size > 0 {
		guess = int(min(o.size, ndn.MaxPacket))
	}
	var first uint64
	if len(o.segments) > 0 {
		first = o.segments[0].First
		packet, err = f.get(ctx, ndn.Interest{Name: slices.Clip(o.name).AppendSegment(first)}, keep, guess, 1)
		keep = datapath.KeepNone
	}
	if errors.Is(err, datapath.ErrNoAnswer) {
		packet, err = f.get(ctx, ndn.Interest{Name: o.name, CanBePrefix: true}, keep, guess, tries-1)
		if packet.Describes.HasPrefix(o.name) { // a consumer's search for the version left it in some store
			f.plane.Unpin([]uint64{packet.Item})
			packet, err = f.get(ctx, ndn.Interest{Name: packet.Describes, CanBePrefix: true}, keep, guess, tries)
		}
	}
	count := countOf(&packet)
	if object, n, _ := packet.Name.Segment(); n > first && n+1 == count { // the last may be shorter than the rest
		packet, err = f.get(ctx, ndn.Interest{Name: slices.Clip(object).AppendSegment(first)}, keep, guess, tries)
	}
	if err != nil && !errors.Is(err, datapath.ErrNoRoom) {
		return nil, err
	}
	l := &layout{count: count, packet: packet.Size}
	if l.object, _, l.segmented = packet.Name.Segment(); !l.segmented && len(o.segments) > 0 {
		return nil, errors.New("the plan names segments of it, but it has none")
	}
	return l, nil
}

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
	segment := func(n uint64) ndn.Name { return slices.Clip(l.object).AppendSegment(n) }
	if !l.segmented {
		_, err := get(ctx, l.object)
		return err
	}
	segments, next := o.segments, uint64(0)
	if len(segments) == 0 {
		// Some producers name the last segment only in that one, and some never do.
		for bytes := int64(0); l.count == 0; next++ {
			packet, err := get(ctx, segment(next))
			if errors.Is(err, datapath.ErrNoAnswer) && next > 0 && bytes >= o.size*9/10 {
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
	interest.Lifetime = lifetime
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
