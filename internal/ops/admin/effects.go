// Package admin carries out an operator's changes of a running cluster that take more
// than one call, and says beforehand, in sentences, what each would do.
package admin

import (
	"fmt"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	pb "github.com/ndncache/ndncache/proto"
)

// smallestBudget is under one packet, and so more likely a size with its unit left out.
const smallestBudget = 8800

func storedBytes(cluster *pb.ClusterStatus) (bytes int64) {
	for _, n := range cluster.GetNodes() {
		bytes += n.GetStoredBytes()
	}
	return bytes
}

func eviction(stored, limit int64) string {
	if stored <= limit {
		return "Nothing has to be evicted."
	}
	return fmt.Sprintf("At least %s of the %s stored will be evicted.", units.FormatSize(stored-limit), units.FormatSize(stored))
}

// BudgetEffect says what a new budget would do.
func BudgetEffect(cluster *pb.ClusterStatus, bytes int64) []string {
	effect := []string{
		fmt.Sprintf("The budget goes from %s to %s.", units.FormatSize(cluster.GetBudgetBytes()), units.FormatSize(bytes)),
		eviction(storedBytes(cluster), bytes),
	}
	if bytes > 0 && bytes < smallestBudget {
		effect = append(effect, fmt.Sprintf("A size with no unit is in bytes. Did you mean %dGB?", bytes))
	}
	return effect
}

func tenantIn(cluster *pb.ClusterStatus, name string) *pb.TenantStatus {
	if i := slices.IndexFunc(cluster.GetTenants(), func(t *pb.TenantStatus) bool { return t.GetName() == name }); i >= 0 {
		return cluster.GetTenants()[i]
	}
	return nil
}

// TenantEffect says what adding or changing a tenant would do.
func TenantEffect(cluster *pb.ClusterStatus, request *pb.SetTenantRequest) []string {
	t, name := tenantIn(cluster, request.GetName()), words.Quote(request.GetName())
	if t == nil {
		return []string{fmt.Sprintf("Tenant %s leases %s under %s, which other names then cannot use.", name, units.FormatSize(request.GetLeaseBytes()), request.GetPrefix())}
	}
	var effect []string
	if request.LeaseBytes != nil {
		effect = append(effect, fmt.Sprintf("The lease of %s goes from %s to %s.", name, units.FormatSize(t.GetLeaseBytes()), units.FormatSize(request.GetLeaseBytes())),
			eviction(t.GetStoredBytes(), request.GetLeaseBytes()))
	}
	if request.Prefix != nil {
		effect = append(effect, fmt.Sprintf("The prefix of %s goes from %s to %s.", name, t.GetPrefix(), request.GetPrefix()))
	}
	if request.Reactive != nil {
		effect = append(effect, fmt.Sprintf("The reactive share of %s changes.", name))
	}
	return effect
}

// EndTenantEffect says what ending a lease would do.
func EndTenantEffect(cluster *pb.ClusterStatus, name string) ([]string, error) {
	t := tenantIn(cluster, name)
	if t == nil {
		return nil, fmt.Errorf("there is no tenant %s", words.Quote(name))
	}
	return []string{fmt.Sprintf("The lease of %s ends, and %s shares the rest of the budget.", units.FormatSize(t.GetLeaseBytes()), t.GetPrefix())}, nil
}

// NodeIn finds a node, or names those that there are.
func NodeIn(cluster *pb.ClusterStatus, name string) (*pb.NodeStatus, error) {
	var names []string
	for _, n := range cluster.GetNodes() {
		if n.GetName() == name {
			return n, nil
		}
		names = append(names, n.GetName())
	}
	return nil, fmt.Errorf("%s: the cluster has no such node: %s", words.Quote(name), words.Suggest(name, names))
}

// DrainEffect says what draining a node would do.
func DrainEffect(n *pb.NodeStatus) string {
	return fmt.Sprintf("%s drops the %s that it stores, and hands over %s of credit.", n.GetName(), units.FormatSize(n.GetStoredBytes()), units.FormatSize(n.GetCreditBytes()))
}

// RetireEffect says what retiring a node would do, or why it is refused.
func RetireEffect(cluster *pb.ClusterStatus, name string, force bool) ([]string, error) {
	if slices.Contains(cluster.GetRetired(), name) {
		return []string{name + " is already retired."}, nil
	}
	n, err := NodeIn(cluster, name)
	switch {
	case err != nil:
		return nil, err
	case n.GetAlive() && !force:
		return nil, fmt.Errorf("%s is running, and may hold content: drain it and stop it first, use `ndncache remove-node`, or give --force", name)
	case n.GetAlive():
		return []string{barred(name), fmt.Sprintf("It is running, and the budget may be passed by the %s that it stores until it has stopped.", units.FormatSize(n.GetStoredBytes()))}, nil
	}
	return []string{barred(name), "It is silent, and was " + LastSeen(n) + ". If it is only cut off, its credit may be used twice."}, nil
}

func barred(name string) string {
	return name + " is retired for good: its credit goes to the others, and its name cannot be used again."
}

// LastSeen says when a silent node was last heard.
func LastSeen(n *pb.NodeStatus) string {
	if n.GetLastSeenUnixSeconds() == 0 {
		return "not seen since the others started"
	}
	at := time.Unix(n.GetLastSeenUnixSeconds(), 0)
	return fmt.Sprintf("last seen %v ago, at %s", max(time.Since(at), 0).Round(time.Second), at.Format(time.DateTime))
}
