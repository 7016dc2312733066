package contentstore

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// In format 1, an item is the file DIR/XX/KEY.ndn, where KEY is its key in hexadecimal
// and XX is how that starts. It holds legacyMagic, and then a record for each packet: a
// CRC-32C of the rest, the name's and the packet's lengths in 16 bits each, the name,
// and the packet. Such files are copied into volumes, and removed.
const (
	legacyMagic  = "NDNC\x01"
	legacySuffix = ".ndn"
	legacyHeader = 4 + 2 + 2
	// legacyDiscount is how many bytes are copied in the time that one of an index file is indexed.
	legacyDiscount = 16
)

type legacyFile struct {
	key     uint64
	size    int64
	held    int64 // the bytes of its packets
	changed int64 // in Unix nanoseconds
}

func legacyPath(dir string, key uint64) string {
	name := fmt.Sprintf("%016x", key)
	return filepath.Join(dir, name[:2], name+legacySuffix)
}

// listLegacy finds the files of format 1, oldest first, and passes over all others.
func listLegacy(dir string) (files []legacyFile, err error) {
	err = filepath.WalkDir(dir+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if entry == nil {
			return err
		}
		key, notKey := strconv.ParseUint(strings.TrimSuffix(entry.Name(), legacySuffix), 16, 64)
		if notKey == nil && path == legacyPath(dir, key) && entry.Type().IsRegular() {
			if info, err := entry.Info(); err == nil {
				files = append(files, legacyFile{key, info.Size(), legacyBytes(path, info.Size()), info.ModTime().UnixNano()})
			}
		}
		return nil
	})
	slices.SortStableFunc(files, func(a, b legacyFile) int { return cmp.Compare(a.changed, b.changed) })
	return files, err
}

func legacyLengths(header []byte) (name, wire int) {
	return int(binary.BigEndian.Uint16(header[4:])), int(binary.BigEndian.Uint16(header[6:]))
}

// legacyBytes adds up the packets of a file's whole records, from their headers alone.
func legacyBytes(path string, size int64) (held int64) {
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer func() { _ = file.Close() }()
	var header [legacyHeader]byte
	for offset := int64(len(legacyMagic)); offset < size; {
		if _, err := file.ReadAt(header[:], offset); err != nil {
			break
		}
		name, wire := legacyLengths(header[:])
		offset += int64(legacyHeader + name + wire)
		if wire == 0 || offset > size {
			break
		}
		held += int64(wire)
	}
	return held
}

// groupLegacy cuts a list of files into those of a volume each.
func groupLegacy(files []legacyFile) (groups [][]legacyFile) {
	var total int64
	for _, file := range files {
		total += file.held
	}
	for len(files) > 0 {
		count, room := 0, volumeSize(total)
		for room > 0 && count < min(len(files), maxRecords) {
			room -= files[count].held
			count++
		}
		groups = append(groups, files[:count])
		files = files[count:]
	}
	return groups
}

// parseLegacy gives the packets of a file up to any that a crash has cut short, or
// that is damaged. Their age is unknown, so they are stale.
func parseLegacy(key uint64, file []byte) (w write, err error) {
	rest, ok := bytes.CutPrefix(file, []byte(legacyMagic))
	if !ok && len(file) >= len(legacyMagic) {
		return w, errDamaged
	}
	var wires [runLength][]byte
	for len(rest) >= legacyHeader {
		nameSize, wireSize := legacyLengths(rest)
		end := legacyHeader + nameSize + wireSize
		if end > len(rest) {
			break
		}
		if wireSize == 0 || binary.BigEndian.Uint32(rest) != checksum(rest[4:end]) {
			err = errDamaged
			break
		}
		run, place := appendRunName(nil, rest[legacyHeader:][:nameSize])
		if w.places == 0 || string(run) == w.run {
			w.key, w.run = key, string(run)
			w.places |= only(place)
			wires[place] = rest[end-wireSize : end]
		}
		rest = rest[end:]
	}
	for place := range w.places.all() {
		w.packets = append(w.packets, packetRecord{size: uint16(len(wires[place])), sum: checksum(wires[place])})
		w.data = append(w.data, wires[place])
	}
	return w, err
}

// migrate copies files into a new volume. It removes them a megabyte at a time, once
// they are copied, so it needs little room and a crash loses nothing. What cannot be
// read or written is lost and reported, as it would be in a volume.
func (f folder) migrate(files []legacyFile, number uint32, report func(error)) {
	v, space := &volume{folder: f, number: number}, new(scratch)
	for len(files) > 0 {
		var writes []write
		count, room := 0, int64(writeSize)
		for ; room > 0 && count < len(files); count++ {
			w, err := f.readLegacy(files[count].key)
			report(err)
			if w.places != 0 {
				writes = append(writes, w)
			}
			room -= files[count].size
		}
		err := v.append(writes, space)
		report(f.removeLegacy(files[:count]))
		if err != nil { // removing them has made room, if that is what it lacked
			_ = v.cutBack() // a file that was never made needs none, and any other failure comes again
			report(v.append(writes, space))
		}
		files = files[count:]
	}
}

func (f folder) readLegacy(key uint64) (write, error) {
	path := legacyPath(string(f), key)
	file, err := os.ReadFile(path)
	if err != nil {
		return write{}, err
	}
	w, err := parseLegacy(key, file)
	if err != nil {
		err = fmt.Errorf("%s is %w", path, err)
	}
	return w, err
}

// removeLegacy removes files, and the folders that they leave empty.
func (f folder) removeLegacy(files []legacyFile) (err error) {
	folders := map[string]bool{}
	for _, file := range files {
		path := legacyPath(string(f), file.key)
		err = cmp.Or(err, removeFile(path))
		folders[filepath.Dir(path)] = true
	}
	for path := range folders {
		_ = os.Remove(path) // it fails unless the folder is empty
	}
	return err
}
