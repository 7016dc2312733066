package sideways

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/gradient"
)

var consumer = Passage{From: Nobody, Next: Nobody}

func emptyTable() *gradient.Table { return gradient.NewTable(gradient.Limits{Items: 10, Probes: 10}) }

// round ticks a desk until its summaries are due.
func round(d *Desk, send func(Neighbour, *Summary)) {
	for range gradient.TicksPerRound {
		d.Tick(emptyTable(), send)
	}
}

// Whatever is announced and withdrawn, and whenever a neighbour connects, it comes to know just what is announced.
func TestNeighboursLearnWhatIsAnnounced(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		holder, asker := NewDesk(1000), NewDesk(1000)
		connect := func() {
			holder.OpenAsker(0, 1)
			asker.OpenHolder(0, 1)
		}
		tell := func() {
			holder.Fetched(1<<40, 1)
			round(holder, func(_ Neighbour, s *Summary) {
				if len(s.Added)+len(s.Removed) > MaxMarks {
					t.Fatalf("a summary has %d and %d marks", len(s.Added), len(s.Removed))
				}
				asker.Hear(0, s)
			})
		}
		connect()
		t.Repeat(map[string]func(*rapid.T){
			"change": func(t *rapid.T) {
				first, available := rapid.Uint64Range(0, 2000).Draw(t, "first"), rapid.Bool().Draw(t, "available")
				for key := range rapid.SampledFrom([]uint64{1, 5, 1500}).Draw(t, "count") {
					holder.announce(gradient.Announcement{Key: first + key, Available: available, Solicited: true})
				}
			},
			"tell":      func(*rapid.T) { tell() },
			"reconnect": func(*rapid.T) { connect() },
		})
		tell()
		if !asker.holders[0].marks.Equals(&holder.announced) || asker.holders[0].heard != holder.Announced() {
			t.Fatalf("%d items are announced, and %d were heard of", holder.Announced(), asker.holders[0].heard)
		}
	})
}

func TestSummariesKeepToTheAllowance(t *testing.T) {
	const neighbours, fetchedEachRound, rounds = 5, 1_000_000, 200
	d := NewDesk(1000)
	for n := range Neighbour(neighbours) {
		d.OpenAsker(n, 1)
	}
	var sent int
	var key uint64
	for range rounds {
		d.Fetched(fetchedEachRound, 1)
		for range 1000 { // a store that turns over far too fast to tell of
			key++
			d.announce(gradient.Announcement{Key: key, Available: true})
			d.announce(gradient.Announcement{Key: key - 2000})
		}
		round(d, func(_ Neighbour, s *Summary) { sent += s.Bytes() })
	}
	if allowed := trafficShare * fetchedEachRound * rounds; float64(sent) > allowed || sent == 0 {
		t.Errorf("%d bytes of summaries were sent, and %v are allowed", sent, allowed)
	}
}

func TestOnlyANearerNeighbourOffThePathIsAsked(t *testing.T) {
	const key = 7
	d := NewDesk(0)
	for n, cost := range []float64{1, 2, 3} {
		d.OpenHolder(Neighbour(n), cost)
		d.Hear(Neighbour(n), &Summary{Added: []Mark{MarkOf(key)}})
	}
	asked := func(passage Passage, nextCost float64) Neighbour {
		if detour, found := d.Detour(emptyTable(), key, passage, nextCost); found {
			return detour.To
		}
		return Nobody
	}
	for want, got := range map[Neighbour]Neighbour{
		0: asked(consumer, 10), 1: asked(Passage{From: 0, Next: Nobody}, 10), 2: asked(Passage{From: 0, Next: 1}, 10), Nobody: asked(consumer, 1),
	} {
		if got != want {
			t.Errorf("neighbour %d is asked, want %d", got, want)
		}
	}
	d.Refused(0, key, false)
	d.CloseHolder(1)
	if got := asked(consumer, 10); got != 2 {
		t.Errorf("neighbour %d is asked, after one has refused and one has gone", got)
	}
}

func TestReferralsGoOnlyWhereTheyPay(t *testing.T) {
	need := gradient.Need{Bid: 10, Onward: 10, Price: 1, Size: 1000, Packets: 1}
	d := NewDesk(0)
	d.Fetched(1<<40, 1)
	for n, quote := range []Quote{{Capacity: 5000}, {Capacity: 5000}, {Capacity: 999}, {Capacity: 5000, Premium: 9}, {Capacity: 5000}} {
		d.OpenHolder(Neighbour(n), 1)
		d.Hear(Neighbour(n), &Summary{Quote: quote})
	}
	referred := map[Neighbour]int{}
	for key := range uint64(200) {
		to, saving, _ := d.Refer(key, need, Passage{From: Nobody, Next: 4})
		if again, _, _ := d.Refer(key, need, Passage{From: Nobody, Next: 4}); again != to || saving != 9 {
			t.Fatalf("an item went to %d and then to %d, with a saving of %v", to, again, saving)
		}
		referred[to]++
	}
	if len(referred) != 2 || min(referred[0], referred[1]) < 70 {
		t.Errorf("the referrals went to %v", referred)
	}
}
