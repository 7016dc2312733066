package contentstore

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/ndn"
)

// testPacket names a packet by letters, each standing for a component.
func testPacket(key uint64, name string, size int) Packet {
	return Packet{Name: []byte(name), Wire: bytes.Repeat([]byte(name), size/len(name)+1)[:size], Item: key}
}

// objectName is /v/catalogue/filmNNNNNNNNN, of 29 bytes.
func objectName(object int) ndn.Name {
	return slices.Clip(fmt.Appendf(nil, "\x08\x01v\x08\x09catalogue\x08\x0dfilm%09d", object))
}

// named makes a packet whose bytes follow from its name and size.
func named(name, item []byte, size int) Packet {
	mark := binary.BigEndian.AppendUint64(nil, xxhash.Sum64(name))
	return Packet{Name: name, Wire: bytes.Repeat(mark, size/len(mark)+1)[:size], Item: xxhash.Sum64(item)}
}

func single(object, size int) Packet { return named(objectName(object), objectName(object), size) }

func segment(object, n, size int) Packet {
	return named(objectName(object).AppendSegment(uint64(n)), objectName(object).AppendSegment(uint64(n-n%runLength)), size)
}

// putObject puts an object's segments, and returns them.
func putObject(s *Store, object, segments, size int) (packets []Packet) {
	for n := range segments {
		packets = append(packets, segment(object, n, size))
		s.Put(packets[n], 0, 0)
	}
	return packets
}

// ask is Get, followed through to the disk.
func ask(s *Store, q Query, now time.Duration) Answer {
	answer := s.Get(q, now)
	if answer.Load != nil {
		answer.Load.Read()
		s.Finish(answer.Load)
		answer = s.Get(q, now)
	}
	return answer
}

func fetch(s *Store, name []byte) []byte { return ask(s, Query{Name: name}, 0).Wire }

func expectAll(t testing.TB, s *Store, packets []Packet) {
	t.Helper()
	for _, p := range packets {
		if !bytes.Equal(fetch(s, p.Name), p.Wire) {
			t.Fatalf("%.50q is not served as it was put", p.Name)
		}
	}
}

// listing is the names of all packets in the index, sorted.
func listing(s *Store) (names []string) {
	for holding := range s.Under(nil) {
		names = slices.AppendSeq(names, s.Names(holding.Item))
	}
	slices.Sort(names)
	return names
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openRoomy(t testing.TB, dir string) *Store {
	t.Helper()
	s, err := Open(dir, 0)
	must(t, err)
	s.SetLimits([]Limit{{1 << 40, 0}})
	return s
}

func reopen(t testing.TB, s *Store, dir string) *Store {
	t.Helper()
	s.Close()
	return openRoomy(t, dir)
}

func indexAll(s *Store) {
	for len(s.tier.restore.waiting) > 0 {
		if !s.IndexMore() {
			time.Sleep(100 * time.Microsecond)
		}
	}
}

// settle ends all gathering, waits for the disk, and lets the store notice.
func settle(s *Store) {
	s.tier.writeGathered(time.Since(s.tier.opened) + gatherTime)
	awaitDisk(s)
	s.tier.loaded = time.Time{}
	s.tier.tend()
	awaitDisk(s)
}

func awaitDisk(s *Store) {
	d := s.tier.disk
	d.await(nil, func() bool { return d.idle == d.batch.asked })
}

// blocks is the disk that the files under a folder take, and how many they are.
func blocks(t testing.TB, dir string) (bytes int64, files int) {
	must(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			bytes += info.Sys().(*syscall.Stat_t).Blocks * 512
			files++
		}
		return nil // one that has just gone takes nothing
	}))
	return bytes, files
}
