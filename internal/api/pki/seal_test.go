package pki

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/consensus"
)

// issued returns a node's and an operator's credential from a new authority.
func issued(t *testing.T) (node, operator *Credential) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	until := time.Now().Add(time.Hour)
	authority, err := NewAuthority("c", until)
	check(err)
	load := func(who Identity) *Credential {
		text, err := authority.Issue(who, until)
		check(err)
		ca, path := filepath.Join(t.TempDir(), "ca.pem"), filepath.Join(t.TempDir(), "own.pem")
		check(os.WriteFile(ca, authority.Certificate(), 0o600))
		check(os.WriteFile(path, text, 0o600))
		credential, err := Load(ca, path)
		check(err)
		return credential
	}
	return load(Identity{Node, "a"}), load(Identity{Operator, "night-shift"})
}

func TestOnlyWhatAnOperatorSignedPasses(t *testing.T) {
	node, operator := issued(t)
	_, stranger := issued(t)
	rapid.Check(t, func(t *rapid.T) {
		order := consensus.Order{Kind: consensus.KindPrefix, Subject: rapid.String().Draw(t, "subject"), Version: rapid.Uint64().Draw(t, "version"), Value: consensus.On}
		sealedBy := func(signer *Credential, cluster string) consensus.Order {
			sealed := order
			sealed.Seal, _ = signer.Seal(cluster, order)
			return sealed
		}
		genuine := sealedBy(operator, "c")
		if signer, err := node.CheckSeal("c", genuine); err != nil || signer != operator.Holder() {
			t.Fatalf("%v: %v", signer, err)
		}
		forged := []consensus.Order{order, sealedBy(node, "c"), sealedBy(stranger, "c"), sealedBy(operator, "another")}
		for _, alter := range []func(*consensus.Order){
			func(o *consensus.Order) { o.Kind = consensus.KindRetire },
			func(o *consensus.Order) { o.Subject += "x" },
			func(o *consensus.Order) { o.Version++ },
			func(o *consensus.Order) { o.Value = consensus.Off },
			func(o *consensus.Order) { o.Seal.Signed++ },
			func(o *consensus.Order) { o.Seal.Proof = o.Seal.Proof[:rapid.IntRange(0, 400).Draw(t, "length")] },
		} {
			altered := genuine
			alter(&altered)
			forged = append(forged, altered)
		}
		for i, forgery := range forged {
			if _, err := node.CheckSeal("c", forgery); err == nil {
				t.Fatalf("forgery %d has passed", i)
			}
		}
	})
}
