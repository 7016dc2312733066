package main

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
)

// lifetime is that of the Interests.
const lifetime = 2 * time.Second

// series is the packets of one origin, /ORIGIN/bench/ITEM. They differ only in
// the item's number, which ends the name and starts the content, so that making
// and checking them costs next to nothing. Their signature is not kept true, as
// no forwarder reads it. In a segmented series, ITEM is a segment number.
type series struct {
	prefix   ndn.Name
	interest []byte
	data     []byte
	// Where the item's number and the nonce lie.
	inInterest, nonce, inName, inContent int
}

func newSeries(origin string, size int, segmented bool) (*series, error) {
	const mark, nonceMark = "########", "@@@@"
	prefix, err := ndn.ParseName("/" + origin + "/bench")
	if err != nil {
		return nil, err
	}
	const typeGeneric, typeSegment = 8, 50
	kind := byte(typeGeneric)
	if segmented {
		kind = typeSegment
	}
	name := append(append(slices.Clip(prefix), kind, byte(len(mark))), mark...)
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // never fails
	copy(content, mark)
	s := &series{prefix: prefix, interest: (&ndn.Interest{Name: name, Lifetime: lifetime}).Encode(binary.BigEndian.Uint32([]byte(nonceMark)))}
	overhead := len((&ndn.Data{Name: name, Content: content}).Encode()) - size
	s.data = (&ndn.Data{Name: name, Content: content[:size-overhead]}).Encode()
	s.inInterest, s.nonce = bytes.Index(s.interest, []byte(mark)), bytes.Index(s.interest, []byte(nonceMark))
	s.inName, s.inContent = bytes.Index(s.data, []byte(mark)), bytes.LastIndex(s.data, []byte(mark))
	return s, nil
}

// itemOf reads the number that ends a name of the series.
func (s *series) itemOf(name ndn.Name) (item uint64, ok bool) {
	if !name.HasPrefix(s.prefix) || len(name) != len(s.prefix)+2+8 {
		return 0, false
	}
	return binary.BigEndian.Uint64(name[len(name)-8:]), true
}

func (s *series) appendInterest(b []byte, item uint64) []byte {
	b = append(b, s.interest...)
	packet := b[len(b)-len(s.interest):]
	binary.BigEndian.PutUint64(packet[s.inInterest:], item)
	binary.BigEndian.PutUint32(packet[s.nonce:], rand.Uint32())
	return b
}

// packet returns an item's Data, which is valid until the next call.
func (s *series) packet(item uint64) []byte {
	binary.BigEndian.PutUint64(s.data[s.inName:], item)
	binary.BigEndian.PutUint64(s.data[s.inContent:], item)
	return s.data
}
