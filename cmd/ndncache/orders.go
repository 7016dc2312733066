package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pki"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// draft is a signed change in the making.
type draft struct {
	*operator.Change
	agent   *operator.Client
	cluster *pb.ClusterStatus
}

// orderCommand makes cmd one that signs a change, which needs every node upgraded.
// prepare fills in the change, and says what it will do.
func orderCommand(cmd *cobra.Command, prepare func(d draft, args []string) (effect []string, err error)) *cobra.Command {
	return guarded(clusterCommand(cmd, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		d, err := beginDraft(cmd, agent)
		if err != nil {
			return nil, err
		}
		effect, err := prepare(d, args)
		if err != nil {
			return nil, err
		}
		if err := confirm(cmd, func() ([]string, error) { return effect, nil }); err != nil {
			return nil, err
		}
		return d.Submit(cmd.Context())
	}))
}

func beginDraft(cmd *cobra.Command, agent *operator.Client) (d draft, err error) {
	d.agent = agent
	if d.cluster, err = agent.Status(cmd.Context(), &pb.StatusRequest{}); err != nil {
		return d, err
	}
	if err := operator.RequireUpgraded(d.cluster); err != nil {
		return d, err
	}
	d.Change, err = agent.Begin(cmd.Context())
	return d, err
}

// fewestVoters is how many founders it takes for a majority to outlast one of them.
const fewestVoters = 3

func reclaimCommand() *cobra.Command {
	after := orderCommand(&cobra.Command{
		Use: "after DURATION", Short: "Make credit a lease, so that a silent node's comes back by itself", Args: oneArgument,
		Example: "  ndncache reclaim after 10m",
	}, func(d draft, args []string) ([]string, error) {
		after, err := time.ParseDuration(args[0])
		if err != nil {
			return nil, fmt.Errorf("%s cannot be read: write %s", words.Quote(args[0]), valueRemedies["duration"])
		}
		if err := config.CheckTerm(after, d.agent.Round); err != nil {
			return nil, err
		}
		if err := checkVoters(d.cluster); err != nil {
			return nil, err
		}
		d.Order(consensus.KindReclaim, "", consensus.TermValue(after))
		effect := []string{
			fmt.Sprintf("A node that has no news of a majority of the founders for %v empties its store.", consensus.Term{After: after}.Hold()),
			fmt.Sprintf("A silent node's credit goes to the others within %v.", 2*after),
		}
		if len(d.cluster.GetVoters()) < fewestVoters {
			effect = append(effect, "With fewer than three founders, no node caches while one of them is down.")
		}
		return effect, nil
	})
	off := orderCommand(&cobra.Command{Use: "off", Short: "Let a silent node keep its credit", Args: cobra.NoArgs}, func(d draft, _ []string) ([]string, error) {
		d.Order(consensus.KindReclaim, "", consensus.TermValue(0))
		return []string{"A silent node keeps its credit until it is retired."}, nil
	})
	return group("reclaim", "Say whether a dead node's credit comes back by itself", after, off)
}

// checkVoters refuses leases that nobody could renew.
func checkVoters(cluster *pb.ClusterStatus) error {
	silent := slices.DeleteFunc(slices.Clone(cluster.GetVoters()), func(voter string) bool {
		n, _ := nodeIn(cluster, voter) // one that is missing is not alive
		return n.GetAlive()
	})
	if 2*len(silent) >= len(cluster.GetVoters()) {
		return fmt.Errorf("no lease could be renewed, as no majority of the founders answers (silent: %s): start or retire them first", words.Printable(strings.Join(silent, ", ")))
	}
	return nil
}

func prefixCommand() *cobra.Command {
	add := orderCommand(&cobra.Command{Use: "add NAME", Short: "Cache the names under a prefix at every node", Args: oneArgument}, func(d draft, args []string) ([]string, error) {
		prefix, err := cachedPrefix(args[0])
		if err != nil {
			return nil, err
		}
		d.Order(consensus.KindPrefix, string(prefix), consensus.On)
		return []string{fmt.Sprintf("Every node caches %s, along the routes that its forwarder has.", prefix)}, nil
	})
	remove := orderCommand(&cobra.Command{Use: "remove NAME", Aliases: []string{"rm"}, Short: "Leave a prefix to the forwarders at every node", Args: oneArgument}, func(d draft, args []string) ([]string, error) {
		prefix, err := cachedPrefix(args[0])
		if err != nil {
			return nil, err
		}
		present := d.cluster.GetPrefixes()
		differing := slices.ContainsFunc(d.cluster.GetNodes(), func(n *pb.NodeStatus) bool { return len(finding.Of(n, finding.Prefixes)) > 0 })
		removed := d.Records.Order(consensus.KindPrefix, string(prefix)).Value == consensus.Off
		if !slices.Contains(present, prefix.String()) && !differing && !removed {
			return nil, fmt.Errorf("%s is not one of the prefixes, which are %s", prefix, strings.Join(present, ", "))
		}
		if slices.Equal(present, []string{prefix.String()}) {
			return nil, fmt.Errorf("%s is the only prefix: add another first, or stop the agents", prefix)
		}
		d.Order(consensus.KindPrefix, string(prefix), consensus.Off)
		return []string{fmt.Sprintf("No node caches %s any longer, apart from what lies under another of the prefixes.", prefix)}, nil
	})
	return group("prefix", "Change which names the whole cluster caches", add, remove)
}

func cachedPrefix(uri string) (ndn.Name, error) {
	prefix, err := ndn.ParseName(uri)
	if err == nil && prefix.Scoped() {
		err = fmt.Errorf("%s never leaves a host or a link, so it is not cached: give a prefix such as /video", prefix)
	}
	return prefix, err
}

var errPlaintext = errors.New("this cluster has no credentials, as security.plaintext is set")

func revokeCommand() *cobra.Command {
	return orderCommand(&cobra.Command{
		Use: "revoke CREDENTIAL_FILE", Short: "Bar a node's or an operator's credential at every node, for good", Args: oneArgument,
		Long: `Bar a credential at every node, and close its open connections. The file need hold only
the certificate: "ndncache reissue" keeps each that it replaces.`,
	}, func(d draft, args []string) ([]string, error) {
		holder, _, err := pki.ReadHolder(args[0])
		switch {
		case err != nil:
			return nil, err
		case d.agent.Holder() == pki.Holder{}:
			return nil, errPlaintext
		case holder.Fingerprint == d.agent.Holder().Fingerprint:
			return nil, errors.New("a credential cannot revoke itself: make another with `ndncache reissue --operator`, and give that with --operator")
		}
		d.Order(consensus.KindRevoke, holder.Fingerprint, holder.String())
		effect := []string{fmt.Sprintf("Credential %s of %s is barred at every node, for good.", holder.Fingerprint, holder)}
		if holder.Role == pki.Operator {
			return append(effect, "The changes that it has signed stay in force, under your signature."), d.Endorse()
		}
		if n, err := nodeIn(d.cluster, holder.Name); err == nil && n.GetCredential() == holder.Fingerprint {
			if holder.Name == d.agent.Node {
				return nil, fmt.Errorf("%s uses that credential, and so could tell nobody: ask another node with --config", holder.Name)
			}
			effect = append(effect, holder.Name+" uses it now, and is cut off until it has another.")
		}
		return effect, nil
	})
}

func signaturesCommand() *cobra.Command {
	required := orderCommand(&cobra.Command{
		Use: "required", Aliases: []string{"require"}, Short: "Refuse every change that no operator has signed", Args: cobra.NoArgs,
	}, func(d draft, _ []string) ([]string, error) {
		if d.agent.Holder() == (pki.Holder{}) {
			return nil, errPlaintext
		}
		d.Order(consensus.KindSignatures, "", consensus.On)
		d.SignTheRest()
		return []string{
			"You sign the present budget, leases, retirements and reclaiming, and the nodes refuse any unsigned change of them.",
			"Programs that call SetBudget, SetTenant, RemoveTenant or Retire by gRPC are refused from then on.",
		}, nil
	})
	optional := orderCommand(&cobra.Command{Use: "optional", Short: "Accept unsigned changes, as older programs make them", Args: cobra.NoArgs}, func(d draft, _ []string) ([]string, error) {
		d.Order(consensus.KindSignatures, "", consensus.Off)
		return []string{"Any member can then forge a change of the budget or a lease, or a retirement."}, nil
	})
	return group("signatures", "Say whether changes must be signed by an operator", required, optional)
}
