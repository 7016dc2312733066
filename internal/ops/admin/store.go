package admin

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	// MostListed is the most items that an agent lists.
	MostListed = 10_000
	// purgePasses is two, since a node may fetch a copy from one that the first pass reaches later.
	purgePasses = 2
)

// HeldItem is an item, and the nodes that hold it.
type HeldItem struct {
	Name  string   `json:"name"`
	Bytes int64    `json:"bytes"` // of the largest copy
	Nodes []string `json:"nodes"`
}

// Listing is the first items under a prefix.
type Listing struct {
	Items  []HeldItem        `json:"items"`
	More   bool              `json:"more"`
	Missed []operator.Missed `json:"missed"`
}

// List asks every node for the first items that it holds under a prefix.
func List(ctx context.Context, agent *operator.Client, cluster *pb.ClusterStatus, prefix string, limit uint32) Listing {
	return mergeListings(int(limit), listEach(ctx, agent, cluster, prefix, limit))
}

func listEach(ctx context.Context, agent *operator.Client, cluster *pb.ClusterStatus, prefix string, limit uint32) []operator.Outcome[*pb.ListItemsResponse] {
	return operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.ListItemsResponse, error) {
		return node.ListItems(ctx, &pb.ListItemsRequest{Prefix: prefix, Limit: limit})
	})
}

// mergeListings keeps the first items in NDN's order of names, in which each node
// lists its own. Past those, the holders could be incomplete.
func mergeListings(limit int, outcomes []operator.Outcome[*pb.ListItemsResponse]) Listing {
	result, items := Listing{Items: []HeldItem{}, Missed: operator.MissedIn(outcomes)}, map[string]HeldItem{}
	for _, o := range outcomes {
		result.More = result.More || o.Answer.GetMore()
		for _, held := range o.Answer.GetItems() {
			name, _ := ndn.ParseName(held.GetName())
			key := string(name) + "\x00" + held.GetName()
			item := items[key]
			items[key] = HeldItem{held.GetName(), max(item.Bytes, held.GetStoredBytes()), append(item.Nodes, o.Node.GetName())}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(items))[:min(len(items), limit)] {
		result.Items = append(result.Items, items[key])
	}
	result.More = result.More || len(items) > limit
	return result
}

// Purged is what a purge has dropped.
type Purged struct {
	Items  int64             `json:"items"` // copies
	Bytes  int64             `json:"bytes"`
	Missed []operator.Missed `json:"missed"`
}

// Purge drops everything under a prefix from every store that answers.
func Purge(ctx context.Context, agent *operator.Client, cluster *pb.ClusterStatus, prefix string) (result Purged) {
	for range purgePasses {
		outcomes := operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.PurgeResponse, error) {
			return node.Purge(ctx, &pb.PurgeRequest{Prefix: prefix})
		})
		result.Missed = operator.MissedIn(outcomes)
		for _, o := range outcomes {
			result.Items += int64(o.Answer.GetItems())
			result.Bytes += o.Answer.GetBytes()
		}
	}
	return result
}

// PurgeEffect says what Purge would drop.
func PurgeEffect(ctx context.Context, agent *operator.Client, cluster *pb.ClusterStatus, prefix string) []string {
	var items, bytes int64
	var atLeast string
	for _, o := range listEach(ctx, agent, cluster, prefix, MostListed) {
		for _, item := range o.Answer.GetItems() {
			items++
			bytes += item.GetStoredBytes()
		}
		if o.Err != nil || o.Answer.GetMore() {
			atLeast = "at least "
		}
	}
	return []string{fmt.Sprintf("This drops %s%s under %s: %s of the %s stored.",
		atLeast, words.Count(items, "stored item"), prefix, units.FormatSize(bytes), units.FormatSize(storedBytes(cluster)))}
}
