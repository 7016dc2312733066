package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ops/admin"
	pb "github.com/ndncache/ndncache/proto"
)

// orderCommand makes cmd one that signs a change, which needs every node upgraded.
// prepare fills in the change, and says what it will do.
func orderCommand(cmd *cobra.Command, prepare func(d *admin.Draft, args []string) (effect []string, err error)) *cobra.Command {
	return guarded(clusterCommand(cmd, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		d, err := admin.Begin(cmd.Context(), agent)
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

func reclaimCommand() *cobra.Command {
	after := orderCommand(&cobra.Command{
		Use: "after DURATION", Short: "Make credit a lease, so that a silent node's comes back by itself", Args: oneArgument,
		Example: "  ndncache reclaim after 10m",
	}, func(d *admin.Draft, args []string) ([]string, error) {
		after, err := time.ParseDuration(args[0])
		if err != nil {
			return nil, fmt.Errorf("%s cannot be read: write %s", words.Quote(args[0]), valueRemedies["duration"])
		}
		return d.ReclaimAfter(after)
	})
	off := orderCommand(&cobra.Command{Use: "off", Short: "Let a silent node keep its credit", Args: cobra.NoArgs}, func(d *admin.Draft, _ []string) ([]string, error) {
		return d.NeverReclaim(), nil
	})
	return group("reclaim", "Say whether a dead node's credit comes back by itself", after, off)
}

func prefixCommand() *cobra.Command {
	add := orderCommand(&cobra.Command{Use: "add NAME", Short: "Cache the names under a prefix at every node", Args: oneArgument}, func(d *admin.Draft, args []string) ([]string, error) {
		return d.AddPrefix(args[0])
	})
	remove := orderCommand(&cobra.Command{Use: "remove NAME", Aliases: []string{"rm"}, Short: "Leave a prefix to the forwarders at every node", Args: oneArgument}, func(d *admin.Draft, args []string) ([]string, error) {
		return d.RemovePrefix(args[0])
	})
	return group("prefix", "Change which names the whole cluster caches", add, remove)
}

func revokeCommand() *cobra.Command {
	return orderCommand(&cobra.Command{
		Use: "revoke CREDENTIAL_FILE", Short: "Bar a node's or an operator's credential at every node, for good", Args: oneArgument,
		Long: `Bar a credential at every node, and close its open connections. The file need hold only
the certificate: "ndncache reissue" keeps each that it replaces.`,
	}, func(d *admin.Draft, args []string) ([]string, error) {
		return d.Revoke(args[0])
	})
}

func signaturesCommand() *cobra.Command {
	required := orderCommand(&cobra.Command{
		Use: "required", Aliases: []string{"require"}, Short: "Refuse every change that no operator has signed", Args: cobra.NoArgs,
	}, func(d *admin.Draft, _ []string) ([]string, error) {
		return d.RequireSignatures()
	})
	optional := orderCommand(&cobra.Command{Use: "optional", Short: "Accept unsigned changes, as older programs make them", Args: cobra.NoArgs}, func(d *admin.Draft, _ []string) ([]string, error) {
		return d.AllowUnsigned(), nil
	})
	return group("signatures", "Say whether changes must be signed by an operator", required, optional)
}
