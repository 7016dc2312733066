package statefile

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strconv"
	"time"

	"google.golang.org/protobuf/proto"
)

// The versions of a record, which is its first byte. A ledger takes the second only
// once it has orders that an agent must not run without, so that until then the
// release before can still open it.
const (
	format       = 1
	ordersFormat = 2
)

var checksum = crc32.MakeTable(crc32.Castagnoli)

// pack puts the format before a message, and a checksum after.
func pack(version byte, message proto.Message) ([]byte, error) {
	value, err := proto.MarshalOptions{}.MarshalAppend([]byte{version}, message)
	return binary.BigEndian.AppendUint32(value, crc32.Checksum(value, checksum)), err
}

func unpack(newest byte, value []byte, into proto.Message) error {
	body := len(value) - crc32.Size
	if body < 1 || crc32.Checksum(value[:body], checksum) != binary.BigEndian.Uint32(value[body:]) {
		return fmt.Errorf("%w (its checksum is wrong)", errDamaged)
	}
	if value[0] < format || value[0] > newest {
		return fmt.Errorf("it has format %d, and this ndncache reads up to format %d: upgrade ndncache", value[0], newest)
	}
	if err := proto.Unmarshal(value[1:body], into); err != nil {
		return fmt.Errorf("%w (%w)", errDamaged, err)
	}
	return nil
}

// asidePath is where a damaged file is kept.
func asidePath(path string) string {
	return path + ".damaged-" + strconv.FormatInt(time.Now().UnixMilli(), 10)
}
