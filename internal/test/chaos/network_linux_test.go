package chaos

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ops/provision"
)

const (
	prefix   = "/chaos"
	itemSize = 8000 // on the wire; every item is one packet
	budget   = 200 * itemSize
	// storeMemory is small, so that most of a disk tier's hits read a file.
	storeMemory = 8 * itemSize
	storeDir    = "content"
)

// sites are the nodes, with their shares of the requests. The first ones get the disks.
var sites = []struct {
	name     string
	audience float64
}{{"east", 0.05}, {"city", 0.3}, {"island", 0.15}, {"valley", 0.2}, {"studio", 0}, {"west", 0.05}, {"port", 0.25}, {"archive", 0}}

const (
	east = iota
	city
	island
	valley
	studio
	west
	port
	archive
)

var (
	origins = []int{studio, archive}
	links   = []scenario.Link{
		{A: studio, B: east, Cost: 5}, {A: archive, B: west, Cost: 4}, {A: east, B: west, Cost: 2}, {A: east, B: city, Cost: 1},
		{A: east, B: port, Cost: 2}, {A: port, B: island, Cost: 6}, {A: west, B: valley, Cost: 3}, {A: city, B: valley, Cost: 3},
	}
)

// network is the nodes and their processes. Only the test's goroutine starts and
// signals those.
type network struct {
	t      *testing.T
	binary string
	dir    string
	nodes  []*node
	router *router
	paths  *scenario.Router
}

type node struct {
	name, dir        string
	disk             bool
	namespace        *os.File
	agent, forwarder process
}

// process is a place for an agent or a forwarder.
type process struct {
	node    *node
	role    string
	current atomic.Pointer[os.Process] // nil unless it is meant to be running
	stopped atomic.Bool                // by SIGSTOP
	exited  chan struct{}
}

func (n *node) path(name string) string { return filepath.Join(n.dir, name) }

func (n *node) socket() string { return n.path(provision.DefaultSocket) }

func newNetwork(t *testing.T, binary, dir string) *network {
	c := &provision.Cluster{Name: "chaos", Budget: budget, Prefix: prefix, Round: *round, Subnet: subnet, SignedChanges: true}
	for v, site := range sites {
		c.Nodes = append(c.Nodes, provision.Node{Name: site.name})
		if v < *diskFlag {
			c.Nodes[v].Store = &provision.Store{Dir: storeDir, Memory: new(units.Size(storeMemory))}
		}
	}
	for _, link := range links {
		c.Links = append(c.Links, provision.Link{A: sites[link.A].name, B: sites[link.B].name, Cost: link.Cost})
	}
	_, err := provision.Create(dir, c)
	check(t, err)
	n := &network{t: t, binary: binary, dir: dir, router: &router{t: t}}
	n.paths = (&scenario.Scenario{Nodes: make([]scenario.Node, len(sites)), Links: links}).Router()
	for _, spec := range c.Nodes {
		at := &node{name: spec.Name, dir: filepath.Join(dir, spec.Name), disk: spec.Store != nil, namespace: n.router.attach(spec.Host)}
		at.agent.node, at.agent.role, at.forwarder.node, at.forwarder.role = at, "agent", at, "forwarder"
		n.nodes = append(n.nodes, at)
	}
	n.router.open()
	t.Cleanup(n.stopAll)
	return n
}

func (n *network) startAll() {
	for _, at := range n.nodes {
		n.start(&at.forwarder)
		n.start(&at.agent)
	}
}

func (n *network) stopAll() {
	for _, at := range n.nodes {
		n.end(&at.agent, syscall.SIGTERM)
		n.end(&at.forwarder, syscall.SIGTERM)
	}
}

// start runs a process in its node's folder, as an operator would. The test
// fails if it ends unasked.
func (n *network) start(p *process) {
	log, err := os.OpenFile(p.node.path(p.role+".log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	check(n.t, err)
	defer func() { _ = log.Close() }()
	cmd := exec.Command(n.binary, p.role, "--config", p.role+".yaml")
	cmd.Dir, cmd.Stdout, cmd.Stderr = p.node.dir, log, log
	cmd.Env = append([]string{"GOMAXPROCS=1"}, os.Environ()...) // 24 processes share the machine, and idle threads spin
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	started, exited := make(chan error), make(chan struct{})
	go func() {
		defer close(exited)
		runtime.LockOSThread() // the kernel ties the process to this thread
		defer runtime.UnlockOSThread()
		err := within(p.node.namespace, cmd.Start)
		p.current.Store(cmd.Process)
		started <- err
		if err != nil {
			return
		}
		err = cmd.Wait()
		if p.current.Load() == cmd.Process {
			n.t.Errorf("the %s of %s ended by itself: %v", p.role, p.node.name, err)
		}
	}()
	p.exited = exited
	check(n.t, <-started)
}

// end signals a process, if it is running, and waits for it to go.
func (n *network) end(p *process, signal syscall.Signal) {
	running := p.current.Swap(nil)
	if running == nil {
		return
	}
	_ = running.Signal(signal) // start reports one that has gone
	_ = running.Signal(syscall.SIGCONT)
	select {
	case <-p.exited:
	case <-time.After(15 * time.Second):
		n.t.Errorf("the %s of %s did not stop on %v", p.role, p.node.name, signal)
		_ = running.Kill()
		<-p.exited
	}
}

// kill ends a process, and returns what starts it again.
func (n *network) kill(p *process) (heal func()) {
	n.end(p, syscall.SIGKILL)
	return func() { n.start(p) }
}

// hang stops a process, and returns what lets it go on.
func (n *network) hang(p *process) (heal func()) {
	p.stopped.Store(true)
	check(n.t, p.current.Load().Signal(syscall.SIGSTOP))
	return func() {
		check(n.t, p.current.Load().Signal(syscall.SIGCONT))
		p.stopped.Store(false)
	}
}

// responsive reports whether the test has left a process running.
func (p *process) responsive() bool { return p.current.Load() != nil && !p.stopped.Load() }
