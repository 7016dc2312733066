package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	pb "github.com/ndncache/ndncache/proto"
)

func statusCommand() *cobra.Command {
	var watch, check bool
	var every time.Duration
	cmd := calling(&cobra.Command{
		Use: "status", Short: "Show the budget and every node's share of it", Args: cobra.NoArgs,
	}, func(cmd *cobra.Command, agent *operator.Client, _ []string) error {
		if watch {
			return watchStatus(cmd, agent, every)
		}
		cluster, err := agent.Status(cmd.Context(), &pb.StatusRequest{})
		if err != nil {
			return err
		}
		if err := emitCluster(cmd, cluster); err != nil || !check {
			return err
		}
		return checkCluster(cluster)
	})
	cmd.Flags().BoolVar(&check, "check", false, "fail if a node is silent, is not ready or has a fault")
	cmd.Flags().BoolVar(&watch, "watch", false, "show it again and again until interrupted; with --json, an object a line")
	cmd.Flags().DurationVar(&every, "every", 2*time.Second, "the pause in --watch")
	cmd.MarkFlagsMutuallyExclusive("check", "watch")
	return cmd
}

// watchStatus outlasts the agent's restarts.
func watchStatus(cmd *cobra.Command, agent *operator.Client, every time.Duration) error {
	if every < 100*time.Millisecond {
		return errors.New("--every is at least 100ms")
	}
	asJSON, _ := cmd.Flags().GetBool("json")
	for ctx, out := cmd.Context(), cmd.OutOrStdout(); ; {
		cluster, err := agent.Status(ctx, &pb.StatusRequest{})
		if ctx.Err() != nil {
			return nil //nolint:nilerr // an interrupt is how watching ends
		}
		if !asJSON && term.IsTerminal(int(os.Stdout.Fd())) {
			fmt.Fprint(out, "\x1b[H\x1b[2J")
		}
		switch {
		case err != nil:
			fmt.Fprintln(cmd.ErrOrStderr(), words.Printable(err.Error()))
		case asJSON:
			fmt.Fprintf(out, "%s\n", operator.JSON(cluster))
		default:
			fmt.Fprintf(out, "%s\n\n", time.Now().Format(time.DateTime))
			if err := emitCluster(cmd, cluster); err != nil {
				return err
			}
		}
		select {
		case <-ctx.Done():
		case <-time.After(every):
		}
	}
}

func emitCluster(cmd *cobra.Command, cluster *pb.ClusterStatus) error {
	return emit(cmd, json.RawMessage(operator.JSON(cluster)), func(w io.Writer) { printCluster(w, cluster) })
}

func printCluster(w io.Writer, cluster *pb.ClusterStatus) {
	var credit, stored int64
	var saved, fetched float64
	var notes []string
	var anySilent bool
	fmt.Fprintln(w, "NODE\tSTATE\tCREDIT\tSTORED\tHITS\tMISSES\tLINKS UP")
	for _, n := range cluster.GetNodes() {
		notes = append(notes, nodeNotes(n)...)
		if !n.GetAlive() {
			anySilent = true
			fmt.Fprintf(w, "%s\tsilent\t-\t-\t-\t-\t-\n", words.Printable(n.GetName()))
			continue
		}
		up := 0
		for _, link := range n.GetLinks() {
			if link.GetUp() {
				up++
			}
		}
		saved, fetched = saved+n.GetSavedCost(), fetched+n.GetFetchedCost()
		credit, stored = credit+n.GetCreditBytes(), stored+n.GetStoredBytes()
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%d\t%d\t%d of %d\n", words.Printable(n.GetName()), words.Printable(n.GetState()),
			units.FormatSize(n.GetCreditBytes()), units.FormatSize(n.GetStoredBytes()), n.GetHits(), n.GetMisses(), up, len(n.GetLinks()))
	}
	printTenants(w, cluster.GetTenants())
	budget := cluster.GetBudgetBytes()
	fmt.Fprintf(w, "\nBudget %s, of which %s is stored.\n", units.FormatSize(budget), units.FormatSize(stored))
	if saved > 0 {
		fmt.Fprintf(w, "Since the agents started, they have saved %s of the traffic's cost.\n", words.Percent(saved/(saved+fetched)))
	}
	printSideways(w, cluster)
	if advice := cluster.GetAdvice(); advice != nil {
		fmt.Fprintf(w, "Another 10%% of budget (%s) would save about %s more.\n", units.FormatSize(advice.GetExtraBytes()), words.Percent(advice.GetSavedShare()))
	}
	elsewhere := budget - credit
	if elsewhere > budget/20 {
		fmt.Fprintf(w, "%s of credit is in transit, or with nodes that are silent or recovering.\n", units.FormatSize(elsewhere))
	}
	if names := cluster.GetUnconfirmed(); len(names) > 0 {
		notes = append(notes, "Not yet confirmed by "+strings.Join(names, ", ")+", which may still obey an earlier budget or lease.")
	}
	notes = append(notes, orderNotes(cluster, anySilent && elsewhere > budget/100)...)
	notes = append(notes, overPinned(cluster)...)
	if names := cluster.GetRetired(); len(names) > 0 {
		notes = append(notes, "Retired: "+strings.Join(names, ", ")+".")
	}
	for _, note := range notes {
		fmt.Fprintln(w, words.Printable(note))
	}
}

// printSideways says what the nodes have got from their neighbours, if any has reach.
func printSideways(w io.Writer, cluster *pb.ClusterStatus) {
	sum := pbconv.SumSideways(cluster)
	if sum == nil {
		return
	}
	fmt.Fprintf(w, "Neighbours off the path have served %s (%s); %d more were asked for in vain.\n",
		words.Count(int64(sum.GetFetched()), "packet"), units.FormatSize(int64(sum.GetFetchedBytes())), sum.GetFallbacks())
}
