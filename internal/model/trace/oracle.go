package trace

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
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

// oracleReader reads records whole, as they have no fields to interpret.
type oracleReader struct {
	part     *part
	seconds  float64 // of the last record
	leftOver int     // bytes at the end
}

func (p *part) oracleLayout() layout {
	o := &oracleReader{part: p}
	return layout{format: OracleGeneral, oracle: o, meaning: meaning{sized: true}, clock: &clock{}, notices: o.notices}
}

func (o *oracleReader) next(into *Record) verdict {
	p := o.part
	record, err := p.file.Peek(oracleRecordSize)
	if err != nil {
		o.leftOver = len(record)
		if !errors.Is(err, io.EOF) {
			p.err = textio.FileError(p.Path, err)
		}
		return end
	}
	// The id is hashed in decimal, so that a sample is the same in a text copy.
	p.meaning.name = strconv.AppendUint(p.meaning.name[:0], binary.LittleEndian.Uint64(record[4:]), 10)
	*into = Record{Key: xxhash.Sum64(p.meaning.name), Node: p.meaning.node, Size: int64(binary.LittleEndian.Uint32(record[12:])), Count: 1}
	o.seconds = float64(binary.LittleEndian.Uint32(record))
	_, _ = p.file.Discard(oracleRecordSize) // these bytes are in the buffer
	return request
}

func (o *oracleReader) notices() []string {
	if o.leftOver == 0 {
		return nil
	}
	return []string{fmt.Sprintf("ignored %s after the last whole record: the file may be cut short", words.Count(o.leftOver, "byte"))}
}
