package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ops/admin"
	pb "github.com/ndncache/ndncache/proto"
)

func storeCommand() *cobra.Command {
	return group("store", "List or purge what the cluster's stores hold", listCommand(), purgeCommand())
}

// clusterFor checks a name that the user gave, and finds the nodes to ask about it.
func clusterFor(cmd *cobra.Command, agent *operator.Client, uri string) (*pb.ClusterStatus, error) {
	if _, err := ndn.ParseName(uri); err != nil {
		return nil, err
	}
	return agent.Status(cmd.Context(), &pb.StatusRequest{})
}

// mustRepeat is the error of a change that some nodes have missed, or nil.
func mustRepeat(change string, missed []operator.Missed) error {
	if len(missed) == 0 {
		return nil
	}
	return fmt.Errorf("%s missed %s, and must be repeated; %s", change, words.Count(len(missed), "node"), words.Printable(missed[0].Node+": "+missed[0].Error))
}

func printMissed(w io.Writer, nodes []operator.Missed) {
	for _, n := range nodes {
		fmt.Fprintln(w, words.Printable(n.Node+": "+n.Error))
	}
}

func listCommand() *cobra.Command {
	var limit uint32
	cmd := calling(&cobra.Command{
		Use: "ls [PREFIX]", Short: "List the items held under a prefix, and who holds them", Args: cobra.MaximumNArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		if limit == 0 || limit > admin.MostListed {
			return errors.New("--limit is from 1 to 10,000: give a longer prefix to see other items")
		}
		prefix := append(args, "/")[0]
		cluster, err := clusterFor(cmd, agent, prefix)
		if err != nil {
			return err
		}
		result := admin.List(cmd.Context(), agent, cluster, prefix, limit)
		return emit(cmd, result, func(w io.Writer) {
			fmt.Fprintln(w, "ITEM\tSIZE\tHELD BY")
			for _, item := range result.Items {
				fmt.Fprintf(w, "%s\t%s\t%s\n", words.Printable(item.Name), units.FormatSize(item.Bytes), words.Printable(strings.Join(item.Nodes, " ")))
			}
			if result.More {
				fmt.Fprintf(w, "There are more than these %d: raise --limit, or give a longer prefix.\n", limit)
			}
			printMissed(w, result.Missed)
		})
	})
	cmd.Flags().Uint32Var(&limit, "limit", 1000, "the most items to list")
	return cmd
}

func purgeCommand() *cobra.Command {
	return guarded(calling(&cobra.Command{
		Use: "purge PREFIX", Short: "Drop everything under a prefix from every store", Args: cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		cluster, err := clusterFor(cmd, agent, args[0])
		if err != nil {
			return err
		}
		if err := confirm(cmd, func() ([]string, error) { return admin.PurgeEffect(cmd.Context(), agent, cluster, args[0]), nil }); err != nil {
			return err
		}
		result := admin.Purge(cmd.Context(), agent, cluster, args[0])
		err = emit(cmd, result, func(w io.Writer) {
			fmt.Fprintf(w, "Dropped %s, %s.\n", words.Count(result.Items, "stored item"), units.FormatSize(result.Bytes))
			printMissed(w, result.Missed)
		})
		return cmp.Or(err, mustRepeat("the purge", result.Missed))
	}))
}
