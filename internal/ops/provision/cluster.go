// Package provision writes the files of a cluster's nodes, and keeps the record
// and the keys from which nodes are added and credentials reissued later.
//
// Describe a Cluster, by hand or with FromGraph, and pass it to Create. A
// cluster's folder then holds a folder for each node, which is all that the
// node's host needs, beside files that stay with the operator. Only a rotation
// replaces the authority or the gossip key, and a call that fails undoes what it wrote.
package provision

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/topology"
	"github.com/ndncache/ndncache/internal/ndn"
)

// The files in a node's folder.
const (
	AgentFile      = "agent.yaml"
	ForwarderFile  = "forwarder.yaml"
	CAFile         = "ca.pem"
	CredentialFile = "node.pem"
	GossipKeyFile  = "gossip.key" // the cluster's folder keeps a copy
)

// The files that stay in the cluster's folder.
const (
	RecordFile    = "cluster.yaml"
	AuthorityFile = "authority.pem"
	OperatorFile  = "operator.pem"
)

// Defaults for the fields of a Cluster that are left zero.
const (
	DefaultName          = "ndncache"
	DefaultSocket        = "nfd.sock"
	DefaultForwarderPort = 6363
	DefaultAgentPort     = 6464
	DefaultValidDays     = 730
)

const (
	recordVersion = 1
	maxLinkCost   = 1e12 // the most that an agent's configuration takes
	authorityDays = 7305 // twenty years
)

// Cluster describes a whole deployment. It is what RecordFile holds.
type Cluster struct {
	Version int        `yaml:"version"` // of the record; set by Create
	Name    string     `yaml:"name"`
	Budget  units.Size `yaml:"budget"`
	// Prefix is cached, and Prefix/NODE is routed to each node.
	Prefix string `yaml:"prefix"`
	// MorePrefixes are cached and routed in the same way.
	MorePrefixes  []string      `yaml:"more_prefixes,omitempty"`
	ReclaimAfter  time.Duration `yaml:"reclaim_after,omitempty"` // zero for never
	SignedChanges bool          `yaml:"signed_changes,omitempty"`
	Round         time.Duration `yaml:"round,omitempty"` // zero leaves it to the agent
	// Socket is each forwarder's Unix socket, relative to the node's folder.
	Socket    string `yaml:"socket"`
	ValidDays int    `yaml:"valid_days"` // of each credential, from its issue
	// Store is that of the nodes that name none.
	Store *Store `yaml:"store,omitempty"`

	// A node with no Host gets this Host, or else the next free address of this
	// Subnet from its second on, or else a host name made from its own name.
	Host   string `yaml:"host,omitempty"`
	Subnet string `yaml:"subnet,omitempty"`

	Nodes  []Node  `yaml:"nodes"`
	Links  []Link  `yaml:"links,omitempty"`
	Routes []Route `yaml:"routes,omitempty"`

	Retired  []Retired `yaml:"retired,omitempty"`
	Rotation Rotation  `yaml:"rotation,omitempty"`
}

// Retired is a node that has been removed. Its name cannot be used again.
type Retired struct {
	Name string `yaml:"name"`
	Late bool   `yaml:"late,omitempty"` // not a founder
}

// Node is one forwarder and its agent. Create and Add fill in the host and the
// ports where they are zero, with distinct ports for nodes that share a host.
type Node struct {
	Name          string      `yaml:"name"`
	Host          string      `yaml:"host"` // an IP address or a host name
	ForwarderPort int         `yaml:"forwarder_port"`
	AgentPort     int         `yaml:"agent_port"`
	Late          bool        `yaml:"late,omitempty"` // not a founder
	Capacity      *units.Size `yaml:"capacity,omitempty"`
	Store         *Store      `yaml:"store,omitempty"`
}

// Store puts a node's content on disk.
type Store struct {
	Dir    string      `yaml:"dir"`              // relative to the node's folder
	Memory *units.Size `yaml:"memory,omitempty"` // nil leaves it to the agent
}

// Link joins two nodes.
type Link struct {
	A    string  `yaml:"a"`
	B    string  `yaml:"b"`
	Cost float64 `yaml:"cost"` // of a byte, either way
}

// Route says where the names under a prefix are produced. They are cached too.
type Route struct {
	Prefix string `yaml:"prefix"`
	Origin string `yaml:"origin"` // a node
}

// FromGraph returns a cluster with a graph's nodes and links, priced as
// Graph.Priced does. The caller sets Budget and Prefix.
func FromGraph(g *topology.Graph, cost topology.CostSource, seed uint64) (*Cluster, error) {
	links, err := g.Priced(cost, seed)
	if err != nil {
		return nil, err
	}
	c := &Cluster{}
	for _, n := range g.Nodes {
		node := Node{Name: n.Name}
		if n.Capacity != scenario.Unlimited {
			node.Capacity = new(units.Size(n.Capacity))
		}
		c.Nodes = append(c.Nodes, node)
	}
	for _, l := range links {
		c.Links = append(c.Links, Link{g.Nodes[l.A].Name, g.Nodes[l.B].Name, l.Cost})
	}
	return c, nil
}

// Find returns the node with a name, in any letter case.
func (c *Cluster) Find(name string) (*Node, error) {
	names := make([]string, len(c.Nodes))
	for v := range c.Nodes {
		names[v] = c.Nodes[v].Name
		if strings.EqualFold(names[v], name) {
			return &c.Nodes[v], nil
		}
	}
	return nil, fmt.Errorf("there is no node %s: %s", words.Quote(name), words.Suggest(name, names))
}

// complete checks the cluster, fills in what is left zero, and spells every
// prefix and node's name one way.
func (c *Cluster) complete() (notices []string, err error) {
	c.Version, c.Name = recordVersion, cmp.Or(c.Name, DefaultName)
	c.Socket, c.ValidDays = cmp.Or(c.Socket, DefaultSocket), cmp.Or(c.ValidDays, DefaultValidDays)
	for _, check := range []func() error{c.checkSettings, c.checkNodes, c.checkLinks, c.checkRoutes} {
		if err := check(); err != nil {
			return nil, err
		}
	}
	return c.place()
}

func (c *Cluster) checkSettings() error {
	switch {
	case !nodename.Valid(c.Name):
		return fmt.Errorf("cluster %s is not a name: use up to 128 letters, digits, dots, hyphens and underscores", words.Quote(c.Name))
	case c.Budget < 0 || c.Budget > units.MaxSize:
		return errors.New("the budget is out of range: give from 0 to 1PiB")
	case c.Round != 0 && (c.Round < config.MinRound || c.Round > config.MaxRound):
		return fmt.Errorf("a round of %v is out of range: give from %v to %v", c.Round, config.MinRound, config.MaxRound)
	case len(c.Socket) > config.MaxSocketPath:
		return fmt.Errorf("socket %s is too long: a socket's path has at most %d bytes", words.Quote(c.Socket), config.MaxSocketPath)
	}
	if err := checkDays(c.ValidDays); err != nil {
		return err
	}
	if c.ReclaimAfter != 0 {
		if err := config.CheckTerm(c.ReclaimAfter, cmp.Or(c.Round, control.Defaults().Round)); err != nil {
			return err
		}
	}
	for i := range c.MorePrefixes {
		if err := tidyPrefix(&c.MorePrefixes[i]); err != nil {
			return err
		}
	}
	return tidyPrefix(&c.Prefix)
}

func checkDays(days int) error {
	if days < 1 || days > authorityDays {
		return fmt.Errorf("a credential cannot be valid for %d days: give from 1 to %d", days, authorityDays)
	}
	return nil
}

func tidyPrefix(prefix *string) error {
	if *prefix == "" {
		return errors.New("a prefix is missing: give one such as /video")
	}
	name, err := ndn.ParseName(*prefix)
	if err != nil {
		return err
	}
	if name.Scoped() {
		return fmt.Errorf("%s never leaves a host or a link, so it is not cached: give a prefix such as /video", name)
	}
	*prefix = name.String()
	return nil
}

func (c *Cluster) checkNodes() error {
	if len(c.Nodes) > consensus.MaxMembers {
		return fmt.Errorf("a cluster has at most %d nodes, and this has %d: split it into several", consensus.MaxMembers, len(c.Nodes))
	}
	if len(c.founders()) == 0 || len(c.Nodes) == 0 {
		return errors.New("the cluster has no founder: give it a node that is not late")
	}
	taken := map[string]string{}
	for _, file := range []string{RecordFile, AuthorityFile, OperatorFile, GossipKeyFile, nextAuthorityFile, ReplacedDir} {
		taken[file] = "one of the cluster's files"
	}
	for _, n := range c.Retired {
		taken[strings.ToLower(n.Name)] = "a retired node"
	}
	for _, n := range c.Nodes {
		if err := nodename.Check(n.Name); err != nil {
			return fmt.Errorf("node: %w", err)
		}
		if !nodename.Valid(n.Name) {
			return fmt.Errorf("node %s starts with a dot or a hyphen: rename it", n.Name)
		}
		if other := taken[strings.ToLower(n.Name)]; other != "" {
			return fmt.Errorf("node %s has the name of %s: choose another", n.Name, other)
		}
		taken[strings.ToLower(n.Name)] = "another node"
		if store := c.StoreOf(n); store != nil && store.Dir == "" {
			return fmt.Errorf("the disk store of %s has no folder: give one, such as content", n.Name)
		}
	}
	return nil
}

// StoreOf is a node's disk store, or nil if it keeps content only in memory.
func (c *Cluster) StoreOf(n Node) *Store { return cmp.Or(n.Store, c.Store) }

func (c *Cluster) founders() (names []string) {
	for _, n := range c.Nodes {
		if !n.Late {
			names = append(names, n.Name)
		}
	}
	for _, n := range c.Retired {
		if !n.Late {
			names = append(names, n.Name)
		}
	}
	return names
}

func (c *Cluster) checkLinks() error {
	index, linked := c.index(), map[[2]string]bool{}
	for i := range c.Links {
		l := &c.Links[i]
		for _, end := range []*string{&l.A, &l.B} {
			if _, known := index[*end]; !known {
				n, err := c.Find(*end)
				if err != nil {
					return fmt.Errorf("link: %w", err)
				}
				*end = n.Name
			}
		}
		ends := [2]string{min(l.A, l.B), max(l.A, l.B)}
		if l.A == l.B || linked[ends] {
			return fmt.Errorf("link from %s to %s: a link joins two different nodes, once: remove it", l.A, l.B)
		}
		linked[ends] = true
		if !(l.Cost >= 0 && l.Cost <= maxLinkCost) {
			return fmt.Errorf("link from %s to %s: a cost of %v is out of range: give from 0 to %v", l.A, l.B, l.Cost, maxLinkCost)
		}
	}
	return nil
}

func (c *Cluster) checkRoutes() error {
	for i := range c.Routes {
		r := &c.Routes[i]
		if err := tidyPrefix(&r.Prefix); err != nil {
			return fmt.Errorf("route: %w", err)
		}
		origin, err := c.Find(r.Origin)
		if err != nil {
			return fmt.Errorf("route %s: %w", r.Prefix, err)
		}
		r.Origin = origin.Name
		if slices.ContainsFunc(c.Routes[:i], func(other Route) bool { return other.Prefix == r.Prefix }) {
			return fmt.Errorf("route %s is given twice: a prefix has one origin", r.Prefix)
		}
	}
	return nil
}

func (c *Cluster) index() map[string]int {
	index := make(map[string]int, len(c.Nodes))
	for v, n := range c.Nodes {
		index[n.Name] = v
	}
	return index
}
