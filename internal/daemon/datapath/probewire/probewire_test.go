package probewire

import (
	"encoding/hex"
	"math"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/gradient"
	"github.com/ndncache/ndncache/internal/core/sideways"
)

const name = "\x08\x01a"

// The bytes are those in doc.go. Released agents depend on them.
func TestLayout(t *testing.T) {
	field := AppendProbe(nil, &gradient.Probe{Item: gradient.Item{Name: []byte(name)}, ID: 257, Interests: 3, Sum: 0.5, Size: 1000, Packets: 1, Hops: 2}, true)
	field = AppendReply(field, gradient.Reply{ID: 5, Value: 1, Distance: 2}, false)
	if got, want := hex.EncodeToString(field), "01"+"07810203023f00000001e80703080161"+"80053f80000040000000"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestLayoutOfCopies(t *testing.T) {
	field := AppendCopy(AppendReply(nil, gradient.Reply{ID: 5, Value: 1, Distance: 2, Nearest: 1}, true), 0)
	if got, want := hex.EncodeToString(field), "01"+"81053f800000400000003f800000"+"8200000000"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestLayoutOfTerms(t *testing.T) {
	field := AppendPrefix(AppendPrefix(AppendWithdrawn(AppendDeclined(nil)), []byte(name)), nil)
	if got, want := hex.EncodeToString(field), "01"+"83"+"84"+"8503080161"+"8500"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	var m Messages
	if err := m.Parse(field); err != nil || !m.Declined || !m.Withdrawn || len(m.Prefixes) != 2 || string(m.Prefixes[0]) != name {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		probe := gradient.Probe{
			ID: rapid.Uint32().Draw(t, "id"), Interests: rapid.Uint32Min(1).Draw(t, "interests"), Sum: rapid.Float32Range(0, 1.1).Draw(t, "sum"),
			Packets: rapid.Uint8Max(gradient.MaxPackets).Draw(t, "packets"), Hops: rapid.Uint8().Draw(t, "hops"),
		}
		probe.Size = int64(probe.Packets) * 8000
		reply := gradient.Reply{ID: rapid.Uint32().Draw(t, "reply"), Value: rapid.Float32Range(0, 1e9).Draw(t, "value"), Distance: 3}
		reply.Nearest = rapid.SampledFrom([]float32{0, 1, 3}).Draw(t, "nearest")
		want := Probe{Probe: probe}
		if rapid.Bool().Draw(t, "named") {
			probe.Name, want.ItemName = []byte(name), []byte(name)
		}
		var m Messages
		err := m.Parse(AppendCopy(AppendReply(AppendProbe(nil, &probe, probe.Name != nil), reply, true), 7))
		if err != nil || !reflect.DeepEqual(m, Messages{Probes: []Probe{want}, Replies: []gradient.Reply{reply}, Nearest: 7}) {
			t.Fatalf("got %+v, %v", m, err)
		}
	})
}

func TestRefusesBadValues(t *testing.T) {
	nan, good := float32(math.NaN()), AppendReply(nil, gradient.Reply{ID: 1}, true)
	for label, field := range map[string][]byte{
		"empty":             {},
		"another version":   {2},
		"truncated":         good[:len(good)-1],
		"unknown kind":      {Version, 0x40, 1, 1, 0},
		"NaN value":         AppendReply(good, gradient.Reply{Value: nan}, true),
		"infinite value":    AppendReply(nil, gradient.Reply{Value: float32(math.Inf(1))}, true),
		"negative distance": AppendReply(nil, gradient.Reply{Distance: -1}, true),
		"negative copy":     AppendCopy(nil, -1),
		"NaN sum":           AppendProbe(nil, &gradient.Probe{Interests: 1, Sum: nan}, false),
		"negative sum":      AppendProbe(nil, &gradient.Probe{Interests: 1, Sum: -1}, false),
		"no Interests":      AppendProbe(nil, &gradient.Probe{}, false),
		"huge item":         AppendProbe(nil, &gradient.Probe{Interests: 1, Packets: 1, Size: 1 << 40}, false),
		"bad name":          AppendProbe(nil, &gradient.Probe{Interests: 1, Item: gradient.Item{Name: []byte("\x08\x05a")}}, true),
	} {
		var m Messages
		if err := m.Parse(field); err == nil || len(m.Probes)+len(m.Replies) > 0 {
			t.Errorf("%s: got %+v, %v", label, m, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(AppendReply(AppendProbe(nil, &gradient.Probe{Item: gradient.Item{Name: []byte(name)}, Interests: 3, Sum: 0.5, Size: 9, Packets: 1}, true), gradient.Reply{ID: 5}, true))
	f.Add(AppendSummary(AppendRefusal(nil, true), &sideways.Summary{Quote: sideways.Quote{Premium: 2, Capacity: 9}, Removed: []sideways.Mark{1}, Added: []sideways.Mark{2, 3}}))
	f.Add(AppendReferral(AppendSaving(AppendListen(nil), 4), &gradient.Referral{Item: gradient.Item{Name: []byte(name)}, Size: 9, Packets: 1, Saving: 3}))
	f.Fuzz(func(t *testing.T, field []byte) {
		var m, again Messages
		if m.Parse(field) != nil {
			return
		}
		rewritten := []byte{Version}
		for _, p := range m.Probes {
			p.Name = p.ItemName
			rewritten = AppendProbe(rewritten, &p.Probe, p.ItemName != nil)
		}
		for i, r := range m.Replies {
			rewritten = AppendReply(rewritten, r, true)
			m.Replies[i].Nearest = min(r.Nearest, r.Distance) // as it is written
		}
		if m.Nearest != gradient.NoCopy {
			rewritten = AppendCopy(rewritten, m.Nearest)
		}
		for _, prefix := range m.Prefixes {
			rewritten = AppendPrefix(rewritten, prefix)
		}
		for _, part := range []struct {
			present bool
			write   func([]byte) []byte
		}{
			{m.Declined, AppendDeclined}, {m.Withdrawn, AppendWithdrawn}, {m.Listens, AppendListen},
			{m.Wanted, func(b []byte) []byte { return AppendRefusal(b, true) }},
			{m.Gone, func(b []byte) []byte { return AppendRefusal(b, false) }},
			{m.Saving != 0, func(b []byte) []byte { return AppendSaving(b, m.Saving) }},
			{m.Summary != nil, func(b []byte) []byte { return AppendSummary(b, m.Summary) }},
			{m.Referral != nil, func(b []byte) []byte { return AppendReferral(b, m.Referral) }},
		} {
			if part.present {
				rewritten = part.write(rewritten)
			}
		}
		if err := again.Parse(rewritten); err != nil || !reflect.DeepEqual(m, again) {
			t.Fatalf("%+v was read back as %+v, %v", m, again, err)
		}
	})
}
