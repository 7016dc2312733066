package rollout

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/api/operator"
	"github.com/ndncache/ndncache/internal/format/planfile"
	pb "github.com/ndncache/ndncache/proto"
)

// patience is how long Await goes on while no node makes progress.
const patience = 2 * time.Minute

// Report is what applying a plan does, or would do.
type Report struct {
	Plan   string `json:"plan"`
	DryRun bool   `json:"dry_run"`
	Start  string `json:"start,omitempty"` // in RFC 3339, if it is not at once
	// Complete is set once every node is known to hold and steer all that it should.
	Complete bool              `json:"complete"`
	Nodes    []NodeReport      `json:"nodes"` // those with a part in it, or in the version that it replaces
	Pools    []Pool            `json:"pools"`
	Problems []Problem         `json:"problems"`
	Missed   []operator.Missed `json:"missed"`             // they may keep an earlier version
	Versions []Version         `json:"versions,omitempty"` // once Await has run
}

// NodeReport is one node's part. New and Released compare it with the version in force.
type NodeReport struct {
	Node         string `json:"node"`
	Pins         int    `json:"pins"`
	PlannedBytes int64  `json:"planned_bytes"`
	NewPins      int    `json:"new_pins"`
	NewBytes     int64  `json:"new_bytes"`
	ReleasedPins int    `json:"released_pins"`
	Steers       int    `json:"steers"`
	// These are zero unless Await has run.
	HeldPins  int   `json:"held_pins"`
	HeldBytes int64 `json:"held_bytes"`
}

// Problem is something that a node does not hold, or a holder that it cannot reach.
type Problem struct {
	Node    string `json:"node"`
	Name    string `json:"name"`
	Problem string `json:"problem"`
}

// Version names the object that a node holds for a pin, where that has a longer name.
type Version struct {
	Node    string `json:"node"`
	Name    string `json:"name"`
	Version string `json:"version"`
}

func versionsOf(node string, s *pb.PlanStatus) (versions []Version) {
	for _, v := range s.GetVersions() {
		versions = append(versions, Version{node, v.GetName(), v.GetVersion()})
	}
	return versions
}

// measure writes the sizes that a node has found into its part.
func (r *Report) measure(node string, part *pb.NodePlan, measured []*pb.PinStatus) {
	for _, pin := range part.GetPins() {
		if pin.GetSizeBytes() == 0 && len(measured) > 0 {
			pin.SizeBytes = measured[0].GetSizeBytes()
			if measured[0].GetProblem() != "" {
				r.Problems = append(r.Problems, Problem{node, pin.GetName(), measured[0].GetProblem()})
			}
			measured = measured[1:]
		}
	}
}

func (r *Report) compare(node string, old, part *pb.NodePlan) {
	type key struct{ name, segments string }
	had := map[key]bool{}
	for _, pin := range old.GetPins() {
		had[key{pin.GetName(), pin.GetSegments()}] = true
	}
	n := NodeReport{Node: node, Pins: len(part.GetPins()), Steers: len(part.GetSteers()), ReleasedPins: len(had)}
	for _, pin := range part.GetPins() {
		n.PlannedBytes += pin.GetSizeBytes()
		if had[key{pin.GetName(), pin.GetSegments()}] {
			n.ReleasedPins--
		} else {
			n.NewPins, n.NewBytes = n.NewPins+1, n.NewBytes+pin.GetSizeBytes()
		}
	}
	if n.Pins+n.Steers > 0 || old != nil {
		r.Nodes = append(r.Nodes, n)
	}
}

const (
	// firstPause lets the command for a small plan end at once.
	firstPause = 20 * time.Millisecond
	// lastPause spares the agents during a long one.
	lastPause = time.Second
)

// Await follows an applied plan until every node is done with it or none gets any
// further, and completes its report. progress is told the share that is held.
func (c *Cluster) Await(ctx context.Context, r *Report, progress func(share float64)) error {
	var best int64
	for pause, advanced := firstPause, time.Now(); ; pause = min(pause*3/2, lastPause) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		c.read(ctx, r.Plan, false)
		done, held, planned := true, int64(0), int64(1)
		r.Problems, r.Versions = r.Problems[:0], nil
		for i := range r.Nodes {
			n := &r.Nodes[i]
			statuses, answered := c.plans[n.Node]
			if !answered {
				done, r.Problems = false, append(r.Problems, Problem{n.Node, "", "it has stopped answering"})
			}
			for _, s := range statuses {
				n.HeldPins, n.HeldBytes = int(s.GetHeldPins()), s.GetHeldBytes()
				r.Versions = append(r.Versions, versionsOf(n.Node, s)...)
				done, r.Problems = done && s.GetState() == planfile.Done, append(r.Problems, problemsOf(n.Node, s)...)
			}
			held, planned = held+n.HeldBytes+int64(n.HeldPins), planned+n.PlannedBytes
		}
		progress(float64(held) / float64(planned))
		if held+int64(len(r.Problems)) > best {
			best, advanced = held+int64(len(r.Problems)), time.Now()
		}
		r.Complete = done && len(r.Problems) == 0
		if done || time.Since(advanced) > patience {
			return ctx.Err()
		}
	}
}

func problemsOf(node string, s *pb.PlanStatus) (problems []Problem) {
	for _, pin := range s.GetProblems() {
		problems = append(problems, Problem{node, pin.GetName(), pin.GetProblem()})
	}
	for _, holder := range s.GetUnreachable() {
		problems = append(problems, Problem{node, "", "it has no link to the holder " + holder})
	}
	return problems
}

// Standing is how far one node has come with one version of a plan.
type Standing struct {
	Plan         string    `json:"plan"`
	Node         string    `json:"node"`
	State        string    `json:"state"`
	Start        string    `json:"start,omitempty"`
	Pins         uint32    `json:"pins"`
	HeldPins     uint32    `json:"held_pins"`
	FailedPins   uint32    `json:"failed_pins"`
	PlannedBytes int64     `json:"planned_bytes"`
	HeldBytes    int64     `json:"held_bytes"`
	Steers       uint32    `json:"steers"`
	Names        []string  `json:"names,omitempty"` // if the cluster was opened with detail
	Problems     []Problem `json:"problems"`
	Versions     []Version `json:"versions,omitempty"`
}

// Standings lists the plans, in order of node.
func (c *Cluster) Standings() []Standing {
	list := []Standing{}
	for _, node := range slices.Sorted(maps.Keys(c.plans)) {
		for _, s := range c.plans[node] {
			standing := Standing{
				Plan: s.GetName(), Node: node, State: s.GetState(), Pins: s.GetPins(), HeldPins: s.GetHeldPins(), FailedPins: s.GetFailedPins(),
				PlannedBytes: s.GetPlannedBytes(), HeldBytes: s.GetHeldBytes(), Steers: s.GetSteers(), Problems: append([]Problem{}, problemsOf(node, s)...),
				Versions: versionsOf(node, s),
			}
			if start := s.GetStartUnixSeconds(); start != 0 {
				standing.Start = time.Unix(start, 0).Format(time.RFC3339)
			}
			for _, pin := range s.GetPlan().GetPins() {
				standing.Names = append(standing.Names, pin.GetName())
			}
			list = append(list, standing)
		}
	}
	return list
}
