package ndn

// TLV types of NDNLPv2.
const (
	typeFragment       = 80
	typeFragIndex      = 82
	typeFragCount      = 83
	typePitToken       = 98
	typeLpPacket       = 100
	typeNack           = 800
	typeNackReason     = 801
	typeIncomingFace   = 812
	typeNextHopFace    = 816
	typeCachePolicy    = 820
	typeCachePolicyTyp = 821
	typeCongestionMark = 832
	typeSequence       = 81
	// TypeProbes is ndncache's own header field. NDNLPv2 lets a receiver ignore a
	// field from 800 to 959 whose type is a multiple of four.
	TypeProbes = 940
)

// The reasons of Nacks that an agent gives itself. A greater one is graver, and
// NackNone is the gravest.
const (
	NackNone      = 0
	NackDuplicate = 100
	NackNoRoute   = 150
)

// MaxToken is the most bytes in a PIT token.
const MaxToken = 32

// Frame is an NDNLPv2 packet, or a bare packet, which has no header.
type Frame struct {
	Packet []byte // an Interest or Data; empty in a frame of headers only
	Token  []byte // the PIT token
	Probes []byte // the value of the TypeProbes field

	Nack           bool
	NackReason     uint64
	CongestionMark uint64

	// The local-only fields. No face has the ID zero.
	IncomingFace uint64
	NextHopFace  uint64
	NoCache      bool
}

// HasLocalFields reports whether the frame has a field that only a forwarder
// and an application on its host may exchange.
func (f *Frame) HasLocalFields() bool {
	return f.IncomingFace != 0 || f.NextHopFace != 0 || f.NoCache
}

// ParseFrame reads one frame. Fragments of a larger packet are refused, as no
// stream face makes them.
func ParseFrame(wire []byte) (Frame, error) {
	typ, fields, rest, ok := element(wire)
	switch {
	case !ok || len(rest) > 0:
		return Frame{}, ErrMalformed
	case typ == typeInterest || typ == typeData:
		return Frame{Packet: wire}, nil
	case typ != typeLpPacket:
		return Frame{}, ErrMalformed
	}
	var f Frame
	for len(fields) > 0 {
		var value []byte
		typ, value, fields, ok = element(fields)
		if !ok {
			return Frame{}, ErrMalformed
		}
		var n uint64
		switch typ {
		case typeFragment:
			f.Packet, ok = value, len(fields) == 0
		case typeSequence:
		case typeFragIndex, typeFragCount:
			n, ok = natural(value)
			ok = ok && n == typ-typeFragIndex // piece 0 of 1
		case typePitToken:
			f.Token, ok = value, len(value) <= MaxToken
		case typeNack:
			f.Nack = true
			if typ, reason, _, found := element(value); found && typ == typeNackReason {
				f.NackReason, ok = natural(reason)
			}
		case typeIncomingFace:
			f.IncomingFace, ok = natural(value)
		case typeNextHopFace:
			f.NextHopFace, ok = natural(value)
		case typeCachePolicy:
			f.NoCache = true
		case typeCongestionMark:
			f.CongestionMark, ok = natural(value)
		case TypeProbes:
			f.Probes, ok = value, f.Probes == nil
		default:
			ok = typ >= 800 && typ <= 959 && typ%4 == 0
		}
		if !ok {
			return Frame{}, ErrMalformed
		}
	}
	return f, nil
}

// Append appends the frame to b, with its fields in the ascending order that
// NFD insists on. A frame with no header is written as the bare packet.
func (f *Frame) Append(b []byte) []byte {
	var space [MaxToken + 72]byte
	head := space[:0]
	if len(f.Token) > 0 {
		head = appendElement(head, typePitToken, f.Token)
	}
	if f.Nack {
		var reason [12]byte
		head = appendElement(head, typeNack, appendNatural(reason[:0], typeNackReason, f.NackReason))
	}
	if f.IncomingFace != 0 {
		head = appendNatural(head, typeIncomingFace, f.IncomingFace)
	}
	if f.NextHopFace != 0 {
		head = appendNatural(head, typeNextHopFace, f.NextHopFace)
	}
	if f.NoCache {
		var policy [5]byte
		head = appendElement(head, typeCachePolicy, appendNatural(policy[:0], typeCachePolicyTyp, 1))
	}
	if f.CongestionMark != 0 {
		head = appendNatural(head, typeCongestionMark, f.CongestionMark)
	}
	size := len(head)
	if len(f.Probes) > 0 {
		size += elementSize(TypeProbes, len(f.Probes))
	}
	if len(f.Packet) > 0 {
		if size == 0 {
			return append(b, f.Packet...)
		}
		size += elementSize(typeFragment, len(f.Packet))
	}
	b = append(appendHeader(b, typeLpPacket, size), head...)
	if len(f.Probes) > 0 {
		b = appendElement(b, TypeProbes, f.Probes)
	}
	if len(f.Packet) > 0 {
		b = appendElement(b, typeFragment, f.Packet)
	}
	return b
}
