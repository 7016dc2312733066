package gradient

import "github.com/ndncache/ndncache/internal/core/density"

// An item's rank orders it for the store. In a market it is the item's bid: the
// cost that a byte of it should save here in a round, which is its forecast rate
// times the way to the next copy upstream. The game's price is in the same unit,
// so lasting and passing demand bid for the same room. The game's claim on an
// item stands, and ranks it at about the price or above, until items like it clearly
// earn less than that.

// watchAbove is the share of the price above which a rank is kept up to date as the
// item ages. Lower ranks wait for the visit of idle entries.
const watchAbove = 0.2

// likely is the y from which a claimed item counts as about to be stored.
const likely = 0.5

// firm is the rank from which claims start where there is no market. It is above any bid.
const firm = 1e30

// Ranker is told of ranks as they change.
type Ranker interface {
	SetRank(key uint64, rank float32)
}

// Rank is zero for an item that the node has no reason to hold.
func (t *Table) Rank(key uint64) float32 {
	if i, ok := t.find(key); ok {
		return t.entries.At(i).rank
	}
	return 0
}

// claims reports whether the game has placed the item here, and that still stands.
func (t *Table) claims(e *entry) bool {
	return !e.lapsed && (e.y > rankFrom || e.y > 0 && t.books[e.pool].step.Gamma > 0)
}

// nextCopy is the cost of a byte from here to the nearest copy, this node's own included.
func (t *Table) nextCopy(e *entry) float32 {
	if e.stored || t.claims(e) && e.y > likely {
		return t.books[e.pool].ownCopy(e)
	}
	return e.upstream()
}

// review brings an entry's bid, claim and rank up to date.
func (t *Table) review(i int32) {
	e := t.entries.At(i)
	b := t.books[e.pool]
	if e.wantsFresh && t.ticks > e.staleAt {
		b.model.Meet(&e.record, density.Stale)
	}
	forecast := b.model.Forecast(&e.record)
	saving := TicksPerRound * t.saving(e)

	e.lapsed = b.step.Market && e.record.Known() && forecast.Most*saving < b.price
	if e.lapsed {
		b.want -= float64(e.claim)
		e.claim = 0
	}
	b.curve.Remove(e.bid, e.size)
	e.bid = forecast.Rate * saving
	b.curve.Add(e.bid, e.size)

	e.rank = t.rankOf(e)
	t.reviewAnnouncement(e)
	if !e.record.Known() || e.rank <= watchAbove*b.price {
		return
	}
	if due := b.model.Due(&e.record); e.due <= b.model.Now() || due < e.due {
		e.due = due
		b.reviews[due] = append(b.reviews[due], i)
	}
}

func (t *Table) rankOf(e *entry) float32 {
	const tieBreak = 1e-3 // of y
	b := t.books[e.pool]
	switch {
	case !t.claims(e) && b.step.Gamma > 0:
		return 0 // the published rule leaves all else to the LRU
	case !t.claims(e):
		return e.bid
	case b.step.Market:
		return max(e.bid, b.price*(1+e.y-likely))
	case e.benefit == 0:
		return firm * (1 + e.y)
	}
	return firm * (1 + e.y + tieBreak*e.benefit/(e.benefit+float32(b.step.Price)))
}

// rerank reviews an entry, and tells the store if its rank has changed.
func (t *Table) rerank(i int32, store Ranker) {
	e := t.entries.At(i)
	before := e.rank
	t.review(i)
	if e.rank != before {
		store.SetRank(e.key, e.rank)
	}
}

// Tick lets a tick pass, and tells store the ranks that age has changed. Items in
// an idle pool do not age, so that a quiet night does not empty the stores.
func (t *Table) Tick(store Ranker) {
	t.ticks++
	for pool, b := range t.books {
		if !b.playing && b.active == 0 {
			continue
		}
		b.curve.Sample(b.step.Size, watchAbove*b.price)
		b.model.Advance()
		now := b.model.Now()
		for _, i := range b.reviews[now] {
			if e := t.entries.At(i); e.live && e.due == now && int(e.pool) == pool {
				t.rerank(i, store)
			}
		}
		delete(b.reviews, now)
	}
}
