package probewire

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Version is the first byte of the field.
const Version = 1

// SecondProtocol is the first whose links carry more than probes and plain replies.
const SecondProtocol = 2

// MaxName is the longest name, in bytes, that a probe carries.
const MaxName = 1024

// maxItem is the bytes of the largest item.
const maxItem = gradient.MaxPackets * ndn.MaxPacket

// The first byte of a message. A probe's is a sum of the parts that it has.
const (
	hasName   = 0x01
	hasSum    = 0x02
	hasSize   = 0x04
	kindReply = 0x80
	// These are sent only on links of SecondProtocol or later.
	kindCovered   = 0x81 // a reply that also tells of a copy short of the origin
	kindCopy      = 0x82 // the nearest copy of the frame's Data
	kindDeclined  = 0x83
	kindWithdrawn = 0x84
	kindPrefix    = 0x85
	// These are sent only on a link to a holder; see sideways.go.
	kindListen   = 0x86
	kindSummary  = 0x87
	kindReferral = 0x88
	kindSaving   = 0x89
	kindWanted   = 0x8a
	kindGone     = 0x8b
)

// ErrMalformed reports a field that is cut short or holds a value out of range.
var ErrMalformed = errors.New("malformed probe field")

// Probe is a probe as it was read. Its Item is not set.
type Probe struct {
	gradient.Probe
	// ItemName points into the field. It is nil for the item of the Interest
	// that the probe rides on.
	ItemName ndn.Name
}

// Messages are the contents of one field.
type Messages struct {
	Probes  []Probe
	Replies []gradient.Reply
	// Nearest is the cost of a byte from the sender to the nearest copy of the
	// frame's Data, or gradient.NoCopy.
	Nearest float32
	// Declined is set if the sender hands the frame's Interest back, to come by the
	// forwarders' own face.
	Declined bool
	// Withdrawn is set if the frame's Interest, sent before, has now gone that way.
	Withdrawn bool
	// Prefixes are among those whose Interests the sender takes. They point into the field.
	Prefixes []ndn.Name
	Sideways
}

// AppendProbe appends a probe to a field, which it starts if it is empty.
func AppendProbe(field []byte, p *gradient.Probe, withName bool) []byte {
	field = append(start(field), 0)
	kind := len(field) - 1
	field = append(binary.AppendUvarint(binary.AppendUvarint(field, uint64(p.ID)), uint64(p.Interests)), p.Hops)
	if p.Sum != 0 {
		field[kind] |= hasSum
		field = appendFloat(field, p.Sum)
	}
	if p.Packets != 0 {
		field[kind] |= hasSize
		field = binary.AppendUvarint(append(field, p.Packets), uint64(p.Size))
	}
	if withName {
		field[kind] |= hasName
		field = append(binary.AppendUvarint(field, uint64(len(p.Name))), p.Name...)
	}
	return field
}

// AppendReply appends a reply to a field, which it starts if it is empty.
// Without copies, the reply's Nearest is read as its Distance.
func AppendReply(field []byte, r gradient.Reply, copies bool) []byte {
	kind := byte(kindReply)
	if copies && r.Nearest < r.Distance {
		kind = kindCovered
	}
	field = binary.AppendUvarint(append(start(field), kind), uint64(r.ID))
	field = appendFloat(appendFloat(field, r.Value), r.Distance)
	if kind == kindCovered {
		field = appendFloat(field, r.Nearest)
	}
	return field
}

// AppendCopy appends Messages.Nearest to a field, which it starts if it is empty.
func AppendCopy(field []byte, nearest float32) []byte {
	return appendFloat(append(start(field), kindCopy), nearest)
}

// AppendDeclined appends Messages.Declined to a field, which it starts if it is empty.
func AppendDeclined(field []byte) []byte { return append(start(field), kindDeclined) }

// AppendWithdrawn appends Messages.Withdrawn to a field, which it starts if it is empty.
func AppendWithdrawn(field []byte) []byte { return append(start(field), kindWithdrawn) }

// AppendPrefix appends one of Messages.Prefixes, of at most MaxName bytes, to a
// field, which it starts if it is empty.
func AppendPrefix(field []byte, prefix ndn.Name) []byte {
	field = append(start(field), kindPrefix)
	field = binary.AppendUvarint(field, uint64(len(prefix)))
	return append(field, prefix...)
}

func start(field []byte) []byte {
	if len(field) == 0 {
		return append(field, Version)
	}
	return field
}

func appendFloat(b []byte, f float32) []byte {
	return binary.BigEndian.AppendUint32(b, math.Float32bits(f))
}

// Clear empties m.
func (m *Messages) Clear() {
	*m = Messages{Probes: m.Probes[:0], Replies: m.Replies[:0], Prefixes: m.Prefixes[:0], Nearest: gradient.NoCopy}
}

// Parse replaces m's contents by those of a field. After an error, m is empty.
func (m *Messages) Parse(field []byte) error {
	m.Clear()
	r := reader{rest: field}
	ok := r.take(1)[0] == Version
	for ok && len(r.rest) > 0 {
		switch kind := r.take(1)[0]; kind {
		case kindReply, kindCovered:
			reply := r.reply(kind)
			m.Replies = append(m.Replies, reply)
			ok = reply.Valid()
		case kindCopy:
			m.Nearest = r.float()
			ok = gradient.ValidCost(m.Nearest)
		case kindDeclined:
			m.Declined = true
		case kindWithdrawn:
			m.Withdrawn = true
		case kindPrefix:
			prefix := ndn.Name(r.take(int(r.number(MaxName))))
			m.Prefixes = append(m.Prefixes, prefix)
			ok = prefix.Valid()
		case kindListen, kindSummary, kindReferral, kindSaving, kindWanted, kindGone:
			ok = r.sideways(kind, &m.Sideways)
		default:
			probe := r.probe(kind)
			m.Probes = append(m.Probes, probe)
			ok = kind <= hasName|hasSum|hasSize && probe.Valid() && probe.ItemName.Valid()
		}
	}
	if !ok || r.failed {
		m.Clear()
		return ErrMalformed
	}
	return nil
}

// reader gives zeros once it has failed.
type reader struct {
	rest   []byte
	failed bool
}

var zeros [MaxName]byte

func (r *reader) probe(kind byte) (p Probe) {
	p.ID, p.Interests, p.Hops = uint32(r.number(math.MaxUint32)), uint32(r.number(math.MaxUint32)), r.take(1)[0]
	if kind&hasSum != 0 {
		p.Sum = r.float()
	}
	if kind&hasSize != 0 {
		p.Packets, p.Size = r.take(1)[0], int64(r.number(maxItem))
	}
	if kind&hasName != 0 {
		p.ItemName = r.take(int(r.number(MaxName)))
		r.failed = r.failed || len(p.ItemName) == 0
	}
	return p
}

func (r *reader) reply(kind byte) gradient.Reply {
	reply := gradient.Reply{ID: uint32(r.number(math.MaxUint32)), Value: r.float(), Distance: r.float()}
	reply.Nearest = reply.Distance
	if kind == kindCovered {
		reply.Nearest = r.float()
	}
	return reply
}

func (r *reader) take(n int) (b []byte) {
	if len(r.rest) < n {
		r.rest, r.failed = nil, true
		return zeros[:n]
	}
	b, r.rest = r.rest[:n], r.rest[n:]
	return b
}

func (r *reader) number(limit uint64) uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 || value > limit {
		r.rest, r.failed = nil, true
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *reader) float() float32 { return math.Float32frombits(binary.BigEndian.Uint32(r.take(4))) }
