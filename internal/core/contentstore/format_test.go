package contentstore

import (
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestALaterFormatIsRefusedAndLeftAlone(t *testing.T) {
	dir, _ := stocked(t)
	must(t, os.WriteFile(filepath.Join(dir, "v3-00000001.index"), nil, 0o600))
	before, _ := blocks(t, dir)
	_, err := Open(dir, 0)
	if after, _ := blocks(t, dir); !errors.Is(err, errNewerFormat) || after != before {
		t.Errorf("%v, with %d bytes left of %d", err, after, before)
	}
}

// The body of a block of format 2, which must always read. At 1 s after 1970 it
// adds "a" with the packet "xyz" and "ab" with "uv", drops the second, and makes
// the first fresh for 2^48 ms.
const format2 = "\xe8\x07" +
	"\x01" + "\x00\x00\x00\x00\x00\x00\x00\x07" + "\x00\x01a" + "\x01" + "\x03\x25\x23\x68\x85\x00" +
	"\x01" + "\x00\x00\x00\x00\x00\x00\x00\x08" + "\x01\x01b" + "\x01" + "\x02\x00\x00\x00\x00\x00" +
	"\x02\x01" +
	"\x03\x00\x00\x80\x80\x80\x80\x80\x80\x80\x01"

// FuzzIndexBlock opens a store on an arbitrary block whose checksums are right.
func FuzzIndexBlock(f *testing.F) {
	f.Add([]byte(format2))
	f.Fuzz(func(t *testing.T, body []byte) {
		dir := t.TempDir()
		file := binary.BigEndian.AppendUint32(nil, uint32(len(body)))
		file = binary.BigEndian.AppendUint32(file, ^uint32(len(body)))
		file = binary.BigEndian.AppendUint32(file, checksum(body))
		file = binary.BigEndian.AppendUint32(append(file, body...), 3)
		file = binary.BigEndian.AppendUint32(file, checksum(binary.BigEndian.AppendUint64([]byte{0, 0, 0, 3}, uint64(len(file)+4))))
		must(t, os.WriteFile(filepath.Join(dir, "v2-0000002a.index"), file, 0o600))
		must(t, os.WriteFile(filepath.Join(dir, "v2-0000002a.data"), []byte("xyzuv"), 0o600))
		s := openRoomy(t, dir)
		defer s.Close()
		fresh := ask(s, Query{Name: []byte("a"), MustBeFresh: true}, 0).Wire
		if string(body) == format2 && (string(fresh) != "xyz" || s.Len() != 1) {
			t.Fatalf("served %q, of %d items", fresh, s.Len())
		}
		for _, name := range listing(s) {
			fetch(s, []byte(name))
		}
		settle(s)
		if onDisk, _ := DiskBytes(dir); onDisk > s.Bytes() {
			t.Fatalf("%d bytes on disk, %d counted", onDisk, s.Bytes())
		}
	})
}

// FuzzLegacyFile opens a store on an arbitrary file. It starts from one of format
// 1, which must always read.
func FuzzLegacyFile(f *testing.F) {
	const format1 = "NDNC\x01" + "\x48\x99\x04\x9d\x00\x01\x00\x03" + "a" + "xyz"
	f.Add([]byte(format1))
	f.Add([]byte(format1 + format1[5:12]))
	f.Add([]byte(format1[:16] + "Z"))
	f.Fuzz(func(t *testing.T, content []byte) {
		dir := t.TempDir()
		must(t, os.Mkdir(filepath.Join(dir, "00"), 0o700))
		must(t, os.WriteFile(filepath.Join(dir, "00", "0000000000000007.ndn"), content, 0o600))
		s := openRoomy(t, dir)
		defer s.Close()
		if onDisk, _ := DiskBytes(dir); onDisk != s.Bytes() {
			t.Fatalf("%d bytes on disk, %d counted", onDisk, s.Bytes())
		}
		if wire := fetch(s, []byte("a")); wire != nil && string(wire) != "xyz" || wire == nil && string(content) == format1 {
			t.Fatalf("served %q", wire)
		}
	})
}

// writeLegacy appends packets to their items' files, as format 1 did.
func writeLegacy(t testing.TB, dir string, packets []Packet) {
	files := map[uint64][]byte{}
	for _, p := range packets {
		if files[p.Item] == nil {
			files[p.Item] = []byte(legacyMagic)
		}
		rest := binary.BigEndian.AppendUint32(nil, uint32(len(p.Name)<<16|len(p.Wire)))
		rest = append(append(rest, p.Name...), p.Wire...)
		files[p.Item] = append(binary.BigEndian.AppendUint32(files[p.Item], checksum(rest)), rest...)
	}
	for key, file := range files {
		must(t, os.MkdirAll(filepath.Dir(legacyPath(dir, key)), 0o700))
		must(t, os.WriteFile(legacyPath(dir, key), file, 0o600))
	}
}

// legacyPackets has small items, runs whose segments came backwards, and a part pinned apart.
func legacyPackets() (packets []Packet, size int64) {
	for i := range 600 {
		p := segment(1, 599-i, 4000)
		if i < 5 {
			p.Item = ^p.Item
		}
		packets = append(packets, p)
	}
	for object := range 50 {
		packets = append(packets, single(100+object, 200))
	}
	return packets, 600*4000 + 50*200
}

func TestFormat1OpensWholeAtItsLimit(t *testing.T) {
	dir := t.TempDir()
	packets, size := legacyPackets()
	writeLegacy(t, dir, packets)
	notes := filepath.Join(dir, "notes.txt")
	must(t, os.WriteFile(notes, nil, 0o600))
	for run := range 3 { // the first two are stopped part of the way
		s, err := open(dir, 0, 1)
		must(t, err)
		s.SetLimits([]Limit{{size, 0}})
		if s.Bytes() != size {
			t.Fatalf("run %d holds %d bytes of %d", run, s.Bytes(), size)
		}
		if run == 2 {
			indexAll(s)
			expectAll(t, s, packets)
			if !s.Get(Query{Name: packets[0].Name, MustBeFresh: true}, 0).Stale || !s.Holds(packets[0].Item) {
				t.Error("a packet of unknown age counts as fresh, or has changed its item")
			}
			must(t, s.Barrier()(time.Minute))
		}
		s.Close()
	}
	left, _ := filepath.Glob(filepath.Join(dir, "??"))
	if _, err := os.Stat(notes); err != nil || len(left) > 0 {
		t.Errorf("%v are left; another's file: %v", left, err)
	}
}
