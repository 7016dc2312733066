package shadow

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/daemon/membership"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	resolveTimeout = time.Second
	resolveEvery   = 10 * time.Second
	// defaultCost is that of a byte on a link that the configuration does not have.
	defaultCost = 1
)

// match is what lies behind one of the forwarder's faces.
type match struct {
	datapath.FarEnd
	face       mgmt.Face
	configured string // the face in the configuration that it is, if any
	priced     bool   // the configuration gives its cost
}

// matcher tells which node is behind a face.
type matcher struct {
	neighbours []config.Neighbour
	upstreams  []config.Upstream
	resolved   map[string]resolution
	loopback   loopback
}

type resolution struct {
	addresses []netip.Addr
	at        time.Time
}

func newMatcher(c *config.Agent) *matcher {
	return &matcher{neighbours: c.Neighbours, upstreams: c.Upstreams, resolved: map[string]resolution{}}
}

func (m *matcher) matchAll(ctx context.Context, faces []mgmt.Face, members []membership.Member) map[uint64]match {
	matches := make(map[uint64]match, len(faces))
	for _, face := range faces {
		found := m.match(ctx, face, members)
		found.face, found.LocalScope = face, face.Local
		matches[face.ID] = found
	}
	return matches
}

// match tries, in order: the configured faces, the URIs that members advertise, the
// ends of their faces on loopback, and a host that exactly one neighbour or member has.
func (m *matcher) match(ctx context.Context, face mgmt.Face, members []membership.Member) match {
	application := match{FarEnd: datapath.FarEnd{Application: true}}
	uri, err := config.ParseFaceURI(face.URI)
	if err != nil {
		return application
	}
	is := func(text string) bool {
		other, err := config.ParseFaceURI(text)
		return err == nil && other.Scheme == uri.Scheme && other.Port == uri.Port && m.sameHost(ctx, other.Host, uri.Host)
	}
	for _, n := range m.neighbours {
		if is(n.Face) {
			return match{FarEnd: datapath.FarEnd{Neighbour: n.Name, Cost: *n.Cost}, configured: n.Face, priced: true}
		}
	}
	for _, u := range m.upstreams {
		if is(u.Face) {
			return match{FarEnd: datapath.FarEnd{Cost: *u.Cost}, configured: u.Face, priced: true}
		}
	}
	for _, member := range members {
		if slices.ContainsFunc(member.ForwarderURIs, is) {
			return m.neighbour(member.Name)
		}
	}
	if owner := m.loopback.owner(face.URI); owner != "" {
		return m.neighbour(owner)
	}
	if face.Local {
		return application
	}
	return m.neighbour(m.onlyNodeAt(ctx, uri, members))
}

// onlyNodeAt names the node on a face's host, or is empty if there is none or several.
func (m *matcher) onlyNodeAt(ctx context.Context, uri config.FaceURI, members []membership.Member) string {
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
			return name
		}
	}
	return ""
}

// neighbour is the node of a name, or with none a forwarder that has no agent.
func (m *matcher) neighbour(name string) match {
	for _, n := range m.neighbours {
		if n.Name == name {
			return match{FarEnd: datapath.FarEnd{Neighbour: name, Cost: *n.Cost}, priced: true}
		}
	}
	return match{FarEnd: datapath.FarEnd{Neighbour: name, Cost: defaultCost}}
}

// review finds the next hops that the configuration does not explain. That is a fault if it
// also names a face that the forwarder does not have, as it does when addresses have changed.
func (m *matcher) review(plans map[string]*plan, matches map[uint64]match, found *findings) {
	absent := m.absentFaces(matches)
	for _, next := range nextHops(plans, matches) {
		uri := next.face.URI
		switch {
		case next.Application && onLoopback(next.face):
			found.note(KindMismatch, "the next hop %s is taken for an application, so what it serves is not cached here: if it is a forwarder, list it under upstreams", uri)
		case next.Application || next.priced:
		case len(absent) > 0:
			found.fault(KindMismatch, "the next hop %s is none of the configured faces, so a byte costs %v there, and the forwarder has no face to %s: correct neighbours or upstreams",
				uri, defaultCost, strings.Join(absent, ", "))
		case next.Neighbour == "":
			found.note(KindMismatch, "the next hop %s is taken to have no agent, and a byte to cost %v: list it under neighbours or upstreams to say otherwise", uri, defaultCost)
		default:
			found.note(KindMismatch, "the next hop %s leads to %s, which is not under neighbours, so a byte costs %v there", uri, next.Neighbour, defaultCost)
		}
	}
}

// absentFaces lists the configured faces whose far ends the forwarder has no face to.
func (m *matcher) absentFaces(matches map[uint64]match) (absent []string) {
	faces, nodes := map[string]bool{"": true}, map[string]bool{}
	for _, found := range matches {
		faces[found.configured], nodes[found.Neighbour] = true, true
	}
	for _, n := range m.neighbours {
		if !faces[n.Face] && !nodes[n.Name] {
			absent = append(absent, n.Face)
		}
	}
	for _, u := range m.upstreams {
		if !faces[u.Face] {
			absent = append(absent, u.Face)
		}
	}
	return absent
}

// nextHops is the matches of the faces that the plans use.
func nextHops(plans map[string]*plan, matches map[uint64]match) map[uint64]match {
	used := map[uint64]match{}
	for _, plan := range plans {
		for _, next := range plan.hops {
			used[next.Face] = matches[next.Face]
		}
	}
	return used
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
