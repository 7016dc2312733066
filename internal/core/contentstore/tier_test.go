package contentstore

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

func TestDiskTierExceedsMemoryAndComesBackWarm(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(dir, 100_000)
	must(t, err)
	if _, err := Open(dir, 0); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second store on the folder: %v", err)
	}
	s.SetLimits([]Limit{{1 << 20, 0}})
	packets := putObject(s, 1, 1000, 1000)
	settle(s)
	if inMemory := s.tier.queued[recent]; inMemory == 0 || inMemory > 100_000 || s.Bytes() != 1_000_000 {
		t.Fatalf("%d bytes in memory of %d", inMemory, s.Bytes())
	}
	s = reopen(t, s, dir)
	defer s.Close()
	s.SetLimits([]Limit{{100_000, 0}})
	must(t, s.Barrier()(time.Minute))
	if onDisk, _ := DiskBytes(dir); onDisk != 72_000 {
		t.Errorf("%d bytes are left after the shrink", onDisk)
	}
	expectAll(t, s, packets[928:]) // the newest
}

func TestAgeOutlastsARestart(t *testing.T) {
	dir := t.TempDir()
	s := openRoomy(t, dir)
	hour, renewed, never := segment(1, 0, 100), segment(1, 1, 100), segment(1, 2, 100)
	hour.Freshness, renewed.Freshness = time.Hour, time.Hour
	for _, p := range []Packet{hour, renewed, never} {
		s.Put(p, 0, 0)
	}
	settle(s)
	s.Put(renewed, 0, time.Hour)
	const down = 50 * time.Millisecond
	s.Close()
	time.Sleep(down)
	s = openRoomy(t, dir)
	defer s.Close()
	const start = 7 * time.Hour // of the new caller's clock
	fresh := func(p Packet, after time.Duration) bool {
		return ask(s, Query{Name: p.Name, MustBeFresh: true}, start+after).Wire != nil
	}
	if fresh(never, 0) || !fresh(hour, 59*time.Minute) || fresh(hour, time.Hour-down+5*time.Millisecond) {
		t.Error("a packet does not go stale when it would have without the restart")
	}
	if !fresh(renewed, 119*time.Minute) || fresh(renewed, 2*time.Hour) {
		t.Error("a packet that came again has not kept its new age")
	}
}

func TestAgeIsUnknownAfterTheClockIsSetBack(t *testing.T) {
	var b block
	b.start(5000)
	b.add(&record{run: "a", places: only(0), packets: []packetRecord{{staleAt: 9000, size: 1}}})
	file := b.finish(0, 1)
	for now, want := range map[int64]int64{5000: 9000, 4999: 0} {
		if c, err := parseIndex(file, now); err != nil || c.records[0].packets[0].staleAt != want {
			t.Errorf("at %d: %+v, %v", now, c, err)
		}
	}
}

// An Interest with MustBeFresh brings a stale packet again, which is no change at the producer.
func TestAPacketOnDiskThatComesAgainKeepsItsItem(t *testing.T) {
	dir := t.TempDir()
	s := openRoomy(t, dir)
	putObject(s, 1, 2, 100)
	for range 2 {
		settle(s)
		s.Put(segment(1, 0, 100), 0, 0)
		if s.Bytes() != 200 {
			t.Fatalf("%d bytes are left", s.Bytes())
		}
		s = reopen(t, s, dir)
	}
	changed := segment(1, 0, 100)
	changed.Wire[50]++
	s.Put(changed, 0, 0)
	s = reopen(t, s, dir)
	defer s.Close()
	if s.Bytes() != 100 || !bytes.Equal(fetch(s, changed.Name), changed.Wire) {
		t.Errorf("after a change, %d bytes are held", s.Bytes())
	}
}

func TestRunsAreReadWholeAndAhead(t *testing.T) {
	s := openRoomy(t, t.TempDir())
	defer s.Close()
	film, other := putObject(s, 1, 20*runLength, 1000), putObject(s, 2, runLength, 1000)
	settle(s)
	waits := 0
	for _, p := range film {
		if load := s.Get(Query{Name: p.Name}, 0).Load; load != nil {
			waits++
		}
		expectAll(t, s, []Packet{p})
		for _, load := range s.tier.loads { // the consumer is slower than the disk
			load.Read()
		}
	}
	if waits != 1 {
		t.Errorf("a consumer in sequence waited for the disk %d times", waits)
	}
	before := s.tier.queued[recent]
	expectAll(t, s, other[7:8])
	if read := s.tier.queued[recent] - before; read != 1000 {
		t.Errorf("a lone request read %d bytes", read)
	}
}

// churn fills a store and then replaces items at random, twice over. An item has
// one packet, or is a whole run.
func churn(s *Store, items, packets, size int) {
	s.SetLimits([]Limit{{int64(items * packets * size), 0}})
	rng, keys := rand.New(rand.NewPCG(1, 1)), make([]uint64, items)
	for object := range 3 * items {
		i := object
		if i >= items {
			i = rng.IntN(items)
			s.remove(s.slots.find(keys[i]))
		}
		for n := range packets {
			p := segment(object, n, size)
			s.tier.disk.awaitRoom()
			s.Put(p, 0, 0)
			keys[i] = p.Item
		}
		if object%(items/20) == 0 { // as the writer would be roused over a longer time
			settle(s)
		}
	}
	settle(s)
}

func TestBlocksFollowTheCountedBytes(t *testing.T) {
	for _, c := range []struct {
		items, packets, size int
		most                 float64
	}{{5000, 1, 200, 1.5}, {1000, 1, 8000, 1.15}, {40, runLength, 8000, 1.15}} {
		dir := t.TempDir()
		s := openRoomy(t, dir)
		churn(s, c.items, c.packets, c.size)
		if used, _ := blocks(t, dir); s.Len() != c.items || float64(used) > c.most*float64(s.Bytes()) {
			t.Errorf("%+v: %d bytes of blocks for %d items of %d bytes", c, used, s.Len(), s.Bytes())
		}
		s.SetLimits([]Limit{{s.Bytes() / 4, 0}})
		must(t, s.Barrier()(time.Minute))
		if used, _ := blocks(t, dir); float64(used) > c.most*float64(s.Bytes())+minVolumeSize+minWaste {
			t.Errorf("%+v: %d bytes of blocks for %d after a shrink", c, used, s.Bytes())
		}
		for _, name := range listing(s) {
			expectAll(t, s, []Packet{named([]byte(name), nil, c.size)})
		}
		s.SetLimits(nil)
		must(t, s.Barrier()(time.Minute))
		if _, files := blocks(t, dir); files != 0 {
			t.Errorf("%+v: an empty store has %d files", c, files)
		}
		s.Close()
	}
}

// Readers follow packets that the writer moves under them.
func TestReadsDuringCleaning(t *testing.T) {
	s := openRoomy(t, t.TempDir())
	defer s.Close()
	var mu sync.Mutex
	var readers sync.WaitGroup
	const kept, size = 200, 2000
	for object := range 10 * kept {
		s.Put(single(object, size), 0, 0)
	}
	settle(s)
	for object := range 10 * kept {
		mu.Lock()
		p := single(object, size)
		if object%10 != 0 {
			s.Remove(p.Item)
		} else {
			load := s.Get(Query{Name: p.Name}, 0).Load
			readers.Go(func() {
				load.Read()
				mu.Lock()
				defer mu.Unlock()
				s.Finish(load)
				if !bytes.Equal(s.Get(Query{Name: p.Name}, 0).Wire, p.Wire) {
					t.Errorf("object %d was lost: %v", object, load.err)
				}
			})
		}
		mu.Unlock()
	}
	readers.Wait()
}

func TestAFullStoreWritesOnlyWhatIsWorthIt(t *testing.T) {
	dir := t.TempDir()
	s := openRoomy(t, dir)
	defer s.Close()
	s.SetLimits([]Limit{{100_000, 50_000}})
	for object := range 100 {
		s.Put(single(object, 1000), 0, 0)
	}
	settle(s)
	once, hit, ranked, twice := single(100, 1000), single(101, 1000), single(102, 1000), single(103, 1000)
	s.Put(once, 0, 0)
	s.Put(hit, 0, 0)
	s.Put(ranked, 1, 0)
	s.Put(twice, 0, 0)
	expectAll(t, s, []Packet{hit})
	settle(s)
	s.Put(twice, 0, 0)
	settle(s)
	if onDisk, _ := DiskBytes(dir); s.Holds(once.Item) || onDisk != 99_000 {
		t.Errorf("%d bytes are on disk; what was asked for once is held: %v", onDisk, s.Holds(once.Item))
	}
	expectAll(t, s, []Packet{hit, ranked, twice})
}

// stocked returns a folder with 40 objects of 100 kB in many volumes, and their packets.
func stocked(t *testing.T) (dir string, packets []Packet) {
	dir = t.TempDir()
	s := openRoomy(t, dir)
	for object := range 40 {
		packets = append(packets, putObject(s, object, 50, 2000)...)
	}
	s.Close()
	return dir, packets
}

func TestWhatIsNotYetIndexedCounts(t *testing.T) {
	dir, packets := stocked(t)
	s, err := open(dir, 0, 1)
	must(t, err)
	defer s.Close()
	if s.Bytes() != 4_000_000 || s.Unindexed() < 3_000_000 {
		t.Fatalf("%d bytes are held, and %d not indexed", s.Bytes(), s.Unindexed())
	}
	expectAll(t, s, packets[len(packets)-1:])
	if s.Put(single(99, 100), 0, 0) {
		t.Error("a full store took a packet")
	}

	s.Freeze(true)
	s.SetLimits([]Limit{{2_000_000, 0}})
	must(t, s.Barrier()(time.Minute))
	if onDisk, _ := DiskBytes(dir); onDisk != s.Bytes() || onDisk > 2_000_000 || onDisk < 1_600_000 {
		t.Errorf("after a cut, %d bytes are on disk and %d counted", onDisk, s.Bytes())
	}
	s.Freeze(false)
	indexAll(s)
	<-s.Indexed()
	expectAll(t, s, packets[len(packets)-int(s.Bytes())/2000:])
}

func TestWhatIsIndexedLateJoinsItsPoolAndYieldsToNewerData(t *testing.T) {
	dir, packets := stocked(t)
	s, err := open(dir, 0, 1)
	must(t, err)
	defer s.Close()
	s.Freeze(true)
	s.SetTenants([]tenancy.Tenant{{Prefix: string(objectName(1))}})
	s.SetLimits([]Limit{{5_000_000, 0}, {100_000, 0}})
	s.Freeze(false)
	changed := segment(0, 0, 77)
	s.Put(changed, 0, 0)
	indexAll(s)
	expectAll(t, s, append(packets[runLength:], changed))
	settle(s)
	if onDisk, _ := DiskBytes(dir); s.Usage(1).Bytes != 100_000 || onDisk != s.Bytes() {
		t.Errorf("the tenant has %d bytes; %d are on disk and %d counted", s.Usage(1).Bytes, onDisk, s.Bytes())
	}
}

func TestAFrozenStoreFindsRoomForEachTenantsPart(t *testing.T) {
	dir, _ := stocked(t)
	s, err := open(dir, 0, 1)
	must(t, err)
	defer s.Close()
	s.Freeze(true)
	s.SetTenants([]tenancy.Tenant{{Prefix: string(objectName(1))}})
	indexAll(s)
	if s.Usage(1).Bytes != 100_000 || s.Bytes() != 4_000_000 || s.pools.Limit() != 4_000_000 {
		t.Errorf("the tenant has %d bytes of %d, under limits of %d", s.Usage(1).Bytes, s.Bytes(), s.pools.Limit())
	}
}

func TestFailingDiskMakesMisses(t *testing.T) {
	for label, spoil := range map[string]func(path string) error{
		"a flipped byte": func(path string) error {
			b, _ := os.ReadFile(path)
			b[len(b)-1] ^= 1
			return os.WriteFile(path, b, 0o600)
		},
		"cut short": func(path string) error { return os.Truncate(path, 150) },
	} {
		dir := t.TempDir()
		s := openRoomy(t, dir)
		whole, spoiled := single(1, 100), single(2, 100)
		s.Put(whole, 0, 0)
		s.Put(spoiled, 0, 0)
		settle(s)
		must(t, spoil(folder(dir).path(1, dataSuffix)))
		if fetch(s, spoiled.Name) != nil || fetch(s, whole.Name) == nil || s.Bytes() != 100 {
			t.Errorf("%s: the spoiled item is served or counted, or the other is lost", label)
		}
		if count, _ := s.DiskErrors(); count != 1 {
			t.Errorf("%s: %d errors counted", label, count)
		}
		s.Close()
	}
}

func TestAStoreOutlivesItsFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "store")
	s := openRoomy(t, dir)
	defer s.Close()
	lost := putObject(s, 1, 3*runLength, 100)
	settle(s)
	must(t, os.RemoveAll(dir))
	if fetch(s, lost[0].Name) != nil {
		t.Error("a deleted packet was served")
	}
	settle(s)
	if count, _ := s.DiskErrors(); count == 0 || s.Bytes() != 0 {
		t.Errorf("%d errors and %d bytes are counted", count, s.Bytes())
	}
	later := putObject(s, 2, 3, 100)
	settle(s)
	expectAll(t, s, later)
}

func TestFullDiskMakesMisses(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("skipped: this system has no /dev/full")
	}
	for _, suffix := range []string{dataSuffix, indexSuffix} {
		dir := t.TempDir()
		s := openRoomy(t, dir)
		must(t, os.Symlink("/dev/full", folder(dir).path(1, suffix)))
		p := single(1, 100)
		s.Put(p, 0, 0)
		settle(s)
		if _, err := s.DiskErrors(); fetch(s, p.Name) != nil || s.Bytes() != 0 || !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("%d bytes are counted after %v", s.Bytes(), err)
		}
		s.Put(p, 0, 0) // into another volume, which has room
		settle(s)
		expectAll(t, s, []Packet{p})
		s.Close()
	}
}
