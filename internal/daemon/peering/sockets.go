package peering

import (
	"fmt"
	"net"
	"slices"
	"sync"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/sock"
)

// sockets knows who is at the other end of each open connection, so that a
// revocation can close theirs. It implements pki.Gate.
type sockets struct {
	mu      sync.Mutex
	revoked map[string]bool // by fingerprint
	open    map[*tracked]bool
	dialled map[string]pki.Holder // the credential that each node last answered with
}

// tracked is an open connection.
type tracked struct {
	sock.Socket
	owner   *sockets
	address string     // that was dialled; empty if the other end called
	caller  pki.Holder // once its handshake is done
}

func newSockets() *sockets {
	return &sockets{revoked: map[string]bool{}, open: map[*tracked]bool{}, dialled: map[string]pki.Holder{}}
}

func (s *sockets) track(socket sock.Socket, dialled string) sock.Socket {
	t := &tracked{Socket: socket, owner: s, address: dialled}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.open[t] = true
	return t
}

func (t *tracked) Close() error {
	t.owner.mu.Lock()
	delete(t.owner.open, t)
	t.owner.mu.Unlock()
	return t.Socket.Close()
}

// Admit implements pki.Gate.
func (s *sockets) Admit(holder pki.Holder, from net.Addr) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.revoked[holder.Fingerprint] {
		return fmt.Errorf("the credential of %s has been revoked", holder)
	}
	if from == nil {
		s.dialled[holder.Name] = holder
		return nil
	}
	for t := range s.open {
		if t.address == "" && t.RemoteAddr().String() == from.String() {
			t.caller = holder
		}
	}
	return nil
}

// Revoke bars credentials, by fingerprint, and closes the connections that they opened or answered.
func (n *Network) Revoke(fingerprints []string) {
	s := n.sockets
	var nodes, addresses []string
	s.mu.Lock()
	for _, fingerprint := range fingerprints {
		s.revoked[fingerprint] = true
	}
	for name, holder := range s.dialled {
		if s.revoked[holder.Fingerprint] {
			nodes = append(nodes, name)
			delete(s.dialled, name)
		}
	}
	s.mu.Unlock()
	for _, name := range nodes {
		addresses = append(addresses, n.addresses(name)...)
	}

	var barred []*tracked
	s.mu.Lock()
	for t := range s.open {
		if s.revoked[t.caller.Fingerprint] || slices.Contains(addresses, t.address) {
			barred = append(barred, t)
		}
	}
	s.mu.Unlock()
	for _, t := range barred {
		_ = t.Close()
	}
}
