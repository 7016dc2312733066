package peering

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/format/nodename"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// greetEvery is how soon a clock that jumps is noticed.
	greetEvery = 30 * time.Second
	// maxSkew is where the nodes' reports stop adding up. It is far above a hello's delay.
	maxSkew = 5 * time.Second
	// strangerShown outlasts the pauses between a refused node's attempts.
	strangerShown = 10 * time.Second
	// namesShown bounds a list in a finding.
	namesShown = 5
)

// greeted is what a peer said of itself.
type greeted struct {
	*pb.Greeting
	at time.Time
}

// SetPrefixes gives the prefixes that the node caches, in URI form, and tells the peers.
func (n *Network) SetPrefixes(prefixes []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.prefixes = prefixes
	for _, streams := range n.streams {
		for _, s := range streams {
			s.post(&pb.PlayMessage{Kind: &pb.PlayMessage_Hello{Hello: &pb.Hello{Greeting: n.greeting()}}})
		}
	}
}

// greeting is called with mu held.
func (n *Network) greeting() *pb.Greeting {
	return &pb.Greeting{UnixNanos: time.Now().UnixNano(), Prefixes: n.prefixes, GossipKeys: n.gossip.Keys()}
}

func (n *Network) greetAgain() *pb.PlayMessage {
	n.mu.Lock()
	defer n.mu.Unlock()
	return &pb.PlayMessage{Kind: &pb.PlayMessage_Hello{Hello: &pb.Hello{Greeting: n.greeting()}}}
}

// opening is a stream's first message.
func (n *Network) opening() *pb.PlayMessage {
	hello, established := n.hello(), n.handler.Established()
	n.mu.Lock()
	defer n.mu.Unlock()
	hello.Greeting = n.greeting()
	hello.Greeting.ClusterName, hello.Greeting.Founders = n.config.Cluster, n.config.Founders
	hello.Greeting.Seconded = established || len(n.streams) > 0
	return &pb.PlayMessage{Kind: &pb.PlayMessage_Hello{Hello: hello}}
}

// noteStranger remembers a node that was refused for its cluster's name or founders.
func (n *Network) noteStranger(hello *pb.Hello) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.strangers) < consensus.MaxMembers {
		n.strangers[hello.GetNode()] = greeted{hello.GetGreeting(), time.Now()}
	}
}

// OthersFounders is the list of founders that this cluster's other nodes agree on,
// if this node is alone in having another. Otherwise it is nil.
func (n *Network) OthersFounders() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.streams) > 0 {
		return nil
	}
	holders := map[string]int{}
	for _, g := range n.strangers {
		founders := slices.Sorted(slices.Values(g.GetFounders()))
		sound := len(founders) > 0 && len(founders) <= consensus.MaxMembers && !slices.ContainsFunc(founders, func(name string) bool { return !nodename.Valid(name) })
		if !sound || g.GetClusterName() != n.config.Cluster || time.Since(g.at) > strangerShown {
			continue
		}
		list := strings.Join(founders, " ")
		holders[list]++
		if g.GetSeconded() || holders[list] > 1 {
			return founders
		}
	}
	return nil
}

// Findings names each way in which the node differs from those that call it.
func (n *Network) Findings() (findings []*pb.Finding) {
	n.mu.Lock()
	defer n.mu.Unlock()
	add := func(kind finding.Kind, format string, args ...any) {
		findings = append(findings, finding.Fault(kind, format, args...))
	}
	maps.DeleteFunc(n.strangers, func(name string, g greeted) bool { return time.Since(g.at) > strangerShown || len(n.streams[name]) > 0 })
	for _, name := range slices.Sorted(maps.Keys(n.strangers)) {
		add(finding.Founders, "%s is refused, as its cluster or founders differ from this node's%s: correct the file that is wrong, and restart its agent",
			name, contrast(n.strangers[name].GetFounders(), n.config.Founders))
	}
	keys := n.gossip.Keys()
	for _, name := range slices.Sorted(maps.Keys(n.streams)) {
		g := n.streams[name][len(n.streams[name])-1].greeted
		if g.Greeting == nil { // it speaks version 1
			continue
		}
		if theirs := g.GetGossipKeys(); !decrypts(keys, theirs) || !decrypts(theirs, keys) {
			add(finding.GossipKey, "%s has another gossip key, so the two cannot gossip: copy the cluster's gossip.key to the one that is wrong, and reload it", name)
		}
		if difference := contrast(g.GetPrefixes(), n.prefixes); difference != "" {
			add(finding.Prefixes, "%s caches other prefixes%s: use `ndncache prefix add` or `prefix remove`, which change every node", name, difference)
		}
		if skew := time.Unix(0, g.GetUnixNanos()).Sub(g.at); skew.Abs() > maxSkew {
			add(finding.Clock, "the clock of %s differs from this node's by %v, so their reports do not add up: set both by NTP", name, skew.Abs().Round(maxSkew))
		}
	}
	return findings
}

// decrypts reports whether a node can read another's gossip. In plain text there are no keys.
func decrypts(reader, writer []string) bool {
	return len(writer) == 0 || slices.Contains(reader, writer[0])
}

// contrast says in brackets how another node's list differs from this one's. It is
// empty if they have the same entries, or the other is not known.
func contrast(theirs, ours []string) string {
	var parts []string
	describe := func(verb string, from, without []string) {
		only := slices.DeleteFunc(slices.Clone(from), func(entry string) bool { return slices.Contains(without, entry) })
		if len(only) > 0 {
			parts = append(parts, verb+" "+words.Printable(strings.Join(only[:min(len(only), namesShown)], ", ")))
		}
	}
	describe("has", theirs, ours)
	describe("lacks", ours, theirs)
	if len(parts) == 0 || len(theirs) == 0 {
		return ""
	}
	return fmt.Sprintf(" (it %s)", strings.Join(parts, ", and "))
}
