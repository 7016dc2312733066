package contentstore

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
)

// The format of a volume's index file, which doc.go lays out. It is a list
// of blocks, each appended with one write. A block adds records, numbered from zero
// through the file, and drops or renews earlier ones.
const (
	blockHeader = 4 + 4 + 4 // the length of its body, the complement of that, and the body's CRC
	blockFooter = 4 + 4     // the packets' bytes that the volume now holds, and a CRC of that and the file's length
)

// The kinds of entry in a block.
const (
	entryAdd = iota + 1
	entryDrop
	entryRenew
)

var (
	errDamaged     = errors.New("damaged")
	errNewerFormat = errors.New("it was written by a later ndncache: upgrade, or empty the folder")
	castagnoli     = crc32.MakeTable(crc32.Castagnoli)
)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// record describes packets of one item that lie together in a volume's data file.
type record struct {
	key     uint64
	run     string
	places  places
	packets []packetRecord // in order of place

	offset  int64 // in the data file, where it follows the record before it
	dropped bool
}

type packetRecord struct {
	staleAt int64 // in Unix milliseconds; zero if that is past or unknown
	sum     uint32
	size    uint16
}

// size is the bytes of the record's packets.
func (r *record) size() (size int64) {
	for _, p := range r.packets {
		size += int64(p.size)
	}
	return size
}

// block builds a block.
type block struct {
	bytes   []byte
	written int64  // in Unix milliseconds
	run     string // of the last record, with which the next may share its start
	left    int64  // how long the last packet stays fresh, from which the next one's time is counted
}

func (b *block) start(now int64) {
	*b = block{bytes: append(b.bytes[:0], make([]byte, blockHeader)...), written: now}
	b.number(uint64(now))
}

func (b *block) number(n uint64) { b.bytes = binary.AppendUvarint(b.bytes, n) }

func (b *block) staleAt(at int64) {
	left := max(at-b.written, 0)
	b.bytes = binary.AppendVarint(b.bytes, left-b.left)
	b.left = left
}

func (b *block) add(r *record) {
	shared := 0
	for shared < min(len(r.run), len(b.run)) && r.run[shared] == b.run[shared] {
		shared++
	}
	b.run = r.run
	b.number(entryAdd)
	b.bytes = binary.BigEndian.AppendUint64(b.bytes, r.key)
	b.number(uint64(shared))
	b.number(uint64(len(r.run) - shared))
	b.bytes = append(b.bytes, r.run[shared:]...)
	b.number(uint64(r.places))
	for _, p := range r.packets {
		b.number(uint64(p.size))
		b.bytes = binary.BigEndian.AppendUint32(b.bytes, p.sum)
		b.staleAt(p.staleAt)
	}
}

func (b *block) drop(ordinal uint32) {
	b.number(entryDrop)
	b.number(uint64(ordinal))
}

func (b *block) renew(ordinal uint32, packet int, staleAt int64) {
	b.number(entryRenew)
	b.number(uint64(ordinal))
	b.number(uint64(packet))
	b.staleAt(staleAt)
}

// finish gives the block's bytes, for writing at an offset in a volume that then holds so many.
func (b *block) finish(offset, held int64) []byte {
	body := b.bytes[blockHeader:]
	binary.BigEndian.PutUint32(b.bytes, uint32(len(body)))
	binary.BigEndian.PutUint32(b.bytes[4:], ^uint32(len(body)))
	binary.BigEndian.PutUint32(b.bytes[8:], checksum(body))
	end := offset + int64(len(b.bytes)) + blockFooter
	b.bytes = binary.BigEndian.AppendUint32(b.bytes, uint32(held))
	b.bytes = binary.BigEndian.AppendUint32(b.bytes, footerSum(uint32(held), end))
	return b.bytes
}

func footerSum(held uint32, end int64) uint32 {
	return checksum(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(nil, held), uint64(end)))
}

// parseFooter reads the last bytes of an index file of this length.
func parseFooter(footer [blockFooter]byte, end int64) (held int64, ok bool) {
	count := binary.BigEndian.Uint32(footer[:])
	return int64(count), binary.BigEndian.Uint32(footer[4:]) == footerSum(count, end)
}

// contents is what an index file says.
type contents struct {
	records   []record
	indexSize int64 // of its whole blocks
	addedSize int64 // of the entries that add records
	dataSize  int64
}

// parseIndex passes over a last block that a crash has cut short. Any other damage
// spoils the whole file, as the block that is lost may have dropped any record.
// The ages in a block from later than now are unknown, since the clock has been set back.
func parseIndex(file []byte, now int64) (c contents, err error) {
	for rest := file; len(rest) >= blockHeader; rest = file[c.indexSize:] {
		length := binary.BigEndian.Uint32(rest)
		whole := blockHeader + int64(length) + blockFooter
		intact := ^length == binary.BigEndian.Uint32(rest[4:])
		if intact && whole > int64(len(rest)) {
			break
		}
		if intact {
			body := rest[blockHeader : whole-blockFooter]
			intact = checksum(body) == binary.BigEndian.Uint32(rest[8:]) && c.parseBlock(body, now)
		}
		if !intact {
			return contents{}, fmt.Errorf("the block at byte %d is %w", c.indexSize, errDamaged)
		}
		c.indexSize += whole
	}
	return c, nil
}

func (c *contents) parseBlock(body []byte, now int64) (ok bool) {
	r := blockReader{rest: body}
	r.written = int64(r.number(math.MaxInt64))
	r.dated = r.written <= now
	for len(r.rest) > 0 && !r.failed {
		before := len(r.rest)
		kind := r.number(entryRenew)
		if kind == entryAdd {
			added := r.record()
			added.offset = c.dataSize
			c.records = append(c.records, added)
			c.dataSize += added.size()
			c.addedSize += int64(before - len(r.rest))
			continue
		}
		if kind == 0 || len(c.records) == 0 {
			return false
		}
		earlier := &c.records[r.number(uint64(len(c.records)-1))]
		if kind == entryDrop {
			earlier.dropped = true
		} else {
			packet := r.number(uint64(len(earlier.packets) - 1))
			earlier.packets[packet].staleAt = r.staleAt()
		}
	}
	return !r.failed && c.dataSize <= math.MaxUint32
}

// blockReader reads the body of a block. Once it has failed, it gives zeros.
type blockReader struct {
	rest    []byte
	failed  bool
	written int64
	dated   bool // written can be believed
	run     string
	left    int64
}

func (r *blockReader) number(most uint64) uint64 {
	n, length := binary.Uvarint(r.rest)
	if r.failed || length <= 0 || n > most {
		r.failed = true
		return 0
	}
	r.rest = r.rest[length:]
	return n
}

func (r *blockReader) take(length int) []byte {
	if r.failed || length > len(r.rest) {
		r.failed = true
		return make([]byte, length)
	}
	taken := r.rest[:length]
	r.rest = r.rest[length:]
	return taken
}

func (r *blockReader) staleAt() int64 {
	zigzag := r.number(math.MaxUint64)
	r.left += int64(zigzag>>1) ^ -int64(zigzag&1)
	if r.left <= 0 || !r.dated {
		return 0
	}
	return r.written + r.left
}

func (r *blockReader) record() (added record) {
	added.key = binary.BigEndian.Uint64(r.take(8))
	shared := r.number(uint64(len(r.run)))
	r.run = r.run[:shared] + string(r.take(int(r.number(maxField-shared))))
	added.run = r.run
	added.places = places(r.number(math.MaxUint32))
	added.packets = make([]packetRecord, added.places.count())
	for i := range added.packets {
		p := &added.packets[i]
		p.size = uint16(r.number(maxField))
		p.sum = binary.BigEndian.Uint32(r.take(4))
		p.staleAt = r.staleAt()
		r.failed = r.failed || p.size == 0
	}
	r.failed = r.failed || added.places == 0 || added.places != only(0) && !startsRun([]byte(added.run))
	return added
}
