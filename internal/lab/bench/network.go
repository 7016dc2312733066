package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// variant is what runs on each node.
type variant string

const (
	stock     variant = "stock"     // ndnd with its own store
	sidecar   variant = "sidecar"   // ndnd and an agent
	plaintext variant = "plaintext" // the same, without TLS
	embedded  variant = "embedded"  // an agent with ndnd inside
	stockNFD  variant = "nfd"       // NFD with its own store
	besideNFD variant = "nfd-agent" // NFD and an agent
)

var variants = []variant{stock, sidecar, plaintext, embedded, stockNFD, besideNFD}

func (v variant) agentless() bool { return v == stock || v == stockNFD }

func (v variant) nfd() bool { return v == stockNFD || v == besideNFD }

// network is a workload's live network, with its producers and consumers.
type network struct {
	*harness.Network
	*load
	workload workload
	variant  variant
	produced atomic.Int64 // packets
	stops    []func()

	forwarders, agents []process // an agent's watchdog counts as an agent
}

func (w workload) topology(v variant) harness.Topology {
	t := harness.Topology{Budget: int64(w.slots * w.size), Links: w.links}
	holders := w.holders
	if holders == nil {
		holders = w.nodes
	}
	for i, name := range w.nodes {
		node := harness.Node{Name: name, Agentless: v.agentless(), Embedded: v == embedded, NFD: v.nfd()}
		if w.capacities != nil {
			node.Capacity = &w.capacities[i]
		}
		if !slices.Contains(holders, name) {
			node.Capacity = new(int64)
		} else if v.agentless() && !w.noReuse {
			node.StorePackets = w.slots / len(holders)
		}
		t.Nodes = append(t.Nodes, node)
	}
	return t
}

func (b *bench) start(ctx context.Context, w workload, v variant) (*network, error) {
	topology := w.topology(v)
	options := harness.Options{Binary: b.binary, Round: b.round, Plaintext: v == plaintext}
	if w.capacities != nil {
		options.Reach = 1
	}
	if w.diskMemory > 0 {
		options.EditAgent = func(_, yaml string) string {
			return yaml + fmt.Sprintf("store: {dir: %s, memory: %d}\n", storeFolder, w.diskMemory)
		}
	}
	live, err := harness.Start(ctx, topology, options)
	if err != nil {
		return nil, err
	}
	n := &network{Network: live, workload: w, variant: v, stops: []func(){live.Close}}
	if err := n.attach(topology); err != nil {
		n.close()
		return nil, err
	}
	return n, nil
}

func (n *network) attach(topology harness.Topology) (err error) {
	for _, node := range topology.Nodes {
		if n.variant == stock && node.StorePackets == 0 {
			if err := turnStoreOff(n.Socket(node.Name)); err != nil {
				return err
			}
		}
		if !node.Embedded {
			if n.forwarders, err = appendFamily(n.forwarders, n.Dir(node.Name), "forwarder"); err != nil {
				return err
			}
		}
		if !node.Agentless {
			if n.agents, err = appendFamily(n.agents, n.Dir(node.Name), "agent"); err != nil {
				return err
			}
		}
	}
	for _, origin := range n.workload.origins {
		if err := n.produce(n.workload.nodes[origin]); err != nil {
			return err
		}
	}
	if n.load, err = newLoad(n.workload, n.Socket); err == nil {
		n.stops = append(n.stops, n.load.close)
	}
	return err
}

// turnStoreOff spares stock ndnd the copy that it makes even for a store of size zero.
func turnStoreOff(socket string) error {
	client, err := (&mgmt.Forwarder{Socket: socket}).Dial()
	if err != nil {
		return err
	}
	defer client.Close()
	return client.SetStore(mgmt.StoreSettings{})
}

func (n *network) produce(node string) error {
	s, err := newSeries(node, n.workload.size, n.workload.segmented)
	if err != nil {
		return err
	}
	forwarder := &mgmt.Forwarder{Socket: n.Socket(node)}
	if n.variant.nfd() {
		if forwarder.Signer, err = mgmt.LoadKey(filepath.Join(n.Dir(node), "forwarder.key")); err != nil {
			return err
		}
	}
	stop, err := endpoint.Produce(forwarder, []ndn.Name{s.prefix}, func(interest *ndn.Interest) []byte {
		if item, ok := s.itemOf(interest.Name); ok {
			n.produced.Add(1)
			return s.packet(item)
		}
		return nil
	})
	if err == nil {
		n.stops = append(n.stops, stop)
	}
	return err
}

func (n *network) close() {
	for _, stop := range slices.Backward(n.stops) {
		stop()
	}
}

// counters are a network's totals, or their change over some time.
type counters struct {
	produced                  int64   // packets
	linkPackets, linkBytes    float64 // of Data, over all links
	probes, consensus, gossip float64 // bytes
}

// control is the probes and consensus bytes for each byte of Data on the links.
func (c counters) control() float64 { return (c.probes + c.consensus) / c.linkBytes }

func (n *network) counters(ctx context.Context) (counters, error) {
	c := counters{produced: n.produced.Load()}
	links, err := n.Traffic(ctx)
	for _, link := range links {
		c.linkPackets += float64(link.Packets)
		c.linkBytes += float64(link.Bytes)
	}
	if err != nil || n.variant.agentless() {
		return c, err
	}
	cluster, err := n.Status(ctx, n.workload.nodes[0])
	for _, node := range cluster.GetNodes() {
		c.probes += float64(node.GetProbeBytes())
		c.consensus += float64(node.GetConsensusBytes())
		c.gossip += float64(node.GetGossipBytes())
	}
	return c, err
}

// measurement is one stretch of load, and what it cost.
type measurement struct {
	tally
	counters
	forwarderCPU, agentCPU time.Duration
}

func (n *network) measure(ctx context.Context, p pace, length time.Duration) (m measurement, err error) {
	before, err := n.counters(ctx)
	if err != nil {
		return m, err
	}
	used, err := cpuDuring(func() (err error) {
		m.tally, err = n.play(ctx, p, length)
		return err
	}, n.forwarders, n.agents)
	if err != nil {
		return m, err
	}
	m.forwarderCPU, m.agentCPU = used[0], used[1]
	after, err := n.counters(ctx)
	m.counters = counters{
		after.produced - before.produced, after.linkPackets - before.linkPackets, after.linkBytes - before.linkBytes,
		after.probes - before.probes, after.consensus - before.consensus, after.gossip - before.gossip,
	}
	return m, err
}

// hitShare is the share of the requests that no producer had to answer.
func (m measurement) hitShare() float64 {
	return max(1-float64(m.produced)/float64(len(m.latencies)), 0)
}

// hops is the links that a request's Data crossed, on average.
func (m measurement) hops() float64 { return m.linkPackets / float64(len(m.latencies)) }
