// Package ndn reads and writes the parts of NDN packets and NDNLPv2 frames that
// the data path needs. Its parsers allocate nothing, return slices of their
// input, and refuse anything that a forwarder might choke on.
package ndn

import (
	"encoding/binary"
	"errors"
)

// MaxPacket is the most bytes in a packet, and in a frame on a forwarder's face.
const MaxPacket = 8800

// ErrMalformed reports bytes that do not follow the packet format.
var ErrMalformed = errors.New("malformed NDN packet")

// TLV types of the NDN packet format, version 0.3.
const (
	typeImplicitDigest   = 1
	typeParametersDigest = 2
	typeInterest         = 5
	typeData             = 6
	typeName             = 7
	typeGeneric          = 8
	typeNonce            = 10
	typeLifetime         = 12
	typeMustBeFresh      = 18
	typeMetaInfo         = 20
	typeContent          = 21
	typeSignatureInfo    = 22
	typeSignatureValue   = 23
	typeContentType      = 24
	typeFreshness        = 25
	typeFinalBlock       = 26
	typeSignatureType    = 27
	typeForwardingHint   = 30
	typeCanBePrefix      = 33
	typeHopLimit         = 34
	typeParameters       = 36
	typeInterestSigInfo  = 44
	typeInterestSigValue = 46
	typeSegment          = 50
	typeVersion          = 54
)

// number reads a variable-length number, and returns its size: 0 if b is too
// short, and -1 if it is not in its shortest form or passes 32 bits. One
// spelling for each number lets names be compared as bytes.
func number(b []byte) (value uint64, size int) {
	switch {
	case len(b) == 0:
		return 0, 0
	case b[0] < 253:
		return uint64(b[0]), 1
	case b[0] == 253 && len(b) >= 3:
		value = uint64(binary.BigEndian.Uint16(b[1:]))
		if value >= 253 {
			return value, 3
		}
	case b[0] == 254 && len(b) >= 5:
		value = uint64(binary.BigEndian.Uint32(b[1:]))
		if value > 0xffff {
			return value, 5
		}
	case b[0] != 255:
		return 0, 0
	}
	return 0, -1
}

// header reads a type and a length, and returns their size as number does.
func header(b []byte) (typ, length uint64, size int) {
	typ, n := number(b)
	if n <= 0 {
		return 0, 0, n
	}
	length, m := number(b[n:])
	if m <= 0 {
		return 0, 0, m
	}
	return typ, length, n + m
}

// element splits the first element off b.
func element(b []byte) (typ uint64, value, rest []byte, ok bool) {
	typ, length, n := header(b)
	if n <= 0 || length > uint64(len(b)-n) {
		return 0, nil, nil, false
	}
	end := n + int(length)
	return typ, b[n:end:end], b[end:], true
}

// wellFormed reports whether b is a run of whole elements.
func wellFormed(b []byte) bool {
	for len(b) > 0 {
		var ok bool
		_, _, b, ok = element(b)
		if !ok {
			return false
		}
	}
	return true
}

// critical reports whether a packet with an unknown element of this type is refused.
func critical(typ uint64) bool { return typ < 32 || typ%2 == 1 }

// natural reads a NonNegativeInteger.
func natural(b []byte) (value uint64, ok bool) {
	for _, digit := range b {
		value = value<<8 | uint64(digit)
	}
	return value, len(b) == 1 || len(b) == 2 || len(b) == 4 || len(b) == 8
}

func numberSize(n uint64) int {
	switch {
	case n < 253:
		return 1
	case n <= 0xffff:
		return 3
	}
	return 5
}

func elementSize(typ uint64, length int) int {
	return numberSize(typ) + numberSize(uint64(length)) + length
}

func appendNumber(b []byte, n uint64) []byte {
	switch numberSize(n) {
	case 1:
		return append(b, byte(n))
	case 3:
		return binary.BigEndian.AppendUint16(append(b, 253), uint16(n))
	}
	return binary.BigEndian.AppendUint32(append(b, 254), uint32(n))
}

func appendHeader(b []byte, typ uint64, length int) []byte {
	return appendNumber(appendNumber(b, typ), uint64(length))
}

func appendElement(b []byte, typ uint64, value []byte) []byte {
	return append(appendHeader(b, typ, len(value)), value...)
}

func appendNatural(b []byte, typ, n uint64) []byte {
	size := 8
	for size > 1 && n>>(4*size) == 0 {
		size /= 2
	}
	var digits [8]byte
	binary.BigEndian.PutUint64(digits[:], n)
	return appendElement(b, typ, digits[8-size:])
}
