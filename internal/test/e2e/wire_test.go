package e2e

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	enc "github.com/named-data/ndnd/std/encoding"
	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"
	spec "github.com/named-data/ndnd/std/ndn/spec_2022"
	"github.com/named-data/ndnd/std/types/optional"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/daemon/peering"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

func (n network) loadConfig(node string) *config.Agent {
	n.t.Helper()
	c, err := config.LoadAgent(n.config(node))
	must(n.t, err)
	return c
}

// recording is the bytes that went one way on a connection.
type recording struct {
	mu    sync.Mutex
	bytes []byte
}

func (r *recording) Write(b []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.bytes = append(r.bytes, b...)
	return len(b), nil
}

func (r *recording) snapshot() []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return bytes.Clone(r.bytes)
}

// tap puts a relay between a and b, and records a's link.
func (n network) tap(a, b string) (up, down *recording) {
	up, down = &recording{}, &recording{}
	target := n.loadConfig(b).Listen
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(n.t, err)
	n.t.Cleanup(func() { _ = listener.Close() })
	relay := func(near net.Conn) {
		defer func() { _ = near.Close() }()
		kind := make([]byte, 1)
		far, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		defer func() { _ = far.Close() }()
		_, _ = io.ReadFull(near, kind)
		_, _ = far.Write(kind)
		toFar, toNear := io.Writer(far), io.Writer(near)
		if kind[0] == 'L' {
			toFar, toNear = io.MultiWriter(up, far), io.MultiWriter(down, near)
		}
		go func() { _, _ = io.Copy(toNear, far) }()
		_, _ = io.Copy(toFar, near)
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go relay(near)
		}
	}()
	must(n.t, n.SignalAgent(a, syscall.SIGTERM))
	n.editConfig(a, func(yaml string) string { return strings.Replace(yaml, target, listener.Addr().String(), 1) })
	n.restart(a)
	return up, down
}

// carried is a field of type 940, and the type of the packet that it rode on, or 0.
type carried struct {
	probewire.Messages
	packet byte
}

// fields cuts a link's bytes up with ndnd's TLV reader, not the agent's.
func fields(t *testing.T, link []byte) (found []carried) {
	next := func(b []byte) (typ enc.TLNum, value, rest []byte) {
		typ, n := enc.ParseTLNum(b)
		length, m := enc.ParseTLNum(b[n:])
		return typ, b[n+m : n+m+int(length)], b[n+m+int(length):]
	}
	for frames := link[2+binary.BigEndian.Uint16(link):]; len(frames) > 0; { // after the hello
		typ, header, rest := next(frames)
		frames = rest
		if typ != 100 || len(header) == 0 {
			continue
		}
		typ, value, fragment := next(header)
		var c carried
		if typ != 940 || c.Parse(value) != nil {
			t.Fatalf("an NDNLPv2 field of type %d: %x", typ, value)
		}
		if len(fragment) > 0 {
			_, packet, _ := next(fragment)
			c.packet = packet[0]
		}
		found = append(found, c)
	}
	return found
}

func TestProbesRideInNDNLPv2Headers(t *testing.T) {
	t.Parallel()
	topology := line(100_000, "a", "b", "c")
	topology.Links[1].Cost = 7
	// b has no room, so its y stays zero, and the formula gives its replies from S alone.
	topology.Nodes[1].Capacity = new(int64(0))
	n := start(t, topology, harness.Options{Plaintext: true, Round: time.Second})
	n.serve("c")
	up, down := n.tap("a", "b")
	eventually(t, func() error {
		for range 20 {
			n.sweep("a", "c", 5)
		}
		var onInterest, pastHit, onData bool
		sums := map[uint32]float32{}
		replies := fields(t, down.snapshot())
		for _, c := range fields(t, up.snapshot()) {
			for _, probe := range c.Probes {
				sums[probe.ID] = probe.Sum
				onInterest = onInterest || c.packet == 5 && probe.ItemName == nil
				pastHit = pastHit || c.packet == 0 && probe.Interests > 1 && probe.Sum > 0 && probe.ItemName.HasPrefix(parseName("/c"))
			}
		}
		for _, c := range replies {
			for _, reply := range c.Replies {
				onData = onData || c.packet == 6
				if sum := sums[reply.ID]; reply.Distance != 7 || sum < 0.7 && reply.Value != 7 || reply.Value > 7*min((1.1-sum)/0.2, 1)+1e-4 {
					t.Fatalf("the reply to a probe with S = %v is %+v", sum, reply)
				}
			}
		}
		n.fetch("a", "/c/new/"+time.Now().Format("150405.000"))
		return unless(onInterest && pastHit && onData, "a probe on its Interest: %v; merged and past a hit: %v; a reply on Data: %v", onInterest, pastHit, onData)
	})
}

func TestLinksAreEncryptedByDefault(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{})
	n.serve("b")
	up, down := n.tap("a", "b")
	n.comesByLink("b", "/b/secret")
	if seen := append(up.snapshot(), down.snapshot()...); len(seen) < 1000 || bytes.Contains(seen, []byte("secret")) {
		t.Errorf("the link's %d bytes show the name, or are not the link's", len(seen))
	}
}

// visitor speaks to the agent of b as the node a.
type visitor struct {
	t      *testing.T
	target *config.Agent
	tls    *tls.Config // nil for plain text
	hello  *pb.Hello
}

func (n network) visitor(credential string) visitor {
	v := visitor{t: n.t, target: n.loadConfig("b")}
	v.hello = &pb.Hello{MinVersion: 1, MaxVersion: peering.NewestProtocol, Cluster: v.target.ClusterID(), Node: "a"}
	if credential != "" {
		certificate, err := tls.LoadX509KeyPair(credential, credential)
		must(n.t, err)
		v.tls = &tls.Config{InsecureSkipVerify: true, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil }}
	}
	return v
}

func (v visitor) link() (net.Conn, error) {
	conn, err := net.Dial("tcp", v.target.Listen)
	must(v.t, err)
	v.t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = conn.Write([]byte("L"))
	if v.tls != nil {
		conn = tls.Client(conn, v.tls)
	}
	hello, _ := proto.Marshal(v.hello)
	_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(hello))), hello...))
	var size uint16
	if err = binary.Read(conn, binary.BigEndian, &size); err == nil {
		_, err = io.ReadFull(conn, make([]byte, size))
	}
	return conn, err
}

func (v visitor) play() (pb.Peer_PlayClient, error) {
	transport := insecure.NewCredentials()
	if v.tls != nil {
		transport = credentials.NewTLS(v.tls)
	}
	conn, err := grpc.NewClient("passthrough:///"+v.target.Listen, grpc.WithTransportCredentials(transport), grpc.WithNoProxy())
	must(v.t, err)
	v.t.Cleanup(func() { _ = conn.Close() })
	call, err := pb.NewPeerClient(conn).Play(v.t.Context())
	if err == nil {
		_ = call.Send(&pb.PlayMessage{Kind: &pb.PlayMessage_Hello{Hello: v.hello}})
		_, err = call.Recv()
	}
	return call, err
}

func TestOnlyTheClustersOwnNodesAreAdmitted(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b", "c"), harness.Options{})
	stranger, err := pki.NewAuthority("testbed", time.Now().Add(time.Hour))
	must(t, err)
	forged, err := stranger.Issue(pki.Identity{Role: pki.Node, Name: "a"}, time.Now().Add(time.Hour))
	must(t, err)
	forgedPath := filepath.Join(t.TempDir(), "forged.pem")
	must(t, os.WriteFile(forgedPath, forged, 0o600))
	own := filepath.Join(n.Dir("a"), "node.pem")
	changed := func(change func(*visitor)) visitor { v := n.visitor(own); change(&v); return v }
	for label, v := range map[string]visitor{
		"the real a":        n.visitor(own),
		"plain text":        n.visitor(""),
		"no certificate":    changed(func(v *visitor) { v.tls.GetClientCertificate = nil }),
		"another authority": n.visitor(forgedPath),
		"another node's":    n.visitor(filepath.Join(n.Dir("c"), "node.pem")),
		"an operator's":     n.visitor(filepath.Join(n.Dir("a"), "operator.pem")),
		"other founders":    changed(func(v *visitor) { v.hello.Cluster = "other" }),
		"a later protocol":  changed(func(v *visitor) { v.hello.MinVersion, v.hello.MaxVersion = 90, 91 }),
	} {
		_, linkErr := v.link()
		_, playErr := v.play()
		if admitted := label == "the real a"; (linkErr == nil) != admitted || (playErr == nil) != admitted {
			t.Errorf("%s: link: %v; stream: %v", label, linkErr, playErr)
		}
	}

	for _, args := range [][]string{{"budget", "set", "1"}, {"drain"}, {"retire", "c"}} {
		if _, message := run(t, append(args, "--config", n.config("b"), "--operator", own)...); !strings.Contains(message, "operator's credential") {
			t.Errorf("%v with a node's credential: %s", args, message)
		}
	}
	if s := runJSON[statusJSON](t, "status", "--config", n.config("b"), "--operator", own); s.BudgetBytes != 100_000 {
		t.Errorf("%+v", s)
	}
}

func TestALinkCannotManageTheForwarderAndBadMessagesAreCounted(t *testing.T) {
	t.Parallel()
	n := start(t, line(100_000, "a", "b"), harness.Options{})
	n.serve("b")
	v := n.visitor(filepath.Join(n.Dir("a"), "node.pem"))
	link, err := v.link()
	must(t, err)
	parameters := nfd.ControlParameters{Val: &nfd.ControlArgs{Name: parseName("/planted").Library(), Cost: optional.Some(uint64(1))}}
	command := ndn.FromLibrary(append(parseName("/localhost/nfd/rib/register").Library(), enc.NewGenericBytesComponent(parameters.Bytes())))
	wire := (&ndn.Interest{Name: command}).Encode(1)
	wire = append(wire, (&ndn.Data{Name: parseName("/a/unasked"), Content: []byte("x")}).Encode()...)
	wire = append(wire, 5, 3, 7, 9, 8) // an Interest whose name is cut short
	// ndnd would crash on this token.
	wire = (&ndn.Frame{Packet: (&ndn.Interest{Name: parseName("/b/x")}).Encode(2), Token: []byte{1, 2, 3}}).Append(wire)
	_, err = link.Write(wire)
	must(t, err)
	var answer []byte
	for frames := ndn.NewReader(link); len(answer) == 0 || ndn.IsInterest(answer); { // the node's prefixes, and what it declines
		wire, err := frames.Next()
		must(t, err)
		frame, _ := ndn.ParseFrame(wire)
		answer = frame.Packet
	}
	if data, _, err := (spec.Spec{}).ReadData(enc.NewBufferView(answer)); err != nil || data.Name().String() != "/b/x" {
		t.Fatalf("the link's first answer is %x", answer)
	}
	if r := n.report("b"); n.nextHops("b", "/planted") != 0 || r.GetRefused() != 2 || r.GetMalformed() != 1 || r.GetStoredBytes() != 0 {
		t.Errorf("%v", r)
	}
	// The same command does work from a local face, so the link was what stopped it.
	_, err = n.manage("b").Conn.Write((&ndn.Interest{Name: command}).Encode(3))
	must(t, err)
	eventually(t, func() error { return unless(n.nextHops("b", "/planted") == 1, "the command is not a valid one") })

	call, err := v.play()
	must(t, err)
	means, flows := make([]float32, 8), make([]float64, 8)
	for _, tick := range []*pb.Tick{
		{Boot: 1, Pools: []*pb.Pool{{Means: means[:2]}}},
		{Boot: 1, Pools: []*pb.Pool{{Means: append([]float32{float32(math.NaN())}, means...), Flows: flows}}},
		{Boot: 1, Pools: []*pb.Pool{{Means: means, Flows: append([]float64{-1}, flows...)}}},
		{Boot: 1, Funds: []*pb.Fund{{Granted: math.MaxUint64}}},
		{Boot: 1, Records: &pb.Records{BudgetVersion: 9, BudgetBytes: -1}},
		{Boot: 1, Pools: []*pb.Pool{{Means: means, Flows: make([]float64, 3<<20)}}},
	} {
		_ = call.Send(&pb.PlayMessage{Kind: &pb.PlayMessage_Tick{Tick: tick}})
	}
	eventually(t, func() error { return unless(n.report("b").GetMalformed() == 7, "%v", n.report("b")) })
	n.allCreditHeld("a")
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	_, err = n.Fetch(ctx, "a", "/b/after")
	must(t, err)
}
