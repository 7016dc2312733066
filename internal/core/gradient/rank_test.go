package gradient

import (
	"math"
	"testing"
	"unsafe"

	"github.com/ndncache/ndncache/internal/ndn"
)

// shop is a lone node in a market.
type shop struct {
	*Table
	told ranks
	step Step
}

func newShop() shop {
	step := terms
	step.Market, step.Size = true, 1e6
	return shop{NewTable(roomy), ranks{}, step}
}

func (s shop) play(rounds int) {
	for range rounds {
		round(s.Table, s.step, s.told)
	}
}

// ask passes a packet of 1,000 bytes. Its key is its name's, and 1 more for each run of segments.
func (s shop) ask(t *testing.T, key uint64, uri string, edit func(*Sighting)) {
	t.Helper()
	name, err := ndn.ParseName(uri)
	if err != nil {
		t.Fatal(err)
	}
	seen := Sighting{Item: Item{Key: key}, Traits: TraitsOf(name), Bytes: 1000, Cost: 2, Nearest: NoCopy, Fresh: math.MaxUint32}
	if edit != nil {
		edit(&seen)
	}
	s.Request(seen.Item, alone, true)
	s.told[key] = s.Saw(&seen, s.told).Rank
}

func (s shop) estimate(key uint64) Estimate {
	e, _ := s.Estimate(key)
	return e
}

func TestAClaimLapsesSoonAfterItsDemandEnds(t *testing.T) {
	s := newShop() // at whose price rent alone takes hundreds of rounds
	const life = 5
	for now := range uint64(200) {
		for age := range min(now+1, life) {
			for range 4 {
				s.ask(t, now-age, "/live/chunk", nil)
			}
		}
		s.play(1)
	}
	if e := s.estimate(197); !e.Claimed || e.Bid < 1 {
		t.Errorf("in demand: %+v", e)
	}
	if e := s.estimate(170); e.Y < 0.5 || e.Claimed || s.told[170] > 0.1 {
		t.Errorf("25 rounds after its last request: %+v, rank %v", e, s.told[170])
	}
}

func TestANewItemIsJudgedByItsNamespace(t *testing.T) {
	s := newShop()
	for now := range uint64(300) {
		for i := range uint64(10) {
			s.ask(t, 1e6+10*now+i, "/once/x", nil)
		}
		s.ask(t, now+1, "/twice/x", nil)
		s.ask(t, now, "/twice/x", nil)
		s.play(1)
	}
	s.ask(t, 2e6, "/once/x", nil)
	s.ask(t, 3e6, "/twice/x", nil)
	if once, twice := s.told[2e6], s.told[3e6]; twice < 10*once {
		t.Errorf("a first request ranks %v where none returns, and %v where all do", once, twice)
	}
}

func TestStaleDataLosesItsRankOnlyWhereItMustBeFresh(t *testing.T) {
	s := newShop()
	for range 30 {
		s.ask(t, 1, "/a/x", func(seen *Sighting) { seen.Fresh, seen.MustBeFresh = 15, true })
		s.ask(t, 2, "/a/y", func(seen *Sighting) { seen.Fresh = 15 })
		s.play(1)
	}
	s.play(2)
	if !s.estimate(1).Stale || s.estimate(2).Stale || s.told[1] > s.told[2]/10 {
		t.Errorf("ranks %v and %v", s.told[1], s.told[2])
	}
}

func TestANewVersionSupersedesTheOldAtOnce(t *testing.T) {
	s := newShop()
	for range 30 {
		s.ask(t, 1, "/a/v=1/seg=0", nil)
		s.ask(t, 2, "/a/v=1/seg=32", nil)
		s.ask(t, 3, "/b/v=1/seg=0", nil)
		s.play(1)
	}
	s.ask(t, 4, "/a/v=2/seg=0", nil)
	if max(s.told[1], s.told[2]) >= s.told[4] || !s.estimate(2).Superseded || s.estimate(3).Superseded {
		t.Errorf("ranks: %v", s.told)
	}
	s.ask(t, 1, "/a/v=1/seg=0", nil)
	if s.estimate(1).Superseded || s.estimate(4).Superseded {
		t.Error("a request for the old version did not count as any other")
	}
}

func TestARequestForOneRunRaisesTheNext(t *testing.T) {
	s := newShop()
	s.ask(t, 2, "/a/seg=32", nil)
	s.ask(t, 12, "/b/seg=32", nil)
	s.play(10)
	s.ask(t, 1, "/a/seg=0", func(seen *Sighting) { seen.Next = 2 })
	if s.Rank(2) < 10*s.Rank(12) || s.told[2] != s.Rank(2) {
		t.Errorf("the next run ranks %v, the store has %v, and another ranks %v", s.Rank(2), s.told[2], s.Rank(12))
	}
}

func TestACopyUpstreamLowersTheBid(t *testing.T) {
	s := newShop()
	for key, nearest := range []float32{NoCopy, 0} {
		s.Request(Item{Key: uint64(key)}, Route{Link: PathEnd, Cost: 20}, true)
		s.Saw(&Sighting{Item: Item{Key: uint64(key)}, Bytes: 1000, Cost: 1, Nearest: nearest}, s.told)
	}
	if bare, covered := s.Rank(0), s.Rank(1); covered <= 0 || covered > bare/4 {
		t.Errorf("ranks %v with no copy, and %v with one a link away", bare, covered)
	}
}

// With its place in the index, a tracked item must stay under 200 bytes.
func TestAnEntryIsSmall(t *testing.T) {
	if size := unsafe.Sizeof(entry{}); size > 152 {
		t.Errorf("an entry takes %d bytes", size)
	}
}
