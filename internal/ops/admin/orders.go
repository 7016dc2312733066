package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// fewestVoters is how many founders it takes for a majority to outlast one of them.
const fewestVoters = 3

var errPlaintext = errors.New("this cluster has no credentials, as security.plaintext is set")

// Draft is a signed change in the making. Each method that adds an order to it says
// what that will do. Nothing changes until Submit.
type Draft struct {
	change  *operator.Change
	agent   *operator.Client
	cluster *pb.ClusterStatus
}

// Begin starts a draft, which needs every node upgraded.
func Begin(ctx context.Context, agent *operator.Client) (*Draft, error) {
	cluster, err := agent.Status(ctx, &pb.StatusRequest{})
	if err != nil {
		return nil, err
	}
	if err := operator.RequireUpgraded(cluster); err != nil {
		return nil, err
	}
	change, err := agent.Begin(ctx)
	if err != nil {
		return nil, err
	}
	return &Draft{change, agent, cluster}, nil
}

// Submit signs the orders, and has the agent spread them.
func (d *Draft) Submit(ctx context.Context) (*pb.ClusterStatus, error) { return d.change.Submit(ctx) }

// ReclaimAfter makes credit a lease of the given length.
func (d *Draft) ReclaimAfter(after time.Duration) ([]string, error) {
	if err := config.CheckTerm(after, d.agent.Round); err != nil {
		return nil, err
	}
	if err := checkVoters(d.cluster); err != nil {
		return nil, err
	}
	d.change.Order(consensus.KindReclaim, "", consensus.TermValue(after))
	effect := []string{
		fmt.Sprintf("A node that has no news of a majority of the founders for %v empties its store.", consensus.Term{After: after}.Hold()),
		fmt.Sprintf("A silent node's credit goes to the others within %v.", 2*after),
	}
	if len(d.cluster.GetVoters()) < fewestVoters {
		effect = append(effect, "With fewer than three founders, no node caches while one of them is down.")
	}
	return effect, nil
}

// checkVoters refuses leases that nobody could renew.
func checkVoters(cluster *pb.ClusterStatus) error {
	silent := slices.DeleteFunc(slices.Clone(cluster.GetVoters()), func(voter string) bool {
		n, _ := NodeIn(cluster, voter) // one that is missing is not alive
		return n.GetAlive()
	})
	if 2*len(silent) >= len(cluster.GetVoters()) {
		return fmt.Errorf("no lease could be renewed, as no majority of the founders answers (silent: %s): start or retire them first", words.Printable(strings.Join(silent, ", ")))
	}
	return nil
}

// NeverReclaim lets a silent node keep its credit.
func (d *Draft) NeverReclaim() (effect []string) {
	d.change.Order(consensus.KindReclaim, "", consensus.TermValue(0))
	return []string{"A silent node keeps its credit until it is retired."}
}

// AddPrefix has every node cache the names under a prefix.
func (d *Draft) AddPrefix(uri string) ([]string, error) {
	prefix, err := cachedPrefix(uri)
	if err != nil {
		return nil, err
	}
	d.change.Order(consensus.KindPrefix, string(prefix), consensus.On)
	return []string{fmt.Sprintf("Every node caches %s, along the routes that its forwarder has.", prefix)}, nil
}

// RemovePrefix leaves a prefix to the forwarders at every node.
func (d *Draft) RemovePrefix(uri string) ([]string, error) {
	prefix, err := cachedPrefix(uri)
	if err != nil {
		return nil, err
	}
	present := d.cluster.GetPrefixes()
	differing := slices.ContainsFunc(d.cluster.GetNodes(), func(n *pb.NodeStatus) bool { return len(finding.Of(n, finding.Prefixes)) > 0 })
	removed := d.change.Records.Order(consensus.KindPrefix, string(prefix)).Value == consensus.Off
	if !slices.Contains(present, prefix.String()) && !differing && !removed {
		return nil, fmt.Errorf("%s is not one of the prefixes, which are %s", prefix, strings.Join(present, ", "))
	}
	if slices.Equal(present, []string{prefix.String()}) {
		return nil, fmt.Errorf("%s is the only prefix: add another first, or stop the agents", prefix)
	}
	d.change.Order(consensus.KindPrefix, string(prefix), consensus.Off)
	return []string{fmt.Sprintf("No node caches %s any longer, apart from what lies under another of the prefixes.", prefix)}, nil
}

func cachedPrefix(uri string) (ndn.Name, error) {
	prefix, err := ndn.ParseName(uri)
	if err == nil && prefix.Scoped() {
		err = fmt.Errorf("%s never leaves a host or a link, so it is not cached: give a prefix such as /video", prefix)
	}
	return prefix, err
}

// Revoke bars for good the credential whose certificate is in a file.
func (d *Draft) Revoke(file string) ([]string, error) {
	holder, _, err := pki.ReadHolder(file)
	switch {
	case err != nil:
		return nil, err
	case d.agent.Holder() == pki.Holder{}:
		return nil, errPlaintext
	case holder.Fingerprint == d.agent.Holder().Fingerprint:
		return nil, errors.New("a credential cannot revoke itself: make another with `ndncache reissue --operator`, and give that with --operator")
	}
	d.change.Order(consensus.KindRevoke, holder.Fingerprint, holder.String())
	effect := []string{fmt.Sprintf("Credential %s of %s is barred at every node, for good.", holder.Fingerprint, holder)}
	if holder.Role == pki.Operator {
		return append(effect, "The changes that it has signed stay in force, under your signature."), d.change.Endorse()
	}
	if n, err := NodeIn(d.cluster, holder.Name); err == nil && n.GetCredential() == holder.Fingerprint {
		if holder.Name == d.agent.Node {
			return nil, fmt.Errorf("%s uses that credential, and so could tell nobody: ask another node with --config", holder.Name)
		}
		effect = append(effect, holder.Name+" uses it now, and is cut off until it has another.")
	}
	return effect, nil
}

// RequireSignatures has the nodes refuse every change that no operator has signed.
func (d *Draft) RequireSignatures() ([]string, error) {
	if d.agent.Holder() == (pki.Holder{}) {
		return nil, errPlaintext
	}
	d.change.Order(consensus.KindSignatures, "", consensus.On)
	d.change.SignTheRest()
	return []string{
		"You sign the present budget, leases, retirements and reclaiming, and the nodes refuse any unsigned change of them.",
		"Programs that call SetBudget, SetTenant, RemoveTenant or Retire by gRPC are refused from then on.",
	}, nil
}

// AllowUnsigned has the nodes accept unsigned changes.
func (d *Draft) AllowUnsigned() (effect []string) {
	d.change.Order(consensus.KindSignatures, "", consensus.Off)
	return []string{"Any member can then forge a change of the budget or a lease, or a retirement."}
}

// SetTenant adds or changes a tenant, and fails if a change made at the same time has won.
func SetTenant(ctx context.Context, agent *operator.Client, request *pb.SetTenantRequest) (*pb.ClusterStatus, error) {
	cluster, err := agent.ChangeTenant(ctx, request)
	if err != nil {
		return cluster, err
	}
	t := tenantIn(cluster, request.GetName())
	if t == nil || request.LeaseBytes != nil && t.GetLeaseBytes() != request.GetLeaseBytes() {
		return cluster, fmt.Errorf("another change of the budget or its leases, made at the same time, has replaced this one: check `ndncache status`, and set %s again", words.Quote(request.GetName()))
	}
	return cluster, nil
}
