package testbed

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// Stock is the policy with no agents: ndnd's own LRU stores, of equal size.
const Stock = "stock"

// Options are the harness's, whose Rule may also be Stock.
type Options struct {
	harness.Options
	// Idle starts no producers.
	Idle bool
}

// Testbed is a scenario's live network.
type Testbed struct {
	*harness.Network
	scenario  *scenario.Scenario
	options   Options
	catalogue *catalogue
	consumers []*endpoint.Consumer // by node
	producers []func()
	produced  atomic.Int64 // packets
}

// Up starts the network and, unless it is idle, a producer at each origin.
func Up(ctx context.Context, s *scenario.Scenario, options Options) (*Testbed, error) {
	c, err := newCatalogue(s)
	if err != nil {
		return nil, err
	}
	routes := c.routes()
	topology, err := c.topology(s, routes, options.Rule == Stock)
	if err != nil {
		return nil, err
	}
	network, err := harness.Start(ctx, topology, options.Options)
	if err != nil {
		return nil, err
	}
	t := &Testbed{Network: network, scenario: s, options: options, catalogue: c}
	prefixes := make([][]ndn.Name, len(s.Nodes))
	for _, r := range routes {
		prefixes[r.origin] = append(prefixes[r.origin], r.prefix)
	}
	for v, node := range s.Nodes {
		t.consumers = append(t.consumers, endpoint.NewConsumer(network.Socket(node.Name)))
		if options.Idle || len(prefixes[v]) == 0 {
			continue
		}
		stop, err := endpoint.Produce(&mgmt.Forwarder{Socket: network.Socket(node.Name)}, prefixes[v], t.answer)
		if err != nil {
			t.Close()
			return nil, fmt.Errorf("start the producer at %s: %w", node.Name, err)
		}
		t.producers = append(t.producers, stop)
	}
	return t, nil
}

func (t *Testbed) answer(interest *ndn.Interest) []byte {
	t.produced.Add(1)
	return t.catalogue.answer(interest)
}

// Close stops everything.
func (t *Testbed) Close() {
	for _, stop := range t.producers {
		stop()
	}
	for _, consumer := range t.consumers {
		consumer.Close()
	}
	t.Network.Close()
}
