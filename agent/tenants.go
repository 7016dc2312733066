package agent

import (
	"cmp"
	"context"
	"slices"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// SetTenant implements pb.OperatorServer.
func (d *daemon) SetTenant(ctx context.Context, request *pb.SetTenantRequest) (*pb.ClusterStatus, error) {
	return d.amend(ctx, func(ledger *consensus.Ledger) error {
		return ledger.Amend(func(present consensus.Budget) (consensus.Budget, error) {
			next, err := operator.WithTenant(present, request)
			return next, cmp.Or(err, d.checkBudget(present, next))
		})
	})
}

// RemoveTenant implements pb.OperatorServer.
func (d *daemon) RemoveTenant(ctx context.Context, request *pb.RemoveTenantRequest) (*pb.ClusterStatus, error) {
	return d.amend(ctx, func(ledger *consensus.Ledger) error { return ledger.RemoveTenant(request.GetName()) })
}

// describeTenants lists a budget's tenants in order of name, with their use of
// this node where the standings and the snapshot have it.
func describeTenants(budget consensus.Budget, standings []control.Standing, used []datapath.TenantSnapshot) (list []*pb.TenantStatus) {
	for i, t := range budget.Tenants {
		if t.Name == "" {
			continue
		}
		status := &pb.TenantStatus{Name: t.Name, Prefix: ndn.Name(t.Prefix).String(), LeaseBytes: t.Lease, Reactive: t.Reactive}
		list = append(list, status)
		if i < len(used) && used[i].Name == t.Name {
			s, u := standings[i+1], used[i]
			status.CreditBytes, status.StoredBytes, status.Requests, status.Hits = u.CreditBytes, u.StoredBytes, u.Requests, u.Hits
			status.WantedBytes, status.PinnedBytes, status.Price = s.Want, s.Pinned, s.Price
		}
	}
	slices.SortFunc(list, func(a, b *pb.TenantStatus) int { return cmp.Compare(a.GetName(), b.GetName()) })
	return list
}

// sumTenants adds each node's use to the cluster's tenants.
func sumTenants(cluster *pb.ClusterStatus) {
	for _, sum := range cluster.GetTenants() {
		for _, n := range cluster.GetNodes() {
			for _, t := range n.GetTenants() {
				if t.GetName() != sum.GetName() {
					continue
				}
				sum.CreditBytes, sum.StoredBytes = sum.CreditBytes+t.GetCreditBytes(), sum.StoredBytes+t.GetStoredBytes()
				sum.WantedBytes, sum.PinnedBytes = sum.WantedBytes+t.GetWantedBytes(), sum.PinnedBytes+t.GetPinnedBytes()
				sum.Requests, sum.Hits = sum.Requests+t.GetRequests(), sum.Hits+t.GetHits()
				sum.Price += t.GetPrice() * float64(t.GetCreditBytes())
			}
		}
		sum.Price /= float64(max(sum.GetCreditBytes(), 1))
	}
}

// terms is a budget as statuses show it, with its tenants in order of name.
func terms(version uint64, bytes int64, tenants []*pb.TenantStatus) consensus.Budget {
	budget := consensus.Budget{Version: version, Bytes: bytes}
	for _, t := range tenants {
		budget.Tenants = append(budget.Tenants, pbconv.TenantFromProto(t))
	}
	return budget
}
