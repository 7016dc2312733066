package ndn

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/named-data/ndnd/fw/defn"
	enc "github.com/named-data/ndnd/std/encoding"
	library "github.com/named-data/ndnd/std/ndn"
	spec "github.com/named-data/ndnd/std/ndn/spec_2022"
	"github.com/named-data/ndnd/std/security/signer"
	"github.com/named-data/ndnd/std/types/optional"
	"pgregory.net/rapid"
)

func mustName(t testing.TB, uri string) Name {
	t.Helper()
	name, err := ParseName(uri)
	if err != nil {
		t.Fatal(err)
	}
	return name
}

func drawName(t *rapid.T) Name {
	var name Name
	for range rapid.IntRange(1, 5).Draw(t, "components") {
		typ := rapid.SampledFrom([]uint64{typeGeneric, 32, 54, 300}).Draw(t, "type")
		name = appendElement(name, typ, rapid.SliceOfN(rapid.Byte(), 1, 300).Draw(t, "value"))
	}
	return name
}

func TestReadsWhatNdndWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		name, period := drawName(t), time.Duration(rapid.Int64Range(1, 1<<33).Draw(t, "ms"))*time.Millisecond
		config := library.InterestConfig{
			CanBePrefix: rapid.Bool().Draw(t, "prefix"), MustBeFresh: rapid.Bool().Draw(t, "fresh"),
			Nonce: optional.Some(uint32(7)), Lifetime: optional.Some(period), HopLimit: new(byte(3)), ForwardingHint: []enc.Name{name.Library()},
		}
		made, err := spec.Spec{}.MakeInterest(name.Library(), &config, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		got, err := ParseInterest(made.Wire.Join())
		want := Interest{
			Name: name, Nonce: []byte{0, 0, 0, 7}, HopLimit: []byte{3}, Lifetime: period,
			CanBePrefix: config.CanBePrefix, MustBeFresh: config.MustBeFresh, Hint: HintOf(name),
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("Interest %+v, %v; want %+v", got, err, want)
		}

		content := rapid.SliceOfN(rapid.Byte(), 1, 3000).Draw(t, "content")
		theirs, err := spec.Spec{}.MakeData(name.Library(), &library.DataConfig{Freshness: optional.Some(period)}, enc.Wire{content}, signer.NewSha256Signer())
		if err != nil {
			t.Fatal(err)
		}
		data, err := ParseData(theirs.Wire.Join())
		if err != nil || !reflect.DeepEqual(data, Data{Name: name, Content: content, Freshness: period}) {
			t.Fatalf("Data %+v, %v", data, err)
		}
		if !bytes.Equal(data.Encode(), theirs.Wire.Join()) {
			t.Fatal("Encode differs from ndnd's encoding")
		}
	})
}

func TestFramesRoundTripInAscendingOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		some := func(label string, most int) []byte {
			if b := rapid.SliceOfN(rapid.Byte(), 0, most).Draw(t, label); len(b) > 0 {
				return b
			}
			return nil
		}
		want := Frame{
			Packet: (&Interest{Name: drawName(t)}).Encode(1), Token: some("token", MaxToken), Probes: some("probes", 400),
			CongestionMark: rapid.Uint64().Draw(t, "mark"), IncomingFace: rapid.Uint64().Draw(t, "in"),
			NextHopFace: rapid.Uint64Min(1).Draw(t, "next"), NoCache: rapid.Bool().Draw(t, "noCache"),
			Nack: true, NackReason: rapid.Uint64().Draw(t, "reason"),
		}
		wire := want.Append(nil)
		if got, err := ParseFrame(wire); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v", got, err)
		}
		var types []uint64
		for _, fields, _, _ := element(wire); len(fields) > 0; {
			var typ uint64
			typ, _, fields, _ = element(fields)
			types = append(types, typ)
		}
		if last := len(types) - 1; types[last] != typeFragment || !slices.IsSorted(types[:last]) {
			t.Fatalf("field types %v", types)
		}
	})
}

func TestMatching(t *testing.T) {
	name := mustName(t, "/a/bc/seg=3")
	packet := (&Data{Name: name}).Encode()
	digest := sha256.Sum256(packet)
	for _, c := range []struct {
		interest Interest
		want     bool
	}{
		{Interest{Name: name}, true},
		{Interest{Name: mustName(t, "/a/bc")}, false},
		{Interest{Name: mustName(t, "/a/bc"), CanBePrefix: true}, true},
		{Interest{Name: mustName(t, "/a/b"), CanBePrefix: true}, false},
		{Interest{Name: name, Digest: digest[:]}, true},
		{Interest{Name: name, Digest: make([]byte, 32)}, false},
	} {
		parsed, err := ParseInterest(c.interest.Encode(1))
		if err != nil || parsed.Matches(name, packet) != c.want {
			t.Errorf("%s prefix=%v digest=%x: want %v (%v)", c.interest.Name, c.interest.CanBePrefix, c.interest.Digest, c.want, err)
		}
	}
	if object, segment, ok := name.Segment(); !ok || segment != 3 || object.String() != "/a/bc" {
		t.Errorf("Segment() = %s, %d, %v", object, segment, ok)
	}
}

func TestRefusesMalformedPackets(t *testing.T) {
	name := appendElement(nil, typeName, mustName(t, "/a"))
	interest := func(fields ...byte) []byte {
		return appendElement(nil, typeInterest, append(slices.Clone(name), fields...))
	}
	for label, packet := range map[string][]byte{
		"empty name":        appendElement(nil, typeInterest, []byte{typeName, 0}),
		"short nonce":       interest(typeNonce, 1, 0),
		"empty hop limit":   interest(typeHopLimit, 0),
		"second name":       interest(name...),
		"out of order":      interest(typeMustBeFresh, 0, typeCanBePrefix, 0),
		"unknown critical":  interest(129, 0),
		"trailing bytes":    append(interest(), 0),
		"overlong length":   appendElement(nil, typeInterest, []byte{typeName, 5, typeGeneric, 253, 0, 1, 'a'}),
		"over the maximum":  interest(appendElement(nil, typeParameters, make([]byte, MaxPacket))...),
		"data, unsigned":    appendElement(nil, typeData, name),
		"component cut off": appendElement(nil, typeInterest, []byte{typeName, 2, typeGeneric, 9}),
	} {
		_, asInterest := ParseInterest(packet)
		_, asData := ParseData(packet)
		if asInterest == nil || asData == nil {
			t.Errorf("%s was accepted", label)
		}
	}
	if _, err := ParseInterest(interest(128, 1, 0)); err != nil {
		t.Errorf("an unknown element that is not critical: %v", err)
	}
}

func TestReaderSkipsOversizedFramesAndReportsTruncation(t *testing.T) {
	first, second := (&Interest{Name: mustName(t, "/a")}).Encode(1), (&Data{Name: mustName(t, "/b"), Content: make([]byte, 8000)}).Encode()
	stream := slices.Concat(first, appendElement(nil, typeLpPacket, make([]byte, 5*MaxFrame)), second, second[:100])
	for _, source := range []io.Reader{bytes.NewReader(stream), iotest.OneByteReader(bytes.NewReader(stream))} {
		r := NewReader(source)
		for i, want := range []struct {
			frame []byte
			err   error
		}{{first, nil}, {nil, ErrOversized}, {second, nil}, {nil, ErrMalformed}} {
			if frame, err := r.Next(); !bytes.Equal(frame, want.frame) || !errors.Is(err, want.err) {
				t.Fatalf("read %d: %d bytes, %v", i, len(frame), err)
			}
		}
	}
}

// FuzzStream checks that no input crashes the parsers, and that ndnd reads any
// packet that they accept as having the same name.
func FuzzStream(f *testing.F) {
	name := mustName(f, "/a/b/seg=1")
	interest := (&Interest{Name: name, CanBePrefix: true, HopLimit: []byte{2}, Lifetime: time.Second}).Encode(5)
	data := (&Data{Name: name, Content: []byte("x"), Freshness: time.Second, FinalBlock: Name{}.AppendSegment(1)}).Encode()
	f.Add(slices.Concat(interest, data))
	f.Add((&Frame{Packet: interest, Token: []byte("abcdef"), Probes: []byte{1}, Nack: true, NoCache: true}).Append(nil))
	f.Fuzz(func(t *testing.T, stream []byte) {
		for r := NewReader(bytes.NewReader(stream)); ; {
			wire, err := r.Next()
			if err != nil {
				return
			}
			frame, err := ParseFrame(wire)
			if err != nil {
				continue
			}
			var ours Name
			if interest, err := ParseInterest(frame.Packet); err == nil {
				ours = interest.Name
				if interest.Digest != nil {
					ours = appendElement(slices.Clone(ours), typeImplicitDigest, interest.Digest)
				}
			} else if data, err := ParseData(frame.Packet); err == nil {
				ours = data.Name
			} else {
				continue
			}
			theirs, err := defn.ParseFwPacket(enc.NewBufferView(frame.Packet), false)
			switch {
			case err != nil: // it drops the packet, which is safe
			case theirs.Interest != nil && bytes.Equal(FromLibrary(theirs.Interest.NameV), ours):
			case theirs.Data != nil && bytes.Equal(FromLibrary(theirs.Data.NameV), ours):
			default:
				t.Fatalf("ndnd reads %x with another name than %s", frame.Packet, ours)
			}
		}
	})
}

// FuzzName reads its input as a name in URI form and as one from a packet. Either
// must print as plain ASCII.
func FuzzName(f *testing.F) {
	for _, seed := range []string{"/a/seg=1/v=2/32=x/%00/...", "/=", "/a//=b", "\x32\x03abc\x36\x00\x08\x01\x1b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := ParseName(text)
		if err == nil && !parsed.Valid() {
			t.Fatalf("%q gave the invalid name %x", text, []byte(parsed))
		}
		for _, name := range []Name{parsed, Name(text)} {
			if name.Valid() && strings.ContainsFunc(name.String(), func(r rune) bool { return r <= ' ' || r > '~' }) {
				t.Fatalf("%x prints as %q", []byte(name), name.String())
			}
		}
	})
}

func TestEveryNumberingReadsWhatItWrites(t *testing.T) {
	object := mustName(t, "/a")
	for by, want := range map[Numbering]string{Typed: "/a/50=%01%00", TypedEarly: "/a/33=%01%00", Marked: "/a/%00%01%00"} {
		name := by.Name(object, 256)
		got, segment, gotBy, ok := name.AnySegment()
		if !bytes.Equal(name, mustName(t, want)) || !ok || gotBy != by || segment != 256 || !bytes.Equal(got, object) {
			t.Errorf("%s is read as segment %d of %s by %d", name, segment, got, gotBy)
		}
	}
}

func TestIrregularPacketsAreReadAsFarAsForwardersNeed(t *testing.T) {
	name := appendElement(nil, typeName, mustName(t, "/a"))
	fields := appendElement(appendElement(appendElement(bytes.Clone(name), typeNonce, []byte("abcd")), typeHopLimit, []byte{3}), typeHopLimit, []byte{9})
	interest, err := ReadInterest(appendElement(nil, typeInterest, fields))
	if err != nil || !interest.Irregular || interest.HopLimit[0] != 3 || string(interest.Nonce) != "abcd" {
		t.Errorf("a repeated HopLimit: %+v, %v", interest, err)
	}
	if data, err := ReadData(appendElement(nil, typeData, name)); err != nil || !data.Irregular || data.Name.String() != "/a" {
		t.Errorf("unsigned Data: %+v, %v", data, err)
	}
}
