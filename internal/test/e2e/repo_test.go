package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	enc "github.com/named-data/ndnd/std/encoding"
	stock "github.com/named-data/ndnd/std/ndn"
	"github.com/named-data/ndnd/std/object"
	"github.com/named-data/ndnd/std/object/storage"
	"github.com/named-data/ndnd/std/security"
	"github.com/named-data/ndnd/std/security/signer"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn"
)

// ndnd's repo has two versions of a film. A pin takes the later, which outlasts the repo.
func TestFetchingAndPinningFromNdndsRepo(t *testing.T) {
	t.Parallel()
	const film = "/origin/film"
	n := start(t, line(1<<20, "edge", "hub", "origin"), harness.Options{})
	dir := n.Dir("origin")
	store, err := storage.NewBadgerStore(filepath.Join(dir, "repo", "badger"))
	must(t, err)
	var latest []byte
	for version := range uint64(2) {
		latest = bytes.Repeat([]byte{byte(version)}, 100_000)
		args := stock.ProduceArgs{Name: parseName(film).AppendVersion(1 + version).Library(), Content: enc.Wire{latest}}
		_, err = object.Produce(args, store, signer.NewSha256Signer())
		must(t, err)
	}
	must(t, store.Close())
	keys := t.TempDir()
	config := fmt.Sprintf("repo: {name: /origin/repo, storage_dir: %q, keychain: %q, trust_anchors: [%q]}", filepath.Join(dir, "repo"), "dir://"+keys, trustAnchor(t, keys))
	must(t, os.WriteFile(filepath.Join(dir, "repo.yml"), []byte(config), 0o600))
	stop := background(t, tool(n.Socket("origin"), "repo", "run", filepath.Join(dir, "repo.yml")))
	eventually(t, func() error { return unless(n.nextHops("origin", "/origin/repo") > 0, "the repo has no route") })
	must(t, n.manage("origin").Register(parseName(film), n.hops("origin", "/origin/repo")[0], 0)) // as its joining a group would

	cat := func(name string) {
		t.Helper()
		if got, err := tool(n.Socket("edge"), "cat", name).Output(); err != nil || !bytes.Equal(got, latest) {
			t.Fatalf("%s: %d bytes, %v", name, len(got), err)
		}
	}
	cat(film)
	r, message := n.rollOut("edge", "pin", film)
	if !r.Complete || len(r.Versions) != 1 || r.Versions[0].Version != film+"/v=2" {
		t.Fatalf("%+v, %s", r, message)
	}
	_ = stop(os.Kill)
	cat(film + "/v=2")
}

// trustAnchor makes a key and its certificate in a folder, and gives the certificate's name.
func trustAnchor(t *testing.T, dir string) string {
	key, err := signer.KeygenEd25519(security.MakeKeyName(parseName("/origin").Library()))
	must(t, err)
	certificate, err := security.SelfSign(security.SignCertArgs{Signer: key, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)})
	must(t, err)
	text, err := security.PemEncode(certificate.Join())
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, "anchor.cert"), text, 0o600))
	data, err := ndn.ParseData(certificate.Join())
	must(t, err)
	return data.Name.String()
}
