package agent

import (
	"context"
	"errors"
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

var errBudgetRange = errors.New("a budget is from 0 to 1 PiB")

// SetBudget implements pb.OperatorServer.
func (d *daemon) SetBudget(ctx context.Context, request *pb.SetBudgetRequest) (*pb.ClusterStatus, error) {
	if bytes := request.GetBudgetBytes(); bytes < 0 || bytes > units.MaxSize {
		return nil, status.Error(codes.InvalidArgument, errBudgetRange.Error())
	}
	return d.amend(ctx, func(ledger *consensus.Ledger) error { return ledger.SetBudget(request.GetBudgetBytes()) })
}

// amend changes the budget, its leases or the orders, and gives the nodes time to confirm that.
func (d *daemon) amend(ctx context.Context, apply func(*consensus.Ledger) error) (*pb.ClusterStatus, error) {
	if err := d.change(ctx, func() error { return apply(d.node.Ledger) }); err != nil {
		return nil, err
	}
	return d.await(ctx, func(cluster *pb.ClusterStatus) bool {
		return !slices.ContainsFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool {
			lagging := slices.Concat(cluster.GetUnconfirmed(), cluster.GetBehind(), cluster.GetUnbound())
			return n.GetAlive() && slices.Contains(lagging, n.GetName())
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
	return d.retire(ctx, request.GetNode(), false, func(*consensus.Ledger) error { return nil })
}

// retire bars a node that no member hears, or any with force. order first gives the ledger the operator's word.
func (d *daemon) retire(ctx context.Context, name string, force bool, order func(*consensus.Ledger) error) (*pb.ClusterStatus, error) {
	if !force {
		if err := d.checkSilent(ctx, name); err != nil {
			return nil, err
		}
	}
	err := d.change(ctx, func() error {
		if err := d.node.Ledger.CanRetire(name); err != nil {
			return err
		}
		if err := order(d.node.Ledger); err != nil {
			return err
		}
		return d.node.Ledger.Retire(name)
	})
	if err != nil {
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

// checkSilent gives the peers of a node that has just stopped time to notice.
func (d *daemon) checkSilent(ctx context.Context, name string) error {
	cluster, err := d.await(ctx, func(cluster *pb.ClusterStatus) bool {
		heard := hearers(cluster, name)
		return len(heard) == 0 || slices.Contains(heard, name)
	})
	const cure = "and may hold content: drain it and stop it first, use `ndncache remove-node`, or give --force"
	switch heard := hearers(cluster, name); {
	case slices.Contains(heard, name):
		return status.Errorf(codes.FailedPrecondition, "%s is running, %s", name, cure)
	case len(heard) > 0:
		return status.Errorf(codes.FailedPrecondition, "%s is running, as %s still hears it, %s", name, heard[0], cure)
	}
	return err
}

// change applies an operator's change to the core, and waits until it is durable.
func (d *daemon) change(ctx context.Context, apply func() error) error {
	d.mu.Lock()
	err := apply()
	d.mu.Unlock()
	if errors.Is(err, consensus.ErrUnsigned) {
		return status.Errorf(codes.PermissionDenied, "%v: use the `ndncache` of this release, or let unsigned changes in with `ndncache signatures optional`", err)
	}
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
