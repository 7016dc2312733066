package peering

import (
	"context"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/test/testkit"
	pb "github.com/ndncache/ndncache/proto"
)

// cluster issues credentials, and starts nodes that hold them.
type cluster struct {
	t             *testing.T
	authority     *pki.Authority
	until         time.Time
	ca, gossipKey string // files
}

func newCluster(t *testing.T) *cluster {
	t.Parallel() // a node takes a moment to leave the gossip
	c := &cluster{t: t, until: time.Now().AddDate(1, 0, 0)}
	var err error
	c.authority, err = pki.NewAuthority("test", c.until)
	testkit.Check(t, err)
	c.ca = testkit.File(t, "ca.pem", c.authority.Certificate())
	c.gossipKey = testkit.File(t, "gossip.key", []byte(pki.NewGossipKey()))
	return c
}

func (c *cluster) issue(role pki.Role, name string) (file string) {
	credential, err := c.authority.Issue(pki.Identity{Role: role, Name: name}, c.until)
	testkit.Check(c.t, err)
	return testkit.File(c.t, name+".pem", credential)
}

// settings are those of a node that knows the addresses of some others.
func (c *cluster) settings(name string, neighbours ...*node) *config.Agent {
	a := &config.Agent{
		Name: name, Cluster: "test", Founders: []string{"a", "b"},
		Game:     config.Game{Rule: string(control.Game), Round: time.Minute}, // so that no stream falls silent
		Limits:   config.Limits{Connections: 64},
		Security: config.Security{CA: c.ca, Credential: c.issue(pki.Node, name), GossipKey: c.gossipKey},
	}
	for _, n := range neighbours {
		a.Neighbours = append(a.Neighbours, config.Neighbour{Name: n.name, Address: n.address})
	}
	return a
}

// node is a network, and the agent behind it.
type node struct {
	pb.UnimplementedOperatorServer
	pb.UnimplementedOrdersServer
	network       *Network
	name, address string
	logFile       string
	stop          func()
	ticks         chan heard
	links         chan opened
}

type heard struct {
	from     string
	sequence uint64
}

type opened struct {
	by       string
	steering bool
}

func (c *cluster) start(settings *config.Agent) *node {
	n := &node{name: settings.Name, logFile: testkit.File(c.t, "log", nil), ticks: make(chan heard, 1), links: make(chan opened, 1)}
	log, err := os.OpenFile(n.logFile, os.O_WRONLY, 0)
	testkit.Check(c.t, err)
	c.t.Cleanup(func() { _ = log.Close() })
	testkit.OnFreePort(c.t, func(address string) (err error) {
		settings.Listen, settings.Advertise, n.address = address, address, address
		n.network, err = Listen(settings, slog.New(slog.NewTextHandler(log, nil)))
		return err
	})
	n.stop = testkit.Background(c.t, func(ctx context.Context) { n.network.Serve(ctx, n) })
	return n
}

func (n *node) Established() bool { return true }

func (n *node) Report(*pb.ReportRequest) *pb.NodeStatus { return &pb.NodeStatus{Name: n.name} }

func (n *node) Receive(peer string, m *control.Message) error {
	select {
	case n.ticks <- heard{peer, m.Ledger.Sequence}:
	default: // a tick may be repeated
	}
	return nil
}

// AcceptLink serves a link that echoes.
func (n *node) AcceptLink(peer string, steering bool) (func(sock.Stream) error, error) {
	n.links <- opened{peer, steering}
	return func(link sock.Stream) error {
		_ = link.SetReadDeadline(time.Time{})
		_, err := io.Copy(link, link)
		return err
	}, nil
}

func (n *node) SetBudget(context.Context, *pb.SetBudgetRequest) (*pb.ClusterStatus, error) {
	return &pb.ClusterStatus{}, nil
}

// play has one node open a stream to another.
func play(t *testing.T, from, to *node) {
	t.Helper()
	from.network.Want([]string{to.name})
	testkit.Until(t, "they hear each other", func() bool { return from.network.Hears(to.name) && to.network.Hears(from.name) })
}

func (n *node) awaitFinding(t *testing.T, kind finding.Kind, text string) {
	t.Helper()
	testkit.Until(t, n.name+" finds that "+text, func() bool {
		details := finding.Of(&pb.NodeStatus{Findings: n.network.Findings()}, kind)
		return len(details) == 1 && strings.Contains(details[0], text)
	})
}

func TestAStreamCarriesTicksBothWaysUntilAPeerStops(t *testing.T) {
	c := newCluster(t)
	b := c.start(c.settings("b"))
	a := c.start(c.settings("a", b))
	play(t, a, b)
	for _, way := range [][2]*node{{a, b}, {b, a}} {
		from, to := way[0], way[1]
		from.network.Send(to.name, &control.Message{Ledger: consensus.Message{Sequence: 7}})
		if got, want := testkit.Receive(t, to.ticks), (heard{from.name, 7}); got != want {
			t.Errorf("%s heard %+v, want %+v", to.name, got, want)
		}
	}

	b.network.SetPrefixes([]string{"/news", "/video"})
	a.network.SetPrefixes([]string{"/maps", "/video"})
	a.awaitFinding(t, finding.Prefixes, "b caches other prefixes (it has /news, and lacks /maps)")

	go b.stop()
	testkit.Until(t, "a hears b no longer", func() bool { return !a.network.Hears("b") })
	if sightings := a.network.Sightings(); len(sightings) != 1 || sightings[0].GetName() != "b" {
		t.Errorf("a has last seen %v, want b", sightings)
	}
}

func TestLinksCarryBytesAndSayWhoOpenedThemForWhat(t *testing.T) {
	c := newCluster(t)
	b := c.start(c.settings("b"))
	a := c.start(c.settings("a", b))
	for steering, dial := range map[bool]func(context.Context, string) (sock.Stream, error){false: a.network.DialLink, true: a.network.DialHolder} {
		link, err := dial(t.Context(), "b")
		testkit.Check(t, err)
		if got, want := testkit.Receive(t, b.links), (opened{"a", steering}); got != want || link.Version != NewestProtocol {
			t.Errorf("b accepted %+v at version %d, want %+v at the newest", got, link.Version, want)
		}
		testkit.Check(t, link.SetReadDeadline(time.Now().Add(testkit.Patience)))
		const packet = "a packet"
		_, err = io.WriteString(link, packet)
		testkit.Check(t, err)
		if echo, err := io.ReadAll(io.LimitReader(link, int64(len(packet)))); err != nil || string(echo) != packet {
			t.Errorf("the echo is %q (%v)", echo, err)
		}
		_ = link.Close()
	}
}

func TestANodeIsReachedThroughItsPeerButNotUnderAnotherName(t *testing.T) {
	c := newCluster(t)
	b := c.start(c.settings("b"))
	hidden := c.start(c.settings("hidden", b))
	settings := c.settings("a", b)
	settings.Neighbours = append(settings.Neighbours, config.Neighbour{Name: "moved", Address: b.address})
	a := c.start(settings)
	play(t, hidden, b)

	if report, err := a.network.ReportVia(t.Context(), "hidden", "b", &pb.ReportRequest{}); err != nil || report.GetName() != "hidden" {
		t.Errorf("through b: %v, %v", report, err)
	}
	if report, err := a.network.Report(t.Context(), "moved", &pb.ReportRequest{}); err == nil {
		t.Errorf("b's address answered for another node: %v", report)
	}
	if _, err := a.network.DialLink(t.Context(), "moved"); err == nil {
		t.Error("b's address took a link for another node")
	}
}

func TestANodeWithOtherFoundersIsRefusedAndNamed(t *testing.T) {
	c := newCluster(t)
	b := c.start(c.settings("b"))
	settings := c.settings("a", b)
	settings.Founders = []string{"a", "z"}
	a := c.start(settings)
	a.network.Want([]string{"b"})

	b.awaitFinding(t, finding.Founders, "a is refused, as its cluster or founders differ from this node's (it has z, and lacks b)")
	if b.network.Hears("a") || a.network.Hears("b") {
		t.Error("they have a stream")
	}
	if founders := b.network.OthersFounders(); !slices.Equal(founders, settings.Founders) {
		t.Errorf("b takes the others' founders to be %v, want %v", founders, settings.Founders)
	}
}

func TestOnlyAnOperatorChangesAnythingAndEachTryIsLogged(t *testing.T) {
	c := newCluster(t)
	a := c.start(c.settings("a"))
	for role, allowed := range map[pki.Role]bool{pki.Node: false, pki.Operator: true} {
		credential, err := pki.Load(c.ca, c.issue(role, "kim"))
		testkit.Check(t, err)
		client, err := operator.Dial(a.address, "a", credential, testkit.Patience)
		testkit.Check(t, err)
		if _, err := client.Peer.Report(t.Context(), &pb.ReportRequest{}); err != nil {
			t.Errorf("%s: reading gave %v", role, err)
		}
		if _, err := client.SetBudget(t.Context(), &pb.SetBudgetRequest{}); (err == nil) != allowed {
			t.Errorf("%s: a change gave %v", role, err)
		}
		client.Close()
	}
	log, err := os.ReadFile(a.logFile)
	testkit.Check(t, err)
	for text, want := range map[string]int{"operator=kim": 2, "outcome=done": 1, `outcome="failed: this takes an operator's credential`: 1} {
		if got := strings.Count(string(log), text); got != want {
			t.Errorf("the log has %s %d times, want %d:\n%s", text, got, want, log)
		}
	}
}
