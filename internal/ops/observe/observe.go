// Package observe turns what a live cluster sees for a while into a scenario, so
// that the solver can say how near the optimum the cluster is, or into a trace.
package observe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// Result is an observation of a whole cluster.
type Result struct {
	Scenario *scenario.Scenario
	// Saved is the share of the cost with no stores that the cluster really saved, as
	// its nodes counted it. It covers the items that the scenario leaves out too.
	Saved float64
	// Meshed is Scenario with the links between neighbours that no route takes, too.
	Meshed *scenario.Scenario
	Reach  int // the furthest that any node has
}

// Cluster observes every node for the given time. All of them must answer.
func Cluster(ctx context.Context, agent *operator.Client, period time.Duration) (Result, error) {
	cluster, err := wholeCluster(ctx, agent)
	if err != nil {
		return Result{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, period+time.Minute)
	defer cancel()
	seen := map[string]*pb.Observation{}
	for _, o := range operator.Each(agent, cluster, func(_ string, node pb.OperatorClient) (*pb.Observation, error) { return watch(ctx, node, period) }) {
		if o.Err != nil {
			return Result{}, fmt.Errorf("observe %s: %s", o.Node.GetName(), status.Convert(o.Err).Message())
		}
		seen[o.Node.GetName()] = o.Answer
	}
	result, err := build(seen, cluster.GetBudgetBytes(), period)
	if err != nil {
		return result, err
	}
	for _, t := range cluster.GetTenants() {
		result.Scenario.Tenants = append(result.Scenario.Tenants, pbconv.TenantFromProto(t))
	}
	result.Meshed.Tenants = result.Scenario.Tenants
	return result, nil
}

// wholeCluster is the status of a cluster whose nodes all answer.
func wholeCluster(ctx context.Context, agent *operator.Client) (*pb.ClusterStatus, error) {
	cluster, err := agent.Status(ctx, &pb.StatusRequest{})
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(cluster.GetNodes(), func(n *pb.NodeStatus) bool { return !n.GetAlive() }); i >= 0 {
		return nil, fmt.Errorf("%s does not answer, so its demand would be missing: start it or retire it", cluster.GetNodes()[i].GetName())
	}
	return cluster, nil
}

func watch(ctx context.Context, node pb.OperatorClient, period time.Duration) (*pb.Observation, error) {
	stream, err := node.Observe(ctx, &pb.ObserveRequest{Nanos: int64(period)})
	whole := &pb.Observation{}
	for err == nil {
		var part *pb.Observation
		if part, err = stream.Recv(); err == nil {
			proto.Merge(whole, part)
		}
	}
	if errors.Is(err, io.EOF) {
		return whole, nil
	}
	return nil, err
}

// builder numbers nodes, links and items as it meets them.
type builder struct {
	*scenario.Scenario
	nodes  map[string]int
	links  map[[2]int]bool
	items  map[string]int
	routes []map[string]*pb.RouteStatus // by node, and by ndn.Name
}

func newBuilder(budget int64) *builder {
	return &builder{
		Scenario: &scenario.Scenario{Name: "observed", Budget: budget},
		nodes:    map[string]int{}, links: map[[2]int]bool{}, items: map[string]int{},
	}
}

func build(seen map[string]*pb.Observation, budget int64, period time.Duration) (Result, error) {
	b := newBuilder(budget)
	names := slices.Sorted(maps.Keys(seen))
	for _, name := range names {
		b.addNode(name, seen[name])
	}
	var saved, fetched, walked float64 // cost
	var unrouted, leftOut int64
	for v, name := range names {
		saved += seen[name].GetSavedCost()
		fetched += seen[name].GetFetchedCost()
		leftOut += int64(seen[name].GetLeftOut())
		items := seen[name].GetItems()
		slices.SortFunc(items, func(a, b *pb.ObservedItem) int { return strings.Compare(a.GetName(), b.GetName()) })
		for _, item := range items {
			if distance, ok := b.addDemand(v, item, period); ok {
				walked += distance * float64(item.GetServedBytes())
			} else {
				unrouted++
			}
		}
	}
	if len(b.Demand) == 0 {
		return Result{}, fmt.Errorf("no request crossed a link in %v: observe for longer, or while there is traffic", period)
	}
	for i, d := range b.Demand { // until now the rates were in bytes
		b.Demand[i].Rate = d.Rate / float64(b.Items[d.Item].Size)
	}
	uncached := walked / period.Seconds()
	if cheapest := b.UncachedCost(); cheapest < 0.99*uncached || cheapest > 1.01*uncached {
		b.notice("the forwarders' routes cost %.0f%% of the cheapest paths, which the scenario takes", 100*uncached/cheapest)
	}
	if unrouted > 0 {
		b.notice("left out the demand for %s whose routes loop, end nowhere or lead to several origins", words.Count(unrouted, "item"))
	}
	if leftOut > 0 {
		b.notice("left out %s past a node's first million items", words.Count(leftOut, "packet"))
	}
	result := Result{Scenario: b.Scenario, Meshed: b.meshed(names, seen)}
	if saved > 0 {
		result.Saved = saved / (saved + fetched)
	}
	for _, node := range seen {
		result.Reach = max(result.Reach, int(node.GetReach()))
	}
	return result, nil
}

// meshed copies the scenario, and adds the links between all of the named nodes' neighbours.
func (b *builder) meshed(names []string, seen map[string]*pb.Observation) *scenario.Scenario {
	s := *b.Scenario
	s.Links = slices.Clone(s.Links)
	linked := maps.Clone(b.links)
	for v, name := range names {
		for _, link := range seen[name].GetNeighbours() {
			far, inCluster := b.nodes[link.GetNeighbour()]
			if pair := [2]int{min(v, far), max(v, far)}; inCluster && far != v && !linked[pair] {
				linked[pair] = true
				s.Links = append(s.Links, scenario.Link{A: v, B: far, Cost: link.GetCost()})
			}
		}
	}
	return &s
}

func (b *builder) notice(format string, args ...any) {
	b.Notices = append(b.Notices, fmt.Sprintf(format, args...))
}

func (b *builder) addNode(name string, seen *pb.Observation) {
	node, routes := scenario.Node{Name: name, Capacity: seen.GetCapacityBytes()}, map[string]*pb.RouteStatus{}
	if node.Capacity < 0 {
		node.Capacity = scenario.Unlimited
	}
	for _, route := range seen.GetRoutes() {
		if prefix, err := ndn.ParseName(route.GetPrefix()); err == nil {
			routes[string(prefix)] = route
		}
	}
	b.nodes[name], b.Nodes, b.routes = len(b.Nodes), append(b.Nodes, node), append(b.routes, routes)
}

func (b *builder) addDemand(v int, seen *pb.ObservedItem, period time.Duration) (distance float64, ok bool) {
	name, err := ndn.ParseName(seen.GetName())
	if err != nil || seen.GetSizeBytes() <= 0 {
		return 0, false
	}
	origin, distance, ok := b.walk(v, name)
	i, known := b.items[seen.GetName()]
	if !ok || known && b.Items[i].Origin != origin {
		return 0, false
	}
	if !known {
		i = len(b.Items)
		b.items[seen.GetName()], b.Items = i, append(b.Items, scenario.Item{Name: seen.GetName(), Origin: origin})
	}
	b.Items[i].Size = max(b.Items[i].Size, seen.GetSizeBytes())
	b.Demand = append(b.Demand, scenario.Demand{Node: v, Item: i, Rate: float64(seen.GetServedBytes()) / period.Seconds()})
	return distance, true
}

// walk follows the routes from a node to a name's origin. What lies behind a
// next hop with no agent becomes a node that holds nothing.
func (b *builder) walk(v int, name ndn.Name) (origin int, distance float64, ok bool) {
	for range b.Nodes {
		var route *pb.RouteStatus
		for prefix := range name.Prefixes() {
			route = cmp.Or(b.routes[v][string(prefix)], route)
		}
		// A node with no route has served the item, so its producer was there and has left.
		if route == nil || route.GetKind() == "local" {
			return v, distance, route != nil || distance > 0
		}
		next, inCluster := b.nodes[route.GetNeighbour()]
		if !inCluster {
			next = b.outside(v, route.GetCost())
		}
		if pair := [2]int{min(v, next), max(v, next)}; !b.links[pair] && v != next {
			b.links[pair], b.Links = true, append(b.Links, scenario.Link{A: v, B: next, Cost: route.GetCost()})
		}
		v, distance = next, distance+route.GetCost()
		if !inCluster {
			return v, distance, true
		}
	}
	return 0, 0, false
}

func (b *builder) outside(v int, cost float64) int {
	key := fmt.Sprintf("%d %v", v, cost) // no node's name has a space
	if _, known := b.nodes[key]; !known {
		b.addNode(key, &pb.Observation{})
		b.Nodes[len(b.Nodes)-1].Name = fmt.Sprintf("outside-%d", len(b.Nodes))
	}
	return b.nodes[key]
}
