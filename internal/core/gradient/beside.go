package gradient

// A node that has run out of capacity is crowded. It refers the requests for an item
// that it cannot hold to a neighbour, and later asks that neighbour for it. To the
// neighbour both are demand like any other, each worth what it saves the asker, so the
// same game and the same market decide whether the item is held there. Package sideways
// chooses the neighbours.

const (
	// savingKept is how much of an item's best recent saving is remembered at the next
	// ask. The best counts for all, since most askers with less to save only have a
	// short way left because another node on it asks for this very copy.
	savingKept = 1 - 1.0/32
	// askBlend is the weight of a request in the share that neighbours send.
	askBlend = 1.0 / 8
	// announcedAbove is the share of the price down to which an item stays announced.
	announcedAbove = 0.5
)

// Reach is how a node stands towards its neighbours. The zero value has no dealings with them.
type Reach struct {
	On      bool
	Crowded bool // its capacity keeps it from holding more
}

// Room is what one pool of the store would admit.
type Room struct {
	Free   int64   // bytes
	Lowest float32 // the rank that an item must pass, if it needs more than those
}

// SetReach holds until it is next called.
func (t *Table) SetReach(reach Reach) { t.reach = reach }

// SetRoom holds until it is next called for the pool.
func (t *Table) SetRoom(pool int, room Room) { t.book(pool).room = room }

// Need is what a copy of an item would be worth at a crowded node. The zero value is none.
type Need struct {
	Bid     float32 // the cost that a byte of it should save in a round
	Onward  float32 // the cost of a byte from the nearest copy upstream
	Price   float32 // the rent of a byte at a node that has room
	Size    int64
	Packets uint8
}

func (t *Table) need(e *entry) Need {
	saving := t.saving(e)
	if saving == 0 {
		return Need{}
	}
	own := (1 - t.asks[e.key].share) * e.upstream() / saving
	return Need{Bid: own * e.bid, Onward: e.upstream(), Price: t.books[e.pool].common, Size: e.size, Packets: e.packets}
}

// Onward is the cost of a byte of an item from its nearest copy upstream, or zero if that
// is not known. It also tells whether the item's last request had MustBeFresh.
func (t *Table) Onward(key uint64) (cost float32, mustBeFresh bool) {
	i, tracked := t.find(key)
	if !tracked {
		return 0, false
	}
	e := t.entries.At(i)
	return e.upstream(), e.wantsFresh
}

// Crowded is as SetReach last gave it.
func (t *Table) Crowded() bool { return t.reach.Crowded }

// Prices gives the highest rent of a byte at a node that has room, and how much more an
// item must bid to be held at this one.
func (t *Table) Prices() (common, premium float32) {
	for _, b := range t.books {
		needed := b.price
		if t.reach.Crowded && b.step.Market {
			needed = max(needed, min(b.room.Lowest, highestPrice))
		}
		common, premium = max(common, b.common), max(premium, needed-b.common)
	}
	return common, premium
}

// Referral is a request for a whole item that a crowded neighbour has had to send upstream.
type Referral struct {
	Item
	Traits
	Size    int64
	Packets uint8
	Saving  float32 // what a byte from this node would have saved
}

// Valid reports whether an honest node could have sent r.
func (r *Referral) Valid() bool {
	return r.Size > 0 && r.Size <= maxSize && r.Packets > 0 && r.Packets <= MaxPackets && r.Saving > 0 && ValidCost(r.Saving)
}

// Referred counts a valid referral, and tells store the ranks that this changes.
func (t *Table) Referred(r *Referral, store Ranker) {
	i := t.track(r.Item)
	if i < 0 {
		return
	}
	e := t.entries.At(i)
	if r.Packets > e.packets {
		t.resize(e, r.Size, r.Packets)
	}
	t.takeAsks(e, r.Packets, r.Saving)
	if !t.claims(e) {
		t.books[e.pool].outcome.Passing += float64(r.Size)
	}
	t.count(i, &Sighting{Traits: r.Traits, Bytes: r.Size / int64(r.Packets), Asked: true}, false, store)
	t.rerank(i, store)
}

// values reports whether an ask counts as demand. One from a node that is not crowded has
// no saving. It only takes what is there, and leaves the game on the paths as it was.
func (t *Table) values(key uint64, saving float32) bool {
	return saving > 0 || t.asks[key].saving > 0
}

// asks is the neighbours' demand for one item.
type asks struct {
	saving float32 // what a byte from here saves them
	share  float32 // of the item's requests
}

func (t *Table) takeAsks(e *entry, interests uint8, saving float32) {
	a := t.asks[e.key]
	a.saving = max(saving, a.saving)
	t.asks[e.key] = a
	e.gain += float32(interests) * a.saving * slope(e.y)
	e.reach += float32(interests) * a.saving
	e.source = several
}

// countAsked notes whether a request for the whole item was a neighbour's.
func (t *Table) countAsked(e *entry, asked bool) {
	a, wasAsked := t.asks[e.key]
	switch {
	case !wasAsked:
		return
	case !asked:
		a.share *= 1 - askBlend
	case e.record.Known():
		a.share += askBlend * (1 - a.share)
		a.saving *= savingKept
	default:
		a.share = 1
	}
	t.asks[e.key] = a
}

// saving is what a byte of a copy here saves the mean request.
func (t *Table) saving(e *entry) float32 {
	a := t.asks[e.key]
	return e.upstream() + a.share*(a.saving-e.upstream())
}

// mostSaved is the most that a byte of a copy here could save a request.
func (t *Table) mostSaved(e *entry) float32 { return max(e.distance, t.asks[e.key].saving) }

// Missed is told that a neighbour has asked for a packet that the store lacks. It reports
// whether the store would take it. If not, the item is no longer announced.
func (t *Table) Missed(key uint64, stored bool) (wanted bool) {
	i, tracked := t.find(key)
	if !tracked {
		return false
	}
	e := t.entries.At(i)
	e.stored = stored
	wanted = t.solicits(e)
	if !wanted {
		e.stored = false
		t.announce(e, false)
	}
	return wanted
}

// solicits reports whether the node would hold an item for its neighbours, if it had the Data.
func (t *Table) solicits(e *entry) bool {
	b := t.books[e.pool]
	worthwhile := t.claims(e) || b.step.Market && e.bid > b.price
	admitted := e.stored || e.size <= b.room.Free || e.rank > b.room.Lowest
	return t.asks[e.key].saving > 0 && worthwhile && admitted
}

// Announcement is a change in what the neighbours may ask for.
type Announcement struct {
	Key       uint64
	Available bool
	Solicited bool // a neighbour's demand has earned it its place
}

// Announcements calls tell with each change since the last call, in order. If tell
// returns false for an item that is available, it is announced again later.
func (t *Table) Announcements(tell func(Announcement) bool) {
	for _, a := range t.announcements {
		if told := tell(a); !told {
			delete(t.announced, a.Key)
		}
	}
	t.announcements = t.announcements[:0]
}

// reviewAnnouncement announces the items that are likely to stay, and withdraws the others.
func (t *Table) reviewAnnouncement(e *entry) {
	if !t.reach.On {
		return
	}
	price := t.books[e.pool].price
	switch {
	case t.announced[e.key]:
		t.announce(e, t.claims(e) || e.bid > announcedAbove*price)
	case e.wantsFresh: // such Interests never go sideways
	default:
		t.announce(e, t.solicits(e) || e.stored && (t.claims(e) || e.bid > price))
	}
}

func (t *Table) announce(e *entry, available bool) {
	if t.announced[e.key] == available {
		return
	}
	if available {
		t.announced[e.key] = true
	} else {
		delete(t.announced, e.key)
	}
	t.announcements = append(t.announcements, Announcement{Key: e.key, Available: available, Solicited: t.asks[e.key].saving > 0})
}

// onwardSum is the S with which a probe leaves the node.
func (f *flight) onwardSum() float32 {
	if f.beside > 0 {
		return max(f.sum, 1)
	}
	return f.sum
}

// within limits a reply to what a copy downstream would save, if one at the given cost
// beside this node serves its requests.
func (r Reply) within(beside, sum float32) Reply {
	if beside > 0 {
		r.Value = min(r.Value, beside*slope(sum))
		r.Nearest = min(r.Nearest, beside)
	}
	return r
}
