package agent

import (
	"cmp"
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	defaultListed = 1000
	maxListed     = 10_000
	maxObserving  = time.Hour
	// perPart keeps a part of an observation within a gRPC message, whatever its names.
	perPart = 100
)

func parseName(uri string) (ndn.Name, error) {
	name, err := ndn.ParseName(uri)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return name, nil
}

// ListItems implements pb.OperatorServer.
func (d *daemon) ListItems(_ context.Context, request *pb.ListItemsRequest) (*pb.ListItemsResponse, error) {
	prefix, err := parseName(request.GetPrefix())
	if err != nil {
		return nil, err
	}
	if request.GetLimit() > maxListed {
		return nil, status.Errorf(codes.InvalidArgument, "a node lists at most %d items: give a longer prefix", maxListed)
	}
	items, more := d.plane.Items(prefix, cmp.Or(int(request.GetLimit()), defaultListed))
	return &pb.ListItemsResponse{Items: d.describeAll(items, d.standings()), More: more}, nil
}

// Purge implements pb.OperatorServer.
func (d *daemon) Purge(ctx context.Context, request *pb.PurgeRequest) (*pb.PurgeResponse, error) {
	prefix, err := parseName(request.GetPrefix())
	if err != nil {
		return nil, err
	}
	select {
	case <-d.plane.Indexed():
	case <-ctx.Done():
		return nil, status.Error(codes.Aborted, "the node is still indexing its disk after a restart: repeat the purge later")
	}
	items, bytes := d.plane.Purge(prefix)
	if err := d.plane.Evicted()(spreadTime); err != nil {
		return nil, status.Error(codes.Aborted, err.Error())
	}
	return &pb.PurgeResponse{Items: uint64(items), Bytes: bytes}, nil
}

// Explain implements pb.OperatorServer.
func (d *daemon) Explain(_ context.Context, request *pb.ExplainRequest) (*pb.ItemStatus, error) {
	name, err := parseName(request.GetName())
	if err != nil {
		return nil, err
	}
	state, managed, route := d.plane.Explain(name)
	item := d.describe(state, d.standings())
	item.Managed = managed
	if route != nil {
		item.Route = describeRoute(*route)
	}
	return item, nil
}

// Observe implements pb.OperatorServer.
func (d *daemon) Observe(request *pb.ObserveRequest, stream pb.Operator_ObserveServer) error {
	period := time.Duration(request.GetNanos())
	if period <= 0 || period > maxObserving {
		return status.Errorf(codes.InvalidArgument, "an observation lasts up to %v", maxObserving)
	}
	o, err := d.plane.Observe(stream.Context(), period)
	if err != nil {
		return status.Error(codes.Aborted, err.Error())
	}
	part := &pb.Observation{SavedCost: o.SavedCost, FetchedCost: o.FetchedCost, LeftOut: o.LeftOut, CapacityBytes: d.capacity(), Routes: d.routes()}
	part.Neighbours, part.Reach = d.describeNeighbours(), uint32(d.settings.Reach)
	for _, item := range o.Items {
		part.Items = append(part.Items, &pb.ObservedItem{Name: ndn.Name(item.Name).String(), SizeBytes: item.Size, ServedBytes: item.Served})
		if len(part.GetItems()) == perPart {
			if err := stream.Send(part); err != nil {
				return err
			}
			part = &pb.Observation{}
		}
	}
	return stream.Send(part)
}

// capacity is the node's as the operator's API gives it.
func (d *daemon) capacity() int64 {
	capacity := d.room.bytes.Load()
	if d.room.configured == control.Unlimited && capacity >= d.records().Budget.Bytes {
		return -1
	}
	return capacity
}

func (d *daemon) standings() []control.Standing {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.node.Standings()
}

func (d *daemon) describeAll(states []datapath.ItemState, standings []control.Standing) (items []*pb.ItemStatus) {
	for _, state := range states {
		items = append(items, d.describe(state, standings))
	}
	return items
}

func (d *daemon) describe(s datapath.ItemState, standings []control.Standing) *pb.ItemStatus {
	item := &pb.ItemStatus{
		Name: s.Name.String(), StoredBytes: s.Holding.Bytes, StoredPackets: uint32(s.Holding.Packets), Ranked: s.Holding.Ranked,
		Tracked: s.Tracked, SizeBytes: s.Estimate.Size, Wanted: s.Estimate.Y, Distance: s.Estimate.Distance,
		Value:  s.Estimate.Benefit / d.settings.Round.Seconds(),
		Tenant: standings[s.Pool].Tenant.Name, Price: standings[s.Pool].Price, Pinned: s.Holding.Pinned,
		Bid: s.Estimate.Bid / d.settings.Round.Seconds(), Nearest: s.Estimate.Nearest,
		Claimed: s.Estimate.Claimed, Stale: s.Estimate.Stale, Superseded: s.Estimate.Superseded,
		Beside: s.Beside, SidewaysShare: s.Estimate.AskShare, SidewaysSaving: s.Estimate.AskSaving,
	}
	mostSaved := item.GetDistance() + item.GetSidewaysShare()*(item.GetSidewaysSaving()-item.GetDistance())
	if mostSaved > 0 {
		item.RequestsPerSecond = item.GetValue() / mostSaved
	}
	return item
}

func (d *daemon) routes() (routes []*pb.RouteStatus) {
	for _, route := range d.plane.Routes() {
		routes = append(routes, describeRoute(route))
	}
	return routes
}

func describeRoute(r datapath.RouteState) *pb.RouteStatus {
	route := &pb.RouteStatus{Prefix: r.Prefix.String(), Kind: "neighbour", Neighbour: r.Neighbour, Cost: r.Cost}
	if r.Local {
		route.Kind = "local"
	} else if r.Neighbour == "" {
		route.Kind = "upstream"
	}
	return route
}
