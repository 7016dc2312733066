package contentstore_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/ndncache/ndncache/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/test/testkit"
)

const roomy = 1 << 20

func put(t *testing.T, s *contentstore.Store, name string, rank float64) (kept bool) {
	t.Helper()
	kept, err := s.Put(makeData(name), rank, 0)
	testkit.Check(t, err)
	return kept
}

// expectHeld checks which of some names the store answers.
func expectHeld(t *testing.T, s *contentstore.Store, names []string, want ...string) {
	t.Helper()
	held := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		packet, err := s.Get(contentstore.Query{Name: name}, 0)
		testkit.Check(t, err)
		return packet == nil
	})
	if !slices.Equal(held, want) {
		t.Errorf("it holds %v, want %v", held, want)
	}
}

func TestQueriesMatchAsInterestsDo(t *testing.T) {
	name, err := ndn.ParseName("/a/b")
	testkit.Check(t, err)
	packet := (&ndn.Data{Name: name, Freshness: time.Second}).Encode()
	s, offered := contentstore.New(roomy), bytes.Clone(packet)
	_, err = s.Put(offered, 0, time.Minute)
	testkit.Check(t, err)
	clear(offered) // the store has a copy

	for _, c := range []struct {
		query contentstore.Query
		age   time.Duration
		hit   bool
	}{
		{contentstore.Query{Name: "/a"}, 0, false},
		{contentstore.Query{Name: "/a", CanBePrefix: true}, 0, true},
		{contentstore.Query{Name: fmt.Sprintf("/a/b/sha256digest=%x", sha256.Sum256(packet))}, 0, true},
		{contentstore.Query{Name: fmt.Sprintf("/a/b/sha256digest=%x", sha256.Sum256(nil))}, 0, false},
		{contentstore.Query{Name: "/a/b", MustBeFresh: true}, time.Second - time.Millisecond, true},
		{contentstore.Query{Name: "/a/b", MustBeFresh: true}, time.Second, false},
		{contentstore.Query{Name: "/a/b"}, time.Hour, true},
	} {
		if got, err := s.Get(c.query, time.Minute+c.age); err != nil || bytes.Equal(got, packet) != c.hit || (got != nil) != c.hit {
			t.Errorf("%+v after %v: got %x (%v)", c.query, c.age, got, err)
		}
	}
}

func TestTheHighestRanksStayWithinTheLimit(t *testing.T) {
	names, size := []string{"/a", "/b", "/c", "/d"}, int64(len(makeData("/a")))
	s := contentstore.New(3 * size)
	for i, name := range names {
		put(t, s, name, float64(i+2))
	}
	if put(t, s, "/a", 1) {
		t.Error("a full store took a packet of the lowest rank")
	}
	expectHeld(t, s, names, "/b", "/c", "/d")

	testkit.Check(t, s.SetRank("/b", 9))
	put(t, s, "/d", 1)
	s.SetLimit(3*size - 1)
	expectHeld(t, s, names, "/b", "/c")
	if s.Bytes() != 2*size {
		t.Errorf("it holds %d bytes, want %d", s.Bytes(), 2*size)
	}
}

func TestWithNoRanksTheLeastRecentlyUsedGoes(t *testing.T) {
	s := contentstore.New(int64(2 * len(makeData("/a"))))
	put(t, s, "/a", 0)
	put(t, s, "/b", 0)
	expectHeld(t, s, []string{"/a"}, "/a")
	put(t, s, "/c", 0)
	expectHeld(t, s, []string{"/a", "/b", "/c"}, "/a", "/c")
}

func TestARunOfSegmentsIsOneItem(t *testing.T) {
	s, names := contentstore.New(roomy), []string{"/v/seg=0", "/v/seg=31", "/v/seg=32"}
	for _, name := range names {
		put(t, s, name, 0)
	}
	expectHeld(t, s, names, names...)
	testkit.Check(t, s.Remove("/v/seg=7"))
	testkit.Check(t, s.Remove("/never/held"))
	expectHeld(t, s, names, "/v/seg=32")
}

func TestBadInputIsRefused(t *testing.T) {
	s := contentstore.New(roomy)
	_, cutShort := s.Put(makeData("/a")[:10], 0, 0)
	_, negative := s.Put(makeData("/a"), -1, 0)
	_, noName := s.Get(contentstore.Query{Name: "a"}, 0)
	_, emptyName := s.Get(contentstore.Query{Name: "/", CanBePrefix: true}, 0)
	for i, err := range []error{cutShort, negative, noName, emptyName, s.SetRank("/a", math.NaN()), s.SetRank("/a", math.Inf(1)), s.Remove("a")} {
		if err == nil || s.Bytes() != 0 {
			t.Errorf("case %d was accepted", i)
		}
	}
}
