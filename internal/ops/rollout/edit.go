package rollout

import (
	"context"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/ndn"
	pb "github.com/ndncache/ndncache/proto"
)

// With returns the plan that the cluster was opened with, in detail, with items added
// from a start on. They replace what it says of the same names at the same nodes.
func (c *Cluster) With(items []planfile.Item, start time.Time) (Parts, error) {
	parts := Parts{}.Add(items)
	for node, versions := range c.plans {
		if len(versions) == 0 {
			continue
		}
		latest := versions[len(versions)-1]
		if latest.GetState() == planfile.Scheduled && latest.GetStartUnixSeconds() != start.Unix() {
			return nil, fmt.Errorf("plan %s has a version that waits for another time, which this would drop: add to another plan", latest.GetName())
		}
		old := latest.GetPlan()
		part, replaced := parts.of(node), map[string]bool{}
		for _, pin := range part.GetPins() {
			replaced[string(wire(pin.GetName()))] = true
		}
		part.Pins = append(slices.DeleteFunc(slices.Clone(old.GetPins()), func(pin *pb.Pin) bool { return replaced[string(wire(pin.GetName()))] }), part.GetPins()...)
		for _, steer := range part.GetSteers() {
			replaced[string(wire(steer.GetName()))] = true
		}
		part.Steers = append(slices.DeleteFunc(slices.Clone(old.GetSteers()), func(s *pb.Steer) bool { return replaced[string(wire(s.GetName()))] }), part.GetSteers()...)
	}
	return parts, nil
}

// wire is the encoding of a name that has been checked.
func wire(uri string) ndn.Name {
	name, _ := ndn.ParseName(uri)
	return name
}

// Unpin takes what lies under some prefixes out of the plans that the cluster was
// opened with, in detail, and ends the steering to it. Given holders, it does so for
// their copies only. It returns how many pins and steers went.
func (c *Cluster) Unpin(ctx context.Context, prefixes []ndn.Name, holders []string) (released, unsteered int, err error) {
	named := Parts{}
	for _, holder := range holders {
		named.of(holder)
	}
	if err := c.checkNodes(named); err != nil {
		return 0, 0, err
	}
	goes := func(uri, holder string) bool {
		return (len(holders) == 0 || named[holder] != nil) && slices.ContainsFunc(prefixes, wire(uri).HasPrefix)
	}
	var turns []Parts // a node takes one plan in each
	for node, statuses := range c.plans {
		turn, changed := 0, ""
		for _, status := range statuses {
			old := status.GetPlan()
			part := proto.CloneOf(old)
			part.Pins = slices.DeleteFunc(part.Pins, func(pin *pb.Pin) bool { return goes(pin.GetName(), node) })
			part.Steers = slices.DeleteFunc(part.Steers, func(s *pb.Steer) bool { return goes(s.GetName(), s.GetHolder()) })
			released += len(old.GetPins()) - len(part.GetPins())
			unsteered += len(old.GetSteers()) - len(part.GetSteers())
			// Putting the version in force drops the one that waits, which is listed next.
			if !proto.Equal(old, part) || changed == part.GetName() {
				if turn == len(turns) {
					turns = append(turns, Parts{})
				}
				turns[turn][node], turn, changed = part, turn+1, part.GetName()
			}
		}
	}
	for _, parts := range turns {
		if _, err := c.put(ctx, parts, false); err != nil {
			return 0, 0, fmt.Errorf("%w; repeat the command", err)
		}
	}
	return released, unsteered, nil
}
