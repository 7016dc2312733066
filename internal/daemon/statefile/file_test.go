package statefile

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	pb "github.com/ndncache/ndncache/proto"
)

var owner = Owner{Cluster: "c", Node: "a"}

func state(granted uint64) *consensus.State {
	retired := []consensus.Retirement{{Name: "x", Heir: "a"}}
	account := consensus.Account{Serial: 1, Retired: retired, Base: consensus.Bases{-5, 7}}
	return &consensus.State{
		Account: account,
		Links:   []consensus.Link{{Peer: "b", Totals: []consensus.Totals{{Granted: granted, Received: 9}, {Received: 3}}}},
		Records: consensus.Records{
			Budget: consensus.Budget{Version: 2, Bytes: 1000, Tenants: []tenancy.Tenant{{}, {Name: "t", Prefix: "\x08\x01t", Lease: 9, Reactive: 0.5}}}, Retired: retired,
			Members: []*consensus.Member{{Name: "a", Partners: []string{"b"}, Account: account}},
		},
	}
}

// reopen opens the state, saves each of the given ones, and closes it.
func reopen(t *testing.T, dir string, save ...*consensus.State) *File {
	t.Helper()
	f, err := Open(dir, owner)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range save {
		if err := f.Save(s); err != nil {
			t.Fatal(err)
		}
	}
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	return f
}

func TestTrustsOnlyTheFileThatItLeft(t *testing.T) {
	dir := t.TempDir()
	if f := reopen(t, dir, state(1)); f.Loaded != nil || f.Notice != "" {
		t.Fatalf("a new folder gave %+v, %q", f.Loaded, f.Notice)
	}
	backup := filepath.Join(t.TempDir(), "backup")
	if err := os.CopyFS(backup, os.DirFS(dir)); err != nil {
		t.Fatal(err)
	}
	reopen(t, dir, state(2))
	for range 2 {
		if f := reopen(t, dir); !reflect.DeepEqual(f.Loaded, state(2)) {
			t.Fatalf("loaded %+v", f.Loaded)
		}
	}
	for _, name := range []string{"state.db", "state.seal"} { // over the same inodes, as cp does
		content, _ := os.ReadFile(filepath.Join(backup, name))
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if f := reopen(t, dir); !f.Loaded.Unsure || f.Loaded.Links[0].Totals[0].Granted != 1 || !strings.Contains(f.Notice, "older") {
		t.Fatalf("a restored backup gave %+v, %q", f.Loaded, f.Notice)
	}
}

func TestDamageNeverGivesAWrongState(t *testing.T) {
	random, quarantined := rand.New(rand.NewPCG(1, 2)), 0
	source := t.TempDir()
	reopen(t, source, state(1), state(2))
	whole, _ := os.ReadFile(filepath.Join(source, "state.db"))
	for trial := range 40 {
		dir, content := t.TempDir(), bytes.Clone(whole)
		if trial%4 == 0 {
			content = content[:1+random.IntN(5*4096)]
		}
		for page := 0; page+4096 <= len(content); page += 4096 {
			if random.IntN(2) == 0 {
				content[page+random.IntN(160)] ^= byte(1 + random.IntN(255))
			}
		}
		if err := os.WriteFile(filepath.Join(dir, "state.db"), content, 0o600); err != nil {
			t.Fatal(err)
		}
		f := reopen(t, dir, state(3))
		if f.Loaded == nil {
			kept, _ := filepath.Glob(filepath.Join(dir, "state.db.damaged-*"))
			quarantined += len(kept)
		} else if want := state(f.Loaded.Links[0].Totals[0].Granted); !f.Loaded.Unsure || !reflect.DeepEqual(f.Loaded.Records, want.Records) {
			t.Fatalf("trial %d loaded %+v", trial, f.Loaded)
		}
		if f := reopen(t, dir); !reflect.DeepEqual(f.Loaded, state(3)) {
			t.Fatalf("trial %d: the next state came back as %+v", trial, f.Loaded)
		}
	}
	if quarantined == 0 {
		t.Error("no damaged file was set aside")
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	reopen(t, dir, state(1))
	for want, other := range map[string]Owner{`belongs to node "a"`: {Cluster: "c", Node: "b"}, "founder list": {Cluster: "d", Node: "a"}} {
		if _, err := Open(dir, other); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("opened as %v: %v", other, err)
		}
	}
	f, err := Open(dir, owner)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	if _, err := Open(dir, owner); err == nil || !strings.Contains(err.Error(), "stop the other agent") {
		t.Errorf("opened twice: %v", err)
	}
	if _, err := f.decode(sealed([]byte{ordersFormat + 1})); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a later format: %v", err)
	}
}

func sealed(body []byte) []byte {
	return binary.BigEndian.AppendUint32(body, crc32.Checksum(body, checksum))
}

// format1 is state(1) as the first release stored it, less its checksum.
const format1 = "010a01631201611a0e080112060a01781201611a02090e220d0a0162120408011009120210032a3c080210e8071a060a017812016122160a01611201621a0e080112060a01781201611a02090e2a002a130a01741203080174180921000000000000e03f"

func TestReadsFormat1(t *testing.T) {
	body, _ := hex.DecodeString(format1)
	if got, err := (&File{owner: owner}).decode(sealed(body)); err != nil || !reflect.DeepEqual(got, state(1)) {
		value, _ := (&File{owner: owner}).encode(state(1))
		t.Fatalf("got %+v, %v; today's encoding is %x", got, err, value[:len(value)-crc32.Size])
	}
}

func FuzzRecord(f *testing.F) {
	body, _ := hex.DecodeString(format1)
	f.Add(body)
	f.Fuzz(func(t *testing.T, body []byte) {
		file := &File{owner: owner}
		state, err := file.decode(sealed(bytes.Clone(body)))
		if err != nil {
			return
		}
		value, err := file.encode(state)
		if again, _ := file.decode(value); err != nil || !reflect.DeepEqual(again, state) {
			t.Fatalf("%+v was read back as %+v, %v", state, again, err)
		}
	})
}

func TestPlans(t *testing.T) {
	const format1 = "01" + "0a0b" + "0a0170" + "2206" + "0a022f611005"
	dir := t.TempDir()
	f, err := Open(dir, owner)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	path := filepath.Join(dir, "plans.pb")
	want := &pb.NodePlan{Name: "p", Pins: []*pb.Pin{{Name: "/a", SizeBytes: 5}}}
	body, _ := hex.DecodeString(format1)
	if err := f.SavePlans([]*pb.NodePlan{want}); err != nil {
		t.Fatal(err)
	}
	if saved, _ := os.ReadFile(path); !bytes.Equal(saved, sealed(body)) {
		t.Errorf("saved %x", saved)
	}
	load := func(content []byte) ([]*pb.NodePlan, string, error) {
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return f.LoadPlans()
	}
	if plans, notice, err := load(sealed(body)); len(plans) != 1 || !proto.Equal(plans[0], want) || notice != "" || err != nil {
		t.Errorf("format 1: %v, %q, %v", plans, notice, err)
	}
	if _, _, err := load(sealed([]byte{2})); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a later format: %v", err)
	}
	plans, notice, err := load(body)
	if kept, _ := filepath.Glob(path + ".damaged-*"); plans != nil || err != nil || len(kept) != 1 || !strings.Contains(notice, kept[0]) {
		t.Errorf("a damaged file: %v, %q, %v", plans, notice, err)
	}
}
