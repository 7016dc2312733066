package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	pb "github.com/ndncache/ndncache/proto"
)

// calling makes cmd one that calls the agent of a configuration file.
func calling(cmd *cobra.Command, run func(cmd *cobra.Command, agent *operator.Client, args []string) error) *cobra.Command {
	var file, credential string
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		client, err := operator.Connect(file, credential)
		if err != nil {
			return err
		}
		defer client.Close()
		return run(cmd, client, args)
	}
	configFlag(cmd, &file, "the configuration `FILE` of the agent to ask")
	cmd.Flags().StringVar(&credential, "operator", "", "an operator's credential `FILE`, in place of security.operator")
	return cmd
}

// clusterCall is an operator's call, which answers with the cluster's status.
type clusterCall func(ctx context.Context, agent pb.OperatorClient, args []string) (*pb.ClusterStatus, error)

func clusterCommand(cmd *cobra.Command, call clusterCall) *cobra.Command {
	return calling(cmd, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		cluster, err := call(cmd.Context(), agent, args)
		if err != nil {
			return err
		}
		return emitCluster(cmd, cluster)
	})
}

func budgetCommand() *cobra.Command {
	return group("budget", "Change the cluster's budget", clusterCommand(&cobra.Command{
		Use: "set SIZE --config FILE", Short: "Set the bytes that all nodes together may hold", Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, agent pb.OperatorClient, args []string) (*pb.ClusterStatus, error) {
		bytes, err := units.ParseSize(args[0])
		if err != nil {
			return nil, err
		}
		return agent.SetBudget(ctx, &pb.SetBudgetRequest{BudgetBytes: bytes})
	}))
}

func drainCommand() *cobra.Command {
	var resume bool
	cmd := clusterCommand(&cobra.Command{
		Use: "drain --config FILE", Short: "Hand a node's credit to its neighbours before stopping it", Args: cobra.NoArgs,
	}, func(ctx context.Context, agent pb.OperatorClient, _ []string) (*pb.ClusterStatus, error) {
		return agent.Drain(ctx, &pb.DrainRequest{Resume: resume})
	})
	cmd.Flags().BoolVar(&resume, "resume", false, "end the drain, so that the node takes credit again")
	return cmd
}

func retireCommand() *cobra.Command {
	return clusterCommand(&cobra.Command{
		Use: "retire NODE --config FILE", Short: "Reclaim the credit of a node that is gone for good, and bar its return", Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, agent pb.OperatorClient, args []string) (*pb.ClusterStatus, error) {
		return agent.Retire(ctx, &pb.RetireRequest{Node: args[0]})
	})
}

// group is a command that only holds others, and refuses a word that is none of them.
func group(name, short string, members ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(members...)
	return cmd
}
