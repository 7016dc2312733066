package daytwo

import (
	"log/slog"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/daemon/peering"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

func TestNothingFailsInSilence(t *testing.T) {
	c := newCluster(t, "a-b a-c")
	c.ok("reissue", "b", "--valid-days", "2", "--dir", ".")
	c.write("b/gossip.key", pki.NewGossipKey())
	c.edit("b/agent.yaml", "prefixes: [/p]", "prefixes: [/p, /extra]")
	c.start()
	c.named("a", "gossip_key", "b has another gossip key")
	c.named("a", "prefixes", "b caches other prefixes (it has /extra)")
	c.named("b", "certificate", "expires on")

	c.signal("c", "agent", syscall.SIGKILL)
	go answerTicks(c.impersonate("c", &pb.Greeting{UnixNanos: time.Now().Add(time.Hour).UnixNano()}), nil)
	c.named("a", "clock", "the clock of c differs")

	c.edit("a/agent.yaml", "prefixes: [/p]", "prefixes: [/p")
	c.refused("agent.yaml:", "agent", "--check")
	c.signal("a", "agent", syscall.SIGHUP)
	c.eventually("the refusal", func() bool { return strings.Contains(c.log("a"), "kind=configuration") })
	c.edit("a/agent.yaml", "prefixes: [/p", "prefixes: [/p]")
	c.named("a", "configuration", "the last reload was refused")
}

func TestRefusedPacketsAreNamed(t *testing.T) {
	c := newCluster(t, "a-b").up()
	c.signal("b", "agent", syscall.SIGKILL)
	own, err := config.LoadAgent(c.path("b/agent.yaml"))
	must(t, err)
	network, err := peering.Listen(own, slog.New(slog.DiscardHandler))
	must(t, err)
	link, err := network.DialLink(t.Context(), "a")
	must(t, err)
	defer func() { _ = link.Close() }()
	const emptyData = "\x06\x00"
	_, err = link.Write([]byte(strings.Repeat(emptyData, 200)))
	must(t, err)
	c.named("a", "refused", "lately refused")
}

func TestATypoInFoundersStopsNoCaching(t *testing.T) {
	c := newCluster(t, "a-b b-c")
	c.edit("b/agent.yaml", "founders: [a, b, c]", "founders: [a, b, cc]")
	c.start().serve("c", "/p/c")
	c.named("b", "founders", "founders is [a, b, cc] in this node's file")
	c.fill("a", "/p/c")

	c.signal("b", "agent", syscall.SIGKILL)
	c.startAgent("b") // now its own state has the true list
	c.eventually("all the credit", func() bool { return allHeld(c.status("a")) })
	c.edit("b/agent.yaml", "cc]", "c]")
	c.reload("b")
	c.healthy()
}

func TestAnotherClustersNodeIsNamed(t *testing.T) {
	c := newCluster(t, "a-b")
	c.edit("b/agent.yaml", "founders: [a, b]", "founders: [a, b, z]")
	c.start().named("a", "founders", "b is refused, as its cluster or founders differ from this node's (it has z)")
	c.signal("b", "agent", syscall.SIGTERM)
	c.edit("b/agent.yaml", ", z]", "]")
	c.startAgent("b")
	c.healthy()
}

func TestANodeDoesNotJoinItself(t *testing.T) {
	c := newCluster(t, "a-b")
	c.configure("a", "log_level: debug\njoin: [\""+c.host("a")+":6464\", \""+c.host("b")+":6464\"]")
	c.up()
	const joins = "Initiating push/pull sync with:  "
	if log := c.log("a"); strings.Contains(log, joins+c.host("a")) || !strings.Contains(log+c.log("b"), "gossip") {
		t.Errorf("a has joined itself, or logs no gossip:\n%s", log)
	}
}
