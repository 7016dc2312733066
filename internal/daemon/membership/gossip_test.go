package membership

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/test/testkit"
)

var quiet = slog.New(slog.DiscardHandler)

// node is a gossip with a TCP port of its own.
type node struct {
	*Gossip
	address string
}

func settings(t *testing.T, name, keys string, join ...string) config.Agent {
	return config.Agent{
		Name: name, Cluster: "test", Founders: []string{"a", "b"}, Join: join,
		Forwarder: config.Attachment{URIs: []string{"udp4://" + name + ":6363"}},
		Security:  config.Security{GossipKey: testkit.File(t, "gossip.key", []byte(keys))},
	}
}

func dial(ctx context.Context, address string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", address)
}

// start returns a node that answers others, but joins nobody until it is run.
func start(t *testing.T, c config.Agent) (n node) {
	t.Helper()
	var listener net.Listener
	testkit.OnFreePort(t, func(address string) (err error) {
		c.Listen, c.Advertise, n.address = address, address, address
		if listener, err = net.Listen("tcp", address); err != nil {
			return err
		}
		if n.Gossip, err = Start(&c, dial, quiet); err != nil {
			_ = listener.Close()
		}
		return err
	})
	t.Cleanup(func() { _ = errors.Join(listener.Close(), n.list.Shutdown()) })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			n.Accept(conn)
		}
	}()
	return n
}

func (n node) run(t *testing.T, contacts map[string]string) (leave func()) {
	return testkit.Background(t, func(ctx context.Context) {
		n.Run(ctx, func() map[string]string { return contacts })
	})
}

func (n node) await(t *testing.T, want ...Member) {
	t.Helper()
	testkit.Until(t, n.name+" has the expected members", func() bool { return reflect.DeepEqual(n.Members(), want) })
}

func (n node) member() Member {
	return Member{n.name, n.address, []string{"udp4://" + n.name + ":6363"}}
}

func TestNodesMeetBySeedsAndContactsAndRememberWhoHasLeft(t *testing.T) {
	key := pki.NewGossipKey()
	a := start(t, settings(t, "a", key))
	b := start(t, settings(t, "b", key, a.address))
	leave := b.run(t, nil)
	a.await(t, b.member())
	b.await(t, a.member())
	if missing := b.missing(nil); len(missing) > 0 {
		t.Errorf("b would still join %v", missing)
	}
	if a.BytesSent() == 0 || b.BytesSent() == 0 {
		t.Errorf("they count %d and %d bytes sent", a.BytesSent(), b.BytesSent())
	}

	leave()
	a.await(t)
	if got := a.Address("b"); got != b.address {
		t.Errorf("b was last seen at %q, want %s", got, b.address)
	}
	if missing := a.missing(nil); !slices.Equal(missing, []string{b.address}) {
		t.Errorf("a would join %v, want b's last address", missing)
	}

	c := start(t, settings(t, "c", key))
	c.run(t, map[string]string{"a": a.address})
	a.await(t, c.member())
}

func TestOnlyTheClustersOwnNodesJoin(t *testing.T) {
	old, next := pki.NewGossipKey(), pki.NewGossipKey()
	a := start(t, settings(t, "a", old+next))
	otherCluster := settings(t, "b", old)
	otherCluster.Founders = []string{"b"}
	plain := settings(t, "b", "")
	plain.Security.Plaintext = true
	for what, c := range map[string]config.Agent{
		"another key": settings(t, "b", pki.NewGossipKey()), "other founders": otherCluster, "no key": plain,
	} {
		if _, err := start(t, c).list.Join([]string{a.address}); err == nil || len(a.Members()) > 0 {
			t.Errorf("a node with %s: joining gave %v, and a has %v", what, err, a.Members())
		}
	}

	ahead := start(t, settings(t, "b", next+old)) // half way through a change of key
	ahead.join(a.address)
	a.await(t, ahead.member())
	if ours, theirs := a.Keys(), ahead.Keys(); !slices.Equal(ours, []string{theirs[1], theirs[0]}) {
		t.Errorf("the fingerprints are %v and %v, want the key in use first", ours, theirs)
	}
}

func TestANodeForgetsASeedThatIsItself(t *testing.T) {
	a := start(t, settings(t, "a", pki.NewGossipKey()))
	a.seeds = []string{a.address}
	a.join(a.address)
	if missing := a.missing(nil); len(missing) > 0 {
		t.Errorf("it would still join %v", missing)
	}
}

func TestStartSaysThatItsPortIsTaken(t *testing.T) {
	c := settings(t, "b", pki.NewGossipKey())
	c.Listen = start(t, c).address
	c.Advertise = c.Listen
	if _, err := Start(&c, dial, quiet); !errors.Is(err, syscall.EADDRINUSE) || !strings.Contains(err.Error(), "change listen") {
		t.Errorf("got %v", err)
	}
}
