package pins

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
)

// layout is how the content under a name is cut into packets.
type layout struct {
	object    ndn.Name // the packet's name, or that of its segments less their numbers
	segmented bool
	numbering ndn.Numbering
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
	if _, last, _, ok := packet.FinalBlock.AnySegment(); ok {
		return last + 1
	}
	return 0
}

// survey is the search for the packets that an order stands for.
type survey struct {
	fetcher
	*order
	// held is the object that has been pinned for it so far, or nil.
	held ndn.Name
}

// first is the segment that is wanted first.
func (s survey) first() uint64 {
	if len(s.segments) == 0 {
		return 0
	}
	return s.segments[0].First
}

// find finds the order's layout from one packet, which it keeps as told. The object may
// have a longer name than the order, as it does when the producer adds a version.
func (s survey) find(ctx context.Context, keep datapath.Keep) (*layout, error) {
	packet, err := s.anyPacket(ctx, keep)
	if !usable(err) {
		return nil, err
	}
	if !s.namesItself(packet) {
		s.plane.Unpin([]uint64{packet.Item}) // until it is known to be of the present version
		if packet, err = s.present(ctx, packet); err != nil {
			return nil, err
		}
	}
	l := &layout{object: packet.Name, count: countOf(&packet), packet: packet.Size}
	if len(packet.Name) == len(s.name) {
		return l, s.checkUnsegmented(nil)
	}
	var segment uint64
	l.object, segment, l.numbering, l.segmented = packet.Name.AnySegment()
	if !l.segmented {
		return l, s.checkUnsegmented(&packet)
	}
	if segment > s.first() && segment+1 == l.count { // the last may be shorter than the rest
		packet, err = s.get(ctx, ndn.Interest{Name: l.numbering.Name(l.object, s.first())}, datapath.KeepNone, s.guess(), tries)
		l.packet = packet.Size
	}
	if !usable(err) {
		return nil, err
	}
	return l, nil
}

// usable reports whether a packet came, even if it found no room.
func usable(err error) bool { return err == nil || errors.Is(err, datapath.ErrNoRoom) }

// guess is about the size of one packet.
func (s survey) guess() int {
	if s.size == 0 {
		return ndn.MaxPacket
	}
	return int(min(s.size, ndn.MaxPacket))
}

// checkUnsegmented refuses one packet that is not all that the order means. It is nil
// if the order names it exactly.
func (s survey) checkUnsegmented(packet *datapath.Fetched) error {
	switch {
	case len(s.segments) > 0:
		return errors.New("the plan names segments of it, but it has none")
	case packet != nil && packet.FinalBlock != nil && !bytes.HasSuffix(packet.Name, packet.FinalBlock):
		return fmt.Errorf("%s is a part of it, and no known convention numbers the others: pin each by its name", packet.Name)
	}
	return nil
}

// namesItself reports whether a packet is the order's, or a segment of it, with no version between.
func (s survey) namesItself(packet datapath.Fetched) bool {
	object, _, _, _ := packet.Name.AnySegment()
	return len(packet.Name) == len(s.name) || len(object) == len(s.name)
}

// anyPacket finds a packet under the order's name. Most producers answer the first
// question. Some answer only for metadata, or only whole names.
func (s survey) anyPacket(ctx context.Context, keep datapath.Keep) (datapath.Fetched, error) {
	likeliest := ndn.Interest{Name: s.name, CanBePrefix: true}
	if len(s.segments) > 0 {
		likeliest = ndn.Interest{Name: ndn.Typed.Name(s.name, s.first())}
	}
	packet, err := s.get(ctx, likeliest, keep, s.guess(), 1)
	if usable(err) || ctx.Err() != nil || errors.Is(err, datapath.ErrLocal) {
		return packet, err
	}
	if packet, later := s.firstOf(ctx, append([]ndn.Interest{s.metadata()}, s.waysInto(s.name)...)); later == nil {
		return packet, nil
	}
	return packet, err
}

// present finds a packet of the version that a consumer would get now: the one that fresh
// metadata names, or else a fresh one. Failing those, it is what is held, or what was found.
func (s survey) present(ctx context.Context, found datapath.Fetched) (datapath.Fetched, error) {
	packet, err := s.firstOf(ctx, []ndn.Interest{s.metadata(), {Name: s.name, CanBePrefix: true, MustBeFresh: true}})
	switch {
	case err == nil:
		found = packet
	case s.held != nil:
		return s.firstOf(ctx, s.waysInto(s.held))
	}
	if len(found.Describes) <= len(s.name) || !found.Describes.HasPrefix(s.name) {
		return found, ctx.Err()
	}
	packet, err = s.firstOf(ctx, s.waysInto(found.Describes))
	if err != nil {
		return packet, fmt.Errorf("%s: %w", found.Describes, err)
	}
	return packet, nil
}

func (s survey) metadata() ndn.Interest {
	return ndn.Interest{Name: ndn.Metadata(s.name), CanBePrefix: true, MustBeFresh: true}
}

// waysInto is the Interests to which a packet of an object may answer, the likeliest first.
func (s survey) waysInto(object ndn.Name) []ndn.Interest {
	ways := []ndn.Interest{{Name: ndn.Typed.Name(object, s.first())}, {Name: object, CanBePrefix: true}}
	for _, numbering := range ndn.Numberings[1:] {
		ways = append(ways, ndn.Interest{Name: numbering.Name(object, s.first())})
	}
	return ways
}

// firstOf asks several questions at once, and gives the answer to the first that has one.
// Most get none, so the plan's pace is charged only for those that do.
func (s survey) firstOf(ctx context.Context, interests []ndn.Interest) (packet datapath.Fetched, err error) {
	type result struct {
		packet datapath.Fetched
		err    error
	}
	var asking sync.WaitGroup
	defer asking.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := make([]chan result, len(interests))
	for i, interest := range interests {
		results[i] = make(chan result, 1)
		asking.Go(func() {
			packet, err := s.get(ctx, interest, datapath.KeepNone, 0, 1)
			results[i] <- result{packet, err}
		})
	}
	for i, answered := range results {
		r := <-answered
		notMetadata := bytes.Equal(interests[i].Name, s.metadata().Name) && r.packet.Describes == nil
		if r.err == nil && !notMetadata {
			return r.packet, nil
		}
		err = cmp.Or(err, r.err)
	}
	return datapath.Fetched{}, cmp.Or(err, datapath.ErrNoAnswer)
}
