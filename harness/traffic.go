package harness

import (
	"context"
	"fmt"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
)

// tokenOverhead is what NDNLPv2 adds to a Data packet of 253 bytes or more that
// echoes ndnd's PIT token.
const tokenOverhead = 16

// Traffic is the Data that one node has fetched from a neighbour.
type Traffic struct {
	From, To       string // the Data's direction
	Cost           float64
	Packets, Bytes uint64
}

// Traffic reads the counters of every forwarder's faces and every agent's links.
// A process's counters start again when it does.
func (n *Network) Traffic(ctx context.Context) ([]Traffic, error) {
	linked := map[[2]string]Traffic{}
	for _, node := range n.nodes {
		if _, agent := n.processes(node); agent.running() {
			cluster, err := n.Status(ctx, node.Name)
			if err != nil {
				return nil, err
			}
			for _, report := range cluster.GetNodes() {
				for _, link := range report.GetLinks() {
					linked[[2]string{link.GetNeighbour(), report.GetName()}] = Traffic{Packets: link.GetDataPackets(), Bytes: link.GetDataBytes()}
				}
			}
			break
		}
	}
	var all []Traffic
	for _, node := range n.nodes {
		faces, err := node.faces()
		if err != nil {
			return nil, fmt.Errorf("read the counters of %s: %w", node.Name, err)
		}
		for _, link := range node.links {
			neighbour := n.nodes[link.neighbour]
			t := linked[[2]string{neighbour.Name, node.Name}]
			t.From, t.To, t.Cost = neighbour.Name, node.Name, link.cost
			for _, face := range faces {
				// ndnd's TCP face to a neighbour receives nothing but Data. A UDP face
				// also receives the neighbour's Interests, whose bytes are counted with it.
				if face.URI == faceURI(node, neighbour) {
					t.Packets += face.InData
					t.Bytes += face.InBytes - min(face.InBytes, tokenOverhead*face.InData)
				}
			}
			all = append(all, t)
		}
	}
	return all, nil
}

// Publish serves content at a node, as one Data packet with the given name, until
// stop is called. The name must lie under /NODE or another prefix routed there.
func (n *Network) Publish(node, name string, content []byte) (stop func(), err error) {
	parsed, err := ndn.ParseName(name)
	if err != nil {
		return nil, err
	}
	packet := (&ndn.Data{Name: parsed, Content: content}).Encode()
	if len(packet)+tokenOverhead > ndn.MaxPacket {
		return nil, fmt.Errorf("publish %s: %d bytes do not fit in one packet: publish segments of up to 8,000", name, len(content))
	}
	return n.produce(node, parsed, func(*ndn.Interest) []byte { return packet })
}

// Serve answers every Interest under prefix at a node with the content that the
// function gives for its name, or not at all for nil, until stop is called.
func (n *Network) Serve(node, prefix string, content func(name string) []byte) (stop func(), err error) {
	parsed, err := ndn.ParseName(prefix)
	if err != nil {
		return nil, err
	}
	return n.produce(node, parsed, func(interest *ndn.Interest) []byte {
		if body := content(interest.Name.String()); body != nil {
			return (&ndn.Data{Name: interest.Name, Content: body}).Encode()
		}
		return nil
	})
}

func (n *Network) produce(name string, prefix ndn.Name, answer endpoint.Answer) (stop func(), err error) {
	node, err := n.node(name)
	if err != nil {
		return nil, err
	}
	if stop, err = endpoint.Produce(node.forwarder, []ndn.Name{prefix}, answer); err != nil {
		return nil, fmt.Errorf("produce %s at %s: %w", prefix, name, err)
	}
	n.onClose(stop)
	return stop, nil
}

// Fetch asks for a name at a node and returns the Data's content. It retransmits
// twice a second until ctx ends.
func (n *Network) Fetch(ctx context.Context, node, name string) ([]byte, error) {
	at, err := n.node(node)
	if err != nil {
		return nil, err
	}
	parsed, err := ndn.ParseName(name)
	if err != nil {
		return nil, err
	}
	packet, err := at.consumer.Fetch(ctx, ndn.Interest{Name: parsed})
	if err != nil {
		return nil, err
	}
	data, err := ndn.ParseData(packet)
	return data.Content, err
}
