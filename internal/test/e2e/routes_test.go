package e2e

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	pb "github.com/ndncache/ndncache/proto"
)

// linkData is the Data packets that a node's agent has had on its link to a neighbour.
func (n network) linkData(node, neighbour string) uint64 {
	links := n.report(node).GetLinks()
	if i := slices.IndexFunc(links, func(l *pb.LinkStatus) bool { return l.GetNeighbour() == neighbour }); i >= 0 {
		return links[i].GetDataPackets()
	}
	return 0
}

// comesByLink waits until new names under prefix reach the node a on the link from a neighbour.
func (n network) comesByLink(neighbour, prefix string) {
	const node = "a"
	n.t.Helper()
	attempt := 0
	eventually(n.t, func() error {
		before := n.linkData(node, neighbour)
		attempt++
		n.fetch(node, fmt.Sprintf("%s/%s/%d", prefix, neighbour, attempt))
		return unless(n.linkData(node, neighbour) > before, "%s does not come by the link from %s", prefix, neighbour)
	})
}

func (n network) directFace(node, neighbour string) uint64 {
	hops := n.hops(node, "/"+neighbour)
	return slices.MaxFunc(hops, func(a, b mgmt.Hop) int { return int(a.Cost) - int(b.Cost) }).Face
}

func diamond() harness.Topology {
	return harness.Topology{Budget: 100_000, Links: []harness.Link{{A: "a", B: "b", Cost: 1}, {A: "a", B: "c", Cost: 1}, {A: "b", B: "d", Cost: 1}, {A: "c", B: "d", Cost: 1.5}}}
}

func TestShadowRoutesFollowTheForwarder(t *testing.T) {
	t.Parallel()
	n := start(t, diamond(), harness.Options{})
	n.serve("d")
	n.comesByLink("b", "/d")
	client, viaC := n.manage("a"), n.directFace("a", "c")
	must(t, client.Register(parseName("/d"), mgmt.Hop{Face: viaC, ChildInherit: true}, 0)) // a second next hop, at cost 0
	n.comesByLink("c", "/d")

	stop, err := n.Serve("a", "/d/local", content)
	must(t, err)
	must(t, client.Unregister(parseName("/d"), viaC))
	n.comesByLink("b", "/d")
	before := n.report("a").GetMisses()
	n.fetch("a", "/d/local/x")
	if n.report("a").GetMisses() != before {
		t.Error("a shadow route has won over a local producer")
	}
	stop()

	must(t, client.SetHopCost(parseName("/d"), mgmt.Hop{Face: viaC, Cost: 50})) // in the FIB alone
	eventually(t, func() error {
		log, _ := os.ReadFile(filepath.Join(n.Dir("a"), "agent.log"))
		return unless(bytes.Contains(log, []byte("set in the FIB alone")), "the agent says nothing of a hop that it cannot keep")
	})
}

func TestRetransmissionsReachAProducerThatStartsLate(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b", "c"), harness.Options{})
	defer time.AfterFunc(3*time.Second, func() { _, _ = n.Serve("c", "/c", content) }).Stop()
	n.fetch("a", "/c/late")
}

func TestManagedPrefixLongerThanTheRoute(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{EditAgent: func(_, yaml string) string {
		return strings.Replace(yaml, "prefixes: [/]", "prefixes: [/a, /b/video]", 1)
	}})
	n.serve("b")
	n.comesByLink("b", "/b/video")
	before := n.report("a").GetMisses()
	n.fetch("a", "/b/other")
	if n.report("a").GetMisses() != before {
		t.Error("an unmanaged name went through the agent")
	}
	must(t, n.SignalAgent("a", syscall.SIGKILL))
	n.fetch("a", "/b/video/after")
}

func TestNeighboursAreFoundByGossip(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b", "c"), harness.Options{})
	n.serve("c")
	read := func(node, file, pattern string) string {
		text, _ := os.ReadFile(filepath.Join(n.Dir(node), file))
		return string(regexp.MustCompile(pattern).FindSubmatch(text)[1])
	}
	for _, node := range n.Nodes() {
		must(t, n.SignalAgent(node, syscall.SIGTERM))
		must(t, os.RemoveAll(filepath.Join(n.Dir(node), "state")))
		seed, own := read("a", "agent.yaml", `listen: (.*)`), read(node, "forwarder.yaml", `listen:\s+- (.*)`)
		n.editConfig(node, func(yaml string) string {
			yaml = regexp.MustCompile(`(?m)^neighbours:\n( .*\n)+`).ReplaceAllString(yaml, "join: ['"+seed+"']\n")
			return strings.Replace(yaml, "forwarder:\n", "forwarder:\n    uris: ['"+own+"']\n", 1)
		})
	}
	for _, node := range n.Nodes() {
		must(t, n.StartAgent(node))
	}
	must(t, n.WaitReady(t.Context()))
	n.comesByLink("b", "/c")
	n.drawCredit("a", "c", 80, 60_000)
}

// partial is a line a - x - b - origin in which only a and b have agents, and the
// last link is dear.
func partial(t *testing.T, nfd bool) {
	topology := line(60_000, "a", "x", "b", "origin")
	topology.Nodes[1].Agentless, topology.Nodes[3].Agentless, topology.Links[2].Cost = true, true, 20
	topology.Nodes[0].NFD, topology.Nodes[2].NFD = nfd, nfd
	n := start(t, topology, harness.Options{})
	stop := n.serve("origin")
	n.drawCredit("b", "origin", 40, 40_000)
	eventually(t, func() error {
		n.sweep("b", "origin", 40)
		b := n.report("b")
		return unless(b.GetStoredItems() == 40 && b.GetWantedBytes() >= b.GetStoredBytes() && b.GetRounds() > 10, "b does not hold its items for good: %v", b)
	})
	stop()
	n.sweep("a", "origin", 40)
}

func TestPartialDeployment(t *testing.T) {
	t.Parallel()
	partial(t, false)
}

func TestOneAgentAloneCaches(t *testing.T) {
	t.Parallel()
	topology := line(20_000, "a", "origin")
	topology.Nodes[1].Agentless = true
	n := start(t, topology, harness.Options{})
	n.serve("origin")
	once := 0
	eventually(t, func() error { // ten popular items among enough others to flush an LRU
		before := n.report("a").GetHits()
		n.sweep("a", "origin", 10)
		hits := n.report("a").GetHits() - before
		for range 30 {
			once++
			n.fetch("a", fmt.Sprint("/origin/once", once))
		}
		return unless(hits == 10, "%d of 10 popular items are held", hits)
	})
}

// Over TCP on loopback, the face by which a route is learnt may look like an application's.
func TestRoutesFromNdnDV(t *testing.T) {
	t.Parallel()
	for _, udp := range []bool{true, false} {
		t.Run(fmt.Sprint("udp=", udp), func(t *testing.T) {
			t.Parallel()
			routesFromNdnDV(t, udp)
		})
	}
}

func routesFromNdnDV(t *testing.T, udp bool) {
	n := start(t, line(1<<20, "a", "b", "c"), harness.Options{UDP: udp, EditAgent: func(_, yaml string) string {
		return strings.Replace(yaml, "prefixes: [/]", "prefixes: [/video]", 1)
	}})
	for _, node := range n.Nodes() {
		text, _ := os.ReadFile(n.config(node))
		config := "dv:\n  network: /net\n  router: /net/" + node + "\n  keychain: insecure\n  advertise_interval: 1000\n  router_dead_interval: 10000\n  neighbors:\n"
		for _, face := range regexp.MustCompile(`face: (.*)`).FindAllSubmatch(text, -1) {
			config += "    - uri: " + string(face[1]) + "\n"
		}
		path := filepath.Join(n.Dir(node), "dv.yml")
		must(t, os.WriteFile(path, []byte(config), 0o600))
		background(t, tool(n.Socket(node), "dv", "run", path))
	}
	eventually(t, func() error {
		return unless(n.nextHops("a", "/net/32=DV/32=PFS/net/c") > 0, "ndn-dv has not converged")
	})
	put := tool(n.Socket("c"), "put", "--expose", "/video/clip")
	put.Stdin = bytes.NewReader(content("/video/clip"))
	stop := background(t, put)
	eventually(t, func() error {
		_, _ = run(t, "store", "purge", "/video", "--config", n.config("a")) // so that it comes by the links once they are up
		_ = tool(n.Socket("a"), "cat", "/video/clip").Run()
		got, err := tool(n.Socket("a"), "cat", "/video/clip").Output()
		r := n.report("a")
		return unless(err == nil && bytes.Equal(got, content("/video/clip")) && r.GetHits() > 0 && n.linkData("b", "c") > 0, "%v, %v", err, r)
	})
	_ = stop(os.Interrupt)
	eventually(t, func() error {
		return unless(n.nextHops("a", "/video/clip") == 0, "a withdrawn route is still shadowed")
	})
}

// Their commands take NFD seconds, in which no lease may lapse and no removed route come back.
func TestNFDWithManyRoutesOfCostZero(t *testing.T) {
	t.Parallel()
	needNFD(t)
	const routes = 500
	topology := line(100_000, "a", "b")
	topology.Nodes[0].NFD = true
	n := start(t, topology, harness.Options{})
	n.serve("b")
	key, err := mgmt.LoadKey(filepath.Join(n.Dir("a"), "forwarder.key"))
	must(t, err)
	client, err := (&mgmt.Forwarder{Socket: n.Socket("a"), Signer: key}).Dial()
	must(t, err)
	defer client.Close()
	face, prefix := n.directFace("a", "b"), func(i int) string { return fmt.Sprint("/b/", i) }
	entries := func(want int, has func([]mgmt.Hop) bool) error {
		fib, err := client.FIB()
		count := 0
		for i := range routes {
			if has(fib[string(parseName(prefix(i)))]) {
				count++
			}
		}
		return cmp.Or(err, unless(count == want, "%d entries, not %d", count, want))
	}
	insist := func(command func() error) { eventually(t, command) } // the agent signs with the same key
	for i := range routes {
		insist(func() error { return client.Register(parseName(prefix(i)), mgmt.Hop{Face: face, Capture: true}, 0) })
	}
	eventually(t, func() error {
		return entries(routes, func(hops []mgmt.Hop) bool { return len(hops) == 3 && hops[2].Face == face })
	})
	n.comesByLink("b", prefix(routes-1))
	for i := range routes {
		insist(func() error { return client.Unregister(parseName(prefix(i)), face) })
	}
	eventually(t, func() error { return entries(0, func(hops []mgmt.Hop) bool { return len(hops) > 0 }) })
}

func needNFD(t *testing.T) {
	t.Helper()
	version, err := exec.Command("nfd", "--version").Output()
	if err != nil {
		t.Skip("skipped: nfd is not on PATH")
	}
	t.Logf("NFD %s", bytes.TrimSpace(version))
}

func TestNFDFailsOpen(t *testing.T) {
	t.Parallel()
	needNFD(t)
	for label, nfd := range map[string][3]bool{"alone": {true, true, true}, "between ndnd": {false, true, false}} {
		t.Run(label, func(t *testing.T) {
			topology := line(40_000, "a", "b", "c")
			for i := range topology.Nodes {
				topology.Nodes[i].NFD = nfd[i]
			}
			failOpen(t, start(t, topology, harness.Options{}))
		})
	}
}

func TestNFDPartialDeployment(t *testing.T) {
	t.Parallel()
	needNFD(t)
	partial(t, true)
}

func TestNFDKeysLeasesNacksAndStore(t *testing.T) {
	t.Parallel()
	needNFD(t)
	topology := line(100_000, "a", "b")
	topology.Nodes[0].NFD, topology.Nodes[0].StorePackets, topology.Nodes[1].NFD = true, 1000, true
	n := start(t, topology, harness.Options{})

	client := n.manage("a")
	_, err := client.Conn.Write((&ndn.Interest{Name: parseName("/b/unproduced")}).Encode(1))
	must(t, err)
	wire, err := client.Reader.Next()
	if frame, _ := ndn.ParseFrame(wire); err != nil || !frame.Nack || n.report("b").GetMisses() != 1 {
		t.Errorf("no Nack came through the agents: %x, %v", wire, err)
	}

	n.serve("b")
	n.sweep("a", "b", 10)
	n.sweep("a", "b", 10)
	if n.report("a").GetHits() != 10 {
		t.Errorf("NFD's own store has answered: %v", n.report("a"))
	}

	// With the watchdog stopped too, only the lease can end the routes.
	agent := readPID(t, filepath.Join(n.Dir("a"), "agent.pid"))
	must(t, syscall.Kill(children(agent)[0], syscall.SIGSTOP))
	defer func(watchdog int) { _ = syscall.Kill(watchdog, syscall.SIGCONT) }(children(agent)[0])
	must(t, n.SignalAgent("a", syscall.SIGSTOP))
	eventually(t, func() error { return unless(n.nextHops("a", "/b") == 1, "the lease has not ended") })
	must(t, n.SignalAgent("a", syscall.SIGCONT))
	n.comesByLink("b", "/b")

	must(t, n.SignalAgent("a", syscall.SIGKILL))
	n.editConfig("a", func(yaml string) string { return strings.Replace(yaml, "key: forwarder.key", "", 1) })
	must(t, n.StartAgent("a"))
	eventually(t, func() error {
		return unless(strings.Contains(n.report("a").GetProblem(), "forwarder.key"), "without its key: %v", n.report("a"))
	})
}
