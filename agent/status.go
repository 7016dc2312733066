package agent

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/version"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	"github.com/ndncache/ndncache/internal/core/tenancy"
	"github.com/ndncache/ndncache/internal/daemon/peering"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	reportTimeout = 2 * time.Second
	reportsAtOnce = 128
	topItems      = 10
)

// Report implements peering.Handler.
func (d *daemon) Report(request *pb.ReportRequest) *pb.NodeStatus {
	s := d.current.Load()
	attachment := s.attached.Load().State()
	report := &pb.NodeStatus{
		Name: d.name, Alive: true, Address: s.config.Advertise, Version: version.String(),
		Protocol: peering.NewestProtocol, CapacityBytes: d.capacity(), Sightings: s.network.Sightings(),
	}
	describeAttachment(report, attachment)
	report.Links = withSideways(report.Links, d.plane.Neighbours())
	describeCredentials(report, s.network)
	if digest := d.obeyedDigest.Load(); digest != nil {
		report.Orders = *digest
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
		problems = append(problems, "the credit of a lapsed or retired node waits for "+strings.Join(unsettled, ", "))
	}
	report.Lapsed = ledger.Phase() == consensus.Active && !ledger.Leased()
	records := ledger.Records()
	report.Links = slices.DeleteFunc(report.Links, func(link *pb.LinkStatus) bool { return records.IsRetired(link.GetNeighbour()) })
	for _, neighbour := range s.config.Neighbours {
		if records.IsRetired(neighbour.Name) {
			report.RetiredNeighbours = append(report.RetiredNeighbours, neighbour.Name)
		}
	}
	report.BudgetBytes, report.BudgetVersion = ledger.Confirmed().Bytes, ledger.Confirmed().Version
	standings := d.node.Standings()
	report.Price = standings[tenancy.Shared].Price
	for _, s := range standings {
		report.WantedBytes, report.PinnedBytes = report.WantedBytes+s.Want, report.PinnedBytes+s.Pinned
		report.EnteringCostPerSecond, report.Rounds = report.EnteringCostPerSecond+s.Entering, max(report.Rounds, uint64(s.Rounds))
	}
	report.FailedPins = uint32(d.pins.Summarise(ledger.Records().Budget.Tenants).Failed)
	if report.FailedPins > 0 {
		problems = append(problems, words.Count(int(report.FailedPins), "pinned item")+" cannot be fetched: see `ndncache pins`")
	}
	for link, name := range d.peers {
		if ledger.Live(link) && s.network.Hears(name) {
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
	report.Sideways = d.describeSideways(&plane)
	report.Tenants = describeTenants(ledger.Confirmed(), standings, plane.Tenants)
	report.DiskErrors = plane.DiskErrors
	faults := d.faults(s, plane)
	report.Findings = append(faults, report.Findings...)
	for _, f := range faults { // older clients show only the problem
		problems = append(problems, f.GetDetail())
	}
	report.Problem = strings.ToValidUTF8(strings.Join(problems, "; "), "?")
	return report
}

// Status implements pb.OperatorServer.
func (d *daemon) Status(ctx context.Context, request *pb.StatusRequest) (*pb.ClusterStatus, error) {
	d.mu.Lock()
	ledger := d.node.Ledger
	names, records := append(ledger.Roster(), ledger.Partners()...), ledger.Records()
	cluster := &pb.ClusterStatus{
		Voters: ledger.Voters(), Unbound: ledger.Unbound(), SignaturesRequired: ledger.RequiresSignatures(),
		Prefixes: uris(managedPrefixes(d.current.Load().config, records.Orders)),
	}
	d.mu.Unlock()
	for _, member := range d.current.Load().network.Members() {
		names = append(names, member.Name)
	}
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), records.IsRetired)

	asked := &pb.ReportRequest{AtUnixNanos: time.Now().UnixNano(), Detail: request.GetDetail()}
	cluster.Nodes = d.reports(ctx, names, asked)
	describeOrders(cluster, &records)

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

// describeOrders adds what the records say of the cluster and of its silent nodes.
func describeOrders(cluster *pb.ClusterStatus, records *consensus.Records) {
	cluster.ReclaimAfterNanos = int64(records.Term().After)
	for _, order := range records.Orders {
		if order.Kind == consensus.KindRevoke {
			cluster.Revoked = append(cluster.Revoked, words.Printable(order.Value+" ("+order.Subject+")"))
		}
	}
	digest := ordersDigest(records.Orders)
	for _, n := range cluster.GetNodes() {
		if old := n.GetAlive() && n.GetProtocol() == 0; n.GetOrders() != digest && !old {
			cluster.Behind = append(cluster.Behind, n.GetName())
		}
		if !n.GetAlive() {
			n.Lapsed, n.LastSeenUnixSeconds = records.IsAway(n.GetName()), lastSeen(cluster, n.GetName())
		}
	}
}

func describeCredentials(report *pb.NodeStatus, network *peering.Network) {
	report.GossipKeys = network.GossipKeys()
	if credential := network.Credential(); credential != nil {
		report.CertificateExpiryUnixSeconds = credential.Expiry().Unix()
		report.Authorities, report.Issuer = credential.Authorities()
		report.Credential = credential.Holder().Fingerprint
	}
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

func budgetOf(n *pb.NodeStatus) consensus.Budget {
	return terms(n.GetBudgetVersion(), n.GetBudgetBytes(), n.GetTenants())
}
