// Package config reads and checks the configuration files of the agent and the
// forwarder. Whatever it returns is complete and valid, with defaults filled in
// and paths resolved against the file's folder.
package config

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/format/tenantlist"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Agent is an agent's configuration. docs/operating/configuration.md describes each key.
type Agent struct {
	Version      int                  `yaml:"version"`
	Name         string               `yaml:"name"`
	Cluster      string               `yaml:"cluster,omitempty"`
	Founders     []string             `yaml:"founders,flow"`
	Budget       units.Size           `yaml:"budget"`
	Tenants      []tenantlist.Written `yaml:"tenants,omitempty"`
	ReclaimAfter time.Duration        `yaml:"reclaim_after,omitempty"`
	Capacity     *units.Size          `yaml:"capacity,omitempty"`
	Prefixes     []string             `yaml:"prefixes,flow"`
	StateDir     string               `yaml:"state_dir,omitempty"`
	Listen       string               `yaml:"listen"`
	Advertise    string               `yaml:"advertise,omitempty"`
	Join         []string             `yaml:"join,omitempty"`
	Forwarder    Attachment           `yaml:"forwarder,omitempty"`
	Neighbours   []Neighbour          `yaml:"neighbours,omitempty"`
	Upstreams    []Upstream           `yaml:"upstreams,omitempty"`
	Store        Store                `yaml:"store,omitempty"`
	Game         Game                 `yaml:"game,omitempty"`
	Security     Security             `yaml:"security"`
	Limits       Limits               `yaml:"limits,omitempty"`
	Web          Web                  `yaml:"web,omitempty"`
	LogFormat    string               `yaml:"log_format,omitempty"`
	LogLevel     string               `yaml:"log_level,omitempty"`

	// Managed is Prefixes, parsed.
	Managed []ndn.Name `yaml:"-"`
	// Leases is Tenants, parsed.
	Leases []tenancy.Tenant `yaml:"-"`
	// Level is LogLevel, parsed.
	Level slog.Level `yaml:"-"`
}

// Attachment says how the agent works with its forwarder.
type Attachment struct {
	Socket    string        `yaml:"socket,omitempty"`
	Key       string        `yaml:"key,omitempty"`
	URIs      []string      `yaml:"uris,omitempty"`
	Poll      time.Duration `yaml:"poll,omitempty"`
	Shortcut  bool          `yaml:"shortcut,omitempty"`
	KeepStore bool          `yaml:"keep_store,omitempty"`
}

// Neighbour is a node of the cluster one hop away.
type Neighbour struct {
	Name    string   `yaml:"name"`
	Address string   `yaml:"address,omitempty"`
	Face    string   `yaml:"face,omitempty"`
	Cost    *float64 `yaml:"cost,omitempty"`
}

// Upstream is a next hop with no agent.
type Upstream struct {
	Face string   `yaml:"face"`
	Cost *float64 `yaml:"cost,omitempty"`
}

// Store says where the content is kept.
type Store struct {
	Dir    string     `yaml:"dir,omitempty"`
	Memory units.Size `yaml:"memory,omitempty"`
}

// Game holds the settings that a cluster's nodes share.
type Game struct {
	Rule     string        `yaml:"rule,omitempty"`
	Round    time.Duration `yaml:"round,omitempty"`
	Reactive *Reactive     `yaml:"reactive,omitempty"`
	Reach    int           `yaml:"reach,omitempty"`
	Rounding string        `yaml:"rounding,omitempty"`
	Weights  string        `yaml:"weights,omitempty"`
}

// Security names the agent's credentials.
type Security struct {
	CA         string `yaml:"ca,omitempty"`
	Credential string `yaml:"credential,omitempty"`
	GossipKey  string `yaml:"gossip_key,omitempty"`
	Operator   string `yaml:"operator,omitempty"`
	Plaintext  bool   `yaml:"plaintext,omitempty"`
	// SignedChanges counts until `ndncache signatures` has been run.
	SignedChanges bool `yaml:"signed_changes,omitempty"`
}

// Web says where the dashboard, the metrics and the health checks are served.
type Web struct {
	Listen string `yaml:"listen,omitempty"`
}

// The values of web.listen that are special.
const (
	DefaultWeb = "127.0.0.1:6480"
	WebOff     = "off"
)

// Limits bound the agent's memory and sockets.
type Limits struct {
	PendingInterests int `yaml:"pending_interests,omitempty"`
	TrackedItems     int `yaml:"tracked_items,omitempty"`
	Connections      int `yaml:"connections,omitempty"`
}

// The range of a round's length.
const (
	MinRound = 20 * time.Millisecond
	MaxRound = time.Hour
)

// LoadAgent reads an agent's configuration.
func LoadAgent(path string) (*Agent, error) {
	defaults := control.Defaults()
	a := &Agent{
		Version: version, Cluster: "ndncache", StateDir: "state", LogLevel: "info", LogFormat: "text", Web: Web{DefaultWeb},
		Forwarder: Attachment{Socket: defaultSocket, Poll: time.Second, Shortcut: true},
		Game: Game{
			Rule: string(defaults.Rule), Round: defaults.Round, Reactive: new(Reactive(defaults.Reactive)),
			Rounding: string(defaults.Rounding), Weights: string(defaults.Weights),
		},
		Store:  Store{Memory: 256 << 20},
		Limits: Limits{PendingInterests: 1 << 16, TrackedItems: 1 << 20, Connections: 1024},
	}
	doc, err := document.DecodeYAML(path, a)
	if err != nil {
		return nil, err
	}
	c := &checker{doc: doc, file: path}
	c.version(a.Version)
	a.checkCluster(c)
	a.checkAddresses(c)
	a.checkForwarder(c)
	a.checkGame(c)
	a.checkSecurity(c)
	within(c, "limits.pending_interests", a.Limits.PendingInterests, 1, 1<<24)
	within(c, "limits.tracked_items", a.Limits.TrackedItems, 1, 1<<28)
	within(c, "limits.connections", a.Limits.Connections, 8, 1<<16)
	c.choice("log_format", &a.LogFormat, "text", "json")
	a.Level = c.level("log_level", &a.LogLevel)
	if a.Store.Dir == "" && doc.Has("store.memory") {
		c.fail("store.memory", "it sizes the memory in front of a disk tier: set store.dir too, or limit a store in memory with capacity")
	}
	c.path(&a.StateDir, &a.Store.Dir)
	return a, c.err
}

func (a *Agent) checkCluster(c *checker) {
	c.required("name", "give this node's name")
	c.required("founders", "list the nodes that share the budget at the start, the same on every node")
	c.required("budget", "give the bytes that all nodes together may hold, such as 10GiB")
	c.required("prefixes", "list the name prefixes to cache, such as [/video]")
	c.name("name", a.Name)
	c.name("cluster", a.Cluster)
	if len(a.Founders) == 0 || len(a.Founders) > consensus.MaxMembers {
		c.fail("founders", "list from 1 to %d nodes", consensus.MaxMembers)
	}
	for i, founder := range a.Founders {
		key := fmt.Sprintf("founders[%d]", i)
		c.name(key, founder)
		if slices.Index(a.Founders, founder) < i {
			c.fail(key, "%q is listed twice: remove one", founder)
		}
		if founder != a.Name && strings.EqualFold(founder, a.Name) {
			c.fail(key, "%q differs from name %q only in letter case: spell both alike", founder, a.Name)
		}
	}
	if len(a.Prefixes) == 0 {
		c.fail("prefixes", "list at least one name prefix, such as [/video]")
	}
	for i, prefix := range a.Prefixes {
		key := fmt.Sprintf("prefixes[%d]", i)
		name := c.prefix(key, prefix)
		if name.Scoped() {
			c.fail(key, "names under /localhost and /localhop are never cached: remove it")
		}
		a.Managed = append(a.Managed, name)
	}
	if c.err == nil {
		a.Leases, c.err = tenantlist.Read(c.doc, a.Tenants, int64(a.Budget))
	}
}

func (a *Agent) checkAddresses(c *checker) {
	c.required("listen", "give the address on which other agents reach this one, such as 192.0.2.1:6464")
	c.address("listen", a.Listen)
	a.Advertise = cmp.Or(a.Advertise, a.Listen)
	c.address("advertise", a.Advertise)
	if unspecified(a.Advertise) {
		c.fail("advertise", "other agents cannot dial %s: set advertise to this host's own address and port", a.Advertise)
	}
	if strings.EqualFold(a.Web.Listen, WebOff) {
		a.Web.Listen = WebOff
	} else {
		c.address("web.listen", a.Web.Listen)
	}
	for i, address := range a.Join {
		c.address(fmt.Sprintf("join[%d]", i), address)
	}
	for i := range a.Neighbours {
		n, key := &a.Neighbours[i], fmt.Sprintf("neighbours[%d].", i)
		c.required(key+"name", "give the neighbour's name")
		c.name(key+"name", n.Name)
		if n.Name == a.Name || slices.ContainsFunc(a.Neighbours[:i], func(other Neighbour) bool { return other.Name == n.Name }) {
			c.fail(key+"name", "%q is this node or an earlier neighbour: remove the entry", n.Name)
		}
		if n.Address != "" {
			c.address(key+"address", n.Address)
		}
		if n.Face != "" {
			c.faceURI(key+"face", n.Face)
		}
		c.cost(key+"cost", &n.Cost)
	}
	for i := range a.Upstreams {
		key := fmt.Sprintf("upstreams[%d].", i)
		c.faceURI(key+"face", a.Upstreams[i].Face)
		c.cost(key+"cost", &a.Upstreams[i].Cost)
	}
}

func (a *Agent) checkForwarder(c *checker) {
	f := &a.Forwarder
	c.socket("forwarder.socket", &f.Socket)
	c.path(&f.Key)
	within(c, "forwarder.poll", f.Poll, 10*time.Millisecond, time.Minute)
	if len(strings.Join(f.URIs, "  ")) > 400 {
		c.fail("forwarder.uris", "they pass 400 characters in all, which is what the gossip can carry: list fewer")
	}
	for i, uri := range f.URIs {
		c.faceURI(fmt.Sprintf("forwarder.uris[%d]", i), uri)
	}
}

func (a *Agent) checkGame(c *checker) {
	g := &a.Game
	c.choice("game.rule", &g.Rule, string(control.Game), string(control.Paper))
	c.choice("game.rounding", &g.Rounding, string(control.Hard), string(control.Soft))
	c.choice("game.weights", &g.Weights, string(control.ByDegree), string(control.Constant))
	within(c, "game.round", g.Round, MinRound, MaxRound)
	within(c, "game.reach", g.Reach, 0, control.MaxReach)
	if g.Reach > 0 && g.Rule != string(control.Game) {
		c.fail("game.reach", "rule %s keeps to the paths: remove it, or set game.rule to %s", g.Rule, control.Game)
	}
	if g.Reach > 0 && len(a.Neighbours) == 0 && len(a.Founders) > 1 {
		c.fail("game.reach", "there is nobody to ask: list the nodes one hop away under neighbours, or remove it")
	}
	if a.ReclaimAfter == 0 {
		return
	}
	if err := CheckTerm(a.ReclaimAfter, g.Round); err != nil {
		c.fail("reclaim_after", "%v", err)
	}
}

// CheckTerm returns why leases of the given length cannot work at a length of round.
func CheckTerm(after, round time.Duration) error {
	const fewestRounds = 2 // news takes a tick or two for each link
	if least := max(fewestRounds*round, time.Second); after < least || after > consensus.MaxTerm {
		return fmt.Errorf("a lease of %v is out of range: give from %v to a year, and well over the time that a node takes to restart", after, least)
	}
	return nil
}

func (a *Agent) checkSecurity(c *checker) {
	s := &a.Security
	if s.Plaintext && s.CA+s.Credential+s.GossipKey+s.Operator != "" {
		c.fail("security.plaintext", "it turns off the credentials beside it: remove either")
	}
	if s.Plaintext && s.SignedChanges {
		c.fail("security.signed_changes", "nothing is signed in plain text: remove it, or security.plaintext")
	}
	if !s.Plaintext {
		const remedy = "name the file, or set security.plaintext to true on a network that you trust"
		c.required("security.ca", remedy)
		c.required("security.credential", remedy)
		c.required("security.gossip_key", remedy)
	}
	c.path(&s.CA, &s.Credential, &s.GossipKey, &s.Operator)
}

// Settings are the control core's.
func (a *Agent) Settings() control.Settings {
	s := control.Defaults()
	s.Rule, s.Rounding, s.Weights = control.Rule(a.Game.Rule), control.Rounding(a.Game.Rounding), control.Weights(a.Game.Weights)
	s.Round, s.Reactive = a.Game.Round, float64(*a.Game.Reactive)
	s.Reach, s.Thrifty = a.Game.Reach, true
	if a.Capacity != nil {
		s.Capacity = int64(*a.Capacity)
	}
	return s
}

// Dialable is the address at which the agent is reached from its own host.
func (a *Agent) Dialable() string {
	if unspecified(a.Listen) {
		return a.Advertise
	}
	return a.Listen
}

// ClusterID is a digest of what all nodes of a cluster must agree on.
func (a *Agent) ClusterID() string {
	digest := sha256.Sum256([]byte(a.Cluster + "\n" + strings.Join(slices.Sorted(slices.Values(a.Founders)), "\n")))
	return hex.EncodeToString(digest[:8])
}
