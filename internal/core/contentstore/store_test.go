package contentstore

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// testPacket names a packet by letters, each standing for a component.
func testPacket(key uint64, name string, size int) Packet {
	return Packet{Name: []byte(name), Wire: bytes.Repeat([]byte(name), size)[:size], Item: key}
}

// fetch is Get, followed through to the disk.
func fetch(s *Store, name string) []byte {
	answer := s.Get(Query{Name: []byte(name)}, 0)
	if answer.Load != nil {
		answer.Load.Read()
		s.Finish(answer.Load)
		answer = s.Get(Query{Name: []byte(name)}, 0)
	}
	return answer.Wire
}

func openRoomy(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(dir, 0)
	if err != nil {
		t.Fatal(err)
	}
	s.SetLimits([]Limit{{1 << 30, 0}})
	return s
}

// settle waits for the disk, and lets the store notice.
func settle(s *Store) {
	_ = s.tier.disk.await(s.tier.disk.enqueued, time.Minute)
	s.reap()
}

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

// Whatever is done to a store, it stays within its limit, on disk too, counts
// what it holds, and serves only the last version of each name.
func TestStoreKeepsItsLimitAndItsWord(t *testing.T) {
	root := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(root, "")
		s, limit, latest := New(), int64(0), map[string][]byte{}
		if rapid.Bool().Draw(t, "disk") && err == nil {
			s, err = Open(dir, rapid.Int64Range(0, 500).Draw(t, "memory"))
		}
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				key := rapid.Uint64Max(6).Draw(t, "item")
				p := testPacket(key, fmt.Sprint(key, "/", rapid.IntRange(0, 3).Draw(t, "segment")), rapid.IntRange(1, 200).Draw(t, "size"))
				s.Put(p, rapid.Float32Range(0, 1).Draw(t, "rank"), 0)
				latest[string(p.Name)] = p.Wire
			},
			"resize": func(t *rapid.T) {
				limit = rapid.Int64Range(0, 1500).Draw(t, "limit")
				s.SetLimits([]Limit{{limit, limit * 9 / 10}})
				if err := s.Barrier()(time.Minute); err != nil {
					t.Fatal(err)
				}
				if s.tier != nil {
					settle(s)
					if onDisk, err := DiskBytes(dir); err != nil || onDisk != s.Bytes() {
						t.Fatalf("%d bytes on disk, %d counted: %v", onDisk, s.Bytes(), err)
					}
				}
			},
			"": func(t *rapid.T) {
				var held int64
				for name, p := range s.byName {
					if held += int64(p.size); !bytes.Equal(fetch(s, name), latest[name]) {
						t.Fatalf("%s is not its last version", name)
					}
				}
				if held != s.Bytes() || held > limit || s.ordered.Len() != len(s.byName) {
					t.Fatalf("%d bytes held, %d counted, limit %d", held, s.Bytes(), limit)
				}
			},
		})
	})
}

func TestDiskTierExceedsMemoryAndComesBackWarm(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(dir, 3000)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Open(dir, 0); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second store on the folder: %v", err)
	}
	s.SetLimits([]Limit{{1 << 20, 0}})
	for i := range 100 {
		p := testPacket(uint64(i/4), fmt.Sprint("n", i), 1000)
		p.Freshness = time.Hour
		s.Put(p, 0, 0)
	}
	if settle(s); s.tier.cached > 3000 || s.Bytes() != 100_000 {
		t.Fatalf("%d bytes in memory of %d", s.tier.cached, s.Bytes())
	}
	s.Close()

	s = openRoomy(t, dir)
	defer s.Close()
	for i := range 100 {
		if name := fmt.Sprint("n", i); !bytes.Equal(fetch(s, name), testPacket(0, name, 1000).Wire) {
			t.Fatalf("%s did not come back", name)
		}
	}
	if !s.Get(Query{Name: []byte("n1"), MustBeFresh: true}, 0).Stale {
		t.Error("a packet of unknown age counts as fresh")
	}
	s.SetLimits([]Limit{{10_000, 0}})
	if err := s.Barrier()(time.Minute); err != nil {
		t.Fatal(err)
	}
	if files, _ := filepath.Glob(filepath.Join(dir, "*", "*")); len(files) != 2 {
		t.Errorf("%d files are left after the shrink, want 2", len(files))
	}
}

func TestFailingDiskMakesMisses(t *testing.T) {
	for label, spoil := range map[string]func(path string) error{
		"a flipped byte": func(path string) error {
			b, _ := os.ReadFile(path)
			b[len(b)-1] ^= 1
			return os.WriteFile(path, b, 0o600)
		},
		"cut short": func(path string) error { return os.Truncate(path, 50) },
		"deleted":   os.Remove,
	} {
		dir := t.TempDir()
		s := openRoomy(t, dir)
		s.Put(testPacket(1, "a", 100), 0, 0)
		s.Put(testPacket(2, "b", 100), 0, 0)
		settle(s)
		if err := spoil(itemPath(dir, 1)); err != nil {
			t.Fatal(err)
		}
		if fetch(s, "a") != nil || fetch(s, "b") == nil || s.Bytes() != 100 {
			t.Errorf("%s: the spoiled item is served or counted, or the other is lost", label)
		}
		if count, _ := s.DiskErrors(); count != 1 {
			t.Errorf("%s: %d errors counted", label, count)
		}
		s.Close()
	}
}

func TestFullDiskMakesMisses(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("skipped: this system has no /dev/full")
	}
	dir := t.TempDir()
	s := openRoomy(t, dir)
	defer s.Close()
	path := itemPath(dir, 1)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil || os.Symlink("/dev/full", path) != nil {
		t.Fatal("cannot stand /dev/full in for the item's file")
	}
	s.Put(testPacket(1, "a", 100), 0, 0)
	settle(s)
	if _, err := s.DiskErrors(); fetch(s, "a") != nil || s.Bytes() != 0 || err == nil || !strings.Contains(err.Error(), "no space") {
		t.Errorf("%d bytes are counted after %v", s.Bytes(), err)
	}
}

// FuzzItemFile opens a store on an arbitrary file. It starts from one of format
// 1, which must always read.
func FuzzItemFile(f *testing.F) {
	const format1 = "NDNC\x01" + "\x48\x99\x04\x9d\x00\x01\x00\x03" + "a" + "xyz"
	f.Add([]byte(format1))
	dir := f.TempDir()
	path := itemPath(dir, 7)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		s := openRoomy(t, dir)
		defer s.Close()
		if onDisk, _ := DiskBytes(dir); onDisk != s.Bytes() {
			t.Fatalf("%d bytes on disk, %d counted", onDisk, s.Bytes())
		}
		if wire := fetch(s, "a"); wire != nil && string(wire) != "xyz" || wire == nil && string(content) == format1 {
			t.Fatalf("served %q", wire)
		}
	})
}

// An Interest with MustBeFresh brings a stale packet again, which is no change at the producer.
func TestAPacketOnDiskThatComesAgainKeepsItsItem(t *testing.T) {
	dir := t.TempDir()
	s := openRoomy(t, dir)
	s.Put(testPacket(1, "a", 100), 0, 0)
	s.Put(testPacket(1, "b", 100), 0, 0)
	for range 2 {
		settle(s)
		if s.Put(testPacket(1, "a", 100), 0, 0); s.Bytes() != 200 {
			t.Fatalf("%d bytes are left", s.Bytes())
		}
		s.Close()
		s = openRoomy(t, dir)
	}
	defer s.Close()
	changed := testPacket(1, "a", 100)
	changed.Wire[50]++
	if s.Put(changed, 0, 0); s.Bytes() != 100 || !bytes.Equal(fetch(s, "a"), changed.Wire) {
		t.Errorf("after a change, %d bytes are held", s.Bytes())
	}
}
