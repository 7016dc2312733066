package agent

import (
	"context"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// spreadTime is how long a change is given to reach the nodes that are alive.
	spreadTime = 5 * time.Second
	pollEvery  = 50 * time.Millisecond
)

// SetBudget implements pb.OperatorServer.
func (d *daemon) SetBudget(ctx context.Context, request *pb.SetBudgetRequest) (*pb.ClusterStatus, error) {
	if bytes := request.GetBudgetBytes(); bytes < 0 || bytes > units.MaxSize {
		return nil, status.Error(codes.InvalidArgument, "a budget is from 0 to 1 PiB")
	}
	return d.amend(ctx, func(ledger *consensus.Ledger) error { return ledger.SetBudget(request.GetBudgetBytes()) })
}

// amend changes the budget or its leases, and gives the nodes time to confirm that.
func (d *daemon) amend(ctx context.Context, apply func(*consensus.Ledger) error) (*pb.ClusterStatus, error) {
	if err := d.change(ctx, func() error { return apply(d.node.Ledger) }); err != nil {
		return nil, err
	}
	return d.await(ctx, func(cluster *pb.ClusterStatus) bool {
		return !slices.ContainsFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool {
			return n.GetAlive() && slices.Contains(cluster.GetUnconfirmed(), n.GetName())
		})
	})
}

// Drain implements pb.OperatorServer.
func (d *daemon) Drain(ctx context.Context, request *pb.DrainRequest) (*pb.ClusterStatus, error) {
	err := d.change(ctx, func() error {
		d.draining = !request.GetResume()
		d.node.Ledger.SetDraining(d.draining)
		return nil
	})
	if err == nil && !d.until(ctx, 2*spreadTime+d.settings.Round, func() bool { return !d.draining || d.node.Ledger.Drained() }) {
		err = status.Error(codes.Aborted, "no neighbour has taken the credit; the node goes on draining, and `ndncache status` shows who is missing")
	}
	if err != nil {
		return nil, err
	}
	return d.Status(ctx, nil)
}

// Retire implements pb.OperatorServer.
func (d *daemon) Retire(ctx context.Context, request *pb.RetireRequest) (*pb.ClusterStatus, error) {
	name := request.GetNode()
	if d.reportOf(ctx, name, &pb.ReportRequest{}).GetAlive() {
		return nil, status.Errorf(codes.FailedPrecondition, "%s is running, and may hold content: drain it and stop it first", name)
	}
	if err := d.change(ctx, func() error { return d.node.Ledger.Retire(name) }); err != nil {
		return nil, status.Errorf(status.Code(err), "retire %s: %s", words.Quote(name), status.Convert(err).Message())
	}
	return d.await(ctx, func(cluster *pb.ClusterStatus) bool {
		missing := cluster.GetBudgetBytes()
		for _, n := range cluster.GetNodes() {
			missing -= n.GetCreditBytes() + 1 // each is rounded down
		}
		return missing <= cluster.GetBudgetBytes()/1000
	})
}

// change applies an operator's change to the core, and waits until it is durable.
func (d *daemon) change(ctx context.Context, apply func() error) error {
	d.mu.Lock()
	err := apply()
	d.mu.Unlock()
	if err != nil {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	if !d.until(ctx, spreadTime+d.settings.Round, func() bool { return d.node.Ledger.Unsaved() == nil }) {
		return status.Error(codes.Aborted, "the change is not yet saved, and will apply when it is; see the agent's log")
	}
	return nil
}

// until reports whether done, which is called under the core's lock, came true in time.
func (d *daemon) until(ctx context.Context, patience time.Duration, done func() bool) bool {
	for start := time.Now(); ctx.Err() == nil && time.Since(start) < patience; time.Sleep(time.Millisecond) {
		d.mu.Lock()
		finished := done()
		d.mu.Unlock()
		if finished {
			return true
		}
	}
	return false
}

// await returns the cluster's status once it is settled, or after spreadTime.
func (d *daemon) await(ctx context.Context, settled func(*pb.ClusterStatus) bool) (*pb.ClusterStatus, error) {
	for start := time.Now(); ; time.Sleep(pollEvery) {
		cluster, err := d.Status(ctx, nil)
		if err != nil || settled(cluster) || time.Since(start) > spreadTime || ctx.Err() != nil {
			return cluster, err
		}
	}
}
