package ndn

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"time"
)

const (
	defaultLifetime = 4 * time.Second
	// longest caps the periods in packets, so that adding one to a clock cannot overflow.
	longest = 100 * 365 * 24 * time.Hour
)

// NonceSize is the bytes in an Interest's nonce.
const NonceSize = 4

// Interest is a parsed Interest. Its slices point into the packet.
type Interest struct {
	Name        Name   // less any implicit digest
	Digest      []byte // the implicit digest, or nil
	Nonce       []byte // four bytes, or nil
	HopLimit    []byte // one byte, or nil
	Lifetime    time.Duration
	CanBePrefix bool
	MustBeFresh bool
	Hint        Hint // nil if it has none
	Irregular   bool // see ReadInterest
}

// Data is a parsed Data packet. Its slices point into the packet.
type Data struct {
	Name       Name
	Content    []byte
	FinalBlock Name // one component, or nil
	Freshness  time.Duration
	Nack       bool // its producer says that there is no such content
	Irregular  bool // see ReadData
}

// contentNack is the content type of an application's Nack.
const contentNack = 3

// IsInterest reports whether packet claims to be an Interest.
func IsInterest(packet []byte) bool { return len(packet) > 0 && packet[0] == typeInterest }

// open checks a packet's outer element and its name, and returns what follows the name.
func open(packet []byte, want uint64) (name Name, rest []byte, ok bool) {
	typ, body, trailing, ok := element(packet)
	if !ok || typ != want || len(trailing) > 0 || len(packet) > MaxPacket {
		return nil, nil, false
	}
	typ, name, rest, ok = element(body)
	return name, rest, ok && typ == typeName && len(name) > 0 && name.Valid()
}

// ParseInterest reads an Interest.
func ParseInterest(packet []byte) (Interest, error) {
	name, rest, ok := open(packet, typeInterest)
	if !ok {
		return Interest{}, ErrMalformed
	}
	interest := Interest{Name: name, Lifetime: defaultLifetime}
	if parent, typ, value := name.last(); typ == typeImplicitDigest {
		interest.Name, interest.Digest = parent, value
	}
	for place := 0; len(rest) > 0; {
		typ, value, next, ok := element(rest)
		if !ok {
			return Interest{}, ErrMalformed
		}
		rest = next
		at := 0 // the element's place in the order that the format prescribes
		switch typ {
		case typeCanBePrefix:
			at, ok, interest.CanBePrefix = 1, len(value) == 0, true
		case typeMustBeFresh:
			at, ok, interest.MustBeFresh = 2, len(value) == 0, true
		case typeForwardingHint:
			at, ok, interest.Hint = 3, validHint(value), value
		case typeNonce:
			at, ok, interest.Nonce = 4, len(value) == NonceSize, value
		case typeLifetime:
			at = 5
			interest.Lifetime, ok = milliseconds(value)
		case typeHopLimit:
			at, ok, interest.HopLimit = 6, len(value) == 1, value
		case typeParameters:
			at = 7
		case typeInterestSigInfo:
			at, ok = 8, wellFormed(value)
		case typeInterestSigValue:
			at = 9
		default:
			if !critical(typ) {
				continue
			}
		}
		if !ok || at <= place {
			return Interest{}, ErrMalformed
		}
		place = at
	}
	return interest, nil
}

// ParseData reads a Data packet. It does not verify the signature.
func ParseData(packet []byte) (Data, error) {
	name, rest, ok := open(packet, typeData)
	if !ok {
		return Data{}, ErrMalformed
	}
	data := Data{Name: name}
	var last uint64 // the known elements come in order of type
	for len(rest) > 0 {
		typ, value, next, ok := element(rest)
		if !ok {
			return Data{}, ErrMalformed
		}
		rest = next
		switch typ {
		case typeMetaInfo:
			ok = data.readMetaInfo(value)
		case typeContent:
			data.Content = value
		case typeSignatureInfo:
			ok = wellFormed(value)
		case typeSignatureValue:
			ok = last == typeSignatureInfo
		default:
			ok = false
			if !critical(typ) {
				continue
			}
		}
		if !ok || typ <= last {
			return Data{}, ErrMalformed
		}
		last = typ
	}
	if last != typeSignatureValue {
		return Data{}, ErrMalformed
	}
	return data, nil
}

func (d *Data) readMetaInfo(b []byte) bool {
	for len(b) > 0 {
		typ, value, rest, ok := element(b)
		switch typ {
		case typeContentType:
			var kind uint64
			kind, ok = natural(value)
			d.Nack = kind == contentNack
		case typeFreshness:
			d.Freshness, ok = milliseconds(value)
		case typeFinalBlock:
			d.FinalBlock = value
			ok = d.FinalBlock.Valid()
		}
		if !ok {
			return false
		}
		b = rest
	}
	return true
}

func milliseconds(b []byte) (time.Duration, bool) {
	n, ok := natural(b)
	return time.Duration(min(n, uint64(longest.Milliseconds()))) * time.Millisecond, ok
}

// Matches reports whether the Data packet with the given name satisfies the
// Interest. Freshness is not considered, as Data in flight is always fresh.
func (i *Interest) Matches(name Name, packet []byte) bool {
	if i.Digest != nil {
		digest := sha256.Sum256(packet)
		return bytes.Equal(name, i.Name) && bytes.Equal(digest[:], i.Digest)
	}
	return name.HasPrefix(i.Name) && (i.CanBePrefix || len(name) == len(i.Name))
}

// Encode returns the Interest as a packet with the given nonce.
func (i *Interest) Encode(nonce uint32) []byte {
	name := i.Name
	if i.Digest != nil {
		name = appendElement(bytes.Clone(name), typeImplicitDigest, i.Digest)
	}
	body := appendElement(make([]byte, 0, len(name)+32), typeName, name)
	if i.CanBePrefix {
		body = appendHeader(body, typeCanBePrefix, 0)
	}
	if i.MustBeFresh {
		body = appendHeader(body, typeMustBeFresh, 0)
	}
	if i.Hint != nil {
		body = appendElement(body, typeForwardingHint, i.Hint)
	}
	body = binary.BigEndian.AppendUint32(appendHeader(body, typeNonce, NonceSize), nonce)
	if i.Lifetime > 0 {
		body = appendNatural(body, typeLifetime, uint64(i.Lifetime.Milliseconds()))
	}
	if i.HopLimit != nil {
		body = appendElement(body, typeHopLimit, i.HopLimit)
	}
	return appendElement(nil, typeInterest, body)
}

// Encode returns the Data as a packet signed with a SHA-256 digest.
func (d *Data) Encode() []byte {
	body := appendElement(make([]byte, 0, len(d.Name)+len(d.Content)+80), typeName, d.Name)
	var meta []byte
	if d.Nack {
		meta = appendNatural(meta, typeContentType, contentNack)
	}
	if d.Freshness > 0 {
		meta = appendNatural(meta, typeFreshness, uint64(d.Freshness.Milliseconds()))
	}
	if d.FinalBlock != nil {
		meta = appendElement(meta, typeFinalBlock, d.FinalBlock)
	}
	if meta != nil {
		body = appendElement(body, typeMetaInfo, meta)
	}
	body = appendElement(body, typeContent, d.Content)
	body = appendElement(body, typeSignatureInfo, appendNatural(nil, typeSignatureType, 0))
	digest := sha256.Sum256(body)
	return appendElement(nil, typeData, appendElement(body, typeSignatureValue, digest[:]))
}
