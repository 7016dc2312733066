package agent

import (
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// Read implements pb.OrdersServer.
func (d *daemon) Read(context.Context, *pb.ReadRequest) (*pb.ReadResponse, error) {
	records := d.records()
	records.Members, records.Turns = nil, nil
	return &pb.ReadResponse{Cluster: d.current.Load().config.ClusterID(), Records: pbconv.RecordsToProto(&records)}, nil
}

func (d *daemon) records() consensus.Records {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.node.Ledger.Records()
}

// Submit implements pb.OrdersServer.
func (d *daemon) Submit(ctx context.Context, request *pb.SubmitRequest) (*pb.ClusterStatus, error) {
	orders := pbconv.OrdersFromProto(request.GetOrders())
	var budget *consensus.Budget
	if request.GetBudget() != nil {
		budget = new(pbconv.RecordsFromProto(request.GetBudget()).Budget)
		if err := d.checkBudget(d.records().Budget, *budget); err != nil {
			return nil, status.Error(codes.InvalidArgument, err.Error())
		}
	}
	submit := func(ledger *consensus.Ledger) error { return ledger.Submit(budget, orders) }
	if request.GetRetire() != "" {
		return d.retire(ctx, request.GetRetire(), request.GetForce(), submit)
	}
	return d.amend(ctx, submit)
}

// checkBudget refuses what the ledger would take, but no operator can mean.
func (d *daemon) checkBudget(present, next consensus.Budget) error {
	if next.Bytes > units.MaxSize {
		return errBudgetRange
	}
	for _, t := range next.Tenants {
		prefix := ndn.Name(t.Prefix)
		if t.Name == "" || !prefix.Valid() || present.Tenant(present.FundOf(t.Name)).Prefix == t.Prefix {
			continue
		}
		overlaps := func(managed ndn.Name) bool { return prefix.HasPrefix(managed) || managed.HasPrefix(prefix) }
		if !slices.ContainsFunc(d.current.Load().attached.Load().managed, overlaps) {
			return errors.New(prefix.String() + " is under none of this agent's prefixes, so nothing under it would be cached: run `ndncache prefix add` first")
		}
	}
	return nil
}

// verify implements consensus.Verifier.
func (d *daemon) verify(order consensus.Order, known *consensus.Records) bool {
	s := d.current.Load()
	credential := s.network.Credential()
	if credential == nil {
		return true
	}
	signer, err := credential.CheckSeal(s.config.ClusterID(), order)
	return err == nil && !pki.Revoked(signer, known)
}

// managedPrefixes are the configured ones, as the operator's orders have changed them.
func managedPrefixes(c *config.Agent, orders []consensus.Order) []ndn.Name {
	managed := slices.Clone(c.Managed)
	for _, order := range orders {
		prefix := ndn.Name(order.Subject)
		if order.Kind != consensus.KindPrefix || !prefix.Valid() || prefix.Scoped() {
			continue
		}
		same := func(other ndn.Name) bool { return slices.Equal(other, prefix) }
		if order.Value != consensus.On {
			managed = slices.DeleteFunc(managed, same)
		} else if !slices.ContainsFunc(managed, same) {
			managed = append(managed, prefix)
		}
	}
	return managed
}

func revokedIn(orders []consensus.Order) (fingerprints []string) {
	for _, order := range orders {
		if order.Kind == consensus.KindRevoke {
			fingerprints = append(fingerprints, order.Subject)
		}
	}
	return fingerprints
}

// ordersDigest is equal at two nodes that have the same orders under the same seals.
func ordersDigest(orders []consensus.Order) string {
	if len(orders) == 0 {
		return ""
	}
	var statements []byte
	for _, order := range orders {
		statements = append(statements, order.Statement()...)
	}
	return pki.Fingerprint(statements)
}

// obey carries out the orders that have come since it last ran. It does not wait
// for them to be saved, as a failing disk must not keep a stolen key alive.
func (d *daemon) obey() {
	orders := d.records().Orders
	if slices.Equal(orders, d.obeyed) {
		return
	}
	before := consensus.Records{Orders: d.obeyed}
	for _, order := range orders {
		if was := before.Order(order.Kind, order.Subject); was.Version != order.Version || was.Value != order.Value {
			d.log.Info("order in force", "order", operator.Describe(order), "operator", pki.Signer(order.Seal).Name)
		}
	}
	s := d.current.Load()
	s.network.Revoke(revokedIn(orders))
	if managed := managedPrefixes(s.config, orders); !slices.EqualFunc(managed, s.attached.Load().managed, slices.Equal) {
		d.attach(s, managed)
	}
	d.obeyed = orders
	d.obeyedDigest.Store(new(ordersDigest(orders)))
}
