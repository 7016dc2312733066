package harness

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// routeCost is that of every static route. Above zero, it leaves room for the
// agents' routes to be better.
const routeCost = 10

// file is one of a node's files, by name, and its content.
type file struct {
	name    string
	content []byte
}

// writeFiles writes every node's configuration and credentials, and clears the
// state that an earlier network left in the same folder.
func (n *Network) writeFiles() error {
	until := time.Now().AddDate(1, 0, 0)
	authority, err := pki.NewAuthority("testbed", until)
	if err != nil {
		return err
	}
	operator, err := authority.Issue(pki.Identity{Role: pki.Operator, Name: "testbed"}, until)
	if err != nil {
		return err
	}
	gossipKey := make([]byte, pki.GossipKeySize)
	_, _ = rand.Read(gossipKey) // never fails
	for _, node := range n.nodes {
		files, err := n.forwarderFiles(node)
		if err != nil {
			return err
		}
		if !node.Agentless {
			files = append(files, file{"agent.yaml", n.agentConfig(node)})
		}
		if !node.Agentless && !n.options.Plaintext {
			credential, err := authority.Issue(pki.Identity{Role: pki.Node, Name: node.Name}, until)
			if err != nil {
				return err
			}
			files = append(files, file{"ca.pem", authority.Certificate()}, file{"node.pem", credential}, file{"operator.pem", operator},
				file{"gossip.key", []byte(base64.StdEncoding.EncodeToString(gossipKey) + "\n")})
		}
		if err := node.write(files); err != nil {
			return err
		}
	}
	return nil
}

func (node *liveNode) write(files []file) error {
	if err := os.MkdirAll(node.dir, 0o755); err != nil {
		return err
	}
	for _, stale := range []string{"state/state.db", "state/state.seal", "state/plans.pb", "state/forwarder-store.json", "agent.pid", "agent.log", "forwarder.log"} {
		if err := os.Remove(node.path(stale)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	for _, f := range files {
		if err := os.WriteFile(node.path(f.name), f.content, 0o600); err != nil {
			return err
		}
	}
	return nil
}

func (node *liveNode) path(name string) string { return filepath.Join(node.dir, name) }

// faceURI is the far end of one node's face to another. NFD cannot listen on
// loopback alone, so its links are connected UDP sockets, which need no listener.
func faceURI(from, to *liveNode) string {
	if relay := from.via[to]; relay != "" {
		return "tcp4://" + relay
	}
	return listenURI(from, to)
}

// listenURI is where one node's forwarder listens for another's.
func listenURI(from, to *liveNode) string {
	if from.udp || to.udp {
		return "udp4://" + to.at(to.forwarderPort)
	}
	return "tcp4://" + to.at(to.forwarderPort)
}

func (node *liveNode) at(port int) string { return fmt.Sprintf("%s:%d", node.host, port) }

// address is where other agents reach the node's, directly or by a relay.
func (node *liveNode) address() string { return fmt.Sprintf("127.0.0.1:%d", node.agentPort) }

func (node *liveNode) webAddress() string { return fmt.Sprintf("127.0.0.1:%d", node.webPort) }

func (n *Network) forwarderFiles(node *liveNode) ([]file, error) {
	if node.NFD {
		return node.nfdFiles()
	}
	c := config.Forwarder{Version: 1, Socket: "nfd.sock", Threads: 1, StorePackets: node.StorePackets}
	for _, link := range node.links {
		neighbour := n.nodes[link.neighbour]
		if own := listenURI(neighbour, node); !slices.Contains(c.Listen, own) {
			c.Listen = append(c.Listen, own)
		}
		if len(link.prefixes) > 0 || node.udp || neighbour.udp {
			c.Faces = append(c.Faces, config.Face{URI: faceURI(node, neighbour), Cost: routeCost, Routes: link.prefixes})
		}
	}
	text, err := yaml.Marshal(c)
	return []file{{"forwarder.yaml", text}}, err
}

func (n *Network) agentConfig(node *liveNode) []byte {
	c := config.Agent{
		Version: 1, Name: node.Name, Cluster: "testbed", Budget: units.Size(n.graph.Budget), Tenants: n.graph.tenants, Prefixes: []string{"/"},
		Capacity: (*units.Size)(node.Capacity), Listen: node.at(node.agentPort), Web: config.Web{Listen: node.webAddress()},
		Forwarder: config.Attachment{Socket: "nfd.sock"},
		Game:      config.Game{Rule: n.options.Rule, Round: n.options.Round, Reach: n.options.Reach, Reactive: (*config.Reactive)(n.options.Reactive)},
		Security:  config.Security{CA: "ca.pem", Credential: "node.pem", GossipKey: "gossip.key", Operator: "operator.pem"},
	}
	if n.options.Partitions {
		c.Advertise = node.address()
	}
	if n.options.Plaintext {
		c.Security = config.Security{Plaintext: true}
	}
	if node.NFD {
		c.Forwarder.Key = "forwarder.key"
	}
	for _, other := range n.nodes {
		if other.founder() {
			c.Founders = append(c.Founders, other.Name)
		}
	}
	for _, link := range node.links {
		switch other := n.nodes[link.neighbour]; {
		case other.Agentless:
			c.Upstreams = append(c.Upstreams, config.Upstream{Face: faceURI(node, other), Cost: &link.cost})
		default:
			c.Neighbours = append(c.Neighbours, config.Neighbour{Name: other.Name, Address: other.address(), Face: faceURI(node, other), Cost: &link.cost})
		}
	}
	if first := n.firstFounder(); first != node && !n.agentsConnected() {
		c.Join = []string{first.address()}
	}
	text, _ := yaml.Marshal(c) // plain fields cannot fail
	if n.options.EditAgent != nil {
		return []byte(n.options.EditAgent(node.Name, string(text)))
	}
	return text
}

func (node *liveNode) founder() bool { return !node.Agentless && !node.Late }

func (n *Network) firstFounder() *liveNode {
	if i := slices.IndexFunc(n.nodes, (*liveNode).founder); i >= 0 {
		return n.nodes[i]
	}
	return n.nodes[0]
}

// agentsConnected reports whether every agent reaches every other through agents.
func (n *Network) agentsConnected() bool {
	links := slices.DeleteFunc(slices.Clone(n.graph.Links), func(l scenario.Link) bool {
		return !n.nodes[l.A].founder() || !n.nodes[l.B].founder()
	})
	_, parts := scenario.Components(len(n.nodes), links)
	for _, node := range n.nodes {
		if !node.founder() {
			parts--
		}
	}
	return parts <= 1
}
