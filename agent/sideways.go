package agent

import (
	"context"
	"slices"
	"sync"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	pb "github.com/ndncache/ndncache/proto"
)

// linkNeighbours keeps a link to each neighbour's store until ctx ends, if the node has any reach.
func (d *daemon) linkNeighbours(ctx context.Context, s *service, workers *sync.WaitGroup) {
	costs := map[string]float64{}
	for _, neighbour := range s.config.Neighbours {
		costs[neighbour.Name] = *neighbour.Cost
	}
	for name, holder := range d.plane.SetNeighbours(costs) {
		dial := func(ctx context.Context) (sock.Stream, error) { return s.network.DialHolder(ctx, name) }
		lost := func(err error) { d.log.Debug("link to a neighbour's store down", "neighbour", name, "error", err) }
		workers.Go(func() { holder.KeepLinked(ctx, dial, lost) })
	}
}

// describeSideways is nil for a node with no reach.
func (d *daemon) describeSideways(plane *datapath.Snapshot) *pb.Sideways {
	if d.settings.Reach == 0 {
		return nil
	}
	counters := plane.Sideways
	return &pb.Sideways{
		Reach: uint32(d.settings.Reach), Crowded: plane.Crowded, AnnouncedItems: uint64(plane.Announced),
		Fetched: counters.Fetched, FetchedBytes: counters.FetchedBytes, Fallbacks: counters.Fallbacks,
		Served: counters.Served, Referrals: counters.Referrals, Gifts: counters.Gifts,
	}
}

func (d *daemon) describeNeighbours() (links []*pb.LinkStatus) {
	for _, neighbour := range d.current.Load().config.Neighbours {
		links = append(links, &pb.LinkStatus{Neighbour: neighbour.Name, Cost: *neighbour.Cost})
	}
	return links
}

// withSideways adds to the links the Data that has come sideways on them. A neighbour that no
// route leads to is listed only once some has.
func withSideways(links []*pb.LinkStatus, neighbours []datapath.NeighbourState) []*pb.LinkStatus {
	for _, n := range neighbours {
		i := slices.IndexFunc(links, func(link *pb.LinkStatus) bool { return link.GetNeighbour() == n.Name })
		switch {
		case i >= 0:
			links[i].DataPackets += n.Packets
			links[i].DataBytes += n.Bytes
		case n.Packets > 0:
			links = append(links, &pb.LinkStatus{Neighbour: n.Name, Up: n.Up, Cost: n.Cost, DataPackets: n.Packets, DataBytes: n.Bytes})
		}
	}
	return links
}
