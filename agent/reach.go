package agent

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/api/rpc"
	pb "github.com/ndncache/ndncache/proto"
)

// reports asks the named nodes. Those that cannot be dialled, as behind NAT, are asked
// through a peer that hears them.
func (d *daemon) reports(ctx context.Context, names []string, request *pb.ReportRequest) []*pb.NodeStatus {
	reports := make([]*pb.NodeStatus, len(names))
	each := func(ask func(i int)) {
		var asking errgroup.Group
		asking.SetLimit(reportsAtOnce)
		for i := range names {
			asking.Go(func() error {
				ask(i)
				return nil
			})
		}
		_ = asking.Wait() // a node that does not answer is a result
	}
	each(func(i int) {
		via, _ := d.detours.Load(names[i]) // the way that last worked saves a timeout
		peer, _ := via.(string)
		reports[i] = d.reportOf(ctx, names[i], peer, request)
	})
	first := slices.Clone(reports)
	each(func(i int) {
		if first[i].GetAlive() {
			return
		}
		if _, detoured := d.detours.LoadAndDelete(names[i]); detoured {
			reports[i] = d.reportOf(ctx, names[i], "", request)
		}
		relays := func(n *pb.NodeStatus) bool {
			return n.GetProtocol() > 0 && n.GetVia() == "" && slices.Contains(n.GetPeers(), names[i])
		}
		relay := slices.IndexFunc(first, relays)
		if reports[i].GetAlive() || relay < 0 {
			return
		}
		if report := d.reportOf(ctx, names[i], names[relay], request); report.GetAlive() {
			reports[i] = report
			d.detours.Store(names[i], names[relay])
		}
	})
	return reports
}

func (d *daemon) reportOf(ctx context.Context, name, via string, request *pb.ReportRequest) *pb.NodeStatus {
	if name == d.name {
		return d.Report(request)
	}
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	report, err := d.current.Load().network.ReportVia(ctx, name, via, request)
	if err != nil {
		return &pb.NodeStatus{Name: name, Problem: "no answer: " + rpc.Cause(err)}
	}
	report.Via = via
	return report
}

// hearers names the nodes that answer and have a stream with the named one, which counts itself.
func hearers(cluster *pb.ClusterStatus, name string) (names []string) {
	for _, n := range cluster.GetNodes() {
		if n.GetAlive() && (n.GetName() == name || slices.Contains(n.GetPeers(), name)) {
			names = append(names, n.GetName())
		}
	}
	return names
}

// lastSeen is when a member last heard a node, in Unix seconds, or 0.
func lastSeen(cluster *pb.ClusterStatus, name string) (latest int64) {
	for _, n := range cluster.GetNodes() {
		for _, sighting := range n.GetSightings() {
			if sighting.GetName() == name {
				latest = max(latest, sighting.GetUnixSeconds())
			}
		}
	}
	return latest
}
