package shadow

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/membership"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	resolveTimeout = time.Second
	resolveEvery   = 10 * time.Second
)

// farEnd is what lies behind one of the forwarder's faces.
type farEnd struct {
	local     bool   // an application on this host
	neighbour string // the node there, or "" if it has no agent that we know of
	cost      float64
}

// matcher tells which node is behind a face.
type matcher struct {
	neighbours []config.Neighbour
	upstreams  []config.Upstream
	resolved   map[string]resolution
}

type resolution struct {
	addresses []netip.Addr
	at        time.Time
}

// match tries, in order: the configured faces, the URIs that members advertise,
// and a host that exactly one neighbour or member has.
func (m *matcher) match(ctx context.Context, face mgmt.Face, members []membership.Member) farEnd {
	uri, err := config.ParseFaceURI(face.URI)
	if err != nil {
		return farEnd{local: true}
	}
	is := func(text string) bool {
		other, err := config.ParseFaceURI(text)
		return err == nil && other.Scheme == uri.Scheme && other.Port == uri.Port && m.sameHost(ctx, other.Host, uri.Host)
	}
	for _, n := range m.neighbours {
		if is(n.Face) {
			return m.neighbour(n.Name)
		}
	}
	for _, u := range m.upstreams {
		if is(u.Face) {
			return farEnd{cost: *u.Cost}
		}
	}
	for _, member := range members {
		if slices.ContainsFunc(member.ForwarderURIs, is) {
			return m.neighbour(member.Name)
		}
	}
	if face.Local {
		return farEnd{local: true}
	}
	onHost := map[string]bool{}
	note := func(name, address string) {
		if host, _, err := net.SplitHostPort(address); err == nil && uri.IP() && m.sameHost(ctx, host, uri.Host) {
			onHost[name] = true
		}
	}
	for _, n := range m.neighbours {
		note(n.Name, n.Address)
	}
	for _, member := range members {
		note(member.Name, member.Address)
	}
	for name := range onHost {
		if len(onHost) == 1 {
			return m.neighbour(name)
		}
	}
	return farEnd{cost: 1}
}

func (m *matcher) neighbour(name string) farEnd {
	for _, n := range m.neighbours {
		if n.Name == name {
			return farEnd{neighbour: name, cost: *n.Cost}
		}
	}
	return farEnd{neighbour: name, cost: 1}
}

// sameHost compares a host as a user wrote it with one from a forwarder, which
// is never a name.
func (m *matcher) sameHost(ctx context.Context, written, actual string) bool {
	address, err := netip.ParseAddr(actual)
	if err != nil {
		return strings.EqualFold(written, actual)
	}
	return slices.ContainsFunc(m.resolve(ctx, written), func(a netip.Addr) bool { return a.Unmap() == address.Unmap() })
}

// resolve keeps a name's last addresses while it fails to resolve.
func (m *matcher) resolve(ctx context.Context, host string) []netip.Addr {
	if address, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{address}
	}
	r := m.resolved[host]
	if age := time.Since(r.at); age > resolveEvery || r.addresses == nil && age > resolveTimeout {
		ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
		defer cancel()
		if addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host); err == nil {
			r.addresses = addresses
		}
		r.at = time.Now()
		m.resolved[host] = r
	}
	return r.addresses
}
