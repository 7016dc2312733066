package agent

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/daemon/pins"
	pb "github.com/ndncache/ndncache/proto"
)

func (d *daemon) openPlans() error {
	saved, notice, err := d.file.LoadPlans()
	if err != nil {
		return err
	}
	if notice != "" {
		d.log.Warn(notice)
	}
	dial := func(ctx context.Context, name string) (sock.Stream, error) {
		return d.current.Load().network.DialHolder(ctx, name)
	}
	d.pins, err = pins.New(pins.Node{Plane: d.plane, Save: d.file.SavePlans, DialHolder: dial, Log: d.log}, saved)
	return err
}

// PutPlan implements pb.OperatorServer.
func (d *daemon) PutPlan(ctx context.Context, request *pb.PutPlanRequest) (*pb.PutPlanResponse, error) {
	d.mu.Lock()
	budget := d.node.Ledger.Records().Budget
	d.mu.Unlock()
	bytes, measured, err := d.pins.Weigh(ctx, request.GetPlan(), budget.Tenants, request.GetDryRun())
	if err == nil && !request.GetDryRun() {
		err = d.pins.Put(request.GetPlan())
	}
	if _, invalid := errors.AsType[pins.Invalid](err); invalid {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	} else if err != nil {
		return nil, status.Error(codes.Aborted, err.Error())
	}
	response := &pb.PutPlanResponse{CapacityBytes: d.capacity(), Measured: measured}
	for pool, pinned := range bytes {
		if pinned > 0 {
			response.Pinned = append(response.Pinned, &pb.PinnedBytes{Tenant: budget.Tenant(pool).Name, Bytes: pinned})
		}
	}
	return response, nil
}

// ListPlans implements pb.OperatorServer.
func (d *daemon) ListPlans(_ context.Context, request *pb.ListPlansRequest) (*pb.ListPlansResponse, error) {
	return &pb.ListPlansResponse{Plans: d.pins.List(request.GetName(), request.GetDetail())}, nil
}
