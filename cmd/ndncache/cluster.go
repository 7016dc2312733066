package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/ops/admin"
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
	cmd.Flags().StringVar(&credential, "operator", os.Getenv(operatorVariable), "an operator's credential `FILE`, in place of $"+operatorVariable+" or security.operator")
	return cmd
}

// clusterCall is an operator's call, which answers with the cluster's status.
type clusterCall func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error)

func clusterCommand(cmd *cobra.Command, call clusterCall) *cobra.Command {
	return calling(cmd, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		cluster, err := call(cmd, agent, args)
		if err != nil {
			return err
		}
		return emitCluster(cmd, cluster)
	})
}

// confirmOn is confirm for an effect that follows from the cluster's status.
func confirmOn(cmd *cobra.Command, agent *operator.Client, effect func(*pb.ClusterStatus) ([]string, error)) error {
	return confirm(cmd, func() ([]string, error) {
		cluster, err := agent.Status(cmd.Context(), &pb.StatusRequest{})
		if err != nil {
			return nil, err
		}
		return effect(cluster)
	})
}

func budgetCommand() *cobra.Command {
	return group("budget", "Change the cluster's budget", guarded(clusterCommand(&cobra.Command{
		Use: "set SIZE", Short: "Set the bytes that all nodes together may hold", Args: cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		bytes, err := units.ParseSize(args[0])
		if err != nil {
			return nil, err
		}
		err = confirmOn(cmd, agent, func(cluster *pb.ClusterStatus) ([]string, error) {
			return admin.BudgetEffect(cluster, bytes), agent.TryBudget(cmd.Context(), func(b consensus.Budget) (consensus.Budget, error) { return b.WithBytes(bytes) })
		})
		if err != nil {
			return nil, err
		}
		return agent.ChangeBudget(cmd.Context(), bytes)
	})))
}

func drainCommand() *cobra.Command {
	var resume bool
	cmd := guarded(clusterCommand(&cobra.Command{
		Use: "drain [NODE]", Short: "Hand a node's credit to its neighbours before stopping it", Args: cobra.MaximumNArgs(1),
		Long: "Empty a node's store, and hand its credit to its neighbours. Without NODE, it is the agent that is asked.",
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		name := append(args, agent.Node)[0]
		cluster, err := agent.Status(cmd.Context(), &pb.StatusRequest{})
		if err != nil {
			return nil, err
		}
		node, err := admin.NodeIn(cluster, name)
		if err != nil {
			return nil, err
		}
		effect := admin.DrainEffect(node)
		if resume {
			effect = name + " takes credit again."
		}
		if err := confirm(cmd, func() ([]string, error) { return []string{effect}, nil }); err != nil {
			return nil, err
		}
		return admin.Drain(cmd.Context(), agent, cluster, name, resume)
	}))
	cmd.Flags().BoolVar(&resume, "resume", false, "end the drain, so that the node takes credit again")
	return cmd
}

func retireCommand() *cobra.Command {
	var force bool
	cmd := guarded(clusterCommand(&cobra.Command{
		Use: "retire NODE", Short: "Reclaim the credit of a node that is gone for good, and bar its return", Args: cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) (*pb.ClusterStatus, error) {
		err := confirmOn(cmd, agent, func(cluster *pb.ClusterStatus) ([]string, error) { return admin.RetireEffect(cluster, args[0], force) })
		if err != nil {
			return nil, err
		}
		return agent.RetireNode(cmd.Context(), args[0], force)
	}))
	cmd.Flags().BoolVar(&force, "force", false, "retire it although a member still hears it")
	return cmd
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
