package trace

import (
	"encoding/binary"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// An oracleGeneral record is little-endian: a 32-bit time in seconds, a 64-bit
// id, a 32-bit size and the 64-bit position of the object's next request.
const oracleRecordSize = 24

// looksLikeOracle tests the only field with a known range, as there is no header.
func looksLikeOracle(head []byte) bool {
	if len(head) < oracleRecordSize {
		return false
	}
	anySize := false
	for ; len(head) >= oracleRecordSize; head = head[oracleRecordSize:] {
		if next := int64(binary.LittleEndian.Uint64(head[16:])); next < -2 || next > 1<<40 && next != math.MaxInt64 {
			return false
		}
		anySize = anySize || binary.LittleEndian.Uint32(head[12:]) > 0
	}
	return anySize
}

func (r *Reader) nextBinary() bool {
	record, err := r.file.Peek(oracleRecordSize)
	if err != nil {
		r.err, r.leftOver = err, int64(len(record))
		return false
	}
	// The id is hashed in decimal, so that a sample is the same in a text copy.
	r.row.Key = xxhash.Sum64(strconv.AppendUint(r.scratch[:0], binary.LittleEndian.Uint64(record[4:]), 10))
	r.row.Size = int64(binary.LittleEndian.Uint32(record[12:]))
	r.lastTime = float64(binary.LittleEndian.Uint32(record))
	_, r.err = r.file.Discard(oracleRecordSize)
	return true
}
