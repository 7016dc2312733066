package contentstore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An item is the file DIR/XX/KEY.ndn, where KEY is its key in hexadecimal and XX
// is how that starts. It holds fileMagic, whose last byte is the format's
// version, and then a record for each packet: a CRC-32C of the rest, the name's
// and the packet's lengths in 16 bits each, the name, and the packet.
const (
	fileMagic  = "NDNC\x01"
	fileSuffix = ".ndn"
	headerSize = 4 + 2 + 2
	maxField   = math.MaxUint16
)

var checksum = crc32.MakeTable(crc32.Castagnoli)

// record is where a packet lies in its item's file.
type record struct {
	offset int64
	name   []byte
	size   int    // of the packet
	sum    uint32 // its CRC, as scan found it
}

// sumOf is the CRC in a packet's record.
func sumOf(name, wire []byte) uint32 {
	lengths := binary.BigEndian.AppendUint32(nil, uint32(len(name))<<16|uint32(len(wire)))
	return crc32.Update(crc32.Update(crc32.Checksum(lengths, checksum), checksum, name), checksum, wire)
}

func (r record) end() int64 { return r.offset + int64(headerSize+len(r.name)+r.size) }

func (r record) append(b, wire []byte) []byte {
	b = binary.BigEndian.AppendUint16(append(b, 0, 0, 0, 0), uint16(len(r.name)))
	b = append(append(binary.BigEndian.AppendUint16(b, uint16(len(wire))), r.name...), wire...)
	binary.BigEndian.PutUint32(b, crc32.Checksum(b[4:], checksum))
	return b
}

// read returns the packet only if the record is whole and is the one expected.
func (r record) read(file *os.File) ([]byte, error) {
	b := make([]byte, r.end()-r.offset)
	if _, err := file.ReadAt(b, r.offset); err != nil {
		return nil, fmt.Errorf("read %s: %w", file.Name(), err)
	}
	name, wire := b[headerSize:headerSize+len(r.name)], b[headerSize+len(r.name):]
	if binary.BigEndian.Uint32(b) != crc32.Checksum(b[4:], checksum) || int(binary.BigEndian.Uint16(b[4:])) != len(name) || !bytes.Equal(name, r.name) {
		return nil, fmt.Errorf("%s is damaged at byte %d", file.Name(), r.offset)
	}
	return wire, nil
}

func itemPath(dir string, key uint64) string {
	name := fmt.Sprintf("%016x", key)
	return filepath.Join(dir, name[:2], name+fileSuffix)
}

type itemFile struct {
	key     uint64
	size    int64
	changed time.Time
}

// listItems finds the items' files, oldest first, and passes over all others.
func listItems(dir string) ([]itemFile, error) {
	var files []itemFile
	err := filepath.WalkDir(dir+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if entry == nil {
			return err
		}
		key, notKey := strconv.ParseUint(strings.TrimSuffix(entry.Name(), fileSuffix), 16, 64)
		if notKey == nil && path == itemPath(dir, key) && entry.Type().IsRegular() {
			if info, err := entry.Info(); err == nil {
				files = append(files, itemFile{key, info.Size(), info.ModTime()})
			}
		}
		return nil
	})
	slices.SortStableFunc(files, func(a, b itemFile) int { return a.changed.Compare(b.changed) })
	return files, err
}

var errNewerFormat = errors.New("it was written by a later ndncache: upgrade, or empty the folder")

// scan gives each whole record of a file to accept until that refuses one, and
// returns where the accepted ones end. It reads no packets, and so checks no CRCs.
func scan(path string, size int64, accept func(record) bool) (end int64, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer func() { _ = file.Close() }()
	const version = len(fileMagic) - 1
	head := make([]byte, 256)
	if n, _ := file.ReadAt(head[:len(fileMagic)], 0); string(head[:n]) != fileMagic {
		if n == len(fileMagic) && string(head[:version]) == fileMagic[:version] && head[version] > fileMagic[version] {
			return 0, errNewerFormat
		}
		return 0, nil
	}
	for r := (record{offset: int64(len(fileMagic))}); ; r.offset = end {
		n, _ := file.ReadAt(head, r.offset)
		r.name, r.size = make([]byte, binary.BigEndian.Uint16(head[4:])), int(binary.BigEndian.Uint16(head[6:]))
		if r.sum = binary.BigEndian.Uint32(head); n < headerSize || r.size == 0 || r.end() > size {
			return end, nil
		}
		if copy(r.name, head[headerSize:n]) < len(r.name) {
			if _, err := file.ReadAt(r.name, r.offset+headerSize); err != nil {
				return end, err
			}
		}
		if !accept(r) {
			return end, nil
		}
		end = r.end()
	}
}

// recover indexes the files, and cuts off what a crash or damage has spoiled.
// One file of an unknown version is damage; a folder of nothing else is not.
func (d *disk) recover(accept func(key uint64, r record) bool) error {
	files, err := listItems(d.dir)
	if err != nil {
		return err
	}
	ends, newer := make([]int64, len(files)), 0
	for i, f := range files {
		ends[i], err = scan(itemPath(d.dir, f.key), f.size, func(r record) bool { return accept(f.key, r) })
		if errors.Is(err, errNewerFormat) {
			newer++
		}
	}
	if newer > 1 && newer == len(files) {
		return errNewerFormat
	}
	for i, f := range files {
		switch err = nil; {
		case ends[i] == 0:
			err = os.Remove(itemPath(d.dir, f.key))
		case ends[i] < f.size:
			err = os.Truncate(itemPath(d.dir, f.key), ends[i])
		}
		if err != nil {
			d.fail(err)
		}
	}
	return nil
}

// DiskBytes adds up the wire bytes of the packets in a disk tier's files. It may
// run beside the store that has them open, but is then not one instant's figure.
func DiskBytes(dir string) (int64, error) {
	files, err := listItems(dir)
	var total int64
	for _, f := range files {
		_, _ = scan(itemPath(dir, f.key), f.size, func(r record) bool { // one that has gone holds nothing
			total += int64(r.size)
			return true
		})
	}
	return total, err
}
