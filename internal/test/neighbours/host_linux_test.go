package neighbours

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/base/child"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

// patience is how long anything may take. It only ends a test that is stuck.
const patience = 2 * time.Minute

// stopWithin is how long a program has to end by itself. ndnpingserver does not always.
const stopWithin = 2 * time.Second

// nfdConfig takes the socket. NFD listens on every address of its namespace, and sends no multicast.
const nfdConfig = `log {
  default_level WARN
}
tables {
  cs_max_packets 0
}
face_system {
  general {
    enable_congestion_marking yes
  }
  unix {
    path %s
  }
  udp {
    enable_v6 no
    mcast no
  }
}
authorizations {
  authorize {
    certfile any
    privileges {
      faces
      fib
      cs
      strategy-choice
    }
  }
}
rib {
  localhost_security {
    trust-anchor {
      type any
    }
  }
}
`

// network is some hosts, and the ndncache that they run.
type network struct {
	testing.TB
	binary string
	hosts  []*host
	links  int
}

// host is a namespace with an NFD in it.
type host struct {
	*network
	name, namespace, dir string
	neighbours           []neighbour
}

// neighbour is the far end of one of a host's links.
type neighbour struct {
	*host
	address string
	device  string // at the near end
	cost    int
}

func (n neighbour) face() string { return "udp4://" + n.address + ":6363" }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// need skips unless the tools are there. Each is a list of the names that it has had.
func need(t testing.TB, tools ...string) {
	if os.Geteuid() != 0 {
		t.Skip("skipped: namespaces need root")
	}
	for _, names := range append(tools, "ip", "tc", "nfd", "nfdc") {
		if toolOf(names) == "" {
			t.Skipf("skipped: %s is not on PATH", names)
		}
	}
}

func toolOf(names string) string {
	for name := range strings.SplitSeq(names, "|") {
		if _, err := exec.LookPath(name); err == nil {
			return name
		}
	}
	return ""
}

func build(t testing.TB) string {
	if *binaryPath != "" {
		return *binaryPath
	}
	binary, err := harness.Build(t.Context(), t.TempDir())
	must(t, err)
	return binary
}

var binaryPath = flag.String("binary", "", "the ndncache to test (default: this one)")

var namespaces atomic.Int32

func (n *network) run(command string) {
	n.Helper()
	words := strings.Fields(command)
	if out, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
		n.Fatalf("%s: %v: %s", command, err, out)
	}
}

func (n *network) addHost(name string) *host {
	dir, err := os.MkdirTemp("", "host") // short enough for a socket
	must(n, err)
	h := &host{network: n, name: name, namespace: fmt.Sprintf("ndncache-%d-%d", os.Getpid(), namespaces.Add(1)), dir: dir}
	n.run("ip netns add " + h.namespace)
	n.Cleanup(func() {
		n.run("ip netns delete " + h.namespace)
		_ = os.RemoveAll(dir)
	})
	h.ip("link set lo up")
	n.hosts = append(n.hosts, h)
	return h
}

func (h *host) path(name string) string { return filepath.Join(h.dir, name) }

func (h *host) ip(command string) { h.run("ip -n " + h.namespace + " " + command) }

func (h *host) write(name, text string) string {
	must(h, os.WriteFile(h.path(name), []byte(text), 0o600))
	return h.path(name)
}

// command runs a program on the host, attached to its forwarder.
func (h *host) command(names string, args ...string) *exec.Cmd {
	cmd := exec.Command("ip", append([]string{"netns", "exec", h.namespace, toolOf(names)}, args...)...)
	cmd.Env = append(os.Environ(), "HOME="+h.dir, "NDN_CLIENT_TRANSPORT=unix://"+h.path("nfd.sock"),
		"NDN_CLIENT_PIB=pib-memory:", "NDN_CLIENT_TPM=tpm-memory:") // programs that make a key store together trip over each other
	return cmd
}

// start runs a command until the test ends, or stop is called.
func (h *host) start(cmd *exec.Cmd) (stop func()) {
	var log bytes.Buffer
	cmd.Stderr = &log
	exited, err := child.Start(cmd)
	must(h, err)
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Signal(syscall.SIGINT) // it may have ended
		defer time.AfterFunc(stopWithin, func() { _ = cmd.Process.Kill() }).Stop()
		if err := <-exited; h.Failed() && err != nil {
			h.Logf("%s on %s: %v\n%s", cmd.Args[4], h.name, err, log.Bytes()[max(log.Len()-2000, 0):])
		}
	})
	h.Cleanup(stop)
	return stop
}

// await runs a command until it succeeds, and says something.
func (h *host) await(says, names string, args ...string) {
	h.Helper()
	for start := time.Now(); ; time.Sleep(200 * time.Millisecond) {
		out, err := h.command(names, args...).CombinedOutput()
		if err == nil && strings.Contains(string(out), says) {
			return
		} else if time.Since(start) > patience {
			h.Fatalf("%s %s on %s: %v: %s", names, args, h.name, err, out)
		}
	}
}

// startNFDs starts a forwarder on each host, with a face to each neighbour.
func (n *network) startNFDs() {
	for _, h := range n.hosts {
		h.start(h.command("nfd", "--config", h.write("nfd.conf", fmt.Sprintf(nfdConfig, h.path("nfd.sock")))))
		for _, other := range h.neighbours {
			h.await("face-", "nfdc", "face", "create", other.face(), "persistency", "permanent")
		}
	}
}

// startAgents makes a cluster of all hosts with `ndncache init`'s credentials, and waits until
// `doctor` passes on each.
func (n *network) startAgents(prefix string) {
	var names, links []string
	for i, h := range n.hosts {
		names = append(names, h.name)
		links = append(links, n.hosts[0].name+" "+n.hosts[max(i, 1)].name+" 1\n")
	}
	first := n.hosts[0]
	n.run(fmt.Sprintf("%s init %s --prefix / --budget 1MB --host 127.0.0.1 --out %s", n.binary, first.write("links.txt", strings.Join(links[1:], "")), first.path("net")))
	for _, h := range n.hosts {
		keys := filepath.Join(first.path("net"), h.name)
		c, err := config.LoadAgent(filepath.Join(keys, "agent.yaml"))
		must(n, err)
		own := config.Agent{
			Version: 1, Name: h.name, Cluster: c.Cluster, Founders: names, Budget: c.Budget, Prefixes: []string{prefix}, Security: c.Security,
			Listen: "0.0.0.0:6464", Advertise: h.address() + ":6464", StateDir: h.path("state"), Forwarder: config.Attachment{Socket: h.path("nfd.sock")},
		}
		for _, other := range h.neighbours {
			own.Neighbours = append(own.Neighbours, config.Neighbour{Name: other.name, Address: other.address + ":6464", Face: other.face()})
		}
		text, err := yaml.Marshal(own)
		must(n, err)
		h.start(h.command(n.binary, "agent", "--config", h.write("agent.yaml", string(text))))
	}
	for _, h := range n.hosts {
		h.await("", n.binary, "doctor", "--config", h.path("agent.yaml"))
	}
}

// address is the host's on its first link.
func (h *host) address() string {
	other := h.neighbours[0]
	return other.neighbours[slices.IndexFunc(other.neighbours, func(back neighbour) bool { return back.host == h })].address
}

// report is the host's agent's.
func (h *host) report() *pb.NodeStatus {
	out, err := h.command(h.binary, "status", "--json", "--config", h.path("agent.yaml")).Output()
	must(h, err)
	var cluster pb.ClusterStatus
	must(h, protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(out, &cluster))
	return cluster.GetNodes()[slices.IndexFunc(cluster.GetNodes(), func(node *pb.NodeStatus) bool { return node.GetName() == h.name })]
}
