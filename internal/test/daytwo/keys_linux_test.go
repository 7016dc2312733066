package daytwo

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/api/rpc"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

func (c *cluster) connect(node, credential string) *operator.Client {
	client, err := operator.Connect(c.path(node+"/agent.yaml"), c.path(credential))
	must(c.t, err)
	c.t.Cleanup(client.Close)
	return client
}

// impersonate opens a stream to a, with the credential of a node whose agent is not running.
func (c *cluster) impersonate(node string, greeting *pb.Greeting) pb.Peer_PlayClient {
	own, err := config.LoadAgent(c.path(node + "/agent.yaml"))
	must(c.t, err)
	credential, err := pki.LoadNode(own)
	must(c.t, err)
	conn, err := rpc.Dial(c.host("a")+":6464", "a", credential)
	must(c.t, err)
	c.t.Cleanup(func() { _ = conn.Close() })
	call, err := pb.NewPeerClient(conn).Play(c.t.Context())
	must(c.t, err)
	must(c.t, call.Send(&pb.PlayMessage{Kind: &pb.PlayMessage_Hello{Hello: &pb.Hello{
		MinVersion: 1, MaxVersion: 2, Cluster: own.ClusterID(), Node: node, Rule: own.Game.Rule, RoundNanos: int64(own.Game.Round), Greeting: greeting,
	}}}))
	_, err = call.Recv()
	must(c.t, err)
	return call
}

// answerTicks completes the ledger's handshake, and offers records in every tick until the stream ends.
func answerTicks(call pb.Peer_PlayClient, records *pb.Records) {
	for sequence := uint64(1); ; sequence++ {
		message, err := call.Recv()
		if err != nil {
			return
		}
		if theirs := message.GetTick(); theirs != nil {
			tick := &pb.Tick{Boot: 7, Challenge: 7, Echo: theirs.GetChallenge(), Accepted: theirs.GetBoot(), Sequence: sequence, Records: records}
			_ = call.Send(&pb.PlayMessage{Kind: &pb.PlayMessage_Tick{Tick: tick}}) // Recv finds the end
		}
	}
}

func TestAMemberCannotForgeAChange(t *testing.T) {
	c := newCluster(t, "a-b b-c c-a").up()
	c.ok("budget", "set", "80kB")
	signed, err := c.connect("a", "c/node.pem").Begin(t.Context())
	must(t, err)
	c.signal("c", "agent", syscall.SIGKILL)
	seal := signed.Records.Budget.Seal
	forged := &pb.Records{
		BudgetVersion: 9, BudgetBytes: 1, BudgetSeal: &pb.Seal{UnixNanos: seal.Signed, Proof: []byte(seal.Proof)},
		Retired: []*pb.Retirement{{Name: "b", Heir: "c"}}, Orders: []*pb.Order{{Kind: "prefix", Subject: []byte("\x08\x01x"), Version: 1, Value: "on"}},
	}
	go answerTicks(c.impersonate("c", nil), forged)
	c.named("a", "signature", "no valid signature")
	if s := c.status("a"); s.GetBudgetBytes() != 80_000 || len(s.GetRetired()) > 0 || len(s.GetPrefixes()) != 1 {
		t.Errorf("a forgery has been taken: %v", s)
	}
	c.refused("takes an operator's credential", "budget", "set", "1", "--operator", "c/node.pem")

	older := c.connect("a", "operator.pem")
	if _, err := older.SetBudget(t.Context(), &pb.SetBudgetRequest{BudgetBytes: 70_000}); err == nil || !strings.Contains(err.Error(), "signatures optional") {
		t.Errorf("an unsigned change: %v", err)
	}
	c.ok("signatures", "optional")
	_, err = older.SetBudget(t.Context(), &pb.SetBudgetRequest{BudgetBytes: 70_000})
	must(t, err)
}

func TestRevocationAndTheAuditLog(t *testing.T) {
	c := newCluster(t, "a-b b-c").up()
	c.ok("add-operator", "night-shift", "--dir", ".")
	c.ok("budget", "set", "80kB", "--operator", "operator-night-shift.pem")
	c.refused("no such node", "retire", "z", "--operator", "operator-night-shift.pem")
	c.contains(c.log("a"), "operator=night-shift", `arguments="budget of 80000 bytes, version 1" outcome=done`, `arguments="retire z" outcome="failed: `)
	c.contains(c.log("c"), `version=1 operator=night-shift`)

	observing, err := c.connect("c", "operator-night-shift.pem").Record(t.Context(), &pb.RecordRequest{Nanos: int64(time.Hour)})
	must(t, err)
	_, err = observing.Recv()
	must(t, err)
	c.refused("cannot revoke itself", "revoke", "operator.pem")
	c.refused("no PEM certificate", "revoke", "cluster.yaml")
	c.ok("revoke", "operator-night-shift.pem")
	if _, err := observing.Recv(); err == nil {
		t.Error("a revoked operator's call goes on")
	}
	c.refused("agent c", "budget", "set", "1kB", "--operator", "operator-night-shift.pem", "--config", "c/agent.yaml")

	// A node that has lost its state takes the revoked operator's budget, under the other's signature.
	c.signal("c", "agent", syscall.SIGKILL)
	must(t, os.RemoveAll(c.path("c/state")))
	c.startAgent("c")
	c.healthy()
	c.refused("agent c", "status", "--operator", "operator-night-shift.pem", "--config", "c/agent.yaml")

	c.ok("reissue", "c", "--dir", ".")
	replaced, _ := filepath.Glob(c.path("replaced-credentials/node-c-*"))
	c.ok("revoke", replaced[0])
	c.eventually("c to be cut off", func() bool {
		s := c.status("a")
		return !nodeIn(s, "c").GetAlive() && !slices.Contains(nodeIn(s, "b").GetPeers(), "c")
	})
	c.reload("c")
	c.healthy()
}

func TestRotationHasNoOutage(t *testing.T) {
	c := newCluster(t, "a-b").up()
	c.serve("b", "/p/b")
	c.ok("budget", "set", "80kB")
	c.write("old.pem", c.read("operator.pem"))
	c.fill("a", "/p/b")
	before := c.report("a")
	for step := range 3 {
		c.ok("rotate", "gossip-key", "--dir", ".")
		c.reload("a")
		c.refused("do not run with the keys", "rotate", "gossip-key", "--dir", ".")
		if step == 0 {
			c.healthy()
		}
		c.reload("b")
		c.healthy()
		c.ok("rotate", "authority", "--dir", ".")
		for _, node := range c.nodes {
			c.reload(node)
			c.healthy()
			c.sweep("a", "/p/b", 50)
		}
	}
	after := c.report("a")
	if len(after.GetGossipKeys()) != 1 || slices.Equal(after.GetGossipKeys(), before.GetGossipKeys()) ||
		len(after.GetAuthorities()) != 1 || slices.Equal(after.GetAuthorities(), before.GetAuthorities()) || after.GetHits() <= before.GetHits() {
		t.Errorf("before: %v\nafter: %v", before, after)
	}
	if strings.Contains(c.log("a")+c.log("b"), "kind=gossip_key") {
		t.Error("the nodes could not gossip at some step")
	}
	c.refused("not valid under", "status", "--operator", "old.pem")
	c.signal("b", "agent", syscall.SIGKILL)
	must(t, os.RemoveAll(c.path("b/state")))
	c.startAgent("b")
	c.healthy() // so it has accepted the budget, which the old authority's operator had signed
}
