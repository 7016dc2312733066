package gradient

import "math"

const (
	// MaxHops ends a probe that is caught in a routing loop.
	MaxHops = 64
	// saturated is the sum of y past which no upstream node can save anything.
	saturated = 1 + Alpha/2
	// replyRounds is how many rounds a probe waits for its reply.
	replyRounds = 8
	// maxWaiters is the most probes that merge into one.
	maxWaiters = 256
	// maxSize keeps the sum of all sizes from overflowing.
	maxSize = 1 << 36
)

// PathEnd is the Route.Link of a node that has no agent upstream.
const PathEnd = -1

// Route is where requests for an item go from this node. Links are numbered by
// the caller, from zero.
type Route struct {
	Link int
	// Cost is that of a byte on the link. At PathEnd it is the cost of all the
	// way that remains, and zero at the item's origin.
	Cost float64
	// Beside, if not zero, is the cost of a byte from a neighbour off the path, whose
	// copy serves these requests. Other nodes then count it as they would one here.
	Beside float32
}

// Origin is the route at the node that produces the item.
var Origin = Route{Link: PathEnd}

// Probe asks the nodes upstream what they would save on some Interests.
type Probe struct {
	Item
	ID        uint32  // chosen by the sender, and echoed in the reply
	Interests uint32  // how many it stands for
	Sum       float32 // S: the y of the nodes that it has passed
	Size      int64   // the item's bytes, or 0 if not yet known
	Packets   uint8   // the item's packets, or 0 if not yet known
	Hops      uint8
}

// Valid reports whether an honest node could have sent p.
func (p *Probe) Valid() bool {
	return p.Interests > 0 && p.Sum >= 0 && p.Sum <= saturated &&
		p.Size >= 0 && p.Size <= maxSize && p.Packets <= MaxPackets && (p.Size == 0) == (p.Packets == 0)
}

// Reply answers a probe.
type Reply struct {
	ID       uint32
	Value    float32 // t: Σ cost × slope over the links upstream of the sender
	Distance float32 // the cost of a byte from the sender to the origin
	Nearest  float32 // the same to the nearest copy, which may be the sender's
}

// Valid reports whether an honest node could have sent r.
func (r *Reply) Valid() bool {
	return ValidCost(r.Value) && ValidCost(r.Distance) && ValidCost(r.Nearest)
}

// ValidCost reports whether a cost from another node keeps every sum finite in a float32.
func ValidCost(cost float32) bool { return cost >= 0 && cost <= 1e18 }

// flight is a probe of this node's, queued or awaiting its reply. Its ID is its
// index in Table.flights followed by tag, which counts the probes sent on its
// link. That tells the slot's uses apart, and shows the receiver what was lost.
type flight struct {
	key       uint64
	name      []byte
	waiters   []waiter
	entry     int32
	link      int32
	older     int32 // 1 + the item's flight queued before this one, or 0
	cost, sum float32
	beside    float32 // as in Route
	// What was added to the entry on trust, which the reply corrects.
	gain, reach float32
	interests   uint32
	born        uint32
	hops, tag   uint8
	state       flightState
}

type flightState uint8

const (
	unused flightState = iota
	queued
	sent
)

// waiter is a downstream probe that the flight's reply also answers.
type waiter struct {
	link int32
	id   uint32
}

// heldProbe counts entering Interests until Release.
type heldProbe struct {
	from, to  int // its name, in Table.heldNames
	entry     int32
	interests uint32
	route     Route
}

type outbox struct {
	flights  []int32
	replies  []Reply
	sent     uint8 // the last tag
	arrivals arrivals
}

func slope(sum float32) float32 { return min(max((saturated-sum)/Alpha, 0), 1) }

// Request counts an Interest that enters the network at this node. If it is
// forwarded and is the item's first in this round, its probe is queued at once
// to ride on it. All others merge into one probe, which waits for Release.
func (t *Table) Request(item Item, route Route, forwarded bool) {
	if route == Origin {
		return
	}
	i := t.track(item)
	if i < 0 {
		return
	}
	e := t.entries.At(i)
	e.entered++
	t.books[e.pool].cameFrom(e, consumers, 0)
	switch {
	case route.Link == PathEnd:
		t.settle(e, 1, float32(route.Cost)*slope(e.y), float32(route.Cost))
	case e.held > 0:
		t.held[e.held-1].interests++
		t.held[e.held-1].route = route
	case forwarded && e.probed != uint8(t.round):
		e.probed = uint8(t.round)
		t.launch(i, item.Name, route, e.y, 1, 0)
	default:
		from := len(t.heldNames)
		t.heldNames = append(t.heldNames, item.Name...)
		t.held = append(t.held, heldProbe{from: from, to: len(t.heldNames), entry: i, interests: 1, route: route})
		e.held = int32(len(t.held))
	}
}

// Release queues the probes that Request has merged. Calling it once in the
// middle of each round lets their replies arrive before y next moves.
func (t *Table) Release() {
	for _, h := range t.held {
		e := t.entries.At(h.entry)
		t.activate(h.entry)
		e.held = 0
		t.launch(h.entry, t.heldNames[h.from:h.to], h.route, e.y, h.interests, 0)
	}
	t.held, t.heldNames = t.held[:0], t.heldNames[:0]
}

// Probe takes a valid probe from a link, and answers it or passes it along route.
// It does so whether or not the store holds the item, since the nodes upstream
// of a hit must still learn what they could save.
func (t *Table) Probe(from int, p Probe, route Route) {
	p.Interests = t.outbox(from).arrivals.restore(&p)
	if route == Origin {
		t.answer(from, Reply{ID: p.ID})
		return
	}
	if p.Hops >= MaxHops {
		return
	}
	silence := t.silence(p.Key)
	i := t.track(p.Item)
	if i < 0 {
		return
	}
	e := t.entries.At(i)
	t.books[e.pool].cameFrom(e, linkSource(from), silence)
	if p.Packets > e.packets {
		t.resize(e, p.Size, p.Packets)
	}
	sum := p.Sum + e.y
	switch {
	case route.Link == PathEnd:
		value := float32(route.Cost) * slope(sum)
		t.settle(e, p.Interests, value, float32(route.Cost))
		reply := Reply{ID: p.ID, Value: value, Distance: e.distance, Nearest: t.nextCopy(e)}
		t.answer(from, reply.within(route.Beside, sum))
	case sum > saturated:
		t.settle(e, p.Interests, 0, e.distance)
		reply := Reply{ID: p.ID, Distance: e.distance, Nearest: t.nextCopy(e)}
		t.answer(from, reply.within(route.Beside, sum))
	default:
		if f := t.launch(i, p.Name, route, sum, p.Interests, p.Hops+1); f != nil {
			f.waiters = append(f.waiters, waiter{int32(from), p.ID})
		}
	}
}

// Pinned answers a probe for an item that a plan has this node hold. The copy is as
// good as the origin's, so nodes upstream hear nothing of it.
func (t *Table) Pinned(from int, p Probe, route Route) {
	t.outbox(from).arrivals.restore(&p)
	t.answer(from, Reply{ID: p.ID, Distance: float32(t.Survey(p.Item, route))})
}

// Survey gives the cost of a byte from here to an item's origin, where a plan keeps
// its requests from going that way. Now and then it sends a probe to find out.
func (t *Table) Survey(item Item, route Route) float64 {
	const (
		every = 64                 // rounds
		apart = 0x9e3779b97f4a7c15 // keeps the survey's entry from the item's own
	)
	if route.Link == PathEnd {
		return route.Cost
	}
	item.Key ^= apart
	i := t.track(item)
	if i < 0 {
		return route.Cost
	}
	e := t.entries.At(i)
	if since := uint8(t.round) - e.probed; since > every || e.distance == 0 && since > 0 {
		e.probed = uint8(t.round)
		t.enqueue(i, item.Name, route, 0, 1, 0)
	}
	return max(float64(e.distance), route.Cost)
}

// Reply takes a valid reply from a link. One that matches no probe is ignored.
func (t *Table) Reply(from int, r Reply) {
	slot := int(r.ID >> 8)
	if slot >= len(t.flights) {
		return
	}
	f := &t.flights[slot]
	if f.state != sent || f.tag != uint8(r.ID) || int(f.link) != from {
		return
	}
	value, distance := r.Value+f.cost*slope(f.sum), r.Distance+f.cost
	nearest := r.Nearest + f.cost
	if f.beside > 0 { // upstream has valued it as held here, but this node may yet hold it in the neighbour's place
		value = nearest * slope(f.sum)
	}
	if e := t.entries.At(f.entry); e.live && e.key == f.key {
		t.activate(f.entry)
		t.settle(e, f.interests, value, distance)
		e.nearest = nearest
		if r.Nearest >= r.Distance {
			e.nearest = NoCopy
		}
		nearest = t.nextCopy(e)
		e.gain, e.reach = e.gain-f.gain, e.reach-f.reach
		if most := slope(f.sum) * r.Distance; most > 0 && f.beside == 0 {
			e.covered += (1 - min(r.Value/most, 1) - e.covered) / 2
		}
	}
	t.answerWaiters(f, value, distance, nearest)
	t.land(int32(slot))
}

// Queued reports whether anything waits to be sent on a link.
func (t *Table) Queued(link int) bool {
	return link < len(t.outboxes) && len(t.outboxes[link].flights)+len(t.outboxes[link].replies) > 0
}

// Drain appends to probes and replies at most limit of each that wait for a
// link, newest first so that a probe rides on the Interest that caused it. The
// caller sends them, or loses those samples. The probes' names are valid until the
// table next changes.
func (t *Table) Drain(link, limit int, probes []Probe, replies []Reply) ([]Probe, []Reply) {
	box := t.outbox(link)
	keep := max(len(box.flights)-limit, 0)
	for n := len(box.flights) - 1; n >= keep; n-- {
		slot := box.flights[n]
		f := &t.flights[slot]
		e := t.entries.At(f.entry)
		if !e.live || e.key != f.key {
			t.land(slot)
			continue
		}
		box.sent++
		f.state, f.tag = sent, box.sent
		probes = append(probes, Probe{
			Item: Item{Key: e.key, Name: f.name, Pool: e.pool}, ID: uint32(slot)<<8 | uint32(f.tag), Interests: f.interests,
			Sum: f.onwardSum(), Size: e.size, Packets: e.packets, Hops: f.hops,
		})
	}
	box.flights = box.flights[:keep]
	keep = max(len(box.replies)-limit, 0)
	replies = append(replies, box.replies[keep:]...)
	box.replies = box.replies[:keep]
	return probes, replies
}

func (t *Table) settle(e *entry, interests uint32, value, distance float32) {
	e.distance = distance
	e.gain += float32(interests) * value
	e.reach += float32(interests) * distance
}

// launch queues a probe, and counts it at once at the value that earlier replies
// suggest. So a reply that is lost or late costs accuracy, but not the sample.
func (t *Table) launch(i int32, name []byte, route Route, sum float32, interests uint32, hops uint8) *flight {
	e, f := t.entries.At(i), t.enqueue(i, name, route, sum, interests, hops)
	if e.distance == 0 {
		return f // a guess that is too short would also make the item's step too long
	}
	value, distance := e.expect(sum, float32(route.Cost))
	if route.Beside > 0 {
		value = slope(sum) * e.upstream()
	}
	t.settle(e, interests, value, distance)
	if f != nil {
		f.gain += float32(interests) * value
		f.reach += float32(interests) * distance
	}
	return f
}

// enqueue adds a flight, or merges with an unsent one for the same item, link and sum.
func (t *Table) enqueue(i int32, name []byte, route Route, sum float32, interests uint32, hops uint8) *flight {
	const searched = 4
	e := t.entries.At(i)
	for next, n := e.queued, 0; next > 0 && n < searched; n++ {
		f := &t.flights[next-1]
		if f.state != queued || f.key != e.key {
			break
		}
		if f.sum == sum && f.beside == route.Beside && int(f.link) == route.Link && len(f.waiters) < maxWaiters && f.interests <= math.MaxUint32-interests {
			f.interests += interests
			f.hops = max(f.hops, hops)
			return f
		}
		next = f.older
	}
	var slot int32
	switch n := len(t.freeFlights); {
	case n > 0:
		slot, t.freeFlights = t.freeFlights[n-1], t.freeFlights[:n-1]
	case len(t.flights) < min(t.limits.Probes, 1<<24):
		slot, t.flights = int32(len(t.flights)), append(t.flights, flight{})
	default:
		t.shed++
		return nil
	}
	f := &t.flights[slot]
	*f = flight{
		key: e.key, name: append(f.name[:0], name...), waiters: f.waiters[:0], entry: i, link: int32(route.Link), older: e.queued,
		cost: float32(route.Cost), sum: sum, beside: route.Beside, interests: interests, born: t.round,
		hops: hops, state: queued,
	}
	e.queued = slot + 1
	box := t.outbox(route.Link)
	box.flights = append(box.flights, slot)
	return f
}

func (t *Table) land(slot int32) {
	t.flights[slot].state = unused
	t.freeFlights = append(t.freeFlights, slot)
}

// expireFlights deals with probes whose replies seem lost. After a round it
// answers their waiters from what it knows, so that news still travels down a
// long and lossy path, a hop at a time. Later it gives them up.
func (t *Table) expireFlights() {
	if len(t.freeFlights) == len(t.flights) {
		return
	}
	for slot := range t.flights {
		f := &t.flights[slot]
		if f.state != sent || f.born == t.round {
			continue
		}
		if e := t.entries.At(f.entry); len(f.waiters) > 0 && e.live && e.key == f.key {
			value, distance := e.expect(f.sum, f.cost)
			t.answerWaiters(f, value, distance, t.nextCopy(e))
		}
		if t.round-f.born > replyRounds {
			t.land(int32(slot))
		}
	}
}

// expect is the value and the distance that earlier replies suggest for a probe.
func (e *entry) expect(sum, cost float32) (value, distance float32) {
	distance = max(e.distance, cost)
	return slope(sum) * max(distance-e.covered*(distance-cost), 0), distance
}

func (t *Table) answerWaiters(f *flight, value, distance, nearest float32) {
	for _, w := range f.waiters {
		reply := Reply{ID: w.id, Value: value, Distance: distance, Nearest: nearest}
		t.answer(int(w.link), reply.within(f.beside, f.sum))
	}
	f.waiters = f.waiters[:0]
}

func (t *Table) answer(link int, r Reply) {
	if box := t.outbox(link); len(box.replies) < t.limits.Probes {
		box.replies = append(box.replies, r)
	} else {
		t.shed++
	}
}

func (t *Table) outbox(link int) *outbox {
	for link >= len(t.outboxes) {
		t.outboxes = append(t.outboxes, outbox{})
	}
	return &t.outboxes[link]
}
