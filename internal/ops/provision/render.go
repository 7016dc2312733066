package provision

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/ndncache/ndncache/internal/base/units"
)

// routeCost is that of every static route. Above zero, it leaves room for the
// agents' routes to be better.
const routeCost = 10

var (
	plainText = regexp.MustCompile(`^([A-Za-z/][\w./-]*|[A-Za-z][\w./:-]*\w|[\d.]+:\d{3,5})$`)
	keyword   = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off|true|false|null)$`)
)

// scalar writes text so that YAML reads it as that text, in a block or a flow.
func scalar(text string) string {
	if plainText.MatchString(text) && !keyword.MatchString(text) {
		return text
	}
	return strconv.Quote(text)
}

func flow(texts []string) string {
	scalars := make([]string, len(texts))
	for i, text := range texts {
		scalars[i] = scalar(text)
	}
	return "[" + strings.Join(scalars, ", ") + "]"
}

// exactSize writes a size in the largest unit that loses nothing.
func exactSize(size units.Size) string {
	for _, unit := range []struct {
		name  string
		bytes units.Size
	}{{"TiB", 1 << 40}, {"TB", 1e12}, {"GiB", 1 << 30}, {"GB", 1e9}, {"MiB", 1 << 20}, {"MB", 1e6}, {"KiB", 1 << 10}} {
		if size > 0 && size%unit.bytes == 0 {
			return (size / unit.bytes).String() + unit.name
		}
	}
	return size.String()
}

type lines struct{ bytes.Buffer }

func (l *lines) addf(format string, args ...any) { fmt.Fprintf(l, format+"\n", args...) }

func (p *plan) agentConfig(v int) []byte {
	n := p.Nodes[v]
	var out lines
	out.addf("# Run: ndncache agent --config %s\n# Relative paths start at this file's folder.", AgentFile)
	out.addf("version: 1\nname: %s", scalar(n.Name))
	out.addf("# The cluster's identity: the same on every node, for good.\ncluster: %s\nfounders: %s", scalar(p.Name), flow(p.founders()))
	out.addf("# For all nodes together. Once they run, use `ndncache budget set`.\nbudget: %s", exactSize(p.Budget))
	if p.ReclaimAfter != 0 {
		out.addf("# When a silent node loses its credit. Once they run, use `ndncache reclaim`.\nreclaim_after: %v", p.ReclaimAfter)
	}
	if n.Capacity != nil {
		out.addf("# The most that this node may hold.\ncapacity: %s", exactSize(*n.Capacity))
	}
	out.addf("# The names that are cached.\nprefixes: %s", flow(p.cached()))
	out.addf("# For other agents and operators, over TCP and UDP.")
	if isIP(n.Host) {
		out.addf("listen: %s", scalar(n.AgentAddress()))
	} else {
		out.addf("listen: \":%d\"\nadvertise: %s", n.AgentPort, scalar(n.AgentAddress()))
	}
	if first := max(slices.IndexFunc(p.Nodes, func(n Node) bool { return !n.Late }), 0); p.component[v] != p.component[first] {
		out.addf("# No chain of links leads to this node.\njoin: %s", flow([]string{p.Nodes[first].AgentAddress()}))
	}
	out.addf("state_dir: state")
	if store := p.StoreOf(n); store != nil {
		out.addf("# Content is kept on disk.\nstore:\n  dir: %s", scalar(store.Dir))
		if store.Memory != nil {
			out.addf("  memory: %s", exactSize(*store.Memory))
		}
	}
	if p.Round != 0 {
		out.addf("# The same on every node.\ngame:\n  round: %v", p.Round)
	}
	out.addf("forwarder:\n  socket: %s", scalar(p.Socket))
	out.addf("security:\n  ca: %s\n  credential: %s\n  gossip_key: %s", CAFile, CredentialFile, GossipKeyFile)
	if p.SignedChanges {
		out.addf("  signed_changes: true")
	}
	if len(p.neighbours[v]) > 0 {
		out.addf("# Each neighbour's agent, the forwarder's face to it, and the cost of a byte.\nneighbours:")
	}
	for _, other := range p.neighbours[v] {
		out.addf("  - %s", p.neighbourEntry(other))
	}
	return out.Bytes()
}

func (p *plan) neighbourEntry(other neighbour) string {
	n := p.Nodes[other.node]
	return fmt.Sprintf("{name: %s, address: %q, face: %q, cost: %s}",
		scalar(n.Name), n.AgentAddress(), n.FaceURI(), strconv.FormatFloat(other.cost, 'f', -1, 64))
}

func (p *plan) forwarderConfig(v int) []byte {
	own, routes := p.Nodes[v], p.routesAt(v)
	if !isIP(own.Host) {
		own.Host = "0.0.0.0"
	}
	var out lines
	out.addf("# Run: ndncache forwarder --config %s\n# Not needed beside a forwarder of your own.", ForwarderFile)
	out.addf("version: 1\n# For applications and the agent.\nsocket: %s", scalar(p.Socket))
	out.addf("# For the neighbours' forwarders.\nlisten: [%q]", own.FaceURI())
	out.addf("# The agent does the caching, within the budget.\nstore_packets: 0")
	if len(p.neighbours[v]) > 0 {
		out.addf("# A face to each neighbour, with the prefixes whose cheapest path starts there.\nfaces:")
	}
	for _, other := range p.neighbours[v] {
		n := p.Nodes[other.node]
		out.addf("  - uri: %s # %s\n    cost: %d\n    routes: %s", scalar(n.FaceURI()), n.Name, routeCost, flow(routes[other.node]))
	}
	return out.Bytes()
}

// record is the content of RecordFile.
func (c *Cluster) record() ([]byte, error) {
	var root yaml.Node
	if err := root.Encode(c); err != nil {
		return nil, err
	}
	root.HeadComment = "What `ndncache add-node`, `remove-node`, `reissue` and `rotate` know of the cluster. No node reads it.\n" +
		"If you move a node, change its address here too."
	for _, list := range root.Content {
		if list.Kind == yaml.SequenceNode {
			for _, entry := range list.Content {
				entry.Style = yaml.FlowStyle
			}
		}
	}
	return encode(&root)
}

func encode(root *yaml.Node) ([]byte, error) {
	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := encoder.Encode(root); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return out.Bytes(), err
}
