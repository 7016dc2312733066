package operator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// ErrOldAgent is the error of a call that the agent is too old to have.
var ErrOldAgent = errors.New("this needs every node upgraded, and the agent that was asked is not: see docs/operating/upgrading.md")

// Change is what an operator signs. It is made here and not by the agent, which
// could otherwise have anything signed.
type Change struct {
	// Records are those in force, which the change starts from.
	Records consensus.Records

	client  *Client
	cluster string // its ID
	budget  *consensus.Budget
	orders  []consensus.Order
	retire  string
	force   bool
}

// Begin reads the cluster's records, on which to make a change.
func (c *Client) Begin(ctx context.Context) (*Change, error) {
	answer, err := c.orders.Read(ctx, &pb.ReadRequest{})
	if err != nil {
		return nil, err
	}
	return &Change{Records: pbconv.RecordsFromProto(answer.GetRecords()), client: c, cluster: answer.GetCluster()}, nil
}

// Budget replaces the budget by the next.
func (c *Change) Budget(next consensus.Budget) { c.budget = &next }

// Order replaces the order on a subject.
func (c *Change) Order(kind consensus.Kind, subject, value string) {
	c.orders = append(c.orders, c.Records.NextOrder(kind, subject, value))
}

// Retire retires a node. With force, it does so even if a member hears the node.
func (c *Change) Retire(node string, force bool) {
	c.retire, c.force = node, force
	c.Order(consensus.KindRetire, node, consensus.On)
}

// Endorse signs again all that is signed and that the change leaves as it is, so that
// it still counts once its first signer, or that one's authority, is no longer trusted.
func (c *Change) Endorse() error {
	if c.budget == nil && c.Records.Budget.Seal != (consensus.Seal{}) {
		c.Budget(c.Records.Budget)
	}
	for _, order := range c.Records.Orders {
		replaced := slices.ContainsFunc(c.orders, func(o consensus.Order) bool { return o.Kind == order.Kind && o.Subject == order.Subject })
		if replaced || order.Seal == (consensus.Seal{}) {
			continue
		}
		if err := c.check(order); err != nil {
			return err
		}
		c.orders = append(c.orders, order)
	}
	return nil
}

// SignTheRest signs the budget, the term and the retirements where they have no signature.
func (c *Change) SignTheRest() {
	if budget := c.Records.Budget; budget.Seal == (consensus.Seal{}) {
		budget.Version++ // a member may replace a configured one, which has version 0
		c.Budget(budget)
	}
	if term := c.Records.Term(); term.Version == 0 {
		c.Order(consensus.KindReclaim, "", consensus.TermValue(term.After))
	}
	for i, retirement := range c.Records.Retired {
		repeated := i > 0 && c.Records.Retired[i-1].Name == retirement.Name
		if !repeated && c.Records.Order(consensus.KindRetire, retirement.Name).Version == 0 {
			c.Order(consensus.KindRetire, retirement.Name, consensus.On)
		}
	}
}

// check refuses to build on a record that the agent has altered. One under an authority
// that is no longer trusted cannot be checked, and is taken on the agent's word.
func (c *Change) check(order consensus.Order) error {
	if c.client.credential == nil || order.Seal == (consensus.Seal{}) {
		return nil
	}
	if _, err := c.client.credential.CheckSeal(c.cluster, order); errors.Is(err, pki.ErrAltered) {
		return fmt.Errorf("%s holds a false record (%s): %w: ask another node", c.client.Node, Describe(order), err)
	}
	return nil
}

// Submit signs the change, and has the agent spread it.
func (c *Change) Submit(ctx context.Context) (*pb.ClusterStatus, error) {
	request := &pb.SubmitRequest{Retire: c.retire, Force: c.force}
	var err error
	for i := range c.orders {
		if c.orders[i].Seal, err = c.seal(c.orders[i]); err != nil {
			return nil, err
		}
	}
	request.Orders = pbconv.OrdersToProto(c.orders)
	if c.budget != nil {
		if err := c.check(c.Records.Budget.Order()); err != nil {
			return nil, err
		}
		if c.budget.Seal, err = c.seal(c.budget.Order()); err != nil {
			return nil, err
		}
		request.Budget = pbconv.RecordsToProto(&consensus.Records{Budget: *c.budget})
	}
	return c.client.orders.Submit(ctx, request)
}

func (c *Change) seal(order consensus.Order) (consensus.Seal, error) {
	if c.client.credential == nil {
		return consensus.Seal{}, nil
	}
	return c.client.credential.Seal(c.cluster, order)
}

// amend signs the next budget. unsigned makes the same change at an agent that is too old for that.
func (c *Client) amend(ctx context.Context, next func(consensus.Budget) (consensus.Budget, error), unsigned func() (*pb.ClusterStatus, error)) (*pb.ClusterStatus, error) {
	const attempts = 10 // each is lost only to a change that has succeeded
	for attempt := 1; ; attempt++ {
		change, err := c.Begin(ctx)
		if errors.Is(err, ErrOldAgent) {
			return unsigned()
		} else if err != nil {
			return nil, err
		}
		budget, err := next(change.Records.Budget)
		if err != nil {
			return nil, err
		}
		change.Budget(budget)
		cluster, err := change.Submit(ctx)
		if err == nil || err.Error() != consensus.ErrOvertaken.Error() || attempt == attempts {
			return cluster, err
		}
	}
}

// TryBudget returns why a change of the budget cannot be made, as far as that can be known first.
func (c *Client) TryBudget(ctx context.Context, next func(consensus.Budget) (consensus.Budget, error)) error {
	change, err := c.Begin(ctx)
	if errors.Is(err, ErrOldAgent) {
		return nil
	} else if err != nil {
		return err
	}
	_, err = next(change.Records.Budget)
	return err
}

// ChangeBudget is SetBudget, signed.
func (c *Client) ChangeBudget(ctx context.Context, bytes int64) (*pb.ClusterStatus, error) {
	return c.amend(ctx, func(b consensus.Budget) (consensus.Budget, error) { return b.WithBytes(bytes) },
		func() (*pb.ClusterStatus, error) { return c.SetBudget(ctx, &pb.SetBudgetRequest{BudgetBytes: bytes}) })
}

// ChangeTenant is SetTenant, signed.
func (c *Client) ChangeTenant(ctx context.Context, request *pb.SetTenantRequest) (*pb.ClusterStatus, error) {
	return c.amend(ctx, func(b consensus.Budget) (consensus.Budget, error) { return WithTenant(b, request) },
		func() (*pb.ClusterStatus, error) { return c.SetTenant(ctx, request) })
}

// EndTenant is RemoveTenant, signed.
func (c *Client) EndTenant(ctx context.Context, name string) (*pb.ClusterStatus, error) {
	return c.amend(ctx, func(b consensus.Budget) (consensus.Budget, error) { return b.WithoutTenant(name) },
		func() (*pb.ClusterStatus, error) { return c.RemoveTenant(ctx, &pb.RemoveTenantRequest{Name: name}) })
}

// RetireNode is Retire, signed. With force, it retires a node that a member still hears.
func (c *Client) RetireNode(ctx context.Context, node string, force bool) (*pb.ClusterStatus, error) {
	change, err := c.Begin(ctx)
	if errors.Is(err, ErrOldAgent) && !force {
		return c.Retire(ctx, &pb.RetireRequest{Node: node})
	} else if err != nil {
		return nil, err
	}
	change.Retire(node, force)
	return change.Submit(ctx)
}

// WithTenant is the budget that follows a request.
func WithTenant(budget consensus.Budget, request *pb.SetTenantRequest) (consensus.Budget, error) {
	t := budget.Tenant(budget.FundOf(request.GetName()))
	if t.Name == "" {
		if request.Prefix == nil || request.LeaseBytes == nil {
			return budget, fmt.Errorf("there is no tenant %s: to add it, give its prefix and its lease", words.Quote(request.GetName()))
		}
		t = tenancy.Tenant{Name: request.GetName(), Reactive: tenancy.ByTraffic}
	}
	if request.Prefix != nil {
		prefix, err := ndn.ParseName(request.GetPrefix())
		if err != nil {
			return budget, err
		}
		t.Prefix = string(prefix)
	}
	if request.LeaseBytes != nil {
		t.Lease = request.GetLeaseBytes()
	}
	if request.Reactive != nil {
		t.Reactive = request.GetReactive()
	}
	return budget.WithTenant(t)
}

// RequireUpgraded fails if a node that answers is too old for orders.
func RequireUpgraded(cluster *pb.ClusterStatus) error {
	var old []string
	for _, n := range cluster.GetNodes() {
		if n.GetAlive() && n.GetProtocol() == 0 {
			old = append(old, n.GetName())
		}
	}
	if len(old) == 0 {
		return nil
	}
	return fmt.Errorf("this needs every node upgraded, and these are not: %s; see docs/operating/upgrading.md", words.Printable(strings.Join(old, ", ")))
}
