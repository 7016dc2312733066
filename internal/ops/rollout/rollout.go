// Package rollout puts plans into force across a cluster. It gives each node its
// part only after all of them have shown that the whole fits.
package rollout

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/planfile"
	pb "github.com/ndncache/ndncache/proto"
)

// Cluster is the nodes, and the plans that they had when it was opened.
type Cluster struct {
	client *operator.Client
	status *pb.ClusterStatus
	plans  map[string][]*pb.PlanStatus // by node, for those that answered
	// Missed are the nodes that did not answer.
	Missed []operator.Missed
}

// Open reads every node's plans: those of one name, or else all.
func Open(ctx context.Context, client *operator.Client, name string, detail bool) (*Cluster, error) {
	status, err := client.Status(ctx, &pb.StatusRequest{})
	if err != nil {
		return nil, err
	}
	c := &Cluster{client: client, status: status}
	c.read(ctx, name, detail)
	return c, ctx.Err()
}

func (c *Cluster) read(ctx context.Context, name string, detail bool) {
	outcomes := operator.Each(c.client, c.status, func(_ string, agent pb.OperatorClient) (*pb.ListPlansResponse, error) {
		return agent.ListPlans(ctx, &pb.ListPlansRequest{Name: name, Detail: detail})
	})
	c.plans, c.Missed = map[string][]*pb.PlanStatus{}, operator.MissedIn(outcomes)
	for _, o := range outcomes {
		if o.Err == nil {
			c.plans[o.Node.GetName()] = o.Answer.GetPlans()
		}
	}
}

// Nodes names all nodes, in order.
func (c *Cluster) Nodes() (names []string) {
	for _, n := range c.status.GetNodes() {
		names = append(names, n.GetName())
	}
	return names
}

// Parts is one plan, by node.
type Parts map[string]*pb.NodePlan

func (parts Parts) of(node string) *pb.NodePlan {
	if parts[node] == nil {
		parts[node] = &pb.NodePlan{}
	}
	return parts[node]
}

// Add gives the nodes their parts in some items.
func (parts Parts) Add(items []planfile.Item) Parts {
	for _, item := range items {
		segments := item.Segments.String()
		for _, h := range item.Holders {
			part := parts.of(h.Node)
			part.Pins = append(part.Pins, &pb.Pin{Name: item.Name, SizeBytes: int64(item.Size), Segments: segments, Hint: item.Hint})
			for node, cost := range h.Serves {
				part := parts.of(node)
				part.Steers = append(part.Steers, &pb.Steer{Name: item.Name, Segments: segments, Holder: h.Node, Cost: cost})
			}
		}
	}
	return parts
}

// Options say how a plan is applied.
type Options struct {
	Start  time.Time  // zero for now
	Rate   units.Rate // at each node
	DryRun bool
}

// Apply replaces the plan of a name at every node that answers. It refuses the
// whole plan unless it fits, and every node that it names answers.
func (c *Cluster) Apply(ctx context.Context, name string, parts Parts, o Options) (*Report, error) {
	if err := c.checkNodes(parts); err != nil {
		return nil, err
	}
	for node := range c.plans {
		part := parts.of(node)
		part.Name, part.FetchRate, part.StartUnixSeconds = name, float64(o.Rate), 0
		if !o.Start.IsZero() {
			part.StartUnixSeconds = o.Start.Unix()
		}
	}
	report := &Report{Plan: name, DryRun: o.DryRun, Nodes: []NodeReport{}, Problems: []Problem{}, Missed: c.Missed}
	if !o.Start.IsZero() {
		report.Start = o.Start.Format(time.RFC3339)
	}
	weighed, err := c.put(ctx, parts, true)
	if err != nil {
		return nil, fmt.Errorf("%w; nothing was changed", err)
	}
	if report.Pools, err = c.fit(weighed); err != nil {
		return nil, err
	}
	for _, node := range slices.Sorted(maps.Keys(weighed)) {
		report.measure(node, parts[node], weighed[node].GetMeasured())
		report.compare(node, c.inForce(node, name), parts[node])
	}
	if !o.DryRun {
		if _, err := c.put(ctx, parts, false); err != nil {
			return nil, fmt.Errorf("%w; other nodes may have the plan, so apply it again", err)
		}
	}
	return report, nil
}

func (c *Cluster) checkNodes(parts Parts) error {
	for _, node := range slices.Sorted(maps.Keys(parts)) {
		if !slices.Contains(c.Nodes(), node) {
			return fmt.Errorf("the cluster has no node %s: %s", words.Quote(node), words.Suggest(node, c.Nodes()))
		}
		if i := slices.IndexFunc(c.Missed, func(m operator.Missed) bool { return m.Node == node }); i >= 0 {
			return fmt.Errorf("node %s has a part in the plan, but does not answer (%s): start it, or plan without it", node, c.Missed[i].Error)
		}
	}
	return nil
}

// put gives each node its part, if it has one.
func (c *Cluster) put(ctx context.Context, parts Parts, dryRun bool) (map[string]*pb.PutPlanResponse, error) {
	asked := &pb.ClusterStatus{Nodes: slices.DeleteFunc(slices.Clone(c.status.GetNodes()), func(n *pb.NodeStatus) bool { return parts[n.GetName()] == nil })}
	responses := map[string]*pb.PutPlanResponse{}
	for _, o := range operator.Each(c.client, asked, func(node string, agent pb.OperatorClient) (*pb.PutPlanResponse, error) {
		return agent.PutPlan(ctx, &pb.PutPlanRequest{Plan: parts[node], DryRun: dryRun})
	}) {
		if o.Err != nil {
			return nil, fmt.Errorf("node %s: %w", o.Node.GetName(), o.Err)
		}
		responses[o.Node.GetName()] = o.Answer
	}
	return responses, nil
}

// inForce is a node's part in a plan as it stands, or nil.
func (c *Cluster) inForce(node, name string) *pb.NodePlan {
	for _, status := range c.plans[node] {
		if status.GetName() == name && status.GetState() != planfile.Scheduled {
			return status.GetPlan()
		}
	}
	return nil
}
