package main

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/ops/admin"
	pb "github.com/ndncache/ndncache/proto"
)

func tenantCommand() *cobra.Command {
	remove := guarded(clusterCommand(&cobra.Command{
		Use: "remove NAME", Aliases: []string{"rm"}, Args: cobra.ExactArgs(1),
		Short: "End a lease; its names and its bytes go back to the rest of the budget",
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		err := confirmOn(cmd, agent, func(cluster *pb.ClusterStatus) ([]string, error) { return admin.EndTenantEffect(cluster, args[0]) })
		if err != nil {
			return nil, err
		}
		return agent.EndTenant(cmd.Context(), args[0])
	}))
	return group("tenant", "Lease parts of the budget to name prefixes; `status` shows them", setTenantCommand(), remove)
}

func setTenantCommand() *cobra.Command {
	var prefixes []string
	var reactive string
	var lease units.Size
	cmd := &cobra.Command{
		Use: "set NAME", Aliases: []string{"add"}, Args: cobra.ExactArgs(1),
		Short: "Add a tenant, or change its prefix, lease or reactive share",
		Example: `  ndncache tenant set films --prefix /video/films --lease 2GiB --config agent.yaml
  ndncache tenant set films --reactive 0.41 --config agent.yaml`,
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&prefixes, "prefix", nil, "the `NAME` under which its content lies")
	flags.Var(&lease, "lease", "what all nodes together may hold of its content")
	flags.StringVar(&reactive, "reactive", "", "the `SHARE` of the lease, from 0 to 1, that is kept from plans and spread over the nodes by capacity; auto leaves it to the game")
	return guarded(clusterCommand(cmd, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		request := &pb.SetTenantRequest{Name: args[0]}
		if len(prefixes) > 1 {
			return nil, errors.New("a tenant has one --prefix: give one that covers them all, or add a tenant for each")
		}
		if len(prefixes) == 1 {
			request.Prefix = &prefixes[0]
		}
		if flags.Changed("lease") {
			request.LeaseBytes = new(int64(lease))
		}
		if share, err := strconv.ParseFloat(reactive, 64); err == nil && share >= 0 && share <= 1 {
			request.Reactive = &share
		} else if strings.EqualFold(reactive, "auto") {
			request.Reactive = new(float64(tenancy.ByTraffic))
		} else if flags.Changed("reactive") {
			return nil, fmt.Errorf("--reactive %s is not a share: give a number from 0 to 1, or auto", words.Quote(reactive))
		}
		err := confirmOn(cmd, agent, func(cluster *pb.ClusterStatus) ([]string, error) {
			return admin.TenantEffect(cluster, request), agent.TryBudget(cmd.Context(), func(b consensus.Budget) (consensus.Budget, error) { return operator.WithTenant(b, request) })
		})
		if err != nil {
			return nil, err
		}
		return admin.SetTenant(cmd.Context(), agent, request)
	}))
}

func printTenants(w io.Writer, tenants []*pb.TenantStatus) {
	if len(tenants) > 0 {
		fmt.Fprintln(w, "\nTENANT\tPREFIX\tLEASE\tSTORED\tPINNED\tREACTIVE\tHIT RATIO")
	}
	for _, t := range tenants {
		reactive, hitRatio := "auto", "-"
		if t.GetReactive() != tenancy.ByTraffic {
			reactive = fmt.Sprint(t.GetReactive())
		}
		if t.GetRequests() > 0 {
			hitRatio = fmt.Sprintf("%.3f", min(float64(t.GetHits())/float64(t.GetRequests()), 1))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", words.Printable(t.GetName()), words.Printable(t.GetPrefix()),
			units.FormatSize(t.GetLeaseBytes()), units.FormatSize(t.GetStoredBytes()), units.FormatSize(t.GetPinnedBytes()), reactive, hitRatio)
	}
}

// overPinned names the pools that have shrunk below what plans pin in them.
func overPinned(cluster *pb.ClusterStatus) (notes []string) {
	check := func(what string, pinned, size int64) {
		if pinned > size {
			notes = append(notes, fmt.Sprintf("Plans pin %s %s, where there is %s: unpin some, or raise it.", units.FormatSize(pinned), what, units.FormatSize(size)))
		}
	}
	pinned, size := int64(0), cluster.GetBudgetBytes()
	for _, n := range cluster.GetNodes() {
		pinned += n.GetPinnedBytes()
	}
	for _, t := range cluster.GetTenants() {
		check("in the lease of "+t.GetName(), t.GetPinnedBytes(), t.GetLeaseBytes())
		pinned, size = pinned-t.GetPinnedBytes(), size-t.GetLeaseBytes()
	}
	check("in the part of the budget that is not leased", pinned, size)
	return notes
}
