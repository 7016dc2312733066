package chaos

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/ops/provision"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	sampleEvery = 400 * time.Millisecond
	// sampleTimeout outlasts an agent's wait for a silent node.
	sampleTimeout = 3 * time.Second
	// rssLimit is far above the budget, as an idle agent is too. It catches a leak,
	// or a store that does not let go: much more than this flows through a node.
	rssLimit = 32 << 20
)

// monitor checks the budget. A rise is in force from when it is asked for, and
// a cut from when every node has confirmed it.
type monitor struct {
	t       *testing.T
	network *network
	agents  []*operator.Client // by node
	disks   *disks

	mu       sync.Mutex
	bound    int64
	changes  int // asked for
	changing int // under way
	latest   *pb.ClusterStatus

	// The peaks are shares of the bound, and final once run has returned.
	peakStored, peakCredit, peakMixed float64
	peakRSS                           int64
	samples                           int
}

func newMonitor(t *testing.T, n *network) *monitor {
	m := &monitor{t: t, network: n, bound: budget}
	var dirs []string
	for _, at := range n.nodes {
		agent, err := operator.Connect(at.path(provision.AgentFile), filepath.Join(n.dir, provision.OperatorFile))
		check(t, err)
		t.Cleanup(agent.Close)
		m.agents = append(m.agents, agent)
		if at.disk {
			dirs = append(dirs, at.path(storeDir))
		}
	}
	m.disks = watchDisks(t, dirs, budget)
	return m
}

// run asks each agent in turn, so that both sides of a cut are heard.
func (m *monitor) run(ctx context.Context) {
	for v := 0; ctx.Err() == nil; v = (v + 1) % len(m.agents) {
		if m.network.nodes[v].agent.responsive() {
			m.sample(ctx, v)
		}
		m.sampleRSS()
		time.Sleep(sampleEvery)
	}
}

func (m *monitor) sample(ctx context.Context, v int) {
	ctx, cancel := context.WithTimeout(ctx, sampleTimeout)
	defer cancel()
	m.mu.Lock()
	changes, quiet := m.changes, m.changing == 0
	m.mu.Unlock()
	// The agents report on one instant during the call, when the files held at least onDisk.
	m.disks.mark()
	cluster, err := m.agents[v].Status(ctx, &pb.StatusRequest{})
	if err != nil {
		return // it is starting, or has just been hit
	}
	onDisk := m.disks.mark()
	var stored, credit, inMemory int64
	for _, report := range cluster.GetNodes() {
		stored, credit = stored+report.GetStoredBytes(), credit+report.GetCreditBytes()
		if slices.ContainsFunc(m.network.nodes, func(n *node) bool { return n.name == report.GetName() && !n.disk }) {
			inMemory += report.GetStoredBytes()
		}
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	if quiet && changes == m.changes {
		m.latest = cluster
		if agreed(cluster) == nil {
			m.setBound(cluster.GetBudgetBytes())
		}
	}
	judge := func(what string, bytes int64, peak *float64) {
		share := float64(bytes) / float64(m.bound)
		if share > max(*peak, 1) {
			m.t.Errorf("%s OVERSHOOT: %d bytes %s under a budget of %d:%s", time.Now().Format(time.TimeOnly), bytes, what, m.bound, describe(cluster))
		}
		*peak = max(*peak, share)
	}
	judge("are reported as stored", stored, &m.peakStored)
	judge("are reported as credit", credit, &m.peakCredit)
	judge("are in files, or reported in memory,", onDisk+inMemory, &m.peakMixed)
	m.samples++
}

func (m *monitor) setBound(bytes int64) {
	if bytes != m.bound {
		logf("  the budget in force is %d", bytes)
		m.bound = bytes
		m.disks.setBound(bytes)
	}
}

func describe(cluster *pb.ClusterStatus) string {
	var text strings.Builder
	for _, n := range cluster.GetNodes() {
		fmt.Fprintf(&text, "\n%s %s: stored %d, credit %d, budget %d (version %d), peers %v %s", n.GetName(), n.GetState(),
			n.GetStoredBytes(), n.GetCreditBytes(), n.GetBudgetBytes(), n.GetBudgetVersion(), n.GetPeers(), n.GetProblem())
	}
	return text.String()
}

// agreed returns nil if every node has answered, and has confirmed one budget.
func agreed(cluster *pb.ClusterStatus) error {
	dissents := func(n *pb.NodeStatus) bool {
		return !n.GetAlive() || n.GetBudgetVersion() != cluster.GetBudgetVersion() || n.GetBudgetBytes() != cluster.GetBudgetBytes()
	}
	if len(cluster.GetNodes()) != len(sites) || slices.ContainsFunc(cluster.GetNodes(), dissents) {
		return errors.New("not every node has answered with the same budget:" + describe(cluster))
	}
	return nil
}

// status is the last sample since the budget was last changed, or nil.
func (m *monitor) status() *pb.ClusterStatus {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.latest
}

// healthy returns nil if every node is at work, and the credit adds up to the
// original budget but for a little that may be in flight.
func (m *monitor) healthy() error {
	cluster := m.status()
	if err := agreed(cluster); err != nil {
		return err
	}
	var credit int64
	for _, n := range cluster.GetNodes() {
		credit += n.GetCreditBytes()
		down := slices.ContainsFunc(n.GetLinks(), func(l *pb.LinkStatus) bool { return !l.GetUp() })
		if n.GetState() != "active" || !n.GetAttached() || n.GetRoutes() == 0 || down || n.GetDiskErrors() > 0 {
			return fmt.Errorf("%s is not at work: %v", n.GetName(), n)
		}
	}
	if cluster.GetBudgetBytes() != budget || credit < budget*99/100 {
		return fmt.Errorf("the credit adds up to %d bytes of %d:%s", credit, budget, describe(cluster))
	}
	return nil
}

func (m *monitor) setBudget(v int, bytes int64) {
	logf("  set the budget to %d at %s", bytes, sites[v].name)
	m.mu.Lock()
	m.changes, m.changing, m.latest = m.changes+1, m.changing+1, nil
	m.setBound(max(m.bound, bytes))
	m.mu.Unlock()
	if _, err := m.agents[v].ChangeBudget(context.Background(), bytes); err != nil {
		logf("  it was refused, as it may be while a node recovers: %v", err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.changing--
}

// restoreBudget waits for the nodes to agree, lest an earlier change win over
// this one, and then sets the original budget.
func (m *monitor) restoreBudget() error {
	return await(time.Minute, func() error {
		cluster := m.status()
		if err := agreed(cluster); err != nil || cluster.GetBudgetBytes() == budget {
			return err
		}
		m.setBudget(east, budget)
		return errors.New("the original budget has not been confirmed")
	})
}

// sampleRSS leaves out pages that are backed by files, such as the program's own.
func (m *monitor) sampleRSS() {
	for _, at := range m.network.nodes {
		agent := at.agent.current.Load()
		if agent == nil {
			continue
		}
		var size, resident, shared int64 // pages
		text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", agent.Pid))
		if _, err := fmt.Sscan(string(text), &size, &resident, &shared); err != nil {
			if at.agent.current.Load() == agent {
				m.t.Errorf("read the RSS of the agent of %s: %v", at.name, err)
			}
			continue
		}
		rss := (resident - shared) * int64(os.Getpagesize())
		if rss > rssLimit && m.peakRSS <= rssLimit {
			m.t.Errorf("the agent of %s has grown to %d bytes", at.name, rss)
		}
		m.peakRSS = max(m.peakRSS, rss)
	}
}
