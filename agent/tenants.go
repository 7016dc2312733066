package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// SetTenant implements pb.OperatorServer.
func (d *daemon) SetTenant(ctx context.Context, request *pb.SetTenantRequest) (*pb.ClusterStatus, error) {
	return d.amend(ctx, func(ledger *consensus.Ledger) error {
		budget := ledger.Records().Budget
		t := budget.Tenant(budget.FundOf(request.GetName()))
		if t.Name == "" {
			if request.Prefix == nil || request.LeaseBytes == nil {
				return fmt.Errorf("there is no tenant %s: to add it, give its prefix and its lease", words.Quote(request.GetName()))
			}
			t = tenancy.Tenant{Name: request.GetName(), Reactive: tenancy.Steered}
		}
		if request.Prefix != nil {
			prefix, err := ndn.ParseName(request.GetPrefix())
			if err != nil {
				return err
			}
			overlaps := func(managed ndn.Name) bool { return prefix.HasPrefix(managed) || managed.HasPrefix(prefix) }
			if t.Prefix = string(prefix); !slices.ContainsFunc(d.current.Load().config.Managed, overlaps) {
				return errors.New(prefix.String() + " is under none of this agent's prefixes, so nothing under it would be cached: add it to them first")
			}
		}
		if request.LeaseBytes != nil {
			t.Lease = request.GetLeaseBytes()
		}
		if request.Reactive != nil {
			t.Reactive = request.GetReactive()
		}
		return ledger.SetTenant(t)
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
		if list = append(list, status); i < len(used) && used[i].Name == t.Name {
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
