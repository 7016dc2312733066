// Package membership tells an agent which nodes are alive and where, by
// memberlist's gossip. It is a hint for routing and display: the budget's safety
// never rests on it.
package membership

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"
	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/format/nodename"
	pb "github.com/ndncache/ndncache/proto"
)

// Fewer, wider rounds, as in memberlist's preset for a WAN: each wakes an idle agent.
const (
	gossipEvery = 500 * time.Millisecond
	gossipNodes = 4
	// leaveTimeout lets one round carry the news that a node is leaving.
	leaveTimeout = gossipEvery * 6 / 5
)

// These waits allow for neighbours that are continents apart.
const (
	probeEvery    = 2 * time.Second
	probeTimeout  = time.Second
	streamTimeout = 3 * time.Second
)

// reclaimNameAfter lets a node that has died come back at once at a new address.
// To memberlist, zero would mean never.
const reclaimNameAfter = time.Millisecond

// memberlist forgets a dead node, so joining is repeated to heal partitions.
const (
	firstRejoin = 200 * time.Millisecond
	lastRejoin  = 5 * time.Second
)

// Member is another node.
type Member struct {
	Name          string
	Address       string // of its agent
	ForwarderURIs []string
}

// Gossip is one node's view of the cluster. It is safe for concurrent use.
type Gossip struct {
	*transport
	list *memberlist.Memberlist
	name string
	keys []string // fingerprints

	mu      sync.Mutex
	seeds   []string // without those that have turned out to be this node's
	members map[string]Member
	former  map[string]string // the last addresses of nodes that have died
}

// Start binds the gossip's UDP port. Its TCP streams are opened with dial, and
// those that come in must be passed to Accept.
func Start(c *config.Agent, dial func(context.Context, string) (net.Conn, error), log *slog.Logger) (g *Gossip, err error) {
	g = &Gossip{name: c.Name, seeds: slices.Clone(c.Join), members: map[string]Member{}, former: map[string]string{}}
	settings := memberlist.DefaultLANConfig()
	if !c.Security.Plaintext {
		if settings.Keyring, err = g.loadKeys(c.Security.GossipKey); err != nil {
			return nil, err
		}
	}
	meta, err := proto.Marshal(&pb.MemberInfo{ForwarderUris: c.Forwarder.URIs})
	if err != nil {
		return nil, err
	}
	if g.transport, err = listen(c.Listen, c.Advertise, dial); err != nil {
		return nil, err
	}
	settings.Name, settings.Label, settings.Transport = c.Name, c.ClusterID(), g.transport
	settings.Delegate, settings.Events, settings.LogOutput = metadata(meta), events{g}, logWriter{log}
	settings.ProbeInterval, settings.ProbeTimeout, settings.TCPTimeout = probeEvery, probeTimeout, streamTimeout
	settings.GossipInterval, settings.GossipNodes = gossipEvery, gossipNodes
	settings.DeadNodeReclaimTime = reclaimNameAfter
	if g.list, err = memberlist.Create(settings); err != nil {
		_ = g.Shutdown()
		return nil, fmt.Errorf("start the gossip: %w", err)
	}
	return g, nil
}

func (g *Gossip) loadKeys(path string) (*memberlist.Keyring, error) {
	keys, err := pki.ReadGossipKeys(path)
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		g.keys = append(g.keys, pki.Fingerprint(key))
	}
	return memberlist.NewKeyring(keys, keys[0])
}

// Keys are the fingerprints of the gossip keys, the one in use first.
func (g *Gossip) Keys() []string { return g.keys }

// join tries an address, and forgets it if it is this node's own. That may be under
// any name, as when all nodes have the same list.
func (g *Gossip) join(address string) {
	resolved, err := net.ResolveUDPAddr("udp", address)
	if err != nil || !g.owns(resolved) {
		_, _ = g.list.Join([]string{address}) // a node that is down is tried again
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.seeds = slices.DeleteFunc(g.seeds, func(seed string) bool { return seed == address })
}

// Run keeps the node joined until ctx ends, and then leaves. contacts gives the
// addresses of nodes that are known by other means.
func (g *Gossip) Run(ctx context.Context, contacts func() map[string]string) {
	var joining sync.Map // addresses being dialled; one that is cut off must not hold up the others
	for wait := firstRejoin; ; wait = min(2*wait, lastRejoin) {
		for _, address := range g.missing(contacts()) {
			if _, busy := joining.LoadOrStore(address, true); !busy {
				go func() {
					defer joining.Delete(address)
					g.join(address)
				}()
			}
		}
		select {
		case <-ctx.Done():
			_ = g.list.Leave(leaveTimeout)
			_ = g.list.Shutdown()
			return
		case <-time.After(wait):
		}
	}
}

// missing lists the addresses at which no member is known.
func (g *Gossip) missing(contacts map[string]string) []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	known := maps.Clone(g.former)
	maps.Copy(known, contacts)
	addresses := slices.Clone(g.seeds)
	for name, member := range g.members {
		delete(known, name)
		addresses = slices.DeleteFunc(addresses, func(seed string) bool { return seed == member.Address })
	}
	return slices.AppendSeq(addresses, maps.Values(known))
}

// Members are the other nodes that are taken to be alive.
func (g *Gossip) Members() []Member {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.SortedFunc(maps.Values(g.members), func(a, b Member) int { return strings.Compare(a.Name, b.Name) })
}

// Address is the last at which the node was seen, or empty.
func (g *Gossip) Address(name string) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if member, alive := g.members[name]; alive {
		return member.Address
	}
	return g.former[name]
}

// events fire under memberlist's lock, so they only copy.
type events struct{ *Gossip }

func (e events) NotifyJoin(n *memberlist.Node) { e.NotifyUpdate(n) }

func (e events) NotifyUpdate(n *memberlist.Node) {
	var info pb.MemberInfo
	if n.Name == e.name || !nodename.Valid(n.Name) || proto.Unmarshal(n.Meta, &info) != nil {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.members[n.Name] = Member{n.Name, n.Address(), info.GetForwarderUris()}
	delete(e.former, n.Name)
}

func (e events) NotifyLeave(n *memberlist.Node) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if member, known := e.members[n.Name]; known {
		e.former[n.Name] = member.Address
		delete(e.members, n.Name)
	}
}

// metadata is a memberlist.Delegate that only publishes itself.
type metadata []byte

func (m metadata) NodeMeta(int) []byte           { return m }
func (metadata) NotifyMsg([]byte)                {}
func (metadata) GetBroadcasts(int, int) [][]byte { return nil }
func (metadata) LocalState(bool) []byte          { return nil }
func (metadata) MergeRemoteState([]byte, bool)   {}

// logWriter passes memberlist's lines to slog. Only a clash of names needs an
// operator; the rest is what any node's death causes.
type logWriter struct{ log *slog.Logger }

func (w logWriter) Write(line []byte) (int, error) {
	_, text, _ := strings.Cut(string(bytes.TrimSpace(line)), "memberlist: ")
	if strings.HasPrefix(text, "Conflicting address") {
		w.log.Warn("two addresses claim one node's name, which passes if the node has moved", "detail", text)
	} else {
		w.log.Debug("gossip", "detail", text)
	}
	return len(line), nil
}
