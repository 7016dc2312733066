package datapath

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// purgeBatch is how many items are dropped before packets get a turn.
const purgeBatch = 500

// ItemState is what a node knows of one item.
type ItemState struct {
	Name     ndn.Name
	Holding  contentstore.Holding // zero if none of it is held
	Estimate gradient.Estimate
	Tracked  bool
	Pool     int
	Beside   string // the neighbour that would be asked for it; only Explain sets it
}

// inspect takes the lock at a time when the table is not lent.
func (p *Plane) inspect() (done func()) {
	p.turn.Lock()
	p.lock()
	p.turn.Unlock()
	return p.unlock
}

func (p *Plane) stateOf(name ndn.Name) ItemState {
	of := p.partOf(name)
	state := ItemState{Name: slices.Clone(of.Name), Pool: int(of.Pool)}
	state.Holding, _ = p.store.Holding(of.Key)
	if apart, held := p.store.Holding(KeepApart.key(of.Key)); held {
		apart.Bytes, apart.Packets = apart.Bytes+state.Holding.Bytes, apart.Packets+state.Holding.Packets
		state.Holding = apart
	}
	state.Estimate, state.Tracked = p.table.Estimate(of.Key)
	return state
}

// Explain describes the item that a name belongs to. For an object's name, with or
// without its version, that is the first item of the latest version.
func (p *Plane) Explain(name ndn.Name) (state ItemState, managed bool, route *RouteState) {
	defer p.inspect()()
	objects := []ndn.Name{slices.Clip(name)}
	if version, known := p.latest(name); known {
		objects = append(objects, slices.Clip(slices.Clip(name).AppendVersion(version)))
	}
	state = p.stateOf(name)
	for _, object := range objects {
		for _, packet := range []ndn.Name{object, object.AppendSegment(0)} {
			if other := p.stateOf(packet); other.known() && (!state.known() || len(object) > len(name)) {
				state = other
			}
		}
	}
	for prefix := range name.Prefixes() {
		if r, routed := p.tables.Routes[string(prefix)]; routed {
			route = new(r.state(string(prefix)))
		}
	}
	state.Beside = p.holderBeside(p.partOf(state.Name).Key, p.tables.routeOf(name).upstream(source{}))
	return state, p.manages(name), route
}

func (s *ItemState) known() bool { return s.Tracked || s.Holding.Bytes > 0 }

// latest is the latest version of an object that has lately passed or is held.
func (p *Plane) latest(object ndn.Name) (latest uint64, known bool) {
	const searched = 10_000 // items
	latest, known = p.table.Latest(object)
	seen := 0
	for holding := range p.store.Under(object) {
		held, _, _ := ndn.Name(holding.Name).Segment()
		if family, version, ok := held.Version(); ok && bytes.Equal(family, object) {
			latest, known = max(latest, version), true
		}
		seen++
		if seen == searched {
			break
		}
	}
	return latest, known
}

// Items lists at most limit of the items held under a prefix, and whether there are more.
func (p *Plane) Items(prefix ndn.Name, limit int) (items []ItemState, more bool) {
	defer p.inspect()()
	for holding := range p.store.Under(prefix) {
		if len(items) == limit {
			return items, true
		}
		state := p.stateOf(ndn.Name(holding.Name))
		if len(items) == 0 || !bytes.Equal(items[len(items)-1].Name, state.Name) { // a run may be held in two parts
			items = append(items, state)
		}
	}
	return items, false
}

// Purge drops the items that have a packet under a prefix. It first waits until all are Indexed.
func (p *Plane) Purge(prefix ndn.Name) (items int, size int64) {
	<-p.Indexed()
	p.lock()
	most := p.store.Len() // so that it ends although traffic brings items back
	p.unlock()
	for batch := make([]uint64, 0, purgeBatch); items < most; batch = batch[:0] {
		p.lock()
		for holding := range p.store.Under(prefix) {
			batch, size = append(batch, holding.Item), size+holding.Bytes
			if len(batch) == purgeBatch {
				break
			}
		}
		for _, key := range batch {
			p.store.Remove(key)
		}
		p.unlock()
		items += len(batch)
		if len(batch) < purgeBatch {
			break
		}
	}
	return items, size
}

// leaders finds the items whose hits save most, in constant time and space. Items
// that share a slot wear each other's score down, so the strongest keeps it.
type leaders [512]struct {
	gradient.Item
	score float64
}

func (l *leaders) add(item gradient.Item, saved float64) {
	switch slot := &l[item.Key%uint64(len(l))]; {
	case slot.Key == item.Key:
		slot.score += saved
	case slot.score > saved:
		slot.score -= saved
	default:
		slot.Key, slot.Name, slot.score = item.Key, append(slot.Name[:0], item.Name...), saved-slot.score
	}
}

// fade is called every tendEvery. It gives scores a half-life of about a minute.
func (l *leaders) fade() {
	for i := range l {
		l[i].score *= 0.995
	}
}

// TopItems lists up to count of the held items that have lately saved most, best first.
func (p *Plane) TopItems(count int) (top []ItemState) {
	defer p.inspect()()
	slots := &p.leaders
	order := make([]int, len(slots))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(slots[b].score, slots[a].score) })
	for _, i := range order {
		if len(top) == count || slots[i].score == 0 {
			break
		}
		if state := p.stateOf(ndn.Name(slots[i].Name)); state.Holding.Bytes > 0 {
			top = append(top, state)
		}
	}
	return top
}
