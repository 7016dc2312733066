package agent

import (
	"context"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ndncache/ndncache/internal/api/rpc"
	"github.com/ndncache/ndncache/internal/base/version"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	reportTimeout  = 2 * time.Second
	reportsAtOnce  = 128
	diskErrorShown = 10 * time.Minute
	topItems       = 10
)

// Report implements peering.Handler.
func (d *daemon) Report(request *pb.ReportRequest) *pb.NodeStatus {
	s := d.current.Load()
	attachment := s.attachment.State()
	report := &pb.NodeStatus{
		Name: d.name, Alive: true, Address: s.config.Advertise, Version: version.String(),
	}
	describeAttachment(report, attachment)
	if expiry := s.network.Expiry(); !expiry.IsZero() {
		report.CertificateExpiryUnixSeconds = expiry.Unix()
	}
	var problems []string
	if attachment.Problem != nil {
		problems = append(problems, "no forwarder: "+attachment.Problem.Error())
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	ledger := d.node.Ledger
	switch {
	case ledger.Phase() != consensus.Active:
		report.State = "recovering"
		if awaited := ledger.Awaited(); len(awaited) > 0 {
			problems = append(problems, "waiting for "+strings.Join(awaited, ", "))
		}
	case d.draining:
		report.State = "draining"
	default:
		report.State = "active"
	}
	if unsettled := ledger.Unsettled(); len(unsettled) > 0 {
		problems = append(problems, "a retired node's credit waits for "+strings.Join(unsettled, ", "))
	}
	if d.saveErr != nil {
		problems = append(problems, d.saveErr.Error())
	}
	report.BudgetBytes, report.BudgetVersion = ledger.Confirmed().Bytes, ledger.Confirmed().Version
	standings := d.node.Standings()
	report.Price = standings[tenancy.Shared].Price
	for _, s := range standings {
		report.WantedBytes, report.PinnedBytes = report.WantedBytes+s.Want, report.PinnedBytes+s.Pinned
		report.EnteringCostPerSecond, report.Rounds = report.EnteringCostPerSecond+s.Entering, max(report.Rounds, uint64(s.Rounds))
	}
	if report.FailedPins = uint32(d.pins.Summarise(ledger.Records().Budget.Tenants).Failed); report.FailedPins > 0 {
		problems = append(problems, words.Count(int(report.FailedPins), "pinned item")+" cannot be fetched: see `ndncache pins`")
	}
	for link, name := range d.peers {
		if ledger.Live(link) {
			report.Peers = append(report.Peers, name)
		}
	}
	slices.Sort(report.Peers)

	if request.GetDetail() {
		report.History, report.TopItems = d.history.list(), d.describeAll(d.plane.TopItems(topItems), standings)
	}

	at := time.Unix(0, request.GetAtUnixNanos())
	if at.Before(d.confirmedAt) && d.confirmedAt.Sub(at) < reportTimeout {
		at = d.confirmedAt // the bytes must not date from before the budget beside them
	}
	plane := d.plane.Snapshot(at)
	report.CreditBytes, report.StoredBytes, report.Hits, report.Misses = plane.CreditBytes, plane.StoredBytes, plane.Hits, plane.Misses
	report.StoredItems, report.TrackedItems = uint64(plane.StoredItems), uint64(plane.TrackedItems)
	report.ProbeBytes, report.Refused, report.Shed, report.Overflowed = plane.ProbeBytes, plane.Refused, plane.Shed, plane.Overflowed
	report.ConsensusBytes, report.GossipBytes, report.Malformed = s.network.Counters()
	report.SavedCost, report.FetchedCost, report.PendingInterests = plane.SavedCost, plane.FetchedCost, uint64(plane.Pending)
	report.Malformed += plane.Malformed
	describeRelaying(report, plane.Counters)
	report.Tenants = describeTenants(ledger.Confirmed(), standings, plane.Tenants)
	if report.DiskErrors = plane.DiskErrors; plane.DiskErrors > d.diskErrors {
		d.diskErrors, d.diskErrorSeen = plane.DiskErrors, time.Now()
	}
	if time.Since(d.diskErrorSeen) < diskErrorShown {
		problems = append(problems, "the store's last disk error: "+plane.LastDiskError.Error())
	}
	report.Problem = strings.ToValidUTF8(strings.Join(problems, "; "), "?")
	return report
}

// Status implements pb.OperatorServer.
func (d *daemon) Status(ctx context.Context, request *pb.StatusRequest) (*pb.ClusterStatus, error) {
	d.mu.Lock()
	names, records := append(d.node.Ledger.Roster(), d.node.Ledger.Partners()...), d.node.Ledger.Records()
	d.mu.Unlock()
	for _, member := range d.current.Load().network.Members() {
		names = append(names, member.Name)
	}
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), records.IsRetired)

	cluster := &pb.ClusterStatus{Nodes: make([]*pb.NodeStatus, len(names))}
	asked := &pb.ReportRequest{AtUnixNanos: time.Now().UnixNano(), Detail: request.GetDetail()}
	var asking errgroup.Group
	asking.SetLimit(reportsAtOnce)
	for i, name := range names {
		asking.Go(func() error {
			cluster.Nodes[i] = d.reportOf(ctx, name, asked)
			return nil
		})
	}
	_ = asking.Wait() // a node that does not answer is a result

	budget := terms(records.Budget.Version, records.Budget.Bytes, describeTenants(records.Budget, nil, nil))
	for _, n := range cluster.GetNodes() {
		if theirs := budgetOf(n); theirs.Compare(budget) > 0 && (theirs.Version > 0 || theirs.Bytes > 0) {
			budget = theirs
		}
	}
	cluster.BudgetBytes, cluster.BudgetVersion, cluster.Tenants = budget.Bytes, budget.Version, describeTenants(budget, nil, nil)
	sumTenants(cluster)
	for _, n := range cluster.GetNodes() {
		if budget.Version > 0 && budgetOf(n).Compare(budget) != 0 {
			cluster.Unconfirmed = append(cluster.Unconfirmed, n.GetName())
		}
	}
	for _, retirement := range records.Retired {
		cluster.Retired = append(cluster.Retired, retirement.Name)
	}
	cluster.Retired, cluster.Advice = slices.Compact(cluster.Retired), d.advise(cluster)
	return cluster, nil
}

func (d *daemon) advise(cluster *pb.ClusterStatus) *pb.Advice {
	var quotes []control.Standing
	for _, n := range cluster.GetNodes() {
		quotes = append(quotes, control.Standing{Price: n.GetPrice(), Entering: n.GetEnteringCostPerSecond(), Credit: n.GetCreditBytes(), Rounds: int(n.GetRounds())})
	}
	saved, share, ok := control.Advise(quotes, cluster.GetBudgetBytes(), d.settings.Reactive)
	if !ok || len(cluster.GetTenants()) > 0 || d.settings.Rule != control.Game { // the published rule's price is a penalty, which does not settle
		return nil
	}
	return &pb.Advice{ExtraBytes: int64(control.ExtraBudget * float64(cluster.GetBudgetBytes())), SavedCostPerSecond: saved, SavedShare: share}
}

func (d *daemon) reportOf(ctx context.Context, name string, request *pb.ReportRequest) *pb.NodeStatus {
	if name == d.name {
		return d.Report(request)
	}
	ctx, cancel := context.WithTimeout(ctx, reportTimeout)
	defer cancel()
	report, err := d.current.Load().network.Report(ctx, name, request)
	if err != nil {
		return &pb.NodeStatus{Name: name, Problem: "no answer: " + rpc.Cause(err)}
	}
	return report
}

func budgetOf(n *pb.NodeStatus) consensus.Budget {
	return terms(n.GetBudgetVersion(), n.GetBudgetBytes(), n.GetTenants())
}
