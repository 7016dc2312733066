package main

import (
	"context"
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
)

var variants = []variant{stock, sidecar, plaintext, embedded}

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
	for _, name := range w.nodes {
		node := harness.Node{Name: name, Agentless: v == stock, Embedded: v == embedded}
		if !slices.Contains(holders, name) {
			node.Capacity = new(int64)
		} else if v == stock && !w.noReuse {
			node.StorePackets = w.slots / len(holders)
		}
		t.Nodes = append(t.Nodes, node)
	}
	return t
}

func (b *bench) start(ctx context.Context, w workload, v variant) (*network, error) {
	topology := w.topology(v)
	live, err := harness.Start(ctx, topology, harness.Options{Binary: b.binary, Round: b.round, Plaintext: v == plaintext})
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
	s, err := newSeries(node, n.workload.size)
	if err != nil {
		return err
	}
	stop, err := endpoint.Produce(&mgmt.Forwarder{Socket: n.Socket(node)}, []ndn.Name{s.prefix}, func(interest *ndn.Interest) []byte {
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
	linkBytes                 float64 // of Data, over all links
	probes, consensus, gossip float64 // bytes
}

// control is the probes and consensus bytes for each byte of Data on the links.
func (c counters) control() float64 { return (c.probes + c.consensus) / c.linkBytes }

func (n *network) counters(ctx context.Context) (counters, error) {
	c := counters{produced: n.produced.Load()}
	links, err := n.Traffic(ctx)
	for _, link := range links {
		c.linkBytes += float64(link.Bytes)
	}
	if err != nil || n.variant == stock {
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
		after.produced - before.produced, after.linkBytes - before.linkBytes,
		after.probes - before.probes, after.consensus - before.consensus, after.gossip - before.gossip,
	}
	return m, err
}

// hitShare is the share of the requests that no producer had to answer.
func (m measurement) hitShare() float64 {
	return max(1-float64(m.produced)/float64(len(m.latencies)), 0)
}

// hops is the links that a request's Data crossed, on average.
func (m measurement) hops(size int) float64 { return m.linkBytes / float64(size*len(m.latencies)) }
