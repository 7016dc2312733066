package pki

import (
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var tomorrow = time.Now().Add(24 * time.Hour)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func file(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file.pem")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func credential(t *testing.T, trusted, issuer *Authority, who Identity, until time.Time) (*Credential, error) {
	return Load(file(t, trusted.Certificate()), file(t, must(issuer.Issue(who, until))))
}

func TestSavedAuthorityIssuesValidCredentials(t *testing.T) {
	original := must(NewAuthority("test", tomorrow))
	loaded := must(LoadAuthority(file(t, must(original.Secret()))))
	who := Identity{Node, "edge"}
	if c, err := credential(t, original, loaded, who, tomorrow); err != nil || c.Identity != who {
		t.Fatalf("got %v, %v", c, err)
	}
	if loaded.Expiry().Unix() != tomorrow.Unix() {
		t.Errorf("it expires at %v, not %v", loaded.Expiry(), tomorrow)
	}
}

func TestLoadAuthorityRefuses(t *testing.T) {
	authority, expired := must(NewAuthority("test", tomorrow)), must(NewAuthority("test", time.Now().Add(-time.Hour)))
	for want, content := range map[string][]byte{
		"and its key":      authority.Certificate(),
		"not an authority": must(authority.Issue(Identity{Node, "edge"}, tomorrow)),
		"expired on":       must(expired.Secret()),
	} {
		if _, err := LoadAuthority(file(t, content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLoadRefusesForeignAndExpiredCredentials(t *testing.T) {
	ours, theirs := must(NewAuthority("test", tomorrow)), must(NewAuthority("test", tomorrow))
	if _, err := credential(t, ours, theirs, Identity{Node, "edge"}, tomorrow); err == nil {
		t.Error("another authority's credential was loaded")
	}
	if _, err := credential(t, ours, ours, Identity{Node, "edge"}, time.Now().Add(-time.Hour)); err == nil || !strings.Contains(err.Error(), "expired") {
		t.Errorf("an expired credential gave %v", err)
	}
}

func TestClientAcceptsOnlyTheNamedNode(t *testing.T) {
	authority := must(NewAuthority("test", tomorrow))
	client := must(credential(t, authority, authority, Identity{Operator, "ann"}, tomorrow))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	for who, accepted := range map[Identity]bool{{Node, "edge"}: true, {Node, "core"}: false, {Operator, "edge"}: false} {
		server, seen := must(credential(t, authority, authority, who, tomorrow)), make(chan Identity)
		go func() {
			conn := tls.Server(must(listener.Accept()), server.Server())
			_ = conn.Handshake()
			peer, _ := Peer(conn.ConnectionState())
			_ = conn.Close()
			seen <- peer.Identity
		}()
		conn, err := tls.Dial("tcp", listener.Addr().String(), client.Client("edge"))
		if peer := <-seen; (err == nil) != accepted || accepted && peer != client.Identity {
			t.Errorf("%v: got %v, and the server saw %v", who, err, peer)
		}
		if err == nil {
			_ = conn.Close()
		}
	}
}

func TestCredentialFromAPipe(t *testing.T) {
	authority := must(NewAuthority("test", tomorrow))
	out, in, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = out.Close() }()
	must(in.Write(must(authority.Issue(Identity{Operator, "ann"}, tomorrow))))
	_ = in.Close()
	if _, err := Load(file(t, authority.Certificate()), fmt.Sprint("/dev/fd/", out.Fd())); err != nil {
		t.Error(err)
	}
}
