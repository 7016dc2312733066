package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/operator"
	"github.com/ndncache/ndncache/internal/units"
	pb "github.com/ndncache/ndncache/proto"
)

func init() { commands = append(commands, statusCommand, budgetCommand, drainCommand, retireCommand) }

// clusterCall is an operator's call, which answers with the cluster's status.
type clusterCall func(ctx context.Context, agent pb.OperatorClient, args []string) (*pb.ClusterStatus, error)

func clusterCommand(cmd *cobra.Command, call clusterCall) *cobra.Command {
	var file, credential string
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		client, err := operator.Connect(file, credential)
		if err != nil {
			return err
		}
		defer client.Close()
		cluster, err := call(cmd.Context(), client, args)
		if err != nil {
			return err
		}
		return emit(cmd, json.RawMessage(operator.JSON(cluster)), func(w io.Writer) { printCluster(w, cluster) })
	}
	configFlag(cmd, &file, "the configuration `FILE` of the agent to ask")
	cmd.Flags().StringVar(&credential, "operator", "", "an operator's credential `FILE`, in place of security.operator")
	return cmd
}

func statusCommand() *cobra.Command {
	return clusterCommand(&cobra.Command{
		Use: "status --config FILE", Short: "Show the budget and every node's share of it", Args: cobra.NoArgs,
	}, func(ctx context.Context, agent pb.OperatorClient, _ []string) (*pb.ClusterStatus, error) {
		return agent.Status(ctx, &pb.StatusRequest{})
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

func printCluster(w io.Writer, cluster *pb.ClusterStatus) {
	var credit, stored int64
	var notes []string
	fmt.Fprintln(w, "NODE\tSTATE\tCREDIT\tSTORED\tHITS\tMISSES\tLINKS UP")
	for _, n := range cluster.GetNodes() {
		if n.GetProblem() != "" {
			notes = append(notes, n.GetName()+": "+n.GetProblem())
		}
		if !n.GetAlive() {
			fmt.Fprintf(w, "%s\tsilent\t-\t-\t-\t-\t-\n", n.GetName())
			continue
		}
		up := 0
		for _, link := range n.GetLinks() {
			if link.GetUp() {
				up++
			}
		}
		credit, stored = credit+n.GetCreditBytes(), stored+n.GetStoredBytes()
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%d\t%d\t%d of %d\n", n.GetName(), printable(n.GetState()),
			units.FormatSize(n.GetCreditBytes()), units.FormatSize(n.GetStoredBytes()), n.GetHits(), n.GetMisses(), up, len(n.GetLinks()))
	}
	budget := cluster.GetBudgetBytes()
	fmt.Fprintf(w, "\nBudget %s, of which %s is stored.\n", units.FormatSize(budget), units.FormatSize(stored))
	if elsewhere := budget - credit; elsewhere > budget/20 {
		fmt.Fprintf(w, "%s of credit is in transit, or with nodes that are silent or recovering.\n", units.FormatSize(elsewhere))
	}
	if names := cluster.GetUnconfirmed(); len(names) > 0 {
		notes = append(notes, "Not yet confirmed by "+strings.Join(names, ", ")+", which may still obey an earlier budget.")
	}
	if names := cluster.GetRetired(); len(names) > 0 {
		notes = append(notes, "Retired: "+strings.Join(names, ", ")+".")
	}
	for _, note := range notes {
		fmt.Fprintln(w, printable(note))
	}
}

// printable keeps another node's text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, text)
}
