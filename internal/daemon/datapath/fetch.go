package datapath

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// Keep says what Fetch does with a packet.
type Keep uint8

// The ways to keep one.
const (
	KeepNone Keep = iota // it is stored only as any passing packet may be
	KeepItem             // it is pinned with the rest of its item
	// KeepApart pins it in an item of its own, so that the segments around it are not.
	KeepApart
)

// key is that of the item in which a packet of the given item is kept.
func (k Keep) key(item uint64) uint64 {
	if k == KeepApart {
		return ^item
	}
	return item
}

// The errors of Held and Fetch.
var (
	ErrNoAnswer  = errors.New("no Data came")
	ErrNoRoom    = errors.New("the store has no room for it")
	ErrLocal     = errors.New("it is produced at this node")
	errNoRoute   = errors.New("the forwarder has no route for it")
	errUnmanaged = errors.New("it is under none of the node's prefixes")
	// ErrNotPublished is a producer's word that there is no such content, or none yet.
	ErrNotPublished = errors.New("its producer answered with a Nack")
	errIrregular    = errors.New("its Data does not follow the packet format")
	errNacked       = errors.New("the network answered with a Nack")
	errBusy         = errors.New("too many Interests are pending")
)

// Fetched describes a packet.
type Fetched struct {
	Name       ndn.Name
	Size       int
	FinalBlock ndn.Name // nil if it has none, or was not read
	Describes  ndn.Name // the object, if it is a metadata packet that was read
	Item       uint64   // the key under which it is pinned
}

// fetch is an Interest of the node's own.
type fetch struct {
	Fetched
	keep Keep
	done chan error
}

func (f *fetch) describe(data *ndn.Data, size int) {
	f.Name, f.Size, f.FinalBlock = slices.Clone(data.Name), size, slices.Clone(data.FinalBlock)
	f.Describes = slices.Clone(data.Describes())
}

// take ends the wait with a packet, and reports whether that is to be pinned.
func (f *fetch) take(data *ndn.Data, size int) (pinned bool) {
	switch {
	case data.Nack:
		f.done <- ErrNotPublished
	case data.Irregular:
		f.done <- errIrregular
	default:
		f.describe(data, size)
		f.done <- nil
	}
	return f.Name != nil && f.keep != KeepNone
}

// Held finds a packet in the store and keeps it as told, or returns ErrNoAnswer.
// With CanBePrefix or KeepNone it reads the packet even from disk, and so gives the FinalBlock.
func (p *Plane) Held(interest ndn.Interest, keep Keep) (Fetched, error) {
	f := &fetch{Fetched: Fetched{Name: interest.Name}, keep: keep}
	p.lock()
	defer p.unlock()
	if interest.CanBePrefix || keep == KeepNone {
		wire := p.readStored(&interest)
		data, err := ndn.ParseData(wire)
		if err != nil || data.Nack {
			return Fetched{}, ErrNoAnswer
		}
		f.describe(&data, len(wire))
	}
	err := p.keep(f)
	return f.Fetched, err
}

// heldOnceIndexed keeps a restarted node from fetching again what it has pinned on its disk.
func (p *Plane) heldOnceIndexed(ctx context.Context, interest ndn.Interest, keep Keep) (Fetched, error) {
	if keep == KeepNone {
		return Fetched{}, ErrNoAnswer
	}
	select {
	case <-p.Indexed():
		return p.Held(interest, keep)
	case <-ctx.Done():
		return Fetched{}, ctx.Err()
	}
}

// Fetch asks upstream for a packet, and keeps it as told. That counts as no
// demand, hit or miss.
func (p *Plane) Fetch(ctx context.Context, interest ndn.Interest, keep Keep) (Fetched, error) {
	if held, err := p.heldOnceIndexed(ctx, interest, keep); !errors.Is(err, ErrNoAnswer) {
		return held, err
	}
	f := &fetch{keep: keep, done: make(chan error, 1)}
	p.lock()
	err := p.ask(f, &interest)
	p.unlock()
	if err != nil {
		return Fetched{}, err
	}
	timeout := time.NewTimer(interest.Lifetime)
	defer timeout.Stop()
	select {
	case err = <-f.done:
	case <-ctx.Done():
		err = ctx.Err()
	case <-timeout.C:
		err = ErrNoAnswer
	}

	p.lock()
	defer p.unlock()
	switch {
	case f.Name == nil:
		p.abandon(f, &interest)
	case keep != KeepNone && p.keep(f) != nil:
		err = ErrNoRoom
	default:
		err = nil // it came as the wait ended
	}
	return f.Fetched, err
}

// ask sends the node's own Interest as the forwarder would send an application's.
func (p *Plane) ask(f *fetch, interest *ndn.Interest) error {
	route := p.tables.routeOf(interest.Name)
	switch {
	case !p.manages(interest.Name):
		return errUnmanaged
	case p.forwarder == nil || len(route.Hops) == 0 && interest.Hint == nil:
		return errNoRoute
	case interest.Hint == nil && route.Hops[0].Application:
		return ErrLocal
	}
	packet := interest.Encode(rand.Uint32())
	asked, err := ndn.ParseInterest(packet)
	if err != nil {
		return err
	}
	r, from := p.await(&asked, packet), source{fetch: f}
	if r == nil {
		return errBusy
	}
	r.admit(from, packet, p.now)
	if interest.Hint != nil || !route.Shadowed || p.tables.strategyOf(interest.Name, route) != mgmt.BestRoute {
		p.handOver(r, p.forwarder.outlet, nil, 0)
	} else if hop, _ := p.choose(choice{request: r, asked: &asked, from: from, route: route}); hop != nil {
		p.forward(r, hop, 0, false)
	}
	return nil
}

func (p *Plane) abandon(f *fetch, interest *ndn.Interest) {
	if r := p.pending.find(interest); r != nil {
		r.askers = slices.DeleteFunc(r.askers, func(a asker) bool { return a.fetch == f })
	}
}

// readStored gives up the lock while it reads the disk.
func (p *Plane) readStored(interest *ndn.Interest) []byte {
	found := p.get(interest)
	if found.Load == nil {
		return found.Wire
	}
	p.unlock()
	found.Load.Read()
	p.lock()
	if p.closed {
		return nil
	}
	p.store.Finish(found.Load)
	return p.get(interest).Wire
}

// keep pins f's packet, if the store has it in the right item or in one that is pinned.
func (p *Plane) keep(f *fetch) error {
	key, size, held := p.store.Find(f.Name)
	if !held || f.keep != KeepNone && key != f.keep.key(p.partOf(f.Name).Key) && !p.store.Pinned(key) {
		return ErrNoAnswer
	}
	f.Size = size
	if f.keep == KeepNone {
		return nil
	}
	f.Item = key
	p.store.SetRank(key, contentstore.Pinned)
	if holding, _ := p.store.Holding(key); !holding.Ranked {
		return ErrNoRoom
	}
	return nil
}

// Trim drops what an earlier pin kept apart around a segment, if that has segments
// beyond those that are wanted. To pin it again would hold them too.
func (p *Plane) Trim(segment ndn.Name, wanted planfile.Segments) {
	p.lock()
	defer p.unlock()
	key := KeepApart.key(p.partOf(segment).Key)
	if p.closed || p.store.Pinned(key) {
		return
	}
	for name := range p.store.Names(key) {
		if _, n, _ := ndn.Name(name).Segment(); !wanted.Has(n) {
			p.store.Remove(key)
			return
		}
	}
}

// Kept gives the bytes of those items that are pinned and have their room. It unpins
// the others, so that none of them takes room back unnoticed.
func (p *Plane) Kept(keys []uint64) (bytes int64) {
	p.lock()
	defer p.unlock()
	for batch := range slices.Chunk(keys, slice) {
		for _, key := range batch {
			if holding, _ := p.store.Holding(key); holding.Pinned && holding.Ranked {
				bytes += holding.Bytes
			} else {
				p.store.Unpin(key)
			}
		}
		p.giveWay()
	}
	return bytes
}

// PinLosses is the store's.
func (p *Plane) PinLosses() uint64 {
	p.lock()
	defer p.unlock()
	return p.store.PinLosses()
}

// Unpin leaves items to the store's policy.
func (p *Plane) Unpin(keys []uint64) {
	p.lock()
	defer p.unlock()
	for batch := range slices.Chunk(keys, slice) {
		for _, key := range batch {
			p.store.Unpin(key)
		}
		p.giveWay()
	}
}
