package differential

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// patience is how long anything may take. It only ends a test that is stuck.
	patience = time.Minute
	// markers is a prefix that every agent manages. A route under it that has been
	// shadowed shows that the agent has seen all that was done before.
	markers = "/marker"
)

// end is a node's side of a link.
type end struct{ node, neighbour string }

// network is a scenario's forwarders, with taps between them and before the agents.
type network struct {
	*harness.Network
	*witness
	t        *testing.T
	scenario scenario
	nfd      func(node string) bool

	forwarders map[string]*mgmt.Forwarder
	clients    map[string]*mgmt.Client
	faces      map[end]uint64
	faceURIs   map[end]string
	faceNames  map[string]map[uint64]string // by node
	agentTaps  map[string]agentTap
	marked     int
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func got[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		must(t, err)
		return value
	}
}

// holds waits for a condition, and reports whether it came true in time.
func holds(limit time.Duration, condition func() bool) bool {
	for start := time.Now(); !condition(); time.Sleep(30 * time.Millisecond) {
		if time.Since(start) > limit {
			return false
		}
	}
	return true
}

// start runs a scenario's forwarders, with their routes and producers. The agents wait.
func start(t *testing.T, s scenario, nfd func(node string) bool) *network {
	n := &network{
		witness: &witness{}, t: t, scenario: s, nfd: nfd,
		forwarders: map[string]*mgmt.Forwarder{}, clients: map[string]*mgmt.Client{}, agentTaps: map[string]agentTap{},
		faces: map[end]uint64{}, faceURIs: map[end]string{}, faceNames: map[string]map[uint64]string{},
	}
	topology := harness.Topology{Budget: 1 << 20}
	for _, node := range s.nodes() {
		topology.Nodes = append(topology.Nodes, harness.Node{Name: node, NFD: nfd(node), Late: true, Agentless: s.prefixes(node) == nil})
		tap := got(newAgentTap())(t)
		t.Cleanup(func() { _, _ = tap.Close(), tap.gossip.Close() })
		n.agentTaps[node] = tap
	}
	var taps []faceTap
	for _, link := range s.all("link") {
		tap := got(newFaceTap())(t)
		t.Cleanup(func() { _, _ = tap.sockets[0].Close(), tap.sockets[1].Close() })
		n.faceURIs[end{link[1], link[2]}], n.faceURIs[end{link[2], link[1]}] = tap.uri(0), tap.uri(1)
		taps = append(taps, tap)
	}
	options := harness.Options{Binary: *binaryPath, Round: 2 * time.Second, Plaintext: true, EditAgent: n.editAgent}
	n.Network = got(harness.Start(context.Background(), topology, options))(t)
	t.Cleanup(n.Close)
	for _, node := range s.nodes() {
		n.manage(node)
	}
	for i, link := range s.all("link") {
		n.connect(taps[i], end{link[1], link[2]}, end{link[2], link[1]})
	}
	for _, kind := range []string{"route", "produce", "strategy", "fib"} {
		for _, l := range s.all(kind) {
			n.apply(l)
		}
		n.awaitFIBs()
	}
	return n
}

// editAgent has an agent reach its neighbours through the taps.
func (n *network) editAgent(node, text string) string {
	var c config.Agent
	must(n.t, yaml.Unmarshal([]byte(text), &c))
	c.Prefixes = append(slices.Clone(n.scenario.prefixes(node)), markers)
	c.Advertise, c.Web.Listen, c.Forwarder.Poll = n.agentTaps[node].Addr().String(), config.WebOff, 200*time.Millisecond
	c.Founders, c.Neighbours, c.Upstreams, c.Join = nil, nil, nil, nil
	for _, agent := range n.scenario.all("agent") {
		c.Founders = append(c.Founders, agent.node())
	}
	for _, other := range n.scenario.neighbours(node) {
		face := n.faceURIs[end{node, other}]
		if n.scenario.prefixes(other) == nil {
			c.Upstreams = append(c.Upstreams, config.Upstream{Face: face, Cost: new(1.0)})
		} else {
			c.Neighbours = append(c.Neighbours, config.Neighbour{Name: other, Address: n.agentTaps[other].Addr().String(), Face: face})
		}
	}
	for _, l := range n.scenario.all("reach") {
		if l.node() == node && len(c.Neighbours) > 0 {
			c.Game.Reach, c.Capacity = 1, new(units.Size(got(strconv.Atoi(l[2]))(n.t)))
		}
	}
	go n.agentTaps[node].serve(c.Listen, func(opener string, fromOpener bool, wire []byte) {
		if fromOpener {
			n.crossed(opener, node, wire, true)
		} else {
			n.crossed(node, opener, wire, true)
		}
	})
	return string(got(yaml.Marshal(c))(n.t))
}

func (n *network) manage(node string) {
	n.forwarders[node] = &mgmt.Forwarder{Socket: n.Socket(node)}
	if n.nfd(node) {
		n.forwarders[node].Signer = got(mgmt.LoadKey(filepath.Join(n.Dir(node), "forwarder.key")))(n.t)
	}
	n.clients[node], n.faceNames[node] = n.dial(node), map[uint64]string{}
	got(n.clients[node].Faces())(n.t) // from which the client knows NFD
}

func (n *network) dial(node string) *mgmt.Client {
	client := got(n.forwarders[node].Dial())(n.t)
	n.t.Cleanup(client.Close)
	return client
}

func (n *network) connect(tap faceTap, ends ...end) {
	for side, e := range ends {
		client := n.clients[e.node]
		id := got(client.CreateFace(tap.uri(side)))(n.t)
		n.faces[e], n.faceNames[e.node][id] = id, e.neighbour
		faces := got(client.Faces())(n.t)
		face := faces[slices.IndexFunc(faces, func(face mgmt.Face) bool { return face.ID == id })]
		go tap.relay(1-side, face.LocalURI, func(wire []byte) { n.crossed(e.neighbour, e.node, wire, false) })
	}
}

func (n *network) hop(l line) mgmt.Hop {
	return mgmt.Hop{Face: n.faces[end{l.node(), l[3]}], Cost: l.cost(), ChildInherit: l.has("inherit"), Capture: l.has("capture")}
}

func (n *network) apply(l line) {
	client, prefix := n.clients[l.node()], name(l.prefix())
	switch l[0] {
	case "route":
		must(n.t, client.Register(prefix, n.hop(l), 0))
	case "fib":
		must(n.t, client.SetHopCost(prefix, n.hop(l)))
	case "strategy":
		must(n.t, client.SetStrategy(prefix, mgmt.Strategy(l[3])))
	case "produce":
		producer := n.dial(l.node())
		n.faceNames[l.node()][got(producer.SetLocalFields(false))(n.t)] = "producer of " + l.prefix()
		must(n.t, producer.Register(prefix, mgmt.Hop{ChildInherit: true}, 0))
		go n.produce(producer, l.node(), l[3])
	}
}

// flap removes the routes that flap and adds them again, with a pause after each step.
func (n *network) flap(pause func()) {
	for _, l := range n.scenario.all("route") {
		if l.has("flaps") {
			pause()
			must(n.t, n.clients[l.node()].Unregister(name(l.prefix()), n.hop(l).Face))
			pause()
			n.apply(l)
		}
	}
}

func (n *network) startAgents() {
	for _, agent := range n.scenario.all("agent") {
		must(n.t, n.StartAgent(agent.node()))
	}
	n.flap(n.awaitPoll)
	n.awaitPoll()
	n.awaitPoll() // the poll before it has then ended
	for _, agent := range n.scenario.all("agent") {
		var own *pb.NodeStatus
		linked := holds(patience, func() bool {
			own = n.report(agent.node())
			return own.GetAttached() && !slices.ContainsFunc(own.GetLinks(), func(l *pb.LinkStatus) bool { return !l.GetUp() })
		})
		if !linked {
			n.t.Fatalf("not ready: %v", own)
		}
	}
}

// warnings is what the agents have logged so far, but for what they say every time.
func (n *network) warnings() (text string) {
	for _, agent := range n.scenario.all("agent") {
		log := got(os.ReadFile(filepath.Join(n.Dir(agent.node()), "agent.log")))(n.t)
		for entry := range strings.Lines(string(log)) {
			if !strings.Contains(entry, "level=INFO") && !strings.Contains(entry, "plain") {
				text += entry
			}
		}
	}
	return text
}

func (n *network) report(node string) *pb.NodeStatus {
	client := got(operator.Connect(filepath.Join(n.Dir(node), "agent.yaml"), ""))(n.t)
	defer client.Close()
	own, _ := client.Peer.Report(n.t.Context(), &pb.ReportRequest{}) // nil until it is up
	return own
}

// awaitPoll returns once every agent has begun a poll of its forwarder.
func (n *network) awaitPoll() {
	var nodes []string
	for _, agent := range n.scenario.all("agent") {
		nodes = append(nodes, agent.node())
	}
	n.mark(nodes, 2)
}

// awaitFIBs returns once the forwarders have carried out the commands that they have
// accepted. NFD does that in order, but after it has answered.
func (n *network) awaitFIBs() { n.mark(n.scenario.nodes(), 1) }

// mark adds a route at some nodes, and waits until its prefix has at least so many.
func (n *network) mark(nodes []string, routes int) {
	n.marked++
	marker := name(fmt.Sprint(markers, "/", n.marked))
	for _, node := range nodes {
		face := n.faces[end{node, n.scenario.neighbours(node)[0]}]
		must(n.t, n.clients[node].Register(marker, mgmt.Hop{Face: face, Cost: 1, Capture: true}, 0))
	}
	for _, node := range nodes {
		if !holds(patience, func() bool { return len(got(n.clients[node].RIB())(n.t)[string(marker)]) >= routes }) {
			n.t.Fatalf("%s at %s never had %d routes", marker, node, routes)
		}
	}
}

// stopAgents stops every other agent cleanly, and kills the rest.
func (n *network) stopAgents(first int) {
	for i, agent := range n.scenario.all("agent") {
		must(n.t, n.SignalAgent(agent.node(), []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL}[(first+i)%2]))
	}
}

// fib is a node's FIB under the scenario's prefixes.
func (n *network) fib(node string) mgmt.Table {
	fib := got(n.clients[node].FIB())(n.t)
	maps.DeleteFunc(fib, func(prefix string, hops []mgmt.Hop) bool {
		own := ndn.Name(prefix)
		return len(hops) == 0 || own.HasPrefix(name(markers)) || own.Localhost()
	})
	return fib
}

// describeFIBs gives every node's next hops. NFD's are in its own order, which settles ties.
func (n *network) describeFIBs() (entries []string) {
	for _, node := range n.scenario.nodes() {
		for prefix, hops := range n.fib(node) {
			var described []string
			for _, hop := range hops {
				described = append(described, fmt.Sprintf("%s at %d", cmp.Or(n.faceNames[node][hop.Face], "an agent's face"), hop.Cost))
			}
			if !n.nfd(node) {
				slices.Sort(described)
			}
			entries = append(entries, fmt.Sprintf("%s sends %s to %s", node, ndn.Name(prefix), strings.Join(described, ", ")))
		}
	}
	slices.Sort(entries)
	return entries
}

// settleTies has ndnd rank hops of equal cost as in an earlier FIB. It draws their order
// anew whenever its RIB changes.
func (n *network) settleTies(node string, earlier mgmt.Table) {
	const ranks = 100
	for prefix, hops := range n.fib(node) {
		for _, hop := range hops {
			rank := slices.IndexFunc(earlier[prefix], func(other mgmt.Hop) bool { return other.Face == hop.Face })
			must(n.t, n.clients[node].SetHopCost(ndn.Name(prefix), mgmt.Hop{Face: hop.Face, Cost: ranks*hop.Cost + uint64(rank+1)}))
		}
	}
}
