package contentstore

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/base/paged"
)

func TestMatchingRules(t *testing.T) {
	s := New()
	s.SetLimits([]Limit{{1000, 0}})
	fresh, stale := testPacket(1, "abd", 10), testPacket(2, "abc", 10)
	fresh.Freshness = time.Second
	s.Put(fresh, 0, time.Second)
	s.Put(stale, 0, time.Second)
	digest := sha256.Sum256(fresh.Wire)
	for label, c := range map[string]struct {
		query Query
		at    time.Duration
		want  Answer
	}{
		"exact":                 {Query{Name: []byte("abc")}, time.Hour, Answer{Wire: stale.Wire}},
		"a prefix, not allowed": {Query{Name: []byte("ab")}, time.Second, Answer{}},
		"a prefix":              {Query{Name: []byte("ab"), CanBePrefix: true}, time.Second, Answer{Wire: stale.Wire}},
		"another prefix":        {Query{Name: []byte("aa"), CanBePrefix: true}, time.Second, Answer{}},
		"fresh under a prefix":  {Query{Name: []byte("ab"), CanBePrefix: true, MustBeFresh: true}, time.Second, Answer{Wire: fresh.Wire}},
		"no freshness period":   {Query{Name: []byte("abc"), MustBeFresh: true}, time.Second, Answer{Stale: true}},
		"gone stale":            {Query{Name: []byte("abd"), MustBeFresh: true}, 2 * time.Second, Answer{Stale: true}},
		"digest":                {Query{Name: []byte("abd"), Digest: digest[:]}, time.Second, Answer{Wire: fresh.Wire}},
		"another's digest":      {Query{Name: []byte("abc"), Digest: digest[:], CanBePrefix: true}, time.Second, Answer{}},
	} {
		if got := s.Get(c.query, c.at); !bytes.Equal(got.Wire, c.want.Wire) || got.Stale != c.want.Stale {
			t.Errorf("%s: got %q, stale %v", label, got.Wire, got.Stale)
		}
	}
	s.Put(fresh, 0, time.Minute)
	if s.Get(Query{Name: fresh.Name, MustBeFresh: true}, time.Minute).Wire == nil || s.Bytes() != 20 {
		t.Error("a packet that came again is not fresh again, or counts twice")
	}
}

func TestSegmentsMatchOneByOne(t *testing.T) {
	s := New()
	s.SetLimits([]Limit{{1 << 20, 0}})
	first, fresh, apart := segment(1, 32, 100), segment(1, 35, 100), segment(1, 40, 100)
	fresh.Freshness = time.Second
	apart.Item = ^apart.Item
	for _, p := range []Packet{fresh, apart, first} {
		s.Put(p, 0, 0)
	}
	for label, c := range map[string]struct {
		query Query
		want  []byte
	}{
		"a segment":                    {Query{Name: fresh.Name}, fresh.Wire},
		"one that is kept apart":       {Query{Name: apart.Name}, apart.Wire},
		"one that is missing":          {Query{Name: segment(1, 33, 1).Name, CanBePrefix: true}, nil},
		"fresh under the object":       {Query{Name: objectName(1), CanBePrefix: true, MustBeFresh: true}, fresh.Wire},
		"fresh under the run's first":  {Query{Name: first.Name, CanBePrefix: true, MustBeFresh: true}, nil},
		"its number in a wider format": {Query{Name: append(objectName(1), 50, 2, 0, 35)}, nil},
	} {
		if got := s.Get(c.query, 0).Wire; !bytes.Equal(got, c.want) {
			t.Errorf("%s: got %.20x", label, got)
		}
	}
	for prefix, want := range map[string]int{string(objectName(1)): 2, string(first.Name): 1, string(fresh.Name): 1, string(segment(1, 33, 1).Name): 0} {
		if got := slices.Collect(s.Under([]byte(prefix))); len(got) != want {
			t.Errorf("under %q: %v", prefix, got)
		}
	}
}

// A packet is never fresh past its period, and loses next to nothing of it.
func TestFreshnessIsKeptForEachPacket(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := New()
		s.SetLimits([]Limit{{1 << 20, 0}})
		period := time.Duration(rapid.Int64Range(0, 1e10).Draw(t, "period")) * time.Millisecond
		now, staleAt := time.Duration(0), map[int]time.Duration{}
		for range 60 {
			now += time.Duration(rapid.Int64Range(0, int64(period/8+time.Millisecond)).Draw(t, "wait"))
			n := rapid.IntRange(0, runLength-1).Draw(t, "segment")
			p := segment(1, n, 50)
			p.Freshness = period
			s.Put(p, 0, now)
			staleAt[n] = now + period
		}
		for n, at := range staleAt {
			q := Query{Name: segment(1, n, 50).Name, MustBeFresh: true}
			early := at - period/8192 - 2*time.Millisecond
			if s.Get(q, at).Wire != nil || early > now && s.Get(q, early).Wire == nil {
				t.Fatalf("segment %d does not go stale at %v", n, at)
			}
		}
	})
}

func TestHashIndexFindsAllThatItHolds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var x paged.Index
		hashes := map[int32]uint32{}
		for _, id := range rapid.SliceOfN(rapid.Int32Range(1, 200), 0, 400).Draw(t, "ids") {
			if _, held := hashes[id]; held {
				x.remove(id)
				delete(hashes, id)
			} else {
				hashes[id] = rapid.Uint32Max(300).Draw(t, "hash")
				x.insert(id, hashes[id])
			}
		}
		found := map[int32]uint32{}
		for hash := range uint32(301) {
			for id := x.first(hash); id != 0; id = x.next(id) {
				found[id] = hash
			}
		}
		if !maps.Equal(found, hashes) {
			t.Fatalf("found %v of %v", found, hashes)
		}
	})
}

func TestLongestNamesAndPackets(t *testing.T) {
	dir := t.TempDir()
	s := openRoomy(t, dir)
	var packets []Packet
	for key, length := range []int{1, 1011, 1012, 1013, 2040, 8800, maxField} {
		packets = append(packets, testPacket(uint64(key), strings.Repeat("n", length), maxField))
		s.Put(packets[key], 0, 0)
	}
	if s.Put(testPacket(9, "large", maxField+1), 0, 0) {
		t.Error("a packet of 64 KiB was kept")
	}
	s = reopen(t, s, dir)
	defer s.Close()
	expectAll(t, s, packets)
}

// Whatever is done to a store, it stays within its limit, on disk too, counts and
// lists what it holds, and serves only the last version of each name.
func TestStoreKeepsItsLimitAndItsWord(t *testing.T) {
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(root, "")
		s, limit, latest := New(), int64(0), map[string][]byte{}
		memory := rapid.Int64Range(0, 100_000).Draw(t, "memory")
		if rapid.Bool().Draw(t, "disk") && err == nil {
			s, err = Open(dir, memory)
		}
		if err != nil {
			t.Fatal(err)
		}
		defer func() { s.Close() }()
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				object, first := rapid.IntRange(0, 4).Draw(t, "object"), rapid.IntRange(0, 40).Draw(t, "segment")
				size := rapid.SampledFrom([]int{1, 200, 8000}).Draw(t, "size")
				rank, apart := rapid.Float32Range(0, 1).Draw(t, "rank"), rapid.IntRange(0, 9).Draw(t, "apart") == 9
				for n := range rapid.IntRange(1, 12).Draw(t, "count") {
					p := segment(object, first+n, size)
					if apart {
						p.Item = ^p.Item
					}
					s.Put(p, rank, 0)
					latest[string(p.Name)] = p.Wire
				}
			},
			"purge": func(t *rapid.T) {
				prefix := objectName(rapid.IntRange(0, 4).Draw(t, "object"))
				for _, holding := range slices.Collect(s.Under(prefix)) {
					s.Remove(holding.Item)
				}
				maps.DeleteFunc(latest, func(name string, _ []byte) bool { return strings.HasPrefix(name, string(prefix)) })
			},
			"resize": func(t *rapid.T) {
				limit = rapid.Int64Range(0, 40).Draw(t, "limit") * 10_000
				s.SetLimits([]Limit{{limit, limit * 9 / 10}})
				if err := s.Barrier()(time.Minute); err != nil {
					t.Fatal(err)
				}
				if s.tier != nil {
					settle(s)
					if onDisk, err := DiskBytes(dir); err != nil || onDisk > s.Bytes() {
						t.Fatalf("%d bytes on disk, %d counted: %v", onDisk, s.Bytes(), err)
					}
				}
			},
			"restart": func(t *rapid.T) {
				if s.tier == nil {
					t.Skip("it has no disk")
				}
				before := fmt.Sprint(listing(s))
				s.Close()
				if s, err = open(dir, memory, rapid.Int64Range(0, 1).Draw(t, "effort")); err != nil {
					t.Fatal(err)
				}
				s.SetLimits([]Limit{{limit, limit * 9 / 10}})
				indexAll(s)
				if after := fmt.Sprint(listing(s)); after != before {
					t.Fatalf("it held %q, and now %q", before, after)
				}
			},
			"": func(t *rapid.T) {
				var held int64
				counted := s.Bytes()
				for _, name := range listing(s) {
					wire := fetch(s, []byte(name))
					if wire == nil || !bytes.Equal(wire, latest[name]) {
						t.Fatalf("%q is not its last version", name)
					}
					held += int64(len(wire))
				}
				if failures, err := s.DiskErrors(); held != counted || held > limit || failures > 0 {
					t.Fatalf("%d bytes held, %d counted, limit %d: %v", held, counted, limit, err)
				}
			},
		})
	})
}

func TestAHitAllocatesNothingAndAPutOnlyItsCopy(t *testing.T) {
	s := New()
	s.SetLimits([]Limit{{100_000, 0}})
	var packets []Packet
	for i := range 3000 {
		packets = append(packets, single(i, 100))
	}
	next := 0
	puts := testing.AllocsPerRun(len(packets)-1, func() {
		s.Put(packets[next], 0, 0)
		next++
	})
	hits := testing.AllocsPerRun(100, func() { s.Get(Query{Name: packets[next-1].Name}, 0) })
	if puts != 1 || hits != 0 {
		t.Errorf("%v allocations for a Put, and %v for a hit", puts, hits)
	}
}

// BenchmarkPut admits a new item to a full store in memory, which evicts another.
func BenchmarkPut(b *testing.B) {
	for _, c := range []struct{ items, size int }{{1000, 1000}, {1000, 8000}, {500_000, 200}} {
		b.Run(fmt.Sprintf("%dx%dB", c.items, c.size), func(b *testing.B) {
			s, p := New(), single(0, c.size)
			s.SetLimits([]Limit{{int64(c.items * c.size), 0}})
			put := func() {
				p.Item = p.Item*6364136223846793005 + 1 // any order, with no repeat
				binary.BigEndian.PutUint64(p.Name[len(p.Name)-8:], p.Item)
				s.Put(p, 0, 0)
			}
			for range c.items {
				put()
			}
			for b.Loop() {
				put()
			}
		})
	}
}
