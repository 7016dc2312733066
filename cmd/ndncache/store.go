package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// mostListed is the most items that an agent lists.
const mostListed = 10_000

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

type heldItem struct {
	Name  string   `json:"name"`
	Bytes int64    `json:"bytes"` // of the largest copy
	Nodes []string `json:"nodes"`
}

type listing struct {
	Items  []heldItem        `json:"items"`
	More   bool              `json:"more"`
	Missed []operator.Missed `json:"missed"`
}

func listCommand() *cobra.Command {
	var limit uint32
	cmd := calling(&cobra.Command{
		Use: "ls [PREFIX]", Short: "List the items held under a prefix, and who holds them", Args: cobra.MaximumNArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		if limit == 0 || limit > mostListed {
			return errors.New("--limit is from 1 to 10,000: give a longer prefix to see other items")
		}
		prefix := append(args, "/")[0]
		cluster, err := clusterFor(cmd, agent, prefix)
		if err != nil {
			return err
		}
		result := mergeListings(int(limit), operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.ListItemsResponse, error) {
			return node.ListItems(cmd.Context(), &pb.ListItemsRequest{Prefix: prefix, Limit: limit})
		}))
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

// mergeListings keeps the first items in NDN's order of names, in which each node
// lists its own. Past those, the holders could be incomplete.
func mergeListings(limit int, outcomes []operator.Outcome[*pb.ListItemsResponse]) listing {
	result, items := listing{Items: []heldItem{}, Missed: operator.MissedIn(outcomes)}, map[string]heldItem{}
	for _, o := range outcomes {
		result.More = result.More || o.Answer.GetMore()
		for _, held := range o.Answer.GetItems() {
			name, _ := ndn.ParseName(held.GetName())
			key := string(name) + "\x00" + held.GetName()
			item := items[key]
			items[key] = heldItem{held.GetName(), max(item.Bytes, held.GetStoredBytes()), append(item.Nodes, o.Node.GetName())}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(items))[:min(len(items), limit)] {
		result.Items = append(result.Items, items[key])
	}
	result.More = result.More || len(items) > limit
	return result
}

type purged struct {
	Items  int64             `json:"items"` // copies
	Bytes  int64             `json:"bytes"`
	Missed []operator.Missed `json:"missed"`
}

func purgeCommand() *cobra.Command {
	return guarded(calling(&cobra.Command{
		Use: "purge PREFIX", Short: "Drop everything under a prefix from every store", Args: cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, agent *operator.Client, args []string) error {
		cluster, err := clusterFor(cmd, agent, args[0])
		if err != nil {
			return err
		}
		if err := confirm(cmd, func() ([]string, error) { return purgeEffect(cmd, agent, cluster, args[0]), nil }); err != nil {
			return err
		}
		var result purged
		// Twice, since a node may fetch a copy from one that the first pass reaches later.
		for range 2 {
			outcomes := operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.PurgeResponse, error) {
				return node.Purge(cmd.Context(), &pb.PurgeRequest{Prefix: args[0]})
			})
			result.Missed = operator.MissedIn(outcomes)
			for _, o := range outcomes {
				result.Items, result.Bytes = result.Items+int64(o.Answer.GetItems()), result.Bytes+o.Answer.GetBytes()
			}
		}
		err = emit(cmd, result, func(w io.Writer) {
			fmt.Fprintf(w, "Dropped %s, %s.\n", words.Count(result.Items, "stored item"), units.FormatSize(result.Bytes))
			printMissed(w, result.Missed)
		})
		return cmp.Or(err, mustRepeat("the purge", result.Missed))
	}))
}

func purgeEffect(cmd *cobra.Command, agent *operator.Client, cluster *pb.ClusterStatus, prefix string) []string {
	var items, bytes int64
	var atLeast string
	for _, o := range operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.ListItemsResponse, error) {
		return node.ListItems(cmd.Context(), &pb.ListItemsRequest{Prefix: prefix, Limit: mostListed})
	}) {
		for _, item := range o.Answer.GetItems() {
			items, bytes = items+1, bytes+item.GetStoredBytes()
		}
		if o.Err != nil || o.Answer.GetMore() {
			atLeast = "at least "
		}
	}
	return []string{fmt.Sprintf("This drops %s%s under %s: %s of the %s stored.",
		atLeast, words.Count(items, "stored item"), prefix, units.FormatSize(bytes), units.FormatSize(storedBytes(cluster)))}
}
